"""What the maintenance report says, gathered once for its page and its workbook."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import pandas as pd

from headrace.advice.hindsight import hindsight
from headrace.advice.results import Hindsight
from headrace.aging.results import AssetAging, Energy, StationAging
from headrace.alerts.health import AlarmHealth, alarm_health
from headrace.alerts.timing import Alert
from headrace.errors import InputError
from headrace.performance.hours import Hours
from headrace.plant.model import Asset, Plant, Station
from headrace.readings.series import to_us
from headrace.reports.operation import Operation, StationOperation, operation_of, station_operation_of

YEAR = timedelta(days=365)


@dataclass(frozen=True, eq=False)
class MachineReport:
    asset: Asset
    aging: AssetAging
    operation: Operation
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
    hours: Hours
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
    assessed: Sequence[tuple[StationAging, Hours]],
    alerts: Iterable[Alert],
    logged_overhauls: Mapping[str, Iterable[date]] | None = None,
    start: datetime | None = None,
) -> Report:
    """From each station's aging with its own hours. The period runs from `start`, or the first hour, to the last."""
    start, end = period_of(plant, [hours for _, hours in assessed], start)
    start_us, end_us = to_us(start), to_us(end)
    names = {aging.station for aging, _ in assessed}
    alerts = [a for a in alerts if a.station in names and a.raised_us < end_us and (a.cleared_us or end_us) >= start_us]
    alerts_of: dict[tuple[str, str | None], list[Alert]] = defaultdict(list)
    for alert in alerts:
        alerts_of[alert.station, alert.asset].append(alert)

    stations = []
    for aging, all_hours in assessed:
        station = plant.stations[aging.station]
        hours = Hours(_since(all_hours.assets, start), _since(all_hours.stations, start))
        rows_of = dict(list(hours.assets.groupby("asset")))
        operations = {name: operation_of(rows_of.get(name, hours.assets[:0])) for name in station.assets}
        machines = [
            MachineReport(asset, aging.assets[name], operations[name], alerts_of[station.name, name])
            for name, asset in station.assets.items()
        ]
        hindsight_start = max(start, end - YEAR)
        stations.append(
            StationReport(
                station=station,
                aging=aging,
                operation=station_operation_of(hours.stations),
                hours=hours,
                hindsight=hindsight(plant, station, all_hours, logged_overhauls, hindsight_start),
                hindsight_h=_since(hours.stations, hindsight_start)["covered_h"].sum(),
                machines=machines,
                alerts=alerts_of[station.name, None],
            )
        )
    ranked = sorted((machine for one in stations for machine in one.machines), key=_stake, reverse=True)
    return Report(plant, start, end, stations, ranked, alerts, alarm_health(alerts, start_us, end_us))


def period_of(plant: Plant, hours: Iterable[Hours], start: datetime | None) -> tuple[datetime, datetime]:
    """From the first hour with readings since `start` to the end of the last, in the plant's time."""
    times = [rows["time"] for one in hours if len(rows := _since(one.stations, start))]
    if not times:
        raise InputError("There are no readings to report on in this period.")
    first, last = min(one.min() for one in times), max(one.max() for one in times) + timedelta(hours=1)
    return first.tz_convert(plant.timezone).to_pydatetime(), last.tz_convert(plant.timezone).to_pydatetime()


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
    """Rows are in time order, so this is a view of them and no copy."""
    return rows if start is None else rows.iloc[int((rows["time"] < start).sum()) :]
