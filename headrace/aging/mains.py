"""The resistance of the main or penstock, learned from gauges and levels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from headrace.aging.cleaning import ridge, robust_sd, screen, without_spikes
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
_STATED_STATIC_DOUBT = 0.03  # of the head
_LEAST_FLOW_SPREAD = 0.03  # that speed and the count of machines must cause, to tell static head from friction
_MOST_DOUBT = 0.35  # of the resistance, beyond which nothing is said of it
_WANDER, _SCALE_DOUBT = 0.006, 0.03  # what no record can show, as for a machine
_LEAST_ROWS = 12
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
        # An unmeasured level may have drifted as far as it is seen to swing.
        swing = 0.0 if self.has_level else 2 * trend.swing / self.baseline_level
        return 1 + change, np.sqrt(sd**2 + swing**2 + (_WANDER * (1 + change)) ** 2 + (_SCALE_DOUBT * change) ** 2)


def _friction(station: Station, machine: Machine, rows: pd.DataFrame) -> pd.DataFrame:
    """The head lost in the main by the most direct measure there is, and the doubt of its zero."""
    head_m = float(rows["head_m"].fillna(rows["gauge_head_m"]).abs().median())
    bias_m = _GAUGE_BIAS * head_m + _LEVEL_BIAS_M
    above_level_m = rows["gauge_head_m"] - rows["upper_level_m"]
    datum_m, static_m = machine.asset.entry.datum_elevation_m, station.entry.system.static_head_m
    # Short of both levels, the high gauge alone is steadier than the head: the low side's level does not move it.
    high_m = next((one for one in (above_level_m, rows["gauge_head_m"]) if one.notna().mean() > 0.5), rows["head_m"])
    like_head_m = high_m + (rows["head_m"] - high_m).median()
    measures = [
        (above_level_m + (np.nan if datum_m is None else datum_m), bias_m),
        (rows["head_m"] - (rows["upper_level_m"] - rows["lower_level_m"]), bias_m),
        (like_head_m - (np.nan if static_m is None else static_m), _STATED_STATIC_DOUBT * head_m),
        (high_m - high_m.median() + head_m * (0.3 if machine.pumping else -0.05), head_m),
    ]
    friction_m, doubt_m = next((one for one in measures if one[0].notna().mean() > 0.5), measures[-1])
    return pd.DataFrame({"friction_m": friction_m * (1 if machine.pumping else -1), "doubt_m": doubt_m})


def _drivers(table: pd.DataFrame) -> Array:
    """What sets the station's flow, other than its levels."""
    company = np.log(table["typical_running_count"].fillna(1).clip(lower=1).to_numpy())
    speed = np.nan_to_num(np.log(table["speed_rpm"].clip(lower=1) / table["speed_rpm"].median()).to_numpy())
    speed = np.clip(speed, -1, 0.5)
    return np.column_stack([speed, speed**2, company, company**2, company * speed])


def _driven(log_flow: Array, drivers: Array) -> Array:
    """The part of the flow's swings that its drivers explain."""
    drivers = drivers - drivers.mean(axis=0)
    return np.asarray(drivers @ ridge(drivers, log_flow - log_flow.mean(), 1e-3))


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
    table, shares = station_rows(rows.join(pd.concat(frictions)).assign(own_squared=rows["flow_m3_s"] ** 2))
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
    doubt = float(main.witness.trend.estimate(main.baseline_row)[1])
    return main if doubt < _MOST_DOUBT * main.baseline_level else None


def _follow(
    table: pd.DataFrame, shares: pd.DataFrame, friction: Array, log_flow: Array, own_part: Array, usual_m: float
) -> Main:
    """`friction` and the flow are over their usual values."""
    day, drivers = table["day"].to_numpy().astype(np.int64), _drivers(table)
    head_over_friction = float(table["head_m"].fillna(table["gauge_head_m"]).median()) / usual_m
    zero_doubt = float(table["doubt_m"].max()) / usual_m
    has_level = bool(table["upper_level_m"].notna().mean() > 0.5)
    present = (shares > 0).div((shares > 0).sum(axis=1), axis=0).to_numpy()

    def observe(log_flow: Array, zero_shows: Array) -> tuple[Array, Array]:
        per_square = np.exp(-2 * log_flow)
        columns = [
            np.ones(len(day)),
            zero_doubt * zero_shows,
            0.1 * log_flow,  # friction grows a little less than the square of flow
            0.3 * (own_part - np.median(own_part)),  # the unit's own branch
            0.03 * present,
            _GAUGE_BIAS * head_over_friction * per_square[:, None] * (present - present.mean(axis=0)),
        ]
        return friction * per_square - 1, np.column_stack(columns)

    value, columns = observe(np.clip(log_flow, -1.5, 1.5), np.exp(-2 * log_flow))
    scatter = np.sqrt((1 + np.exp(-4 * log_flow)) / 2)  # a gauge's noise counts for more at low flow
    count = table["typical_running_count"].to_numpy()
    keep, noise = screen(day, count, value, columns, scatter)
    lift_m = without_spikes(table["upper_level_m"].to_numpy()) - without_spikes(table["lower_level_m"].to_numpy())
    causes = [drivers[:, 0], (lift_m - lift_m.mean()) / usual_m, *present.T]
    smooth = log_flow.copy()
    smooth[keep] -= noise_in(day[keep], count[keep], log_flow[keep], [one[keep] for one in causes], [friction[keep]])
    # An unmeasured level moves flow and gauge together, so then only the driven swings can show where zero is.
    driven = _driven(log_flow, drivers)
    swings = smooth if has_level else driven * (driven.std() > _LEAST_FLOW_SPREAD)
    value, columns = observe(smooth, np.exp(-2 * swings))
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
        static_m = _static_from_swings(head_m, flow_squared, _drivers(rows)) if sign > 0 else None
        static_m = station.entry.system.static_head_m if static_m is None else static_m
        if static_m is None:
            return None
        lift_m = np.full(len(rows), static_m)
    resistance = float(np.nanmedian(sign * (head_m - lift_m) / flow_squared))
    return SystemCurve(float(np.nanmedian(lift_m)), max(resistance, 0.0))


def _static_from_swings(head_m: Array, flow_squared: Array, drivers: Array) -> float | None:
    keep = np.ones(len(head_m), dtype=bool)
    for _ in range(3):
        driven = _driven(np.log(flow_squared[keep]) / 2, drivers[keep])
        if driven.std() < _LEAST_FLOW_SPREAD:
            return None
        rest_m = head_m - (driven @ head_m[keep]) / (driven @ flow_squared[keep]) * flow_squared
        static_m = float(np.median(rest_m))
        keep = np.abs(rest_m - static_m) <= 4 * robust_sd(rest_m - static_m) + 1e-6
    return static_m if static_m < np.median(head_m) else None
