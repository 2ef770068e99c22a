"""An asset's hours as evidence: steady, measured, in one mode, and corrected to rated speed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from headrace.plant.model import Asset

HIGH_GAUGES = ("discharge_pressure", "differential_pressure", "inlet_pressure")
_CAVITATION_MARGIN = 1.15  # over the required NPSH, at which head is already 3% down


@dataclass(frozen=True)
class Machine:
    """An asset in the one mode in which it is assessed."""

    asset: Asset
    pumping: bool
    rated_speed_rpm: float | None

    @property
    def has_curve(self) -> bool:
        """The maker's own, not a typical one."""
        curve = self.asset.pump_curve if self.pumping else self.asset.hill_chart
        return curve is not None and not curve.assumed

    @property
    def sees_past_main(self) -> bool:
        """Whether its head is measured at the machine, and so leaves out the friction of the main or penstock."""
        return bool(self.tags(*HIGH_GAUGES))

    def tags(self, *signals: str) -> set[str]:
        return {tag for name, signal in self.asset.signals.items() if name in signals and (tag := signal.tag)}


def machine_of(asset: Asset, hours: pd.DataFrame) -> Machine:
    """A pump-turbine is assessed as a pump, which shows more, unless it seldom pumps."""
    generating = hours.loc[hours["evidence_count"] > 0, "generating"].astype(float)
    pumping = asset.pumps and not (asset.generates and generating.mean() > 0.8)
    speeds_rpm = hours["speed_rpm"].dropna()
    rated_rpm = asset.rated_speed_rpm or (asset.entry.speed_range_rpm and asset.entry.speed_range_rpm[1])
    if not rated_rpm and len(speeds_rpm):
        rated_rpm = float(speeds_rpm.quantile(0.95 if asset.has_drive else 0.5))
    return Machine(asset, pumping, rated_rpm if pumping and rated_rpm else None)


def measured_hours(machine: Machine, hours: pd.DataFrame) -> pd.DataFrame:
    return hours[(hours["evidence_count"] > 0) & (hours["generating"] != machine.pumping)]


def samples_of(machine: Machine, rows: pd.DataFrame) -> pd.DataFrame:
    """The measured hours that are usable, with `speed_ratio`, and with `flow` and `head` at rated speed.

    `efficiency` is known in all of them, or for a pump without a power meter in none.
    """
    speed_ratio = pd.Series(1.0, rows.index)
    if machine.pumping and machine.rated_speed_rpm:
        speed_ratio = rows["speed_rpm"] / machine.rated_speed_rpm
    if machine.pumping and machine.asset.has_drive:
        speed_ratio = speed_ratio.where(rows["speed_rpm"].notna())
    elif machine.pumping:
        speed_ratio = speed_ratio.fillna(1.0)
    rows = rows.assign(
        speed_ratio=speed_ratio, flow=rows["flow_m3_s"] / speed_ratio, head=rows["head_m"] / speed_ratio**2
    )
    rows = rows[(rows[["speed_ratio", "flow", "head"]] > 0).all(axis=1)]
    has_efficiency = rows["efficiency"] > 0
    head_only = machine.pumping and has_efficiency.mean() < 0.25
    rows = rows.assign(efficiency=np.nan) if head_only else rows[has_efficiency]
    # Cavitation lowers head only while it lasts. A machine that is nearly always short is taken as it is.
    cavitating = rows["npsh_available_m"] < _CAVITATION_MARGIN * rows["npsh_required_m"]
    cavitating |= rows["sigma"] < rows["sigma_critical"]
    if cavitating.mean() < 0.5 and rows.loc[~cavitating, "day"].max() > rows["day"].max() - 30:
        return rows[~cavitating]
    return rows
