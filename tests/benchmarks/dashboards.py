"""How long every dashboard query takes, as the read-only role, with 50 assets and a year at 5 minutes.

One pump and one hydro unit go through the engine and the assessments. SQL copies them over the fleet and the year.
"""

import json
import time
from datetime import timedelta
from statistics import median

import yaml

from headrace.simulation.demo_plant import DemoPlant
from headrace.store.database import one
from headrace.store.plants import save_plant
from tests.benchmarks._measuring import Targets, database_server, scratch_folder
from tests.support.grafana import DASHBOARDS, Viewer, assess_demo, database_with_reader
from tests.support.plants import START_US, plant_of

MODELS = {"s0": "intake", "s1": "intake", "s2": "intake", "s3": "intake", "s4": "powerhouse"}
MODEL_ASSET = {"intake": "p1", "powerhouse": "u1"}
ASSETS_PER_STATION = 10
SPANS = {"6 h": timedelta(hours=6), "25 h": timedelta(hours=25), "30 d": timedelta(days=30), "1 y": timedelta(days=365)}
EVERY_5_MIN = "generate_series(date_trunc('hour', now()) - interval '365 days', now(), '5 minutes') AS tick"


def fleet():
    document = yaml.safe_load(DemoPlant(START_US).plant().source.text)
    stations = {}
    for name, model in MODELS.items():
        station = json.dumps(document["stations"][model] | {"assets": {}})
        asset = json.dumps(document["stations"][model]["assets"][MODEL_ASSET[model]])
        assets = {
            f"{name}a{n}": json.loads(asset.replace('"tag": "', f'"tag": "{name}a{n}.'))
            for n in range(ASSETS_PER_STATION)
        }
        stations[name] = json.loads(station.replace('"tag": "', f'"tag": "{name}.')) | {"assets": assets}
    return plant_of(json.dumps(document | {"stations": stations}, indent=1))


def copy_rows(owner, table, source, **changed):
    """Rows of the table, known as `model` in the source, with some columns changed."""
    columns = [column.name for column in owner.execute(f"SELECT * FROM store.{table} LIMIT 0").description]
    values = ", ".join(changed.get(name, f"model.{name}") for name in columns)
    owner.execute(f"INSERT INTO store.{table} SELECT {values} FROM {source}")


def fill(owner):
    assess_demo(owner)
    with owner.transaction():
        save_plant(owner, fleet())
    owner.execute(
        """CREATE TEMPORARY TABLE copies AS SELECT station, asset,
            CASE WHEN pumps THEN 'intake' ELSE 'powerhouse' END AS model_station,
            CASE WHEN pumps THEN 'p1' ELSE 'u1' END AS model_asset FROM assets;
        CREATE TEMPORARY TABLE station_copies AS SELECT DISTINCT station, model_station FROM copies;
        ANALYZE"""
    )
    names = {"station": "copy.station", "asset": "copy.asset"}
    of_asset = "AS model JOIN copies AS copy ON model.asset = model_asset"
    of_station = "AS model JOIN station_copies AS copy ON model.station = model_station"
    for table, key, join in (("metrics", "asset", of_asset), ("station_metrics", "station", of_station)):
        latest = f"(SELECT DISTINCT ON ({key}) * FROM store.{table} ORDER BY {key}, time DESC)"
        varied = {"time": "tick", "flow_m3_s": "model.flow_m3_s * (0.9 + random() / 5)", "duration_s": "300"}
        copy_rows(owner, table, f"{EVERY_5_MIN}, {latest} {join} ORDER BY tick", **names, **varied)
    copy_rows(owner, "asset_hours", f"store.asset_hours {of_asset} ORDER BY time", **names)
    for table in ("station_hours", "station_aging", "advice", "hindsight_days"):
        copy_rows(owner, table, f"store.{table} {of_station}", **names)
    copy_rows(owner, "asset_aging", f"store.asset_aging {of_asset}", **names)
    # Only the last reading of a tag is ever looked up, so the older ones can be sparse.
    owner.execute(
        f"""INSERT INTO store.readings SELECT tick, random(), id, true FROM {EVERY_5_MIN}, store.tags
        WHERE NOT retired AND (tick > now() - interval '7 days' OR tick = date_trunc('day', tick));

        INSERT INTO store.alerts (station, asset, rule, subject, severity, raised_at, cleared_at, message, action)
        SELECT station, asset, 'npsh_margin', '', 'warning', day, CASE WHEN day < now() - interval '1 day'
            THEN day + interval '1 hour' END, repeat('A message. ', 10), repeat('An action. ', 10)
        FROM copies, LATERAL generate_series(now() - interval '365 days' - hashtext(asset) % 86400 * interval '1 s',
            now(), '1 day') AS day;
        INSERT INTO store.outbox (event_id, channel, event, alert_id, state, created_at, sent_at)
        SELECT gen_random_uuid(), 'mail', event, id, 'sent', raised_at, raised_at
        FROM store.alerts, unnest(ARRAY['raised', 'cleared']) AS event;
        INSERT INTO store.refusals (time, source, tag, reason, count)
        SELECT tick, 'http', 'tag ' || n, 'unknown tag', 1 FROM {EVERY_5_MIN}, generate_series(1, 3) AS n
        WHERE tick > now() - interval '90 days';
        INSERT INTO store.overhauls (asset, date, logged_by, comment)
        SELECT asset, current_date - 9, 'a', '' FROM copies"""
    )
    owner.execute("VACUUM ANALYZE")


def milliseconds(reader, sql):
    began = time.perf_counter()
    reader.execute(sql).fetchall()
    return 1000 * (time.perf_counter() - began)


def measure(reader, targets):
    for name in DASHBOARDS:
        times_ms = {
            f"{query}, {label}": median(milliseconds(reader, sql) for _ in range(3))
            for label, span in SPANS.items()
            for query, sql in Viewer(reader, name, span).queries().items()
        }
        slowest = max(times_ms, key=times_ms.get)
        targets.at_most(f"{name}: slowest of {len(times_ms)} ({slowest}), ms", times_ms[slowest], 300)


if __name__ == "__main__":
    with (
        Targets() as targets,
        scratch_folder() as folder,
        database_server(folder) as server,
        database_with_reader(server) as (owner, reader),
    ):
        fill(owner)
        rows = one(owner, "SELECT count(*) AS rows FROM metrics JOIN assets USING (asset)")["rows"]
        targets.at_least("rows of metrics", rows, 50 * 365 * 288)
        measure(reader, targets)
