"""What the maintenance report says, gathered once for its page and its workbook."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import pandas as pd

from headrace.advice.hindsight import hindsight
from headrace.advice.results import Hindsight
from headrace.aging.notices import SLOW_WEAR
from headrace.aging.results import AssetAging, Energy, StationAging
from headrace.alerts.health import AlarmHealth, alarm_health
from headrace.alerts.timing import Alert
from headrace.errors import InputError
from headrace.performance.hours import Hours
from headrace.plant.model import Asset, Plant, Station
from headrace.readings.series import to_us
from headrace.reports.operation import Operation, StationOperation, months_of, operation_of, station_operation_of

YEAR = timedelta(days=365)
_HOUR = timedelta(hours=1)
_STEADY_HOURS_KEPT = 1000
_AlertsByOwner = dict[tuple[str, str | None], list[Alert]]  # by station and asset


@dataclass(frozen=True, eq=False)
class MachineReport:
    asset: Asset
    aging: AssetAging
    operation: Operation
    steady_hours: pd.DataFrame  # a sample: `time`, `efficiency` and `expected_efficiency`
    alerts: list[Alert]

    @property
    def ran(self) -> bool:
        return self.operation.run_h > 0 or self.aging.as_of is not None

    @property
    def lost_kwh_per_year(self) -> float:
        losses = self.aging.losses_per_year
        return worth(total([losses.wear, losses.off_best_point, losses.pipes]))[1]


@dataclass(frozen=True, eq=False)
class StationReport:
    station: Station
    aging: StationAging
    operation: StationOperation
    hours: pd.DataFrame  # the station's own
    months: pd.DataFrame  # its machines' totals
    hindsight: Hindsight
    hindsight_h: float  # of readings in the time that hindsight looked at
    machines: list[MachineReport]
    alerts: list[Alert]  # of the station itself

    @property
    def fouling(self) -> Energy | None:
        """What a year of the main's added resistance costs all the machines."""
        return total(machine.aging.losses_per_year.fouling for machine in self.machines)

    @property
    def generates(self) -> bool:
        """Whether it only generates."""
        return not any(machine.asset.pumps for machine in self.machines)

    @property
    def pipe(self) -> str:
        return "penstock" if self.generates else "main"


@dataclass(frozen=True, eq=False)
class Report:
    """Operation and alerts cover `start` to just before `end`. Aging also draws on all that came before."""

    plant: Plant
    start: datetime
    end: datetime
    stations: list[StationReport]
    machines: list[MachineReport]  # by money to be won
    alerts: list[Alert]
    alarm_health: AlarmHealth

    @property
    def period_h(self) -> float:
        return (self.end.timestamp() - self.start.timestamp()) / 3600

    @property
    def last_day(self) -> date:
        return (self.end - timedelta(seconds=1)).date()


def build_report(
    plant: Plant,
    assessed: Iterable[tuple[StationAging, Hours]],
    alerts: Iterable[Alert],
    logged_overhauls: Mapping[str, Iterable[date]] | None = None,
    start: datetime | None = None,
) -> Report:
    """From each station's aging with its own hours. The period runs from `start`, or the first hour, to the last.

    Little of a station's hours is kept, so a large plant need not be in memory all at once.
    """
    alerts = [alert for alert in alerts if not (start and alert.cleared_us and alert.cleared_us < to_us(start))]
    alerts_of: _AlertsByOwner = defaultdict(list)
    for alert in alerts:
        alerts_of[alert.station, alert.asset].append(alert)
    stations = [_station_report(plant, *one, alerts_of, logged_overhauls, start) for one in assessed]

    times = pd.concat([one.hours["time"] for one in stations]).dt.tz_convert(plant.timezone)
    if times.empty:
        raise InputError("There are no readings to report on in this period.")
    start, end = times.min().to_pydatetime(), (times.max() + _HOUR).to_pydatetime()
    names = {one.station.name for one in stations}
    alerts = [alert for alert in alerts if alert.station in names]
    ranked = sorted((machine for one in stations for machine in one.machines), key=_stake, reverse=True)
    alarms = [alert for alert in alerts if alert.rule != SLOW_WEAR]  # that notice is meant to stand for months
    return Report(plant, start, end, stations, ranked, alerts, alarm_health(alarms, to_us(start), to_us(end)))


def _station_report(
    plant: Plant,
    aging: StationAging,
    all_hours: Hours,
    alerts_of: _AlertsByOwner,
    logged_overhauls: Mapping[str, Iterable[date]] | None,
    start: datetime | None,
) -> StationReport:
    station = plant.stations[aging.station]
    asset_hours, hours = _since(all_hours.assets, start), _since(all_hours.stations, start)
    machines = []
    for name, asset in station.assets.items():
        rows = asset_hours[asset_hours["asset"] == name]
        steady = rows.loc[rows["efficiency"].notna(), ["time", "efficiency", "expected_efficiency"]]
        steady = steady.iloc[:: 1 + len(steady) // _STEADY_HOURS_KEPT].copy()
        machines.append(
            MachineReport(asset, aging.assets[name], operation_of(rows), steady, alerts_of[station.name, name])
        )
    last_year = _since(hours, hours["time"].max() + _HOUR - YEAR)
    looked_from = last_year["time"].min() if len(last_year) else start
    return StationReport(
        station=station,
        aging=aging,
        operation=station_operation_of(hours),
        hours=hours,
        months=months_of(asset_hours, plant.timezone),
        hindsight=hindsight(plant, station, all_hours, logged_overhauls, looked_from),
        hindsight_h=last_year["covered_h"].sum(),
        machines=machines,
        alerts=alerts_of[station.name, None],
    )


def total(parts: Iterable[Energy | None]) -> Energy | None:
    """Of the known parts. Its cost is unknown if any of theirs is."""
    known = [part for part in parts if part]
    costs = [part.cost for part in known if part.cost is not None]
    if not known:
        return None
    return Energy(sum(part.kwh for part in known), sum(costs) if len(costs) == len(known) else None)


def worth(energy: Energy | None) -> tuple[float, float]:
    """A key to rank by: money, and energy where there is no price."""
    return (energy.cost or 0.0, energy.kwh) if energy else (0.0, 0.0)


def _stake(machine: MachineReport) -> tuple[object, ...]:
    """Wear comes first, since maintenance can win it back. The rest is only a ceiling on what operation could."""
    losses, status = machine.aging.losses_per_year, machine.aging.status
    findings = (status == "degrading", status == "suspect_instrument")
    return worth(losses.wear), findings, worth(losses.off_best_point), machine.ran


def _since(rows: pd.DataFrame, start: datetime | None) -> pd.DataFrame:
    return rows if start is None else rows[rows["time"] >= start]
