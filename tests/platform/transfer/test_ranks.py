import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import spearmanr

from sasckt.transfer.sources.ranks import RankTable, rank_correlation


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(3, 150), st.sampled_from([3, 10, 10**6]))
def test_ssrc_is_spearman_s_from_scratch_and_point_by_point(seed, count, levels):
    rows = np.random.default_rng(seed).integers(levels, size=(5, count)).astype(float)
    rows[:, :2] = [0, 1]  # No row is constant.
    values, predictions = rows[0], rows[1:]
    table = RankTable(4)
    for column in predictions.T:
        table.append(column)
    expected = [spearmanr(row, values).statistic for row in predictions]
    assert rank_correlation(predictions, values) == pytest.approx(expected, abs=1e-12)
    assert table.correlation(values) == pytest.approx(expected, abs=1e-12)
    assert (table.lowest == predictions.min(axis=1)).all()


def test_a_constant_side_has_no_similarity():
    rising, flat = np.arange(5.0), np.ones(5)
    assert list(rank_correlation(np.array([rising, flat]), rising)) == [1, 0]
    assert list(rank_correlation(rising[None], flat)) == [0]
