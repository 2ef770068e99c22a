"""How stations and their machines stand now."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from psycopg.rows import DictRow

from headrace.performance.columns import METRIC_COLUMNS, STATION_COLUMNS
from headrace.plant.model import Asset, Station
from headrace.readings.series import to_us
from headrace.reports.display import Display
from headrace.store.alert_handling import list_out_of_service
from headrace.store.alert_trail import rank
from headrace.store.checkpoints import latest_state
from headrace.store.metrics import latest_metrics
from headrace.store.overview import aging_verdicts, latest_station_metrics
from headrace_services.console.visit import Visit

_ON_ITS_WAY = timedelta(seconds=30)  # what a reading may take to get here


@dataclass(frozen=True)
class MachineStatus:
    asset: Asset
    row: DictRow  # its latest metrics; all None until it has some
    verdict: DictRow | None  # of its aging
    out_of_service: DictRow | None
    alerts: list[DictRow]

    @property
    def running(self) -> bool:
        return self.row["state"] in ("steady", "transient")

    @property
    def generating(self) -> bool:
        reversed_now = any((self.row[name] or 0) < 0 for name in ("flow_m3_s", "electrical_power_kw"))
        return self.asset.generates and (reversed_now or not self.asset.pumps)

    @property
    def flags(self) -> list[str]:
        return self.row["flags"].split(";") if self.row["flags"] else []

    def severity(self, *rules: str) -> str:
        """The worst of its standing alerts, or of those of these rules."""
        return worst(alert for alert in self.alerts if not rules or alert["rule"] in rules)


@dataclass(frozen=True)
class StationStatus:
    station: Station
    display: Display
    row: DictRow
    old: bool  # its next readings are overdue
    machines: list[MachineStatus]
    alerts: list[DictRow]  # its machines' too

    @property
    def severity(self) -> str:
        return worst(self.alerts)

    @property
    def running_count(self) -> int:
        return sum(machine.running for machine in self.machines)

    @property
    def generating(self) -> bool:
        machines = [machine for machine in self.machines if machine.running] or self.machines
        return all(machine.generating for machine in machines)


def worst(alerts: Iterable[DictRow]) -> str:
    return str(max((alert["severity"] for alert in alerts if not alert["cleared_at"]), key=rank, default=""))


def statuses(visit: Visit, stations: Sequence[Station]) -> list[StationStatus]:
    connection = visit.connection
    rows = latest_metrics(connection, [name for station in stations for name in station.assets])
    station_rows = latest_station_metrics(connection, [station.name for station in stations])
    verdicts = aging_verdicts(connection)
    out_of_service = {row["asset"]: row for row in list_out_of_service(connection)}
    alerts = defaultdict(list)
    for alert in visit.open_alerts:
        alerts[alert["station"]].append(alert)

    def of_machine(asset: Asset) -> MachineStatus:
        row = rows.get(asset.name) or dict.fromkeys(METRIC_COLUMNS)
        own = [alert for alert in alerts[asset.station] if alert["asset"] == asset.name]
        return MachineStatus(asset, row, verdicts.get(asset.name), out_of_service.get(asset.name), own)

    def of_station(station: Station) -> StationStatus:
        row = station_rows.get(station.name) or dict.fromkeys(STATION_COLUMNS)
        machines = [of_machine(asset) for asset in station.assets.values()]
        old = _is_old(visit, station, row["time"])
        return StationStatus(station, visit.display(station), row, old, machines, alerts[station.name])

    return [of_station(station) for station in stations]


def _is_old(visit: Visit, station: Station, last: datetime | None) -> bool:
    """By the station's own rhythm: an hourly logger is not late after ten minutes."""
    expected = visit.now - _ON_ITS_WAY
    return bool(last and last < expected and latest_state(visit.connection, station.name).due_us < to_us(expected))
