"""How a machine or a station was run over a period, summed up from its hours. NaN means unknown."""

import math
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import pandas as pd

_TOTALS = ["energy_kwh", "volume_m3", "cost", "covered_h"]
_TIMES = ["run_h", "starts", "preferred_h", "allowable_h", "outside_h", "margin_short_h"]
_TYPICAL = ["flow_m3_s", "head_m", "electrical_power_kw", "efficiency", "overall_efficiency", "bep_flow_ratio"]


@dataclass(frozen=True)
class Operation:
    """A machine's totals, and its medians over the hours of steady running."""

    energy_kwh: float
    volume_m3: float
    cost: float
    covered_h: float
    run_h: float
    starts: float
    preferred_h: float
    allowable_h: float
    outside_h: float
    margin_short_h: float  # of NPSH or sigma
    least_npsh_margin_m: float
    flow_m3_s: float
    head_m: float
    electrical_power_kw: float
    efficiency: float
    overall_efficiency: float
    bep_flow_ratio: float

    @property
    def placed_h(self) -> float:
        """The running time for which the operating region is known."""
        return self.preferred_h + self.allowable_h + self.outside_h


@dataclass(frozen=True)
class StationOperation:
    energy_kwh: float
    volume_m3: float
    cost: float
    covered_h: float
    specific_energy_kwh_m3: float
    returned_energy_kwh: float  # generated, where water is also pumped


def operation_of(hours: pd.DataFrame) -> Operation:
    """Of one asset's hours. Hours in a region, or short of a margin, are zero only where they could be judged."""
    figures = _sums(hours, _TOTALS + _TIMES) | {name: hours[name].median() for name in _TYPICAL}
    if not figures["covered_h"] > 0:
        figures |= dict.fromkeys(["energy_kwh", "volume_m3", "cost", *_TIMES], math.nan)
    if not figures["preferred_h"] + figures["allowable_h"] + figures["outside_h"] > 0:
        figures |= dict.fromkeys(["preferred_h", "allowable_h", "outside_h"], math.nan)
    margin_known = hours["least_npsh_margin_m"].notna() | (hours["sigma"].notna() & hours["sigma_critical"].notna())
    if not (margin_known.any() or figures["margin_short_h"] > 0):
        figures["margin_short_h"] = math.nan
    return Operation(**figures, least_npsh_margin_m=hours["least_npsh_margin_m"].min())


def station_operation_of(hours: pd.DataFrame) -> StationOperation:
    figures = _sums(hours, [*_TOTALS, "returned_energy_kwh"])
    if not figures["covered_h"] > 0:
        figures |= dict.fromkeys(["energy_kwh", "volume_m3", "cost"], math.nan)
    both = hours[["energy_kwh", "volume_m3"]].dropna().sum()
    specific = both["energy_kwh"] / both["volume_m3"] if both["volume_m3"] > 0 else math.nan
    return StationOperation(**figures, specific_energy_kwh_m3=specific)


def months_of(asset_hours: pd.DataFrame, timezone: ZoneInfo) -> pd.DataFrame:
    """Totals by `asset` and by `month` of the plant's calendar."""
    clock = asset_hours["time"].dt.tz_convert(timezone).dt.tz_localize(None)
    month = pd.Series(clock.to_numpy().astype("datetime64[M]"), clock.index, name="month")
    sums = asset_hours.groupby(["asset", month])[[*_TOTALS, "run_h", "starts"]].sum(min_count=1)
    return sums[sums["covered_h"] > 0].reset_index()


def _sums(hours: pd.DataFrame, columns: list[str]) -> dict[str, float]:
    return {name: float(hours[name].sum(min_count=1)) for name in columns}
