"""What Grafana does between a dashboard's JSON and PostgreSQL, since no Grafana server can run in the tests.

It follows Grafana's source: formatRegistry.ts (scenes) for variables, and the PostgreSQL data source's sql_engine.go
and macros.go. What the dashboards do not use raises an error.
"""

import json
import re
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import psycopg
import yaml
from psycopg.conninfo import make_conninfo

from headrace.store.database import connect
from headrace.store.grafana import ensure_reader, reader_name
from headrace.store.migrate import migrate
from headrace_dashboards import GENERATED
from headrace_workers.aging import refresh_aging
from headrace_workers.tasks.advice import _refresh_hindsight, _refresh_present
from tests.support.demo import load_demo
from tests.support.servers import new_database

READER_PASSWORD = "it's a $ecret"
DASHBOARDS = {
    path.stem.removeprefix("headrace-"): json.loads(path.read_text()) for path in sorted(GENERATED.glob("*.json"))
}
VARIABLE = re.compile(r"\$(\w+)|\[\[(\w+?)(?::(\w+))?\]\]|\$\{(\w+)(?:\.([^:^}]+))?(?::([^}]+))?\}")
_PROVISIONING = Path(__file__).parents[2] / "deploy" / "grafana"
_MACRO = re.compile(r"\$([_a-zA-Z0-9]+)\(([^)]*)\)")
_KINDS = {"timestamptz": "time", "text": "string"} | dict.fromkeys(("float8", "int4", "int8", "numeric"), "number")
# Steps that Grafana rounds an interval to. It takes the nearest, so it can be a little under range / points.
_STEPS_S = (1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400)


@contextmanager
def database_with_reader(server_url):
    """The owner's connection and the read-only role's. Roles outlive databases, so this one is dropped too."""
    with new_database(server_url) as url:
        migrate(url)
        with connect(url) as owner:
            ensure_reader(owner, READER_PASSWORD)
            try:
                with connect_as_reader(url, reader_name(owner)) as reader:
                    yield owner, reader
            finally:
                drop_role(owner, reader_name(owner))


def assess_demo(connection):
    """Load the demo, with the aging, advice and hindsight that the workers would add."""
    plant = load_demo(connection)
    for station in plant.stations.values():
        refresh_aging(connection, station.name)
        _refresh_present(connection, plant, station)
        _refresh_hindsight(connection, plant, station)
    return plant


def connect_as_reader(url, name, password=READER_PASSWORD):
    """With none of Headrace's own session settings."""
    return psycopg.connect(make_conninfo(url, user=name, password=password), autocommit=True, prepare_threshold=None)


def drop_role(connection, name):
    if connection.execute("SELECT FROM pg_roles WHERE rolname = %s", [name]).rowcount:
        connection.execute(f"DROP OWNED BY {name}; DROP ROLE {name}")


def provisioned(kind, environment=None):
    """A provisioning file as values.go reads it: `${NAME}` is expanded, and then that result is expanded again."""

    def expanded(node):
        if isinstance(node, dict):
            return {key: value if key == "model" else expanded(value) for key, value in node.items()}
        if isinstance(node, list):
            return [expanded(value) for value in node]
        for pattern in (r"\$\{(\w+)\}", r"\$\{?(\w+)\}?") if isinstance(node, str) else ():
            node = re.sub(pattern, lambda match: (environment or {}).get(match[1], ""), node)
        return node

    return expanded(yaml.safe_load((_PROVISIONING / kind / "headrace.yaml").read_text()))


def sqlstring(value):
    values = value if isinstance(value, list) else [value]
    return ",".join("'" + one.replace("'", "''").replace('"', '\\"') + "'" for one in values)


@dataclass
class Frame:
    kinds: dict  # Grafana's type of each column
    rows: list

    def __getitem__(self, name):
        assert name in self.kinds
        return [row[name] for row in self.rows]

    def known(self, name):
        return [value for value in self[name] if value is not None]

    def by(self, name):
        return {row[name]: row for row in self.rows}


class Viewer:
    """A dashboard, opened on a range. A variable that is not chosen takes its first value, or All."""

    def __init__(self, reader, name, span, end=None, **chosen):
        self.reader, self.dashboard = reader, DASHBOARDS[name]
        self.end = end or datetime.now(UTC)
        self.start = self.end - span
        self.values, self.options = {}, {}
        for variable in self.dashboard["templating"]["list"]:
            key = variable["name"]
            options = self.options[key] = [next(iter(row.values())) for row in self.run(variable["query"]).rows]
            self.values[key] = chosen.get(key, options if variable["multi"] else next(iter(options), ""))
            assert key not in chosen or variable["multi"] or chosen[key] in options

    def expand(self, sql, most_points=1000):
        def variable(match):
            name = match[1] or match[2] or match[4]
            if name.startswith("__"):
                return match[0]
            assert match[6] == "sqlstring", "the default format quotes single and multiple values differently"
            return sqlstring(self.values[name])

        def macro(match):
            start, end = (f"'{time.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%f}Z'" for time in (self.start, self.end))
            column = match[2].split(",")[0].strip()
            return {"__timeFilter": f"{column} BETWEEN {start} AND {end}", "__timeFrom": start, "__timeTo": end}[
                match[1]
            ]

        wanted_s = (self.end - self.start).total_seconds() / most_points
        interval_ms = 1000 * min(_STEPS_S, key=lambda step_s: abs(step_s - wanted_s))
        return _MACRO.sub(macro, VARIABLE.sub(variable, sql).replace("$__interval_ms", str(interval_ms)))

    def run(self, sql, most_points=1000):
        cursor = self.reader.execute(self.expand(sql, most_points))
        kinds = {column.name: _KINDS[column.type_display.split("(")[0]] for column in cursor.description}
        assert len(kinds) == len(cursor.description), "two columns have one name"
        return Frame(kinds, [dict(zip(kinds, row, strict=True)) for row in cursor])

    def frames(self, panel):
        return [self.run(target["rawSql"], panel.get("maxDataPoints", 1000)) for target in panel["targets"]]

    def panel(self, title):
        """Its frame, or for an XY chart a frame for each series."""
        (panel,) = (panel for panel in self.dashboard["panels"] if panel["title"].partition(":")[0] == title)
        frames = self.frames(panel)
        return {list(frame.kinds)[1]: frame for frame in frames} if panel["type"] == "xychart" else frames[0]

    def annotations(self):
        found = self.dashboard["annotations"].get("list", [])
        return {annotation["name"]: self.run(annotation["target"]["rawSql"]) for annotation in found}

    def queries(self):
        """Every query of the dashboard, expanded, by a name for it."""
        found = {f"variable {one['name']}": self.expand(one["query"]) for one in self.dashboard["templating"]["list"]}
        for annotation in self.dashboard["annotations"].get("list", []):
            found[f"annotation {annotation['name']}"] = self.expand(annotation["target"]["rawSql"])
        for panel in self.dashboard["panels"]:
            for target in panel["targets"]:
                sql = self.expand(target["rawSql"], panel.get("maxDataPoints", 1000))
                found[f"{panel['title']} {target['refId']}"] = sql
        return found
