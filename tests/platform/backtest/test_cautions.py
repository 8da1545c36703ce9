from dataclasses import replace

import numpy as np
import pytest

from sasckt.backtest import cautions
from sasckt.backtest.measured_task import table_of
from sasckt.backtest.replay import Replay
from sasckt.backtest.savings import Comparison
from sasckt.problem.space import Space
from sasckt.storage.task import Task


def task_of(x, name="t", centre=0.3, **more):
    names = [f"x{j}" for j in range(x.shape[1])]
    space = Space(dict.fromkeys(names, (0.0, 1.0)))
    params = dict(zip(names, x.T.tolist(), strict=True))
    return Task(name, space, "minimize", params, ((x - centre) ** 2).sum(axis=1), **more)


def topics(found):
    return [caution.topic for caution in found]


@pytest.mark.parametrize("dim", [1, 2, 6, 20])
def test_only_a_converged_run_is_called_crowded(dim):
    rng = np.random.default_rng(dim)
    spread = rng.random((60, dim))
    converged = np.vstack([spread[:25], 0.3 + 0.01 * rng.normal(size=(35, dim))])
    assert topics(cautions.about_table(table_of(task_of(converged)), 20)) == ["crowded designs"]
    assert topics(cautions.about_table(table_of(task_of(spread)), 20)) == []
    assert topics(cautions.about_table(table_of(task_of(spread)), 31)) == ["few designs"]


def test_a_mixture_is_not_crowded():
    blends = np.random.default_rng(0).dirichlet(np.ones(6), 80)
    assert topics(cautions.about_table(table_of(task_of(blends)), 20)) == []


def test_a_copy_is_found_through_rounding_and_a_change_of_units():
    x = np.random.default_rng(0).random((40, 3))
    first = task_of(x, "first")
    rounded = {name: [float(f"{v:.9g}") for v in xs[:30]] for name, xs in first.params.items()}
    copy = replace(first, name="copy", params=rounded, values=1000 * first.values[:30])
    tables = [table_of(task) for task in (first, copy, task_of(x, "same grid", centre=0.4))]
    found = cautions.about_copies(tables, tables)
    assert {name: caution.detail for name, caution in found.items()} == {
        "first": "of copy",
        "copy": "of first",
    }


def test_tasks_with_nothing_to_search_for():
    task = task_of(np.random.default_rng(0).random((10, 2)))
    hopeless = replace(task, metrics={"stress": np.ones(10)}, outcome_constraints=["stress < 1"])
    assert cautions.obstacle(table_of(task)) is None
    assert "no design meets" in str(cautions.obstacle(table_of(hopeless)))
    assert "equal" in str(cautions.obstacle(table_of(replace(task, values=np.ones(10)))))
    assert "4 usable designs" in str(cautions.obstacle(table_of(task_of(np.eye(4)))))


def test_replays_that_reach_nothing_or_end_behind():
    table = table_of(task_of(np.random.default_rng(0).random((10, 2))))

    def found(cold, warm, sources=2):
        replay = Replay("t", 0, np.array(cold), np.array(warm), (), sources)
        return topics(cautions.about_replays(Comparison(table, [replay]), others=2))

    assert found([2.0, 1], [1.0, 1]) == []
    assert found([2.0, 1], [1.0, 1], sources=1) == ["other tasks unusable"]
    assert found([np.inf, np.inf], [1.0, 1]) == ["no result reached"]
    assert found([2.0, 1], [2.0, 2]) == ["ended worse with the past"]
