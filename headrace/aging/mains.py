"""The resistance of the main or penstock, learned from gauges and levels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from headrace.aging.cleaning import local_mean, ridge, robust_sd, screen, without_spikes
from headrace.aging.days import LEAST_DAYS, Days
from headrace.aging.denoising import noise_in
from headrace.aging.figures import estimate
from headrace.aging.results import Estimate, SystemCurve
from headrace.aging.samples import Machine
from headrace.aging.trend import Observations, find_steps
from headrace.aging.witnesses import Witness, station_rows
from headrace.hydraulics import Array
from headrace.performance.hours import Hours
from headrace.plant.model import Station

_GAUGE_BIAS, _LEVEL_BIAS_M = 0.01, 0.15
_LEAST_FLOW_SPREAD = 0.02  # that speed and the count of machines must cause, to tell static head from friction
_SURE_SWING = 0.02
_MOST_DOUBT = 0.1  # of the resistance, beyond which nothing is said of it
_WANDER, _SCALE_DOUBT = 0.006, 0.03  # what no record can show, as for a machine
_LEAST_ROWS, _QUICK_ROWS = 12, 49
RECENT_DAYS = 14


@dataclass(frozen=True)
class Main:
    """The witness's values are the resistance over a first guess of it, less one."""

    witness: Witness
    guessed_friction_m: float  # at the usual flow
    has_level: bool

    @property
    def days(self) -> Days:
        return self.witness.trend.days

    @property
    def baseline_row(self) -> Array:
        trend = self.witness.trend
        return np.asarray(trend.baseline_row + trend.condition_rows(np.ones((1, 1)))[0])

    @property
    def baseline_level(self) -> float:
        return float(1 + self.baseline_row @ self.witness.trend.mean)

    @cached_property
    def ratio_now(self) -> Estimate:
        return estimate(self.ratios[0][-1], self.ratios[1][-1], digits=4)

    @property
    def is_sure(self) -> bool:
        """Enough to speak for or against an instrument."""
        return self.has_level or 2 * self.witness.trend.swing < _SURE_SWING * self.baseline_level

    @property
    def growth_per_year(self) -> Estimate:
        """Over the resistance of now."""
        trend = self.witness.trend
        return estimate(*trend.estimate(trend.rate_row / self.baseline_level / self.ratio_now.value), digits=4)

    @cached_property
    def ratios(self) -> tuple[Array, Array]:
        """On each of its days: the resistance over that of the baseline, and its standard deviation."""
        trend = self.witness.trend
        rows = trend.change_rows(self.days) / self.baseline_level
        change = rows @ trend.mean
        sd = trend.estimate(rows - change[:, None] * self.baseline_row / self.baseline_level)[1]
        # An unmeasured level may have drifted as far as it is seen to swing, and it leaves the zero in doubt.
        swing = 0.0 if self.has_level else 2 * trend.swing / self.baseline_level + 0.15 * np.abs(change)
        return 1 + change, np.sqrt(sd**2 + swing**2 + (_WANDER * (1 + change)) ** 2 + (_SCALE_DOUBT * change) ** 2)


def _friction(station: Station, machine: Machine, rows: pd.DataFrame) -> "pd.Series[float]":
    """The head lost in the main, by the most direct measure there is."""
    above_level_m = rows["gauge_head_m"] - rows["upper_level_m"]
    datum_m = machine.asset.entry.datum_elevation_m
    over_lift_m = rows["head_m"] - (rows["upper_level_m"] - rows["lower_level_m"])
    for friction_m in (above_level_m + (np.nan if datum_m is None else datum_m), over_lift_m):
        if _mostly_known(friction_m):
            return friction_m * (1 if machine.pumping else -1)
    # Short of both levels, the high gauge alone is steadier than the head: the low side's level does not move it.
    high_m = next(filter(_mostly_known, (above_level_m, rows["gauge_head_m"])), rows["head_m"])
    zero_m, stated_m = _static_from_swings(rows.assign(head_m=high_m)), station.entry.system.static_head_m
    if zero_m is None:
        zero_m = np.nan if stated_m is None else stated_m - (rows["head_m"] - high_m).median()
    return (high_m - zero_m) * (1 if machine.pumping else -1)


