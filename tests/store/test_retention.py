from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from headrace.readings.series import US_PER_S, to_datetime
from headrace.store.hours import load_hours, roll_up
from headrace.store.plants import save_plant
from headrace.store.retention import drop_expired
from headrace_services.administration import recompute_period
from headrace_workers.history import import_history
from tests.support.plants import ONE_PUMP, START_US, plant_of, readings_at

PLANT = plant_of(ONE_PUMP + "retention: {readings: 20 d, metrics: 40 d}")
STATION = PLANT.stations["intake"]
START = to_datetime(START_US)
NOW = START + timedelta(days=70)


def days(first, last, power_kw=100):
    return readings_at(np.arange(first * 86_400, last * 86_400, 1200), FT=180, PS=0, PD=4.5, KW=power_kw)


def tidy(connection):
    with connection.transaction():
        roll_up(connection, PLANT, STATION)
        drop_expired(connection, PLANT, NOW)


def age_days(connection, view):
    return (NOW - connection.execute(f"SELECT min(time) FROM {view}").fetchone()["min"]) / timedelta(days=1)


@pytest.fixture
def history(connection):
    with connection.transaction():
        save_plant(connection, PLANT)
    import_history(connection, PLANT, [days(first, first + 5) for first in range(0, 70, 5)])


def test_raw_data_goes_and_rollups_stay(connection, history):
    tidy(connection)
    # TimescaleDB drops whole chunks of seven days.
    assert 20 <= age_days(connection, "readings") < 28
    assert 40 <= age_days(connection, "metrics") < 48
    assert 40 <= age_days(connection, "stations") < 48
    assert load_hours(connection, STATION).assets["energy_kwh"].sum() == pytest.approx(100 * (70 * 24 - 1 / 3))


def test_nothing_goes_before_it_is_rolled_up(connection, history):
    with connection.transaction():
        drop_expired(connection, PLANT, NOW)
    assert age_days(connection, "readings") == age_days(connection, "metrics") == 70


def test_history_past_retention_is_final(connection, history, capsys):
    tidy(connection)
    before = load_hours(connection, STATION).assets

    assert import_history(connection, PLANT, [days(3, 4, power_kw=500)]) == 4 * 72
    recompute_period(connection, PLANT, [STATION], START_US - 86_400 * US_PER_S, None)
    tidy(connection)

    assert "past retention" in capsys.readouterr().err
    pd.testing.assert_frame_equal(load_hours(connection, STATION).assets, before)


def test_a_plant_without_retention_keeps_everything(connection, history):
    with connection.transaction():
        roll_up(connection, PLANT, STATION)
        drop_expired(connection, plant_of(ONE_PUMP), datetime.now(UTC))
    assert age_days(connection, "readings") == 70
