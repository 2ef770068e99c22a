"""A simulated pump on a main, to which a test can do anything at any time."""

from dataclasses import dataclass, field

import numpy as np
import yaml

from headrace import engine
from headrace.alerts.timing import final_forms
from headrace.readings.series import US_PER_S
from headrace.simulation.instruments import Instruments
from headrace.simulation.pump import Pump, Wear, parallel_flows_m3_s
from tests.support.plants import START_US, plant_of

MINUTE, HOUR, DAY = 60, 3600, 86_400
INTERVALS_S = [1, MINUTE, 15 * MINUTE, HOUR]
PUMP = Pump(design_flow_m3_s=0.25, design_head_m=52.0, design_npsh_m=5.0)
_BAR_PER_M = 999.1 * 9.80665 / 1e5
_ATMOSPHERE_OVER_VAPOUR_M = (101_325 - 1706) / 999.1 / 9.80665


def pump_entry(prefix="", *, curve=True, **more):
    tags = {"flow": "FT L/s", "suction_pressure": "PS bar", "discharge_pressure": "PD bar"}
    tags |= {"electrical_power": "KW kW", "speed": "N rpm"}
    return {
        "kind": "pump",
        **({"curve": "c"} if curve else {}),
        "motor": {"efficiency": 0.95, "rated_power": "200 kW"},
        "signals": {name: {"tag": prefix + tag.split()[0], "unit": tag.split()[1]} for name, tag in tags.items()},
        **more,
    }


def rig_plant(*, assets=None, station=None, plant=None, **entry):
    document = {
        "curves": {"c": {"kind": "pump", "speed": "1480 rpm", "table": PUMP.catalogue()}},
        "stations": {"s": {"assets": assets or {"p1": pump_entry(**entry)}, **(station or {})}},
        **(plant or {}),
    }
    return plant_of(yaml.safe_dump(document, sort_keys=False))


@dataclass
class Rig:
    """Each field may be an array over `seconds`. The pump is some points under its catalogue, as new ones are."""

    seconds: np.ndarray
    speed: object = 1.0  # of the rated; 0 is stopped
    resistance: object = 250.0
    npsh_margin_m: object = 4.0
    leakage: object = 0.0
    drag: object = 0.0
    noise: float = 0.005
    bias: float = 0.02
    seed: int = 0
    gains: dict = field(default_factory=dict)  # by tag

    def between(self, start_s, end_s=np.inf):
        return (self.seconds >= start_s) & (self.seconds < end_s)

    def wandering(self, rng):
        """A daily swing of speed, a valve that moves every few hours, and a stop each night."""
        days = self.seconds / DAY
        self.speed = (0.95 + 0.05 * np.sin(2 * np.pi * (days + rng.random()))) * (days % 1 < 0.85)
        self.resistance = rng.choice([180, 250, 400, 600], 1000)[(days * 7).astype(int) % 1000]
        return self

    def readings(self, prefix=""):
        speed = np.broadcast_to(self.speed, self.seconds.shape)
        wear = Wear(leakage=0.04 + self.leakage, roughness=0.03, mechanical_drag=self.drag)
        head_m, (flow_m3_s,) = parallel_flows_m3_s([(PUMP, speed, wear)], np.full(len(speed), 32.0), self.resistance)
        turning = np.maximum(speed, 0.01)
        suction_m = PUMP.npsh_required_m(flow_m3_s, turning) + self.npsh_margin_m - _ATMOSPHERE_OVER_VAPOUR_M
        instruments = Instruments(at(self.seconds), self.seed)
        for tag, truth, errors in (
            ("FT", flow_m3_s * 1000, {"noise": self.noise, "bias": self.bias}),
            ("PS", suction_m * _BAR_PER_M, {"jitter": 0.003}),
            ("PD", (suction_m + head_m) * _BAR_PER_M, {"noise": self.noise / 2, "bias": self.bias / 4}),
            (
                "KW",
                (speed > 0) * PUMP.shaft_power_kw(flow_m3_s, turning, wear) / 0.95,
                {"noise": self.noise, "bias": self.bias / 2},
            ),
            ("N", speed * 1480, {"noise": 0.0003}),
        ):
            instruments.read(prefix + tag, truth * self.gains.get(tag, 1), **errors)
        return instruments.readings


def rig(length_s, interval_s, **settings):
    return Rig(np.arange(0, length_s, interval_s), **settings)


def at(seconds):
    return START_US + np.round(np.asarray(seconds) * US_PER_S).astype(np.int64)


def second_of(time_us):
    return (time_us - START_US) / US_PER_S


def only(series, rows):
    return type(series)(series.time_us[rows], series.value[rows], series.good[rows])


def alerts_of(plant, readings):
    runs = [engine.run(station, engine.State(), readings) for station in plant.stations.values()]
    return final_forms(alert for run in runs for step in run for alert in step.alerts)


def rules_of(alerts):
    return [alert.rule for alert in alerts]
