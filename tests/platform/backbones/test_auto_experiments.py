"""The default backbone under noise, in batches, and with held parameters."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from sasckt import Choice, Study
from sasckt.backbones.auto.constants import BackboneDefaults
from sasckt.backbones.auto.models import Models

pytestmark = pytest.mark.filterwarnings("error")

CUBE = dict.fromkeys("abc", (0.0, 1.0))
RECIPES = {"recipe": Choice(list("pqrstu"))}
MEANS = dict(zip("pqrstu", [0.0, 0.7, 6, 7, 8, 9], strict=True))


def distance(params):
    return sum((value - 0.35) ** 2 for value in params.values())


def noisy_peak(seed):
    rng = np.random.default_rng(seed)
    return lambda params: -80 * np.exp(-4 * distance(params)) + 8 * rng.normal()


def points(trials):
    return np.array([list(trial.params.values()) for trial in trials])


def in_batches(study, objective, size):
    while not study.done:
        batch = study.ask_batch(size)
        for trial in batch:
            study.tell(trial, objective(trial.params))
    return batch


@pytest.mark.parametrize("told_errors", [False, True])
def test_repeats_go_to_the_close_contenders(finish, told_errors):
    rng = np.random.default_rng(0)

    def measure(params):
        value = MEANS[params["recipe"]] + rng.normal()
        return (value, 1.0) if told_errors else value

    study = finish(Study(RECIPES, 40, noisy=None if told_errors else True), measure)
    counts = study.trials["params_recipe"].value_counts()
    assert counts.sum() == 40 and min(counts["p"], counts["q"]) >= 8 and counts[:2].sum() >= 30


@pytest.mark.parametrize("noisy", [None, False])
def test_nothing_is_repeated_unless_results_are_known_to_be_noisy(finish, noisy):
    rng = np.random.default_rng(0)
    study = finish(Study(RECIPES, 40, noisy=noisy), lambda p: MEANS[p["recipe"]] + rng.normal())
    assert sorted(study.trials["params_recipe"]) == list("pqrstu")


@pytest.mark.parametrize("noisy", [None, True])
def test_a_late_noisy_batch_has_no_near_duplicates(noisy):
    batch = in_batches(Study(CUBE, 60, noisy=noisy), noisy_peak(0), 12)
    assert pdist(points(batch), "chebyshev").min() > 0.01
    assert [trial.move for trial in batch].count("compare") >= 5


def test_exact_results_are_not_compared(finish):
    assert "compare" not in set(finish(Study(CUBE, 40), distance).trials["move"])


def test_the_search_fits_the_other_parameters_to_a_held_one(finish):
    def valley(params):
        return 10 * (params["a"] - params["b"]) ** 2 + distance(params)

    study = finish(Study(CUBE, 40), valley, trials=25)
    asked = [trial.params for trial in study.ask_batch(3, fixed={"a": 0.9})]
    best = min(asked, key=valley)
    assert best == pytest.approx({"a": 0.9, "b": 9.35 / 11, "c": 0.35}, abs=0.01)


def test_an_amended_design_is_not_served_from_an_old_fit(finish):
    study = finish(Study(CUBE, 40), noisy_peak(0), trials=21)
    running, fresh = Models(BackboneDefaults()), Models(BackboneDefaults())
    running.whole(study._engine.history())
    study.amend(1, params={"a": 0.99, "b": 0.01})
    old, new = (models.whole(study._engine.history()).model for models in (running, fresh))
    assert (old.fitted == new.fitted).all()
