import numpy as np
import pytest

from sasckt_bench import statistics


def test_the_rank_sum_test_on_samples_apart_equal_and_empty():
    assert statistics.rank_sum([1, 2, 3, 4], [5, 6, 7, 8]) == (pytest.approx(2 / 70), True)
    assert statistics.rank_sum([1, 1], [1, 1]) == statistics.rank_sum([], [1]) == (1, False)


def test_holm_s_adjustment():
    adjusted = statistics.holm([0.01, 0.04, 0.03, 0.005, 0.6])
    assert adjusted == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])


def test_a_win_alone_can_be_a_tie_in_a_family():
    slight, clear = ([1, 2, 3, 4], [5, 6, 7, 8]), (np.arange(10) + 20, np.arange(10))
    assert statistics.verdicts([slight]) == ["win"]
    assert statistics.tally(statistics.verdicts([slight, slight, clear])) == "0/2/1"


def test_the_bootstrap_interval_of_a_mean_is_near_the_normal_one():
    values = np.random.default_rng(0).normal(size=400)
    expected = values.mean() + 1.96 * values.std() / 20 * np.array([-1, 1])
    assert statistics.bootstrap_interval(values) == pytest.approx(expected, abs=0.01)
