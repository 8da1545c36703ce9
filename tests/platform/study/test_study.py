import math

import numpy as np
import pandas as pd
import pytest

import sasckt
from sasckt import Choice, Proposal, SascktError, Study, StudyFinished
from sasckt.evaluation.outcome import interpret

PLANE = {"x": (0.0, 1.0), "y": (0.0, 1.0)}


def bowl(params):
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.6) ** 2


def test_maximizing_is_minimizing_the_negative(finish):
    low = finish(Study(PLANE, 12), bowl)
    high = finish(Study(PLANE, 12, direction="maximize"), lambda params: -bowl(params))
    assert (high.best_params, high.best_value) == (low.best_params, -low.best_value)


def test_results_may_come_in_any_order_but_only_once():
    study = Study(PLANE, 3)
    first, second, third = study.ask(), study.ask(), study.ask()
    with pytest.raises(StudyFinished, match="budget of 3"):
        study.ask()
    study.tell(third, 3.0)
    study.tell(first.number, 1.0)
    assert list(study.trials["state"]) == ["complete", "running", "complete"]
    with pytest.raises(SascktError, match="already has its result"):
        study.tell(third, 0.0)
    with pytest.raises(SascktError, match="never asked"):
        study.tell(7, 0.0)
    study.tell(second, 2.0)
    assert (study.best_value, study.best_params) == (1.0, first.params)


def test_an_objective_that_changes_its_params_does_not_change_the_record():
    study = Study(PLANE, 2)
    trial = study.ask()
    x = trial.params.pop("x")
    study.tell(trial, 1.0)
    assert study.best_params["x"] == x


def test_metrics_are_kept_and_one_is_optimized():
    study = Study(PLANE, 3, metric="drag")
    study.tell(study.ask(), {"lift": 9, "drag": 2.0})
    failed = study.tell(study.ask(), interpret({"lift": 1}, "drag"))
    assert study.best_value == 2.0
    assert list(study.trials["metrics_lift"]) == [9, 1]
    assert "without 'drag'" in failed.error


@pytest.mark.parametrize("told", ["1.5", [1.5], np.ones(2), {"drag": 1.5, "lift": 9}])
def test_a_result_in_the_wrong_form_can_be_told_again(told):
    study = Study(PLANE, 3)
    trial = study.ask()
    with pytest.raises(SascktError, match="Nothing was stored"):
        study.tell(trial, told)
    with pytest.raises(SascktError, match="Nothing was stored"):
        study.add(trial.params, told)
    study.tell(trial, np.array([1.5]))
    assert list(study.trials["value"]) == [1.5]


@pytest.mark.parametrize("budget", [2, 5])
def test_naming_a_forgotten_metric_recovers_the_results(tmp_path, budget):
    with Study(PLANE, budget, out=tmp_path) as study:
        for drag in (2.0, math.nan):
            study.tell(study.ask(), interpret({"drag": drag, "lift": 9}))  # As a worker does.
    for _ in range(2):
        with Study(PLANE, budget, out=tmp_path, metric="drag") as study:
            assert study.best_value == 2.0
    assert list(pd.read_parquet(tmp_path / "trials")["state"]) == ["complete", "failed"]
    with pytest.raises(SascktError, match="metric: was drag, now lift"):
        Study(PLANE, budget, out=tmp_path, metric="lift")


def test_a_result_is_never_stored_under_another_design(tmp_path):
    with Study(PLANE, 4, out=tmp_path) as study:
        own = study.add({"x": 0.1, "y": 0.2})
    with Study(PLANE, 4, out=tmp_path) as study:
        with pytest.raises(SascktError, match="from another study"):
            study.tell(Study(PLANE, 4).ask(), 1.0)
        with pytest.raises(SascktError, match="needs a trial"):
            study.tell(own.params, 1.0)
        own.params.pop("x")
        assert study.tell(own, 2.0).params == {"x": 0.1, "y": 0.2}


