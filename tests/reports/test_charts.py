from datetime import date, timedelta

import altair
import jsonschema
import numpy as np
import pytest

from headrace.aging.results import AssetAging, Overhaul, SystemCurve, TrendPoint
from headrace.reports import charts
from headrace.reports.display import Units, display_for
from headrace.reports.plotting import INK, to_svg
from tests.support.plants import ONE_PUMP, plant_of

PUMP = plant_of(ONE_PUMP).assets["p1"]
METRIC, US = (display_for(units, [PUMP]) for units in Units)
LIVE = charts.Duty("spot", "Now", INK, 0.15, 50.0, 0.8)
FIRST_DAY = date(2024, 1, 1)


def hill(flow_m3_s, head_m):
    return 0.935 - 0.004 * (flow_m3_s - 12) ** 2 - 0.0001 * (head_m - 100) ** 2


def turbine():
    flow_m3_s, head_m = (grid.ravel() for grid in np.meshgrid(np.linspace(6, 16, 21), np.linspace(80, 120, 21)))
    table = {"flow [m3/s]": flow_m3_s, "head [m]": head_m, "efficiency [%]": 100 * hill(flow_m3_s, head_m)}
    text = f"""
    curves: {{runner: {{kind: turbine, table: { {name: cells.tolist() for name, cells in table.items()} }}}}}
    stations: {{dam: {{assets: {{u1: {{kind: francis, curve: runner, rough_zones: [[5 MW, 7 MW]]}}}}}}}}
    """
    return plant_of(text).assets["u1"]


def worn(days, overhauls=()):
    trend = [TrendPoint(FIRST_DAY + timedelta(n), n / 100, n / 100 - 0.3, n / 100 + 0.3, n / 100) for n in days]
    overhauls = [Overhaul(FIRST_DAY + timedelta(n), None) for n in overhauls]
    return AssetAging(asset="p1", status="degrading", evidence="", action="", trend=trend, overhauls=overhauls)


def rows_of(chart, name):
    return next(
        layer["data"]["values"] for layer in chart["layer"] if layer["transform"][0]["calculate"] == f'"{name}"'
    )


def test_charts_are_valid_vega_lite_and_draw_their_legends():
    unit = turbine()
    drawn = {
        "System": charts.head_chart(PUMP, [LIVE], METRIC, system=SystemCurve(30, 800)),
        "Preferred region": charts.efficiency_chart(PUMP, [LIVE], US),
        "Rough zone": charts.hill_chart(unit, [], display_for(Units.metric, [unit])),
        "Overhaul": charts.loss_chart(worn(range(20), overhauls=[10])),
    }
    schema = jsonschema.Draft7Validator(altair.vegalite.v6.schema.load_schema())
    for entry, chart in drawn.items():
        schema.validate(chart)
        assert f">{entry}</text>" in to_svg(chart)


def test_the_curve_follows_the_speed_in_the_chosen_units():
    shut_off, *_, run_out = rows_of(charts.head_chart(PUMP, [], US, speed_ratio=0.5), "Maker's curve")
    assert shut_off == pytest.approx({"x": 0, "y": 62 / 4 / 0.3048})
    assert run_out == pytest.approx({"x": 120 * 15.8503, "y": 33 / 4 / 0.3048}, rel=1e-4)


def test_other_pumps_raise_the_system_curve():
    chart = charts.head_chart(PUMP, [], METRIC, system=SystemCurve(30, 800), beside_m3_s=0.1)
    assert rows_of(chart, "System")[0] == pytest.approx({"x": 0, "y": 38})


def test_contours_carry_their_efficiency():
    unit = turbine()
    chart = charts.hill_chart(unit, [], display_for(Units.metric, [unit]))
    labels = next(layer["data"]["values"] for layer in chart["layer"] if layer["mark"]["type"] == "text")
    assert len(labels) > 5
    for label in labels:
        assert 100 * hill(label["x"], label["y"]) == pytest.approx(int(label["label"]), abs=0.1)


def test_a_trend_breaks_at_gaps_and_overhauls_however_it_is_thinned():
    rows = rows_of(charts.loss_chart(worn([*range(2000), *range(2100, 4000)], overhauls=[1000])), "Loss, 90% band")
    assert len(rows) < 500
    before_breaks = [rows[index - 1]["y"] for index, row in enumerate(rows) if row["y"] is None]
    assert before_breaks == pytest.approx([10, 20], abs=0.11)


def test_nothing_to_draw_gives_no_chart():
    bare = plant_of(ONE_PUMP.replace("curve: split-case", "")).assets["p1"]
    assert charts.head_chart(bare, [charts.Duty("dots", "Now", INK, [0.1, 0.2])], METRIC) is None
    assert charts.hill_chart(bare, [], METRIC) is None
    assert charts.loss_chart(worn([])) is None
