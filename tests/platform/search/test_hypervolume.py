from itertools import combinations

import numpy as np
import pytest

from sasckt.search.hypervolume import (
    hypervolume,
    hypervolume_curve,
    open_boxes,
    reference_point,
    undominated,
)


def by_inclusion_and_exclusion(points, reference):
    return sum(
        (-1) ** (size + 1) * np.maximum(reference - np.max(subset, axis=0), 0).prod()
        for size in range(1, len(points) + 1)
        for subset in combinations(points, size)
    )


def some_points(k, seed, count=8):
    """With an odd seed they lie on a coarse grid, so that many are tied."""
    points = np.random.default_rng(seed).dirichlet(np.ones(k), count) * 1.3
    return np.round(points * 4) / 4 if seed % 2 else points


@pytest.mark.parametrize("k", [2, 3, 4])
@pytest.mark.parametrize("seed", range(4))
def test_the_volume_and_its_curve_are_exact(k, seed):
    points, reference = some_points(k, seed), np.ones(k)
    expected = [by_inclusion_and_exclusion(points[: n + 1], reference) for n in range(len(points))]
    assert hypervolume(points, reference) == pytest.approx(expected[-1])
    assert hypervolume_curve(points, reference) == pytest.approx(expected)


@pytest.mark.parametrize("k", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(2))
def test_each_undominated_place_lies_in_exactly_one_open_box(k, seed):
    points = some_points(k, seed, 30) / (2 if k == 1 else 1)
    lower, upper = open_boxes(points, np.ones(k))
    probes = np.random.default_rng(9).uniform(-0.2, 1.1, (2000, 1, k))
    free = ~(points <= probes).all(axis=2).any(axis=1) & (probes[:, 0] < 1).all(axis=1)
    assert (((lower < probes) & (probes < upper)).all(axis=2).sum(axis=1) == free).all()


def test_rows_without_a_result_add_nothing():
    points = np.array([[np.nan, 0], [1, 1], [np.inf, np.inf], [0, 1.5]])
    assert hypervolume_curve(points, np.array([2.0, 2.0])).tolist() == [0, 1, 1, 1.5]
    assert hypervolume(np.empty((0, 3)), np.ones(3)) == 0


@pytest.mark.parametrize("k", [1, 2, 3, 4])
def test_undominated_rows_match_the_definition(k):
    points = np.random.default_rng(k).integers(0, 9, (600, k)).astype(float)
    points[:, 0] -= points[:, 1:].sum(axis=1)
    no_worse = (points[:, None] <= points).all(axis=2)
    beats = no_worse & (~no_worse.T | np.triu(np.ones_like(no_worse), 1))
    assert (undominated(points) == ~beats.any(axis=0)).all()


def test_the_reference_point_follows_the_front_and_not_the_bad_trials():
    points = np.array([[0.0, 10], [1, 0], [500, 500]])
    assert reference_point(points) == pytest.approx([1.1, 11])
    for lone in ([[0.0, 0.0]], [[3.0, -2.0], [4.0, 5.0]], [[1e300, 1e-300]]):
        assert (reference_point(np.array(lone)) > lone[0]).all()
