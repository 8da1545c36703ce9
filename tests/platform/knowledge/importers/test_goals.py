"""Tasks keep their objectives, limits, metrics, context and the details of their space."""

import numpy as np
import pytest

from sasckt import Choice, Float, Int, KnowledgeBase, SascktError, Study

BEAMS = "wall,Mass (kg),stress,life\n1,2,400,5\n2,4,240,6\n3,6,100,7\n2.5,5,,8\n"


def test_the_best_design_meets_the_limits(load):
    task, summary = load(BEAMS, objective="mass", outcome_constraints=["stress <= 250"])
    assert (task.objective, task.standing.best.params["wall"]) == ("mass", 2)
    assert "stress: no number in row 5" in str(summary)
    task, summary = load(BEAMS, objective="mass", outcome_constraints="stress < 9", metrics="life")
    assert summary.best["t"]["best_value"] is None and "none is feasible" in str(summary)
    assert (list(task.space), set(task.metrics)) == (["wall"], {"stress", "life"})


def test_a_given_space_leaves_the_other_results_as_metrics(load):
    task, _ = load(BEAMS, objective="mass", space={"wall": (1, 3)})
    assert list(task.metrics) == ["stress", "life"]
    task, summary = load(BEAMS, objective="mass", space={"wall": (1, 3)}, metrics=["life"])
    assert list(task.metrics) == ["life"] and "stress" in summary.dropped_columns


def test_several_objectives_with_prefixes(load):
    text = "params.x,metrics.gain,metrics.cost\n1,5,1\n2,4,2\n3,9,3\n"
    objectives = {"gain": "maximize", "cost": "minimize"}
    task, _ = load(text, objectives=objectives, direction=None, context={"scale": 5})
    assert (task.objectives, task.context) == (objectives, {"scale": 5})
    assert [design.params["x"] for design in task.standing.front] == [3, 1]


def test_the_best_design_is_judged_by_its_mean(load):
    text = "c,value\n" + "a,91\na,40\nb,80\nb,82\n"
    best = load(text, direction="maximize")[1].best["t"]
    assert best == {"best_value": 81, "best_params": {"c": "b"}, "best_repeats": 2}


@pytest.mark.parametrize(
    "text",
    [
        "trial_index,arm_name,is_feasible,loss,x\n0,0_0,False,1,5\n1,1_0,True,2,6\n",
        "iter,target,allowed,x\n1,1,False,5\n2,2,True,6\n",
        "x,loss,Feasible\n5,1,no\n6,2,yes\n",
    ],
)
def test_a_column_that_says_infeasible_becomes_a_limit(load, text):
    task, _ = load(text)
    assert (len(task), task.standing.best.params) == (2, {"x": 6})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objectives": {"life": "maximize"}}, "replaces objective and direction"),
        ({"objective": "life", "metrics": ["strss"]}, "Did you mean 'stress'"),
        ({"objective": "life", "outcome_constraints": ["sag < 1"]}, "'sag' is unknown"),
        ({"objective": "life", "metrics": ["wall"], "parameters": ["wall"]}, "and a metric"),
        ({"objective": "life", "context": {"a": None}}, "context: 'a'"),
        ({"objective": "life", "study": "a"}, "has no study"),
    ],
)
def test_a_wrong_goal_is_explained(load, options, message):
    with pytest.raises(SascktError, match=message):
        load(BEAMS, **options)


def test_a_given_space_keeps_its_steps_orders_and_conditions(load):
    space = {
        "wall": Float(0.1, 0.9, step=0.1),
        "mesh": Choice(["coarse", "fine"], ordered=True),
        "heat": Choice([30, 45, 60]),
        "layers": Int(1, 9, when={"mesh": "fine"}),
        "load": (40, 40),
    }
    text = "wall,mesh,heat,layers,value\n0.30000000000000004,coarse,45.2,5,1\n0.25,fine,60,3,2\n"
    task, summary = load(text + "0.5,coarse,30,,3\n", space=space)
    assert task.params["wall"] == [0.3, 0.25, 0.5] and task.params["layers"] == [None, 3, None]
    assert task.params["heat"] == [45.2, 60, 30] and task.space["heat"].ordered
    assert all(task.space[name] == space[name] for name in ("wall", "mesh", "layers"))
    said = str(summary)
    assert "between its steps in row 3" in said and "condition is not met in row 2" in said
    assert "not set" not in said and "load: the table has no such column" in said
    assert load(text, space=space, parameters=["layers"])[0].params == {"layers": [5, 3]}


def test_a_run_keeps_everything_but_what_was_withdrawn(tmp_path):
    space = {"c": Choice(["a", None]), "x": Float(0, 1, when={"c": "a"})}
    goal = {"objectives": {"gain": "maximize", "cost": "minimize"}}
    goal |= {"outcome_constraints": ["heat <= 50"], "context": {"scale": 5}}
    with Study(space, 9, out=tmp_path / "run", **goal) as study:
        study.add({"c": "a", "x": 0.5}, {"gain": (9, 0.5), "cost": 1, "heat": 70, "more": 2})
        study.add({"c": None}, {"gain": 7, "cost": (2, 0.25), "heat": 40})
        study.add({"c": "a", "x": 0.25}, float("nan"))
        study.withdraw(study.add({"c": "a", "x": 1}, {"gain": 99, "cost": 0, "heat": 0}))
    knowledge = KnowledgeBase(tmp_path / "kb")
    for source in (tmp_path / "run", study):
        summary = knowledge.add("t", source, replace=True)
        task = knowledge._get("t")
        assert (task.objectives, task.context) == (goal["objectives"], {"scale": 5})
        assert (task.values.tolist(), task.standing.best.value) == ([9, 7], 7)
        assert task.params == {"c": ["a", None], "x": [0.5, None]} and dict(task.space) == space
        assert task.failed == {"c": ["a"], "x": [0.25]}
        assert set(task.metrics) == {"cost", "heat", "more"}
        np.testing.assert_equal(
            dict(task.standard_errors), {"gain": [0.5, np.nan], "cost": [np.nan, 0.25]}
        )
        assert (summary.notes, summary.dropped_columns) == ([], {})
    assert len(knowledge.table("t")) == 2
    assert knowledge.table("t", failed=True)["value"].isna().tolist() == [False, False, True]
    knowledge.add("cost", study, objective="cost")
    assert knowledge._get("cost").column("gain").tolist() == [9, 7]


def test_an_optuna_table_keeps_its_constraints(tmp_path):
    table = {"value": [1.0, 2.0], "params_x": [0.1, 0.2], "constraints_0": [0.5, -0.5]}
    kb = KnowledgeBase(tmp_path)
    kb.add("past", table, direction="minimize")
    assert kb._get("past").standing.best.value == 2
