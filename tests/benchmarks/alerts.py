"""How often alerts are missed, doubled or false, on a simulated pump at four reading intervals."""

import sys

import numpy as np

from tests.alerts.rig import DAY, HOUR, INTERVALS_S, MINUTE, alerts_of, rig, rig_plant, rules_of, second_of

SEEDS = 20
PLANTS = {"curve": rig_plant(), "no curve": rig_plant(curve=False)}


def healthy_month(plant, interval_s, rng, **settings):
    pump = rig(30 * DAY if interval_s > 1 else DAY / 2, interval_s, **settings).wandering(rng)
    pump.leakage = 0.02 * pump.seconds / (30 * DAY)  # over a point a month: very fast wear
    return not alerts_of(plant, pump.readings()), None


def sudden_loss(cause, size):
    def trial(plant, interval_s, rng, **settings):
        onset_s = max(HOUR, 6 * interval_s)
        pump = rig(2 * onset_s + HOUR, interval_s, **settings)
        setattr(pump, cause, size * pump.between(onset_s))
        return one_drop(alerts_of(plant, pump.readings()), onset_s)

    return trial


def loss_at_wandering_duty(plant, interval_s, rng, **settings):
    onset_s = 5 * DAY if interval_s > 1 else HOUR
    pump = rig(onset_s * 1.4, interval_s, **settings).wandering(rng)
    pump.gains = {"KW": 1 + 0.085 * pump.between(onset_s)}
    return one_drop(alerts_of(plant, pump.readings()), onset_s)


def one_drop(alerts, onset_s):
    if rules_of(alerts) != ["efficiency_drop"] or alerts[0].cleared_us or second_of(alerts[0].raised_us) < onset_s:
        return False, None
    return True, second_of(alerts[0].raised_us) - onset_s


def hovering_margin(plant, interval_s, rng, **settings):
    length_s = max(2 * HOUR, 8 * interval_s)
    pump = rig(3 * length_s, interval_s, bias=0, **settings)
    hover_m = 1.0 + rng.normal(0, 0.15, len(pump.seconds))
    pump.npsh_margin_m = np.where(pump.between(length_s, 2 * length_s), hover_m, 4.0)
    return rules_of(alerts_of(plant, pump.readings())) == ["npsh_margin"], None


TRIALS = {
    "healthy month, silent": (healthy_month, PLANTS),
    "drag takes 6 points": (sudden_loss("drag", 0.105), PLANTS),
    "leakage takes 7 points": (sudden_loss("leakage", 0.09), PLANTS),
    "6 points, wandering duty": (loss_at_wandering_duty, PLANTS),
    "hovering margin, one alert": (hovering_margin, {"curve": PLANTS["curve"]}),
}


def main():
    """Arguments are noises of the flow and power meters, as fractions."""
    missed = False
    print(f"Right of {SEEDS} seeds (target: 90%) and median minutes to the alert, at {INTERVALS_S} s between readings")
    for noise in map(float, sys.argv[1:] or ["0.01"]):
        for name, (trial, plants) in TRIALS.items():
            for kind, plant in plants.items():
                cells = []
                for interval_s in INTERVALS_S:
                    results = [
                        trial(plant, interval_s, np.random.default_rng(seed), seed=seed, noise=noise)
                        for seed in range(SEEDS)
                    ]
                    right = sum(found for found, _ in results)
                    delays = [delay_s / MINUTE for _, delay_s in results if delay_s is not None]
                    cells.append(f"{right:3d} {f'({np.median(delays):.0f})' if delays else '':6}")
                    missed |= right < 0.9 * SEEDS
                print(f"{noise:.1%} noise  {name:28}{kind:10}{''.join(cells)}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
