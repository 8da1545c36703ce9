import numpy as np
import pytest

from sasckt import Int
from sasckt.knowledge.overview import best_facts
from sasckt.problem.space import Space
from sasckt.storage.task import Task


@pytest.mark.parametrize("objectives", [{}, {"value": "maximize", "cost": "minimize"}])
def test_the_best_among_the_contenders_is_the_best_of_all(objectives):
    rng = np.random.default_rng(0)
    for limit in rng.integers(-1, 9, 40):
        values, cost, heat = rng.integers(0, 9, (3, 20)).astype(float)
        heat[rng.random(20) < 0.2] = np.nan
        params, metrics = {"x": rng.integers(0, 30, 20).tolist()}, {"cost": cost, "heat": heat}
        goal = {"objectives": objectives, "outcome_constraints": [f"heat <= {limit}"]}
        task = Task(
            "t", Space({"x": Int(0, 30)}), "maximize", params, values, metrics=metrics, **goal
        )
        best, facts = task.standing.best, best_facts(task)
        assert (facts["best_value"], facts["best_repeats"]) == (
            best and best.value,
            best and best.count,
        )
