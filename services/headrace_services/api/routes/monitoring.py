"""Figures for Prometheus. They come from the database and Redis, so any API process gives the same ones."""

from collections.abc import Iterator
from dataclasses import dataclass

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily

from headrace.plant.model import Plant
from headrace.store import pipeline
from headrace.store.database import Connection
from headrace_services.api.access import Viewer
from headrace_services.api.dependencies import CurrentPlant, Database
from headrace_workers import servers, stream

router = APIRouter(tags=["health"])


@dataclass
class _Gauges:
    connection: Connection
    plant: Plant

    def collect(self) -> Iterator[GaugeMetricFamily]:
        connection, stations = self.connection, list(self.plant.stations)
        committed_s = pipeline.commit_lags_s(connection)
        waiting_s = {name: stream.oldest_wait_s(servers.redis(), name) for name in stations}
        yield _gauge(
            "lag_seconds",
            "From accepted to committed, in the last drain or for the oldest waiting reading.",
            "station",
            {name: max(committed_s.get(name, 0.0), waiting_s[name]) for name in stations},
        )
        backlogs = stream.backlogs(servers.redis(), stations)
        yield _gauge("backlog_readings", "Accepted and not yet committed.", "station", dict(backlogs))
        refused = pipeline.recent_refusals(connection)
        yield _gauge("refused_readings", "Refused or set aside in the last hour.", "source", refused)
        failed = pipeline.failed_notifications(connection)
        yield _gauge("failed_notifications", "Being retried, or given up lately.", "channel", failed)
        ages_s = pipeline.heartbeat_ages_s(connection)
        yield _gauge("heartbeat_age_seconds", "Since a worker last finished a task.", "queue", ages_s)


def _gauge(name: str, description: str, label: str, values: dict[str, float]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"headrace_{name}", description, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


@router.get("/metrics", response_class=Response)
def prometheus_metrics(token: Viewer, connection: Database, plant: CurrentPlant) -> Response:
    return Response(generate_latest(_Gauges(connection, plant)), media_type=CONTENT_TYPE_LATEST)
