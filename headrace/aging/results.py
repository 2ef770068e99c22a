"""What an assessment of aging finds. It is stored as JSON, so a new field needs a default.

Points are percentage points of efficiency. A loss is positive when the machine is worse. Money is in the plant's
currency, dates are the plant's, and None means unknown.
"""

from datetime import date
from typing import Literal

import msgspec

Status = Literal["stable", "degrading", "suspect_instrument", "not_enough_data"]
Cause = Literal["leakage", "roughness", "impeller_wear", "mechanical_drag", "flow_meter", "undetermined"]


class Estimate(msgspec.Struct, frozen=True):
    """`low` and `high` bound 90%."""

    value: float
    low: float
    high: float


class TrendPoint(msgspec.Struct, frozen=True):
    """A figure on one day, with its 90% band. `measured` is what that day's samples alone say."""

    date: date
    value: float
    low: float
    high: float
    measured: float | None = None


class Step(msgspec.Struct, frozen=True):
    """A sudden change. `shared` is set where all of the station's units show it, which points to an instrument."""

    date: date
    loss_points: Estimate
    shared: bool = False
    head_loss_percent: Estimate | None = None  # a pump's


class Overhaul(msgspec.Struct, frozen=True):
    date: date
    won_back_points: Estimate | None  # None without enough running on both sides of it


class OperatingPoints(msgspec.Struct, frozen=True):
    """Lists of one length. A pump's are corrected to rated speed. NaN never appears; an unknown column is empty."""

    flow_m3_s: list[float] = []
    head_m: list[float] = []
    efficiency: list[float] = []


class Snapshot(msgspec.Struct, frozen=True):
    """The machine over one period: up to a few hundred measured hours, and the curve fitted over the flows seen."""

    start: date
    end: date
    measured: OperatingPoints
    fitted: OperatingPoints


class Energy(msgspec.Struct, frozen=True):
    kwh: float
    cost: float | None  # None without a price


class LossSplit(msgspec.Struct, frozen=True, kw_only=True):
    """A year of the recent duty. For a turbine, the energy is what was not generated."""

    wear: Energy | None = None  # since its baseline; None unless there is a verdict, zero unless it is degrading
    off_best_point: Energy | None = None  # against running at the best efficiency point
    pipes: Energy | None = None  # friction between the levels and the machine
    fouling: Energy | None = None  # the part of `pipes` that the main has gained since its baseline


class OverhaulPlan(msgspec.Struct, frozen=True, kw_only=True):
    cost: float
    due: date | None  # the day of least cost, which may have passed; None if there is none within 30 years
    earliest: date | None  # the 90% band of that day
    latest: date | None
    saving_per_year: float  # of an overhaul done now
    payback_years: float | None  # of an overhaul done now


class AssetAging(msgspec.Struct, frozen=True, kw_only=True):
    asset: str
    status: Status
    evidence: str  # a sentence or two: why this status and this cause
    action: str  # what to do
    cause: Cause | None = None
    as_of: date | None = None  # the last day with evidence: what "now" means below
    baseline_start: date | None = None
    baseline_end: date | None = None
    reference_flow_m3_s: float | None = None  # the baseline's median flow at rated speed; the figures hold there
    rated_speed_rpm: float | None = None  # to which a pump's points are corrected

    # Since its own baseline.
    efficiency_loss_points: Estimate | None = None  # slow wear and steps together
    head_loss_percent: Estimate | None = None  # a pump's
    output_loss_percent: Estimate | None = None  # a turbine's, at like flow and head
    loss_rate_points_per_year: Estimate | None = None  # of slow wear now, without steps
    # Against the maker's curve, now. Also given on too short a record for a verdict. The band includes meter bias.
    efficiency_gap_points: Estimate | None = None
    head_gap_percent: Estimate | None = None  # a pump's
    output_gap_percent: Estimate | None = None  # a turbine's
    flow_meter_drift_percent: Estimate | None = None  # where levels or a second meter show it; negative reads low

    trend: list[TrendPoint] = []  # efficiency loss in points, each day against the baseline then in force
    forecast: list[TrendPoint] = []  # the same, monthly, from `as_of` on
    steps: list[Step] = []
    overhauls: list[Overhaul] = []
    then: Snapshot | None = None  # the baseline
    now: Snapshot | None = None  # the last 30 days of running; also given on too short a record for a verdict

    lost_to_date: Energy | None = None  # to wear, since the baseline
    losses_per_year: LossSplit = LossSplit()
    overhaul: OverhaulPlan | None = None  # for a degrading machine with an `overhaul_cost` and a price
    degrading_since: date | None = None  # when the loss first stood clear of what a healthy machine shows
    assumptions: list[str] = []


class SystemCurve(msgspec.Struct, frozen=True):
    """The head across the running machines: static head, plus (for turbines, minus) resistance × station flow²."""

    static_head_m: float  # the recent median, where levels are measured
    resistance_s2_m5: float


class Shortfall(msgspec.Struct, frozen=True, kw_only=True):
    """The station's flow with all pumps at full speed, against its `required_flow`."""

    required_flow_m3_s: float
    capacity_m3_s: float  # now
    earliest: date | None  # the 90% band of `date`
    latest: date | None
    date: date | None  # when capacity falls below the requirement: `as_of` if it has, None if not within 10 years


class StationAging(msgspec.Struct, frozen=True, kw_only=True):
    """The status is that of the main or penstock, or `suspect_instrument` for an instrument that the units share."""

    station: str
    status: Status
    evidence: str
    action: str
    assets: dict[str, AssetAging]
    as_of: date | None = None
    resistance_ratio: Estimate | None = None
    trend: list[TrendPoint] = []  # of the resistance ratio
    system: SystemCurve | None = None  # now
    shortfall: Shortfall | None = None
    degrading_since: date | None = None
    assumptions: list[str] = []
