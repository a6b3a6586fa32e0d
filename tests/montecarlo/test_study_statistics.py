"""The statistics of a study, on figures whose answer is known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gyrostat_adapters.montecarlo import statistics


@given(st.integers(1, 2000), st.floats(0, 1))
def test_the_interval_is_the_exact_binomial_one(total, share):
    count = round(share * total)
    expected = stats.binomtest(count, total).proportion_ci(0.95, "exact")
    assert statistics.chance(count, total)["interval"] == pytest.approx(expected, abs=1e-9)


def test_influence_is_the_share_of_the_variance_of_a_linear_figure():
    x = np.random.default_rng(0).standard_normal((6, 3000))
    figure = 2 * x[0] + x[1] + 2 * x[2] + x[5]
    shares = statistics.influence(figure, {"c": [x[3], x[4]], "b": [x[2]], "a": [x[0], x[1]]})
    assert list(shares) == ["a", "b", "c"]
    assert shares == pytest.approx({"a": 0.5, "b": 0.4, "c": 0}, abs=0.03)


def test_a_draw_that_hurts_either_way_is_found():
    x = np.random.default_rng(1).standard_normal((2, 100))
    shares = statistics.influence(x[0] ** 2, {"both ways": [x[0]], "idle": [x[1]]})
    assert shares["both ways"] > 0.8
    assert shares["idle"] < 0.03


def test_many_idle_draws_in_few_runs_explain_nothing():
    random = np.random.default_rng(2)
    found = [
        statistics.influence(random.random(30), {"idle": list(random.random((40, 30)))})["idle"]
        for _ in range(40)
    ]
    assert np.count_nonzero(found) <= 2
