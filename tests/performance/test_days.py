"""Daily totals, from the hours in memory and from the views."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from headrace import engine
from headrace.performance.days import summarise_days
from headrace.performance.hours import summarise_hours
from headrace.store.hours import roll_up
from headrace.store.plants import save_plant
from headrace_workers.processing import take_in
from tests.performance.rig import RHO_G
from tests.support.plants import plant_of, readings_at

PLANT = plant_of("""
timezone: Europe/Helsinki
energy_price: 0.1
stations:
  lift:
    assets:
      p: {kind: pump, signals: {flow: {tag: Q, unit: m3/s}, electrical_power: {tag: P, unit: kW}}}
  storage:
    signals: {headwater_level: 100 m, tailwater_level: 0 m}
    assets:
      u: {kind: pump_turbine, signals: {flow: {tag: UQ, unit: m3/s}, electrical_power: {tag: UP, unit: kW}}}
""")
MARCH_29_S = 87 * 86_400 - 7200  # midnight in Helsinki; the next day has 23 hours


def three_days():
    """The pump rests from 06:00 to 08:00 on the first day, and the last day's readings break off for six hours."""
    hours = np.arange(-1, 71, 0.25)
    hours = hours[(hours < 50) | (hours >= 56)]
    on = (hours < 6) | (hours >= 8)
    flow_m3_s = np.where(hours % 24 < 10, 12.0, -10.0)
    power_kw = RHO_G * flow_m3_s / 10 * np.where(flow_m3_s > 0, 1 / 0.88, 0.9)
    return readings_at(MARCH_29_S + hours * 3600, Q=on * 0.1, P=np.where(on, 60, 0.4), UQ=flow_m3_s, UP=power_kw)


def hours_of(name):
    steps = list(engine.run(PLANT.stations[name], engine.State(), three_days()))
    tables = (pa.concat_tables([getattr(step, part) for step in steps]) for part in ("metrics", "station_metrics"))
    return summarise_hours(*tables, PLANT.timezone)


def test_days_are_the_plants_own_and_gaps_do_not_count():
    days = summarise_days(hours_of("lift"), PLANT.timezone)
    run_h = np.array([22, 23, 17.75])
    for totals in (days.assets[1:], days.stations[1:]):
        assert [str(day) for day in totals["day"]] == ["2025-03-29", "2025-03-30", "2025-03-31"]
        assert list(totals["run_h"]) == pytest.approx(run_h)
        assert list(totals["starts"]) == [1, 0, 0]
        assert totals[["energy_kwh", "volume_m3", "cost"]].to_numpy() == pytest.approx(np.outer(run_h, [60, 360, 6]))
        assert totals["round_trip_efficiency"].isna().all()


def test_a_pump_turbines_round_trip():
    hours = hours_of("storage")
    days = summarise_days(hours, PLANT.timezone)
    for totals in (days.assets.iloc[1], days.stations.iloc[1]):
        assert (totals["volume_m3"], totals["returned_volume_m3"]) == pytest.approx((10 * 3600 * 12, 14 * 3600 * 10))
        assert totals["round_trip_efficiency"] == pytest.approx(0.88 * 0.9)
    typical = hours.assets.iloc[[3, 15]]
    assert (list(typical["generating"]), list(typical["flow_m3_s"])) == ([False, True], [12, 10])


def test_the_views_give_the_same(connection):
    with connection.transaction():
        save_plant(connection, PLANT)
        for station in PLANT.stations.values():
            take_in(connection, PLANT, station, three_days(), live=False)
            roll_up(connection, PLANT, station)
    for name in PLANT.stations:
        days = summarise_days(hours_of(name), PLANT.timezone)
        for view, expected in (("asset_days", days.assets), ("station_days", days.stations)):
            stored = connection.execute(f"SELECT * FROM {view} WHERE station = %s ORDER BY day", [name]).fetchall()
            pd.testing.assert_frame_equal(pd.DataFrame(stored).astype(expected.dtypes), expected)