@pytest.mark.parametrize("form", ["frame", "index", "file"])
def test_candidates_are_read_as_they_were_meant(tmp_path, finish, form):
    space = {"x": (0.1, 0.3), "rate": Choice([0.1, 0.2]), "depth": Choice({None: 0, 3: 1}.keys())}
    table = pd.DataFrame(
        {"x": np.float32([0.25, 0.3]), "rate": np.float32([0.1, 0.2]), "depth": [None, 3]}
    )
    table.to_csv(tmp_path / "designs.csv")
    given = {"frame": table, "index": table.set_index("x"), "file": tmp_path / "designs.csv"}[form]
    asked = []
    finish(Study(space, 5, candidates=given), lambda params: asked.append([*params.values()]) or 1)
    assert sorted(asked) == [[0.25, 0.1, None], [0.3, 0.2, 3]]


def test_a_design_of_the_user_s_is_checked_and_comes_first():
    study = Study(PLANE, 4)
    study.add({"x": 0.1, "y": 0.2}, 5.0)
    study.add({"x": 1, "y": 0})
    assert study.ask().params == {"x": 1.0, "y": 0.0}
    assert list(study.trials["origin"]) == ["user", "user"]
    with pytest.raises(SascktError, match=r"'x': 2 is not a number from 0.0 to 1.0"):
        study.add({"x": 2, "y": 0})


def test_a_second_study_is_refused_until_the_first_lets_go(tmp_path, finish):
    first = finish(Study(PLANE, 4, out=tmp_path), bowl, trials=2)
    with pytest.raises(SascktError, match="another writer"):
        Study(PLANE, 4, out=tmp_path)
    finish(first, bowl)
    finish(Study(PLANE, 6, out=tmp_path), bowl)
    with pytest.raises(SascktError, match=r"(?i)another writer"):
        first.add({"x": 0.0, "y": 0.0}, 1.0)
    assert len(pd.read_parquet(tmp_path / "trials")) == 6


def test_a_backbone_that_repeats_itself_still_gets_distinct_trials(finish):
    class Stuck:
        def propose(self, history, rng):
            return Proposal(history.x[0])

    trials = finish(Study(PLANE, 20, backbone=Stuck()), bowl).trials
    assert not trials.duplicated(["params_x", "params_y"]).any()


def test_a_backbone_that_returns_nonsense_is_told_so(finish):
    class Broken:
        def propose(self, history, rng):
            return Proposal([math.nan, 0.5])

    with pytest.raises(SascktError, match="2 finite coordinates"):
        finish(Study(PLANE, 20, backbone=Broken()), bowl)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"budget": 0}, "budget must be a whole number"),
        ({"budget": 2.5}, "budget must be a whole number"),
        ({"seed": -1}, "seed must be"),
        ({"direction": "maximise"}, "Did you mean 'maximize'"),
        ({"backbone": "bolcb"}, "Did you mean 'bo-lcb'"),
        ({"transfer": "cktA"}, "transfer: 'cktA' is unknown"),
        ({"align": "name"}, "align: 'name' is unknown"),
        ({"knowledge": 3}, "knowledge: 3 is not a path"),
        ({"candidates": {"x": [0.5], "y": [0, 1]}}, "candidates must be a table"),
        ({"candidates": "absent.csv"}, "candidates: Cannot read"),
        ({"candidates": pd.DataFrame([[0, 0, 1]], columns=[*"xyy"])}, "two columns called 'y'"),
        ({"candidates": [{"x": 0.5, "y": 1.00001}]}, "candidates, row 1"),
        ({"candidates": [{"x": 0.5}]}, r"no column for \['y'\]"),
        ({"candidates": [{"x": 0.5, "y": 7}]}, "candidates, row 1"),
    ],
)
def test_a_wrong_option_is_named(option, message):
    with pytest.raises(SascktError, match=message):
        Study(PLANE, **option)


def test_the_public_names_stay():
    """Programs written against a release rely on these."""
    promised = [
        "Backbone",
        "Choice",
        "Command",
        "Float",
        "History",
        "Int",
        "KnowledgeBase",
        "Proposal",
        "Result",
        "SascktError",
        "Study",
        "StudyFinished",
        "Transfer",
        "Trial",
        "optimize",
    ]
    assert [getattr(sasckt, name).__name__ for name in sasckt.__all__] == promised


def test_the_design_fills_the_gaps_that_others_leave():
    study = Study({"x": (0.0, 1.0)}, 40)
    study.add({"x": 0.15}, 1.0)
    assert study.ask().params == {"x": 0.5}
    assert study.ask().params["x"] > 0.7