def _mostly_known(column: "pd.Series[float]") -> bool:
    return bool(column.notna().mean() > 0.5)


def _log_speed(rows: pd.DataFrame) -> Array:
    return np.asarray(np.nan_to_num(np.log((rows["speed_rpm"] / rows["speed_rpm"].median()).clip(0.3, 1.6))))


def _spread(value: Array) -> float:
    low, middle, high = np.quantile(value, [0.05, 0.5, 0.95])
    return float((high - low) / max(abs(middle), 1e-12))


def fit_main(station: Station, machines: list[Machine], rows: pd.DataFrame) -> Main | None:
    """From the measured hours of all assets. None where no gauge sees the main, or its friction is lost in error."""
    frictions = [
        _friction(station, machine, own)
        for machine in machines
        if machine.sees_past_main and len(own := rows[rows["asset"] == machine.asset.name])
    ]
    if not frictions:
        return None
    table, shares = station_rows(rows.assign(friction_m=pd.concat(frictions), own_squared=rows["flow_m3_s"] ** 2))
    usable = table["friction_m"].notna() & (table["flow"] > table["flow"].median() / 4)
    table, shares = table[usable], shares[usable]
    if table["day"].nunique() < LEAST_DAYS:
        return None
    friction_m, flow_squared = table["friction_m"].to_numpy(), table["flow"].to_numpy() ** 2
    own_part = np.clip(table["own_squared"].to_numpy() / flow_squared, 1e-3, 1)
    if _spread(friction_m / flow_squared / own_part) < _spread(friction_m / flow_squared) / 2:
        flow_squared, own_part = flow_squared * own_part, 1 / own_part  # each unit has a pipe of its own
    log_flow = np.log(flow_squared / np.median(flow_squared)) / 2
    usual_m = float(np.median(friction_m / np.exp(2 * log_flow)))
    if not usual_m > 0:
        return None
    main = _follow(table, shares, friction_m / usual_m, log_flow, own_part, usual_m)
    level_sd = float(main.witness.trend.estimate(main.baseline_row)[1])
    useful = level_sd < 3 * _MOST_DOUBT * main.baseline_level and main.ratios[1][-1] < _MOST_DOUBT * main.ratios[0][-1]
    return main if useful else None


def _follow(
    table: pd.DataFrame, shares: pd.DataFrame, friction: Array, log_flow: Array, own_part: Array, usual_m: float
) -> Main:
    """`friction` and the flow are over their usual values."""
    day = table["day"].to_numpy().astype(np.int64)
    head_m = float(table["head_m"].fillna(table["gauge_head_m"]).abs().median())
    head_over_friction = head_m / usual_m
    # An unmeasured level moves flow and gauge together, so only with levels can the record correct the gauge's zero.
    has_level = _mostly_known(table["upper_level_m"])
    zero_doubt = has_level * (_GAUGE_BIAS * head_m + _LEVEL_BIAS_M) / usual_m
    present = (shares > 0).div((shares > 0).sum(axis=1), axis=0).to_numpy()

    def observe(log_flow: Array) -> tuple[Array, Array]:
        per_square = np.exp(-2 * log_flow)
        columns = [
            np.ones(len(day)),
            zero_doubt * per_square,
            0.1 * log_flow,  # friction grows a little less than the square of flow
            0.3 * (own_part - np.median(own_part)),  # the unit's own branch
            0.03 * present,
            _GAUGE_BIAS * head_over_friction * per_square[:, None] * (present - present.mean(axis=0)),
        ]
        return friction * per_square - 1, np.column_stack(columns)

    value, columns = observe(np.clip(log_flow, -1.5, 1.5))
    scatter = np.sqrt((1 + np.exp(-4 * log_flow)) / 2)  # a gauge's noise counts for more at low flow
    count = table["typical_running_count"].to_numpy()
    keep, noise = screen(day, count, value, columns, scatter)
    lift_m = without_spikes(table["upper_level_m"].to_numpy()) - without_spikes(table["lower_level_m"].to_numpy())
    causes = [_log_speed(table), (lift_m - lift_m.mean()) / usual_m, *present.T]
    smooth = log_flow.copy()
    smooth[keep] -= noise_in(day[keep], count[keep], log_flow[keep], [one[keep] for one in causes], [friction[keep]])[0]
    value, columns = observe(smooth)
    unit = float(np.clip(head_over_friction, 4, 30)) * (1 if has_level else 2)
    seen = Observations(day[keep], value[keep], noise[keep] ** -2, columns[keep], unit, seasonal=1.5)
    witness = Witness(seen, find_steps(seen), shares[keep] * bool(table["by_unit_meters"].all()), -2.0)
    return Main(witness, usual_m, has_level)


