import numpy as np
import pytest
from scipy import stats

from sasckt.backtest.savings import Estimate, evaluations_to_same_result

INF = np.inf


@pytest.mark.parametrize(
    ("cold", "warm", "expected"),
    [
        ([9, 9, 7, 5], [6, 4, 1, 1], (5, 4, 2)),
        ([3, 3, 3, 3], [9, 8, 8, 8], (8, 1, 2)),
        ([9, 2, 2, 2], [9, 2, 2, 2], (2, 2, 2)),
        ([INF] * 4, [INF, 8, 1, 1], (INF, 4, 2)),
        ([INF] * 4, [INF] * 4, (INF, 4, 4)),
    ],
)
def test_both_runs_are_counted_to_the_worse_final_result(cold, warm, expected):
    cold, warm = np.array(cold, float), np.array(warm, float)
    assert evaluations_to_same_result(cold, warm) == expected
    assert evaluations_to_same_result(warm, cold) == (expected[0], expected[2], expected[1])


def test_the_last_digits_of_a_converged_run_decide_nothing():
    cold, warm = np.array([9, 4, 1e-6, 1e-9]), np.array([1e-5, 1e-5, 1e-5, 1e-8])
    assert evaluations_to_same_result(cold, warm)[1:] == (4, 4)
    assert evaluations_to_same_result(cold, warm, good_enough=1e-3)[1:] == (3, 1)


def test_a_useless_past_is_declared_helpful_about_once_in_forty():
    runs = np.minimum.accumulate(np.random.default_rng(0).random((400, 8, 2, 20)), axis=-1)
    claims = 0
    for pairs in runs:
        counts = np.array([evaluations_to_same_result(*pair)[1:] for pair in pairs])
        claims += Estimate.of(counts[:, 0] - counts[:, 1], 19).low > 0
    assert 2 <= claims <= 20


def test_the_interval_is_students_within_what_is_possible():
    values = np.array([3.0, 5, 4, 9])
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    estimate = Estimate.of(values, 19)
    assert (estimate.low, estimate.high) == pytest.approx(tuple(expected))
    assert Estimate.of(values, 9).high == 9
    assert Estimate.of(np.array([3.0, 3]), 19).low < 0
    assert np.isnan(Estimate.of(values[:1], 19).low)
