"""Descriptors guide the first trials, unless the past shows that they predict nothing."""

from dataclasses import replace

import numpy as np
import pytest

from sasckt import Study
from sasckt.transfer.auto.context import context_prior

SPACE = {"x": (0.0, 1.0), "y": (0.0, 1.0)}


@pytest.fixture(scope="module")
def tasks(past_task):
    """The optimum follows the log of `size`. `colour` and `shoe` say nothing."""
    rng, made = np.random.default_rng(0), []
    for i, at in enumerate(np.linspace(0.05, 0.95, 12)):
        task = past_task(
            f"t{i}", SPACE, lambda p, at=at: (p["x"] - at) ** 2 + p["y"] / 9, 15, seed=i
        )
        context = {
            "Size": 1e4**at,
            "colour": "rg"[i % 2],
            "shoe": rng.random(),
            "late": bool(at > 0.5),
        }
        made.append(replace(task, context=context))
    return made


@pytest.mark.parametrize("count", [12, 3])
@pytest.mark.parametrize("at", [0.1, 0.85])
def test_the_first_trial_is_that_of_the_nearest_tasks(tasks, knowledge_of, at, count):
    chosen = [tasks[i] for i in np.linspace(0, 11, count).astype(int)]
    trial = Study(SPACE, knowledge=knowledge_of(*chosen), context={"size": 1e4**at}).ask()
    assert trial.params["x"] == pytest.approx(at, abs=0.12)


def test_only_descriptors_that_predict_the_past_count(tasks, knowledge_of):
    sources = Study(SPACE, knowledge=knowledge_of(*tasks))._engine.planner.sources
    useless = {"colour": "r", "shoe": 0.3, "unknown": 1}
    assert not context_prior(useless, sources).any()
    for useful in ({"size": 10}, {"late": False}):
        prior = context_prior(useful | useless, sources)
        assert prior[sources.names.index("t3")] > prior[sources.names.index("t10")] + 3
