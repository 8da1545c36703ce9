from dataclasses import replace

import numpy as np
import pytest

from sasckt import Choice, Float
from sasckt.backtest import measured_task as tables
from sasckt.backtest.measured_task import table_of
from sasckt.problem.space import Space
from sasckt.storage.task import Task

LINE = Space({"x": (0.0, 10.0)})


def task_on_line(xs, values, direction="minimize", **more):
    return Task("t", LINE, direction, {"x": list(map(float, xs))}, np.array(values, float), **more)


def rows_at(table, *xs):
    return np.array([table.designs.index({"x": x}) for x in xs])


def test_repeats_have_their_mean_and_failed_designs_stay_in_the_table():
    task = task_on_line([1, 2, 2, 3], [5, 9, 1, 6], "maximize", failed={"x": [4.0, 3.0]})
    table = table_of(task)
    assert (len(table), table.repeated, table.unusable) == (4, 1, 0)
    losses = table.losses(rows_at(table, 4, 2, 1, 3))
    assert losses.tolist() == [np.inf, -5, -5, -6]
    assert table.result(losses[-1]) == 6 and np.isnan(table.result(losses[0]))
    assert table.good_enough == pytest.approx(-5.999)
    assert table.regrets(np.array([np.inf, -5, -5.5, -6])).tolist() == [1, 1, 0.5, 0]


def test_an_infeasible_design_is_never_the_best_and_a_row_without_a_metric_is_left_out():
    stress = {"stress": np.array([300, 100, 100, np.nan])}
    limits = {"metrics": stress, "outcome_constraints": ["stress <= 250"]}
    table = table_of(task_on_line([1, 2, 3, 4], [0, 7, 5, 1], **limits))
    assert table.losses(rows_at(table, 1, 2, 3)).tolist() == [np.inf, 7, 5]
    assert (len(table), table.unusable) == (3, 1)


def test_several_objectives_are_judged_by_the_hypervolume():
    task = task_on_line([1, 2, 3, 4], [0, 1e200, 2e200, 2e200], objective="a")
    goals = {"a": "minimize", "b": "maximize"}
    table = table_of(replace(task, metrics={"b": np.array([0.0, 1, 2, 1])}, objectives=goals))
    losses = table.losses(rows_at(table, 2, 4, 1, 3))
    assert losses[0] == losses[1] > losses[2] > losses[3] == 0
    assert table.result(0.0) == 1


def test_a_blank_is_filled_unless_the_parameter_is_absent_by_its_condition():
    kernel = Choice(["rbf", "linear"])
    params = {"kernel": ["rbf", "linear", "rbf"], "gamma": [1.0, None, 99.0]}
    loose = Task(
        "t", Space({"kernel": kernel, "gamma": (0.0, 4.0)}), "minimize", params, np.ones(3)
    )
    table = table_of(loose)
    assert {"kernel": "linear", "gamma": 2.0} in table.designs
    assert (table.filled, table.unusable) == (1, 1)
    strict = Space({"kernel": kernel, "gamma": Float(0, 4, when={"kernel": ["rbf"]})})
    table = table_of(replace(loose, space=strict))
    assert {"kernel": "linear"} in table.designs and table.filled == 0


def test_a_large_task_is_sampled_and_its_order_is_hidden(monkeypatch):
    monkeypatch.setattr(tables, "MOST_DESIGNS", 50)
    table = table_of(task_on_line(np.linspace(0, 10, 80), np.linspace(0, 10, 80)))
    xs = [design["x"] for design in table.designs]
    assert (len(table), table.unsampled) == (50, 30) and xs != sorted(xs)
    assert table.outcomes[:, 0] == pytest.approx(xs)
