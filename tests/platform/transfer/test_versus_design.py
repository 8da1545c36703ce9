"""What the past does to a long initial design."""

import numpy as np
import pytest

from sasckt import Study
from sasckt.transfer.auto.constants import TransferDefaults
from sasckt.transfer.auto.offers import REASONS

pytestmark = pytest.mark.filterwarnings("error")

SPACE = {f"x{j}": (0.0, 1.0) for j in range(24)}
OPTIMUM = np.random.default_rng(0).choice([0.2, 0.8], 24)
LOOSE = np.random.default_rng(1).normal(OPTIMUM, 0.2, (8, 24))
OPPOSED = np.random.default_rng(1).normal(1 - OPTIMUM, 0.2, (8, 24))


def bowl(bottom):
    return lambda params: float(((np.array(list(params.values()))[:24] - bottom) ** 2).sum())


@pytest.fixture
def opening(past_task, knowledge_of, finish, monkeypatch):
    """The first 28 trials, with sources that earn next to no trust."""
    monkeypatch.setattr("sasckt.transfer.auto.plain.confidence", lambda *_: 0.01)

    def run(bottoms, space=SPACE, **constants):
        # The blend learns from the run itself, so it wins trials whatever the sources are.
        defaults = TransferDefaults(blend=False, **constants)
        monkeypatch.setattr("sasckt.study.planner.TransferDefaults", lambda: defaults)
        tasks = [past_task(f"t{i}", SPACE, bowl(b), rows=60, seed=i) for i, b in enumerate(bottoms)]
        study = Study(space, 200, knowledge=knowledge_of(*tasks))
        return finish(study, bowl(OPTIMUM), trials=28).trials

    return run


@pytest.mark.parametrize(("bottoms", "gives_way"), [(LOOSE, True), (OPPOSED, False)])
def test_it_gives_way_to_distrusted_sources_only_if_they_beat_it(bottoms, gives_way, opening):
    assert ((opening(bottoms)["move"][14:] == "initial").mean() < 0.5) == gives_way


def test_past_optima_that_beat_it_take_its_place_until_all_are_tried(opening):
    trials = opening(LOOSE, outdone=100)
    optima = trials.query("move == 'optimum'")
    assert sorted(optima["source"]) == [f"t{i}" for i in range(8)]
    assert (trials["move"][: optima.index[-1]] == "initial").sum() == 1
    assert (trials["move"][14:] == "initial").mean() > 0.8


def test_a_parameter_that_the_past_lacks_is_explored_meanwhile(opening):
    optima = opening(LOOSE, SPACE | {"new": (0.0, 1.0)}, outdone=100).query("move == 'optimum'")
    assert optima["params_new"].nunique() > 4


def test_it_ends_on_time_however_many_of_its_trials_the_sources_take(
    past_task, knowledge_of, finish
):
    space = {f"x{j}": (0.0, 1.0) for j in range(16)}

    def slope(params):
        return float(sum(params.values()))

    tasks = [past_task(f"t{i}", space, slope, rows=30, seed=i) for i in range(4)]
    study = Study(space, 200, knowledge=knowledge_of(*tasks))
    moves = finish(study, slope, trials=40).trials["move"]
    assert (moves[:20] == "blend").sum() > 6
    assert "initial" not in set(moves[20:]) and set(moves[20:]) - set(REASONS)
