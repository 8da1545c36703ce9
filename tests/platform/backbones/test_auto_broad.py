"""The broad move, which searches where there is no slope to follow."""

import numpy as np
import pytest

from sasckt import Choice, Int, Study
from sasckt.backbones.auto import Auto
from sasckt.backbones.auto.constants import BackboneDefaults
from sasckt.problem.domain import Domain
from sasckt.problem.space import Space
from sasckt.search.steps import discreteness

pytestmark = pytest.mark.filterwarnings("error")

FLAGS = {**{f"n{j}": Int(0, 3) for j in range(6)}, "kind": Choice(list("abcde")), "x": (0.0, 1.0)}


def flags(seed):
    """Each setting has an effect of its own, and the float a slight one. The least value is 0."""
    effects = np.random.default_rng(seed).exponential(size=(7, 5))
    effects -= np.r_[effects[:6, :4].min(axis=1), effects[6].min()][:, None]

    def objective(params):
        levels = [*(params[f"n{j}"] for j in range(6)), "abcde".index(params["kind"])]
        return float(effects[np.arange(7), levels].sum() + 0.05 * params["x"])

    return objective


def test_it_finds_better_settings_than_the_other_moves_alone(finish):
    def mean_best(defaults):
        studies = (Study(FLAGS, 30, backbone=Auto(defaults), seed=seed) for seed in range(8))
        return np.mean([finish(s, flags(seed)).best_value for seed, s in enumerate(studies)])

    assert mean_best(BackboneDefaults()) < 0.85 * mean_best(BackboneDefaults().without("broad"))


@pytest.mark.parametrize(
    ("space", "held", "share"),
    [
        ({"x": (0.0, 1.0), "n": Int(1, 500)}, None, 0),
        ({"x": (0.0, 1.0), "n": Int(1, 5)}, None, 0.5),
        ({"x": (0.0, 1.0), "kind": Choice(list("abc"))}, None, 0.75),
        ({"x": (0.0, 1.0), "kind": Choice(list("abc"))}, {"kind": "a"}, 0),
    ],
)
def test_discreteness_counts_the_features_that_move_in_long_steps(space, held, share):
    assert discreteness(Domain(Space(space), held=held)) == share
