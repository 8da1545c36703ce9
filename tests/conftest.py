import os
import signal

# Before NumPy loads. Tests run side by side, and their matrices are small.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import numpy as np
import pytest
from hypothesis import settings

from sasckt import KnowledgeBase
from sasckt.problem.space import Space
from sasckt.storage.task import Task
from sasckt_workloads.reservoir import flow

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")

# A script's `&` starts the suite with Ctrl-C ignored, which its child processes would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests neither read nor fill the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SASCKT_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def past_task():
    """Makes a task from random designs of a space and their values."""

    def make(name, space, objective, rows=40, direction="minimize", seed=0):
        space = Space(space)
        designs = list(map(space.decode, np.random.default_rng(seed).random((rows, len(space)))))
        params = {key: [design[key] for design in designs] for key in space}
        values = np.array([objective(design) for design in designs], dtype=float)
        return Task(name, space, direction, params, values)

    return make


@pytest.fixture(scope="session")
def knowledge_of(tmp_path_factory):
    def make(*tasks):
        knowledge = KnowledgeBase(tmp_path_factory.mktemp("kb"))
        for task in tasks:
            knowledge._put(task)
        return knowledge

    return make


@pytest.fixture(scope="session")
def finish():
    """Drives a study until it is done, or for so many trials, with `workers` of them open."""

    def drive(study, objective, trials=float("inf"), workers=1):
        running, asked = [], 0
        while running or (not study.done and asked < trials):
            while len(running) < workers and not study.done and asked < trials:
                running.append(study.ask())
                asked += 1
            trial = running.pop(0)
            try:
                study.tell(trial, objective(trial.params))
            except RuntimeError as error:
                study.tell(trial, None, error=str(error))
        return study

    return drive


@pytest.fixture(scope="session")
def simulator():
    if (advice := flow.missing()) is not None:
        pytest.skip(advice)
