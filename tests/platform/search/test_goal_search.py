import numpy as np
import pytest
from scipy.stats import norm

from sasckt.problem.domain import Domain
from sasckt.problem.goal import Goal
from sasckt.problem.space import Space
from sasckt.search.goal_climb import climb
from sasckt.search.goal_gains import VolumeGain
from sasckt.search.goal_limits import Limits
from sasckt.search.goal_search import search_goal
from sasckt.search.history import History
from sasckt.search.hypervolume import hypervolume
from sasckt.surrogates.warp import Warp

PLAIN = Warp(0.0, np.inf, 0.0, 1.0)


class Known:
    """The least that the search needs of a model."""

    warp = PLAIN

    def __init__(self, function):
        self._function = function

    def predict(self, x):
        return self._function(x), np.full(len(x), 1e-4)

    def believe(self, pending):
        pass


def history_of(goal, x, outcomes):
    domain = Domain(Space({f"x{j}": (0.0, 1.0) for j in range(x.shape[1])}))
    none = np.empty((0, x.shape[1]))
    return History(
        domain, 50, x, goal.merit(outcomes), ("",) * len(x), none, (), none, (), goal, outcomes
    )


@pytest.mark.parametrize("k", [2, 3, 4])
def test_the_expected_hypervolume_gain_matches_sampling(k):
    rng = np.random.default_rng(k)
    front, reference = rng.dirichlet(np.ones(k), 4), np.full(k, 1.2)
    warps = [Warp(-0.3, 0.5, 0.6, 0.4), *[PLAIN] * (k - 1)]
    means, deviations = np.r_[0.3, np.full(k - 1, 0.25)], np.r_[0.8, np.full(k - 1, 0.2)]
    levels = norm.ppf((np.argsort(rng.random((600, k)), axis=0) + 0.5) / 600)
    draws = np.column_stack(
        [w.inverse(z) for w, z in zip(warps, (means + deviations * levels).T, strict=True)]
    )
    volumes = [hypervolume(np.vstack([front, draw]), reference) for draw in draws]
    gain = VolumeGain(warps, front, reference)
    expected = gain.in_own_units(gain.log_expected(means[:, None], deviations[:, None])[0])
    assert expected == pytest.approx(np.mean(volumes) - hypervolume(front, reference), rel=0.08)


def test_hopeless_points_are_still_ranked():
    gain = VolumeGain([PLAIN] * 2, np.zeros((1, 2)), np.ones(2))
    logs = gain.log_expected(np.tile([0.5, 2, 50], (2, 1)), np.full((2, 3), 1e-6))
    assert (np.diff(logs) < 0).all()


def test_the_chance_of_a_band_and_a_limit():
    goal = Goal.of(metric="f", outcome_constraints=["1 <= g <= 1.5", "h >= 2"])
    limits = Limits(history_of(goal, np.zeros((1, 1)), np.zeros((1, 3))), [PLAIN] * 3)
    means = np.array([[0, 0, 0], [-3, 1.2, 4], [2, 3, 1.0]])
    expected = (norm.cdf(1.5 - means[1]) - norm.cdf(1 - means[1])) * norm.cdf(means[2] - 2)
    assert limits.log_chance(limits.slack(means)) == pytest.approx(np.log(expected))


def test_the_climb_follows_a_sharp_curved_limit():
    def parts(x):
        return x @ [3.0, 4.0], 0.25 - (x * x).sum(axis=1)[None], np.full((1, len(x)), 1e-6)

    path = climb(parts, np.array([0.49, 0.02]), np.arange(2), 0.2, 30)
    assert path[-1] == pytest.approx([0.3, 0.4], abs=0.01)


def test_a_start_leads_the_search_to_a_place_that_it_would_miss():
    needle = np.linspace(0.1, 0.9, 8)
    models = [
        Known(lambda x: -1.0 * (np.abs(x - needle).max(axis=1) < 0.01)),
        Known(lambda x: x[:, 0]),
    ]
    x = np.full((2, 8), [[0.2], [0.4]])
    goal = Goal.of(metric="f", outcome_constraints=["g <= 0.5"])
    history = history_of(goal, x, np.column_stack([m.predict(x)[0] for m in models]))
    rng = np.random.default_rng(0)
    assert search_goal(history, models, rng).gain < 0.01
    assert search_goal(history, models, rng, needle[None]).gain > 0.99


def test_the_predicted_front_says_how_far_a_gain_counts():
    models = [Known(lambda x: x[:, 0]), Known(lambda x: 1 - x[:, 0])]
    x = np.array([[0.1], [0.11]])
    goal = Goal.of(objectives={"f": "minimize", "g": "minimize"})
    history, rng = history_of(goal, x, np.hstack([x, 1 - x])), np.random.default_rng(0)
    assert 0.55 < search_goal(history, models, rng).point[0] < 0.9
