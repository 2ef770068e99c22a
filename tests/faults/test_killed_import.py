"""An import that is killed midway and run again gives the results of an undisturbed one."""

import numpy as np
import pandas as pd
import pytest

from headrace.readings.files.spool import CHUNK_READINGS
from headrace.readings.series import US_PER_S, count
from headrace.store.database import connect, lock, one
from headrace_workers.processing import station_lock
from tests.faults.test_kills import DEMO, assert_equal_to_undisturbed_run
from tests.support.plants import START_US
from tests.support.processes import headrace, running, wait_for

pytestmark = pytest.mark.system

_WAITING = """SELECT FROM pg_locks JOIN pg_database ON oid = database
    WHERE datname = current_database() AND locktype = %s AND NOT granted"""


def test_it_can_be_run_again(serve, connection, database_url, tmp_path):
    plant, export = DEMO.plant(), tmp_path / "export.parquet"
    serve(plant)
    time_us = START_US + np.arange(1.2 * CHUNK_READINGS // len(plant.tags), dtype=int) * 10 * US_PER_S
    readings = DEMO.readings(time_us)
    index = pd.to_datetime(time_us, unit="us", utc=True).rename("time")
    pd.DataFrame({tag: series.value for tag, series in readings.items()}, index).to_parquet(export)

    # Two locks stop it with one station's first chunk committed, and the other's written but not committed.
    with connect(database_url) as before_station, connect(database_url) as before_metrics:
        before_station.execute("BEGIN")
        lock(before_station, station_lock(list(plant.stations.values())[-1]))
        with running("import", export) as process:
            wait_for(lambda: connection.execute(_WAITING, ["advisory"]).rowcount)
            before_metrics.execute("BEGIN; LOCK store.metrics IN EXCLUSIVE MODE")
            before_station.execute("ROLLBACK")
            wait_for(lambda: connection.execute(_WAITING, ["relation"]).rowcount)
            process.kill()
    assert 0 < one(connection, "SELECT count(*) FROM readings")["count"] < CHUNK_READINGS

    assert f"Read {count(readings):,} readings" in headrace("import", export).stdout
    assert one(connection, "SELECT count(*) FROM readings")["count"] == count(readings)
    assert_equal_to_undisturbed_run(database_url, plant, readings)
