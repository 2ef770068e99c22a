"""What advice, predictions and hindsight answer with. The field names are those of the command's and the API's JSON."""

from datetime import date, datetime
from typing import Literal

import msgspec

from headrace.errors import InputError

Mode = Literal["pump", "turbine"]
# The maker's curve as it is; corrected by the machine's own evidence; by that of its sisters; or learned with none.
CurveSource = Literal["maker", "corrected", "borrowed", "learned"]
HeadSource = Literal["given", "learned_system", "stated_system", "levels", "measured"]


class Duty(msgspec.Struct, kw_only=True):
    """What one running machine does."""

    asset: str
    flow_m3_s: float
    speed_rpm: float | None
    head_m: float  # across the machine, on its curve
    throttle_m: float  # the part of that head which its valve must take
    electrical_power_kw: float
    overall_efficiency: float | None
    curve: CurveSource
    start: bool  # it is known to be at rest now
    limits: list[str]  # in advice, those that it touches; in a prediction, those that it breaks


class Advice(msgspec.Struct, kw_only=True):
    """How to run a station; or, as a prediction, how it would run."""

    station: str
    mode: Mode
    time: datetime | None  # of the readings behind it; None from the plant file alone
    summary: str  # a sentence or two for an operator
    flow_m3_s: float
    head_m: float
    head_source: HeadSource
    electrical_power_kw: float  # NaN only in a prediction from curves that give no power there
    assets: list[Duty]  # running ones only
    stop: list[str] = []
    spilled_flow_m3_s: float | None = None  # of the water offered to turbines
    # Against the way it runs now, by the same model. Known only where the demand is the present flow.
    gain_kw: float | None = None
    gain_per_hour: float | None = None  # in the plant's currency
    left_out: dict[str, str] = {}  # the reason, by asset
    notes: list[str] = []  # what was assumed, or could not be checked


class ImpossibleDemandError(InputError):
    """The message gives the reason and the nearest demand that can be met."""


class HindsightDay(msgspec.Struct, kw_only=True):
    """The energies are the model's, over the judged hours. The saving is energy not drawn, or generated in addition."""

    day: date  # in the plant's time zone
    running_h: float
    judged_h: float
    actual_kwh: float
    best_kwh: float
    saving_kwh: float
    saving_money: float | None


class HindsightAsset(msgspec.Struct, kw_only=True):
    """A machine's part in the judged hours."""

    asset: str
    curve: CurveSource
    actual_h: float
    best_h: float


class Swap(msgspec.Struct, kw_only=True):
    """The hours in which one set of machines ran and another, or the same one loaded otherwise, was better."""

    ran: list[str]
    better: list[str]
    judged_h: float
    saving_kwh: float
    saving_money: float | None


class Hindsight(msgspec.Struct, kw_only=True):
    """What was run against the best for the same flow and head. The figures are None where no hour could be judged."""

    station: str
    mode: Mode
    summary: str
    running_h: float
    judged_h: float
    actual_kwh: float | None
    best_kwh: float | None
    saving_kwh: float | None
    saving_fraction: float | None  # of `actual_kwh`
    saving_money: float | None
    model_error: float | None  # the median gap between modelled and measured power, as a fraction
    assets: list[HindsightAsset]
    swaps: list[Swap]  # the few most valuable
    days: list[HindsightDay]  # those with a judged hour
    assumptions: list[str]
