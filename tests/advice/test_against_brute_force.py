"""On seeded random stations the advice breaks no limit, and is within 0.5% of a search of every choice."""

import pytest

from tests.advice import comparisons


@pytest.mark.parametrize(
    ("compare", "stations"),
    [
        (comparisons.pumps_in_parallel, 16),
        (comparisons.ten_pumps_in_parallel, 4),
        (comparisons.pumps_in_series, 8),
        (comparisons.turbines_for_water, 6),
        (comparisons.turbines_for_power, 6),
    ],
)
def test_advice_is_the_best_possible(compare, stations):
    gaps = [gap for seed in range(stations) if (gap := compare(seed)) is not None]
    assert len(gaps) > stations / 2
    assert max(gaps) < 0.005