def present_system(station: Station, hours: Hours) -> SystemCurve | None:
    """From the station's last two weeks of measured running. None where the gauges cannot show it."""
    gauged = [name for name, asset in station.assets.items() if Machine(asset, asset.pumps, None).sees_past_main]
    pumping = any(asset.pumps for asset in station.assets.values())
    rows = hours.assets
    rows = rows[rows["asset"].isin(gauged) & (rows["head_m"] > 0) & (rows["generating"] != pumping)]
    return learn_system(
        station, rows[rows["time"] > rows["time"].max() - pd.Timedelta(days=RECENT_DAYS)] if len(rows) else rows
    )


def learn_system(station: Station, rows: pd.DataFrame) -> SystemCurve | None:
    """From hours in one mode. Static head is the lift, else what the driven swings of flow show, else as stated."""
    rows = rows[(rows["head_m"] > 0) & (rows["station_flow_m3_s"] > 0)]
    if len(rows) < _LEAST_ROWS:
        return None
    head_m, flow_squared = rows["head_m"].to_numpy(), rows["station_flow_m3_s"].to_numpy() ** 2
    lift_m = (rows["upper_level_m"] - rows["lower_level_m"]).to_numpy()
    sign = -1 if rows["generating"].all() else 1
    if np.isfinite(lift_m).mean() <= 0.5:
        static_m = _static_from_swings(rows)
        static_m = station.entry.system.static_head_m if static_m is None else static_m
        if static_m is None:
            return None
        lift_m = np.full(len(rows), static_m)
    resistance = float(np.nanmedian(sign * (head_m - lift_m) / flow_squared))
    return SystemCurve(float(np.nanmedian(lift_m)), max(resistance, 0.0))


def _static_from_swings(rows: pd.DataFrame) -> float | None:
    """The head at no flow, from the quick swings that pumps' speed and count drive. Those of a level would mislead."""
    rows = rows[rows["head_m"].notna() & (rows["station_flow_m3_s"] > 0) & ~rows["generating"]]
    if len(rows) < _LEAST_ROWS:
        return None
    company, speed = np.log(rows["typical_running_count"].fillna(1).clip(lower=1).to_numpy()), _log_speed(rows)
    head_m, squared = rows["head_m"].to_numpy(), rows["station_flow_m3_s"].to_numpy() ** 2
    table = np.column_stack([head_m, squared, speed, company, company * speed])
    keep = np.abs(np.log(squared / np.median(squared))) < 4
    for _ in range(3):
        quick = table[keep] - local_mean(table[keep], _QUICK_ROWS)
        driven = quick[:, 2:] @ ridge(quick[:, 2:], quick[:, 1], 1e-3)
        if driven.std() < 2 * _LEAST_FLOW_SPREAD * np.median(squared):
            return None
        rest_m = head_m - (driven @ quick[:, 0]) / (driven @ quick[:, 1]) * squared
        static_m = float(np.median(rest_m))
        keep = np.abs(rest_m - static_m) <= 4 * robust_sd(rest_m - static_m) + 1e-6
    return static_m if static_m < np.median(head_m) else None
