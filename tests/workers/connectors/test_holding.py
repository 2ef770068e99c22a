from types import SimpleNamespace

import pytest

from headrace.readings.payloads import Reading, collect
from headrace.readings.series import US_PER_S
from headrace_workers.connectors import holding
from tests.support.plants import ONE_PUMP, START_US, plant_of, run_engine

START_S = START_US // US_PER_S


class Source:
    """Reports FT on change, on a clock that the test moves."""

    def __init__(self, monkeypatch):
        self.now_s, self.readings, self.plant = 0, [], plant_of(ONE_PUMP)
        clock = SimpleNamespace(time=lambda: START_S + self.now_s, monotonic=lambda: self.now_s)
        monkeypatch.setattr(holding, "time", clock)
        self.held = holding.HeldValues(SimpleNamespace(plant=self.plant, add=self.readings.extend))

    def report(self, value, at_s):
        self.readings.append(Reading("FT", START_US + round(at_s * US_PER_S), value, True))
        self.held.hold(self.readings[-1:])

    def live_until(self, end_s):
        while self.now_s < end_s:
            self.now_s += 1
            self.held.repeat()

    def stored(self):
        series = collect(self.readings)["FT"]
        rows = zip((series.time_us - START_US) / US_PER_S, series.value, series.good, strict=True)
        return [(second, value if good else None) for second, value, good in rows]


@pytest.fixture
def source(monkeypatch):
    return Source(monkeypatch)


def test_the_engine_knows_an_unchanged_value_for_as_long_as_its_source_lives(source):
    for second in range(5):
        source.report(180 + second, second)
    source.live_until(540)
    source.held.lose()
    source.live_until(1200)
    power = [Reading("KW", START_US + second * US_PER_S, 100 + second % 7, True) for second in range(0, 1200, 10)]
    metrics, _, _ = run_engine(source.plant, collect(source.readings + power))
    seconds = metrics["time"].astype("int64") / US_PER_S - START_S
    assert list(metrics["flow_m3_s"][seconds.between(5, 539)].unique()) == [pytest.approx(0.184)]
    assert metrics["flow_m3_s"][seconds > 540].isna().all()
    assert "flow_stale" in metrics["flags"].iloc[-1]


def test_a_change_that_a_repeat_overtook_still_wins(source):
    source.report(1, 0)
    source.live_until(125)
    source.report(2, 59.5)
    assert source.stored() == [(0, 1), (59.5, 2), (60, 2), (120, 2)]


def test_an_old_value_is_known_again_soon_after_a_loss(source):
    source.report(1, 0)
    source.live_until(10)
    source.held.lose()
    source.live_until(20)
    source.report(1, 0)
    source.live_until(30)
    assert source.stored() == [(0, 1), (10, None), (22, 1)]


@pytest.mark.parametrize(("ahead_s", "repeat_s"), [(-30, 30), (600, 660), (3600, 60), (-START_S, 60)])
def test_repeats_follow_the_clock_of_the_source_unless_it_is_absurd(source, ahead_s, repeat_s):
    source.held.set_clock(START_S + ahead_s)
    source.report(1, repeat_s - 60)
    source.live_until(61)
    assert source.stored()[1:] == [(repeat_s, 1)]
