"""`headrace import`, against a bare binary COPY of the same readings into a table with the same key."""

import time

import pyarrow as pa
from pgpq import ArrowToPostgresBinaryEncoder

from headrace.performance.columns import TIME
from headrace.readings.series import flatten
from headrace.store.database import connect
from headrace.store.hours import roll_up
from headrace.store.migrate import migrate
from headrace.store.plants import save_plant
from tests.benchmarks._fleet import fleet, write_csv
from tests.benchmarks._measuring import Targets, database_server, scratch_folder, timed_headrace
from tests.support.servers import new_database

READINGS = 10_000_000
PLANT = fleet(2, 5)


def bare_copy_s(connection, readings):
    """At its fastest: in the key's order, and encoded beforehand."""
    tag_id, time_us, value, good = flatten(readings)
    table = pa.table({"time": pa.array(time_us, TIME), "value": value, "tag_id": tag_id, "good": good})
    encoder = ArrowToPostgresBinaryEncoder(table.schema)
    blocks = [encoder.write_header(), *map(encoder.write_batch, table.to_batches(20_000)), encoder.finish()]
    connection.execute("CREATE TABLE bare (LIKE store.readings INCLUDING ALL); CALL store.partition_by_time('bare')")
    connection.execute("CHECKPOINT")
    began = time.perf_counter()
    with connection.cursor().copy("COPY bare FROM STDIN (FORMAT binary)") as copy:
        for block in blocks:
            copy.write(block)
    return time.perf_counter() - began


def size_bytes(connection):
    return connection.execute("SELECT pg_database_size(current_database()) AS size").fetchone()["size"]


def measure(server_url, csv, reading_count):
    readings = write_csv(PLANT, reading_count, csv, "long")
    with new_database(server_url) as url, connect(url) as connection:
        migrate(url)
        with connection.transaction():
            save_plant(connection, PLANT)
        empty_bytes = size_bytes(connection)
        connection.execute("CHECKPOINT")
        import_s, peak_mb = timed_headrace("import", csv, env={"HEADRACE_DATABASE_URL": url})
        assert connection.execute("SELECT count(*) FROM readings").fetchone()["count"] == reading_count
        for station in PLANT.stations.values():
            with connection.transaction():
                roll_up(connection, PLANT, station)
        bytes_per_reading = (size_bytes(connection) - empty_bytes) / reading_count
        copy_s = bare_copy_s(connection, readings)
    print(
        f"import of {reading_count:,}: {import_s:.1f} s, {reading_count / import_s:,.0f} a second, {peak_mb:.0f} MB; "
        f"COPY {copy_s:.1f} s; {bytes_per_reading:.0f} bytes a reading on disk, with its share of metrics and rollups"
    )
    return import_s, peak_mb, copy_s


with Targets() as targets, scratch_folder() as folder, database_server(folder) as server_url:
    tenth_s, tenth_mb, _ = measure(server_url, folder / "readings.csv", READINGS // 10)
    whole_s, whole_mb, copy_s = measure(server_url, folder / "readings.csv", READINGS)
    targets.at_least("rate over that of COPY", copy_s / whole_s, 0.4)
    targets.at_most("time over that of a tenth", whole_s / tenth_s, 12)
    targets.at_most("memory over that of a tenth", whole_mb / tenth_mb, 1.25)
