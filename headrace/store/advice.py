"""Present advice and daily hindsight, kept for the dashboards."""

from datetime import datetime, time, timedelta

import msgspec
from psycopg.types.json import Jsonb

from headrace.advice.results import Advice, HindsightDay
from headrace.plant.model import Plant, Station
from headrace.store.database import Connection, one


def stations_due_for_advice(connection: Connection, plant: Plant, age: timedelta) -> list[str]:
    """The longest waiting first."""
    rows = connection.execute(
        """SELECT station FROM unnest(%s::text[]) AS station LEFT JOIN store.advice USING (station)
        WHERE made_at IS NULL OR made_at <= now() - %s ORDER BY made_at NULLS FIRST""",
        [list(plant.stations), age],
    )
    return [row["station"] for row in rows]


def save_advice(connection: Connection, station: Station, summary: str, advice: Advice | None) -> None:
    connection.execute(
        """INSERT INTO store.advice (station, summary, advice) VALUES (%s, %s, %s)
        ON CONFLICT (station) DO UPDATE SET made_at = now(), summary = excluded.summary, advice = excluded.advice""",
        [station.name, summary, advice and Jsonb(advice, msgspec.json.encode)],
    )


def forget_advice_for_removed_stations(connection: Connection, plant: Plant) -> None:
    connection.execute("DELETE FROM store.advice WHERE station <> ALL(%s)", [list(plant.stations)])


def changed_hindsight_inputs(connection: Connection, station: Station, end: datetime, salt: str) -> str | None:
    """A digest of the plant's version, the station's hours before `end` and the salt, unless it is the stored one."""
    digest = one(
        connection,
        """SELECT nullif(
            md5(concat_ws(' ', (SELECT max(version) FROM store.plant_versions), %(salt)s::text, count(*),
                sum(hashfloat8(run_h)), sum(hashfloat8(flow_m3_s * head_m)), sum(hashfloat8(energy_kwh)),
                sum(hashfloat8(cost)))),
            (SELECT digest FROM store.hindsight_inputs WHERE station = %(station)s)) AS digest
        FROM store.asset_hours WHERE station = %(station)s AND time < %(end)s""",
        {"station": station.name, "end": end, "salt": salt},
    )["digest"]
    return None if digest is None else str(digest)


def save_hindsight(
    connection: Connection, plant: Plant, station: Station, days: list[HindsightDay], digest: str
) -> None:
    connection.execute("DELETE FROM store.hindsight_days WHERE station = %s", [station.name])
    connection.cursor().executemany(
        """INSERT INTO store.hindsight_days
            (station, day, time, running_h, judged_h, actual_kwh, best_kwh, saving_kwh, saving_money)
        VALUES (%(station)s, %(day)s, %(time)s, %(running_h)s, %(judged_h)s, %(actual_kwh)s, %(best_kwh)s,
            %(saving_kwh)s, %(saving_money)s)""",
        [
            msgspec.structs.asdict(day)
            | {"station": station.name, "time": datetime.combine(day.day, time(), plant.timezone)}
            for day in days
        ],
    )
    connection.execute(
        """INSERT INTO store.hindsight_inputs (station, digest) VALUES (%s, %s)
        ON CONFLICT (station) DO UPDATE SET digest = excluded.digest""",
        [station.name, digest],
    )
