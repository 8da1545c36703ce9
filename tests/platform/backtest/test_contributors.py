from dataclasses import replace

import numpy as np

from sasckt.backtest.contributors import contributors_of, similarity
from sasckt.backtest.measured_task import table_of
from sasckt.backtest.replay import Replay
from sasckt.backtest.savings import Comparison

SPACE = {"x": (0.0, 1.0), "y": (0.0, 1.0)}


def slope(design):
    return design["x"] + design["y"] / 4


def test_similarity_follows_directions_metrics_and_shared_parameters(past_task):
    table = table_of(replace(past_task("target", SPACE, slope), objective="mass"))
    source = past_task("source", SPACE, slope, seed=1)
    assert similarity(table, source, "value") > 0.9
    assert similarity(table, replace(source, direction="maximize"), "value") < -0.9
    by_name = replace(source, values=-source.values, metrics={"Mass": source.values})
    assert similarity(table, by_name, "value") > 0.9
    narrow = past_task("narrow", {"x": (0.0, 1.0)}, lambda design: design["x"])
    assert similarity(table, narrow, "value") > 0.9


def test_a_contributor_has_won_and_resembles_the_task_which_has_gained(past_task):
    table = table_of(past_task("target", SPACE, slope))
    shapes = {"alike": slope, "idle": slope, "wrong": lambda design: -slope(design)}
    tasks = {name: past_task(name, SPACE, shape, seed=1) for name, shape in shapes.items()}
    slow, quick, winners = np.array([3.0, 2, 1]), np.ones(3), ("wrong", "alike", "alike")
    gained = Comparison(table, [Replay("target", 0, slow, quick, winners, 3)])
    [contributor] = contributors_of(gained, tasks, "value")
    assert (contributor.name, contributor.wins) == ("alike", 2)
    lost = Comparison(table, [Replay("target", 0, quick, slow, winners, 3)])
    assert contributors_of(lost, tasks, "value") == []
