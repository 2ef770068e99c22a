"""What the report makes of findings that are given to it."""

from datetime import date, datetime

import msgspec
import numpy as np
import pytest

from headrace.aging.results import AssetAging, Energy, Estimate, LossSplit, OverhaulPlan, Shortfall, StationAging, Step
from headrace.alerts.timing import Alert
from headrace.analysis.engine_run import run_history
from headrace.readings.series import US_PER_S, to_datetime
from headrace.reports import page
from headrace.reports.display import Units
from headrace.reports.files import render_files
from headrace.reports.maintenance import build_report
from tests.reports.reading import Page, sheet_of
from tests.support.plants import START_US, plant_of, readings_at

PLANT = plant_of(
    """
    currency: EUR
    stations:
      intake:
        assets:
          a: &pump {kind: pump, signals: {electrical_power: {tag: KW, unit: kW}}}
          b: *pump
          c: *pump
          d: *pump
    """
)


def worn(name, kwh, cost, due=None):
    plan = due and OverhaulPlan(cost=12_500, due=due, earliest=due, latest=None, saving_per_year=1, payback_years=0.5)
    return AssetAging(
        asset=name,
        status="degrading",
        cause="leakage",
        evidence="",
        action="Renew the rings.",
        efficiency_loss_points=Estimate(4, 3, 6),
        losses_per_year=LossSplit(wear=Energy(kwh, cost)),
        overhaul=plan,
    )


def sound(name, **figures):
    return AssetAging(asset=name, status="stable", evidence="", action="None needed.", **figures)


@pytest.fixture(scope="module")
def report_on(tmp_path_factory):
    """Two days of running from 1 January 2025, with these findings. Machines not named are sound."""
    seconds = np.arange(0, 2 * 86_400, 600)
    history = run_history(PLANT, [readings_at(seconds, KW=100 + np.sin(seconds))], tmp_path_factory.mktemp("out"))

    def files(*assets, alerts=(), units=Units.metric, **of_station):
        found = {name: sound(name) for name in PLANT.assets} | {asset.asset: asset for asset in assets}
        of_station = {"status": "stable", "evidence": "", "action": ""} | of_station
        aging = StationAging(station="intake", assets=found, **of_station)
        report = build_report(PLANT, [(aging, history.hours_by_station["intake"])], alerts, start=to_datetime(START_US))
        content = render_files(report, units)
        return Page(content["report.html"]).text, content["report.xlsx"]

    return files


def test_the_fleet_is_ranked_by_money_and_not_by_energy(report_on):
    off_best = sound("d", losses_per_year=LossSplit(wear=Energy(0, 0), off_best_point=Energy(9e6, 9e5)))
    text, book = report_on(worn("b", 90_000, 4_000), worn("c", 50_000, 10_000), off_best)
    assert [row["Machine"] for row in sheet_of(book, "Machines")] == ["c", "b", "d", "a"]
    assert "2 of 4 machines are degrading. The wear costs about 14,000 EUR a year, led by c." in text
    assert "10,000 EUR (7,500 to 15,000)" in text


def test_with_no_price_energy_ranks_and_money_stays_unknown(report_on):
    text, book = report_on(worn("b", 50_000, None), worn("c", 90_000, None))
    rows = sheet_of(book, "What to do")
    assert [(row["Machine or station"], row["To win a year [EUR]"]) for row in rows] == [("c", None), ("b", None)]
    assert "The wear costs about 140 MWh a year" in text
    assert "state the energy_price and overhaul_cost" in text
    assert "EUR" not in text


def test_the_budget_holds_the_overhauls_due_within_a_year(report_on):
    dues = {"a": date(2024, 6, 1), "b": date(2025, 12, 1), "c": date(2026, 3, 1)}
    text, book = report_on(*(worn(name, 1e5, 1e4, due) for name, due in dues.items()))
    assert "Budget 25,000 EUR for 2 overhauls in the next 12 months." in text
    assert "6 months Now (due since Jun 2024)" in text
    assert "Mar 2026 (Mar 2026 at the earliest)" in text
    assert sheet_of(book, "Machines")[2]["Cheapest date"] == datetime.fromisoformat("2026-03-01")


def test_a_suspect_instrument_is_no_overhaul(report_on):
    drifting = msgspec.structs.replace(worn("b", 0, 0), status="suspect_instrument", action="Calibrate the meter.")
    text, _ = report_on(drifting)
    assert "Needs attention b has a suspect instrument. Calibrate the meter." in text
    assert "What to do" not in text


def test_a_sudden_step_is_told_with_its_date(report_on):
    steps = [
        Step(date(2024, 3, 1), Estimate(2, 1.5, 2.5)),
        Step(date(2024, 6, 1), Estimate(-1, -1.2, -0.7), shared=True),
        Step(date(2024, 9, 1), Estimate(0.1, -0.3, 0.5), head_loss_percent=Estimate(3, 2, 4)),
    ]
    text, book = report_on(sound("a", steps=steps))
    assert "a lost 2.0 points of efficiency at once on 1 Mar 2024" in text
    assert "Efficiency jumped on 1 Jun 2024, in all units 1.0 points (0.7 to 1.2)" in text
    assert "Head dropped on 1 Sep 2024 3.0% (2.0 to 4.0)" in text
    assert [row["Efficiency lost [points]"] for row in sheet_of(book, "Steps and overhauls")] == [2, -1, 0.1]


def test_a_fouled_main_is_the_stations_cost(report_on):
    pumps = [sound(name, losses_per_year=LossSplit(fouling=Energy(1e4, 1500))) for name in "ab"]
    short = Shortfall(required_flow_m3_s=1, capacity_m3_s=1.1, date=date(2026, 5, 9), earliest=None, latest=None)
    ratio = Estimate(1.2, 1.1, 1.3)
    text, _ = report_on(*pumps, status="degrading", resistance_ratio=ratio, shortfall=short, units=Units.us)
    assert "No machine is found to be degrading" in text
    assert "intake has 20% more resistance in its main. 3,000 EUR (1,500 to 4,500)" in text
    assert "intake will fall short of its required 15,900 gpm in May 2026" in text


def test_alerts_are_summed_up_by_rule_within_the_period(report_on):
    def alert(raised_h, cleared_h, severity="warning"):
        raised_us, cleared_us = (h and START_US + h * 3600 * US_PER_S for h in (raised_h, cleared_h))
        return Alert("intake", "a", "npsh_margin", "", severity, raised_us, cleared_us, "Low.", "Clear the screen.")

    text, book = report_on(alerts=[alert(-9, -8), alert(-2, 1), alert(5, 7), alert(20, None, "critical")])
    assert "NPSH margin critical, standing 3 31 h 1 Jan 2025 Clear the screen." in text
    assert "a has a critical alert standing: NPSH margin." in text
    assert "Stale. a: NPSH margin." in text
    assert len(sheet_of(book, "Alerts")) == 3


def test_a_large_fleet_says_that_only_the_first_have_charts(report_on, monkeypatch):
    assert "have charts" not in report_on()[0]
    monkeypatch.setattr(page, "_CHARTED_MACHINES", 2)
    assert "Only the first 2 machines have charts" in report_on()[0]
