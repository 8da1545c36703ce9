"""What is told, what is best, and what happens to a result that was wrong."""

import json
import math

import numpy as np
import pandas as pd
import pytest

from sasckt import Choice, KnowledgeBase, SascktError, Study, StudyFinished, Transfer
from sasckt.evaluation.outcome import interpret
from sasckt.storage.run_folder import read_run
from sasckt.study import stopping
from sasckt.study.remember import Memory

LINE = {"x": (0.0, 1.0)}
PLANE = {"x": (0.0, 1.0), "y": (0.0, 200.0)}
TWO = {"yield": "maximize", "cost": "minimize"}


def test_a_lucky_repeat_is_not_the_best(tmp_path):
    study = Study(LINE, direction="maximize", out=tmp_path)
    for x, values in {0.1: [91, 40, 43, 38], 0.9: [80, 82, 81, 79]}.items():
        for value in values:
            study.add({"x": x}, value)
    assert (study.best_params, study.best_value) == ({"x": 0.9}, 80.5)
    assert list(study.front["number"]) == [4, 5, 6, 7]
    assert read_run(tmp_path).standing.best.count == 4
    assert (study.recommend().params, study.recommend().count) == ({"x": 0.9}, 4)


@pytest.mark.parametrize(
    "missing",
    [np.ma.masked_invalid([np.nan]).mean(), np.ma.array([0.0], mask=True), pd.NA, (None, 1.0)],
    ids=repr,
)
def test_a_missing_number_is_a_failure_however_it_is_spelt(missing):
    study = Study(LINE, metric="y")
    assert study.tell(study.ask(), missing).state == "failed"
    assert study.tell(study.ask(), {"y": missing, "other": 1}).state == "failed"
    assert study.best_value is None


@pytest.mark.parametrize("told", [{"yield": "2.5"}, {"Yield": 2.5}, {"yield": (2.5, 0.1)}])
def test_a_result_that_is_clear_is_read(told):
    study = Study(LINE, metric="yield")
    trial = study.tell(study.ask(), told)
    assert (trial.value, trial.metrics) == (2.5, {"yield": 2.5})


@pytest.mark.parametrize(
    "told",
    [
        {"yeild": 2.5, "cost": 1},
        {"yield": "2,5", "cost": 1},
        {"yield": 2.5},
        {"yield": 2.5, "cost": "high"},
        {"yield": (2.5, -1), "cost": 1},
        (2.5, 1),
        2.5,
    ],
    ids=repr,
)
def test_any_other_is_refused_and_can_be_told_again(told):
    study = Study(LINE, objectives=TWO)
    trial = study.ask()
    with pytest.raises(SascktError, match="Nothing was stored"):
        study.tell(trial, told)
    assert study.tell(trial, {"yield": 2.5, "Cost": 1}).metrics == {"yield": 2.5, "cost": 1}


def test_results_under_a_misspelt_limit_are_kept_until_it_is_mended(tmp_path):
    with Study(LINE, metric="mass", outcome_constraints=["stres <= 2"], out=tmp_path) as study:
        for stress in (1, 3):  # As a worker tells them.
            study.tell(study.ask(), interpret({"mass": 5 - stress, "stress": stress}, "mass"))
        assert list(study.trials["state"]) == ["failed"] * 2
    with Study(LINE, metric="mass", outcome_constraints=["stress <= 2"], out=tmp_path) as study:
        assert list(study.trials["feasible"]) == [True, False] and study.best_value == 4


def test_an_infeasible_result_is_data_but_never_the_best():
    study = Study(LINE, metric="mass", outcome_constraints=["stress <= 250"])
    study.add({"x": 0.1}, {"mass": 1, "stress": 300})
    assert study.best_value is study.best_params is None and study.front.empty
    assert study.trials["state"][0] == "complete"
    study.add({"x": 0.2}, {"mass": 9, "stress": 250})
    study.add({"x": 0.3}, {"mass": 2, "stress": math.nan})
    assert study.best_params == {"x": 0.2}
    assert list(study.trials[study.trials["feasible"]]["number"]) == [1]


@pytest.mark.parametrize("backbone", ["bo-lcb", "tlrbf"])
def test_a_one_number_backbone_is_led_to_the_limit(finish, backbone):
    study = Study(LINE, 30, metric="f", outcome_constraints=["g >= 0.6"], backbone=backbone)
    finish(study, lambda p: {"f": p["x"], "g": p["x"]})
    assert 0.6 <= study.best_value < 0.63


def test_everything_told_is_there_after_a_resume(tmp_path):
    with Study(LINE, objectives=TWO, out=tmp_path) as study:
        for x, cost in [(0.1, 1), (0.2, 5), (0.3, 2)]:
            study.add({"x": x}, {"yield": (10 * x, 0.5), "cost": (cost, 0.1), "other": 7})
        study.amend(0, {"cost": 1.5})
    with Study(LINE, objectives=TWO, out=tmp_path) as again:
        assert again.trials.equals(study.trials)
        assert list(again.front["number"]) == [2, 0]
        assert again._engine.history().errors.tolist()[1] == [0.5, 0.1]
    with pytest.raises(SascktError, match="objectives: was"):
        Study(LINE, objectives={**TWO, "cost": "maximize"}, out=tmp_path)


def bowl(params):
    return (params["x"] - 0.3) ** 2 + (params["y"] / 200 - 0.6) ** 2


@pytest.mark.parametrize("backbone", ["auto", "bo-lcb"])
def test_after_corrections_a_run_goes_on_as_if_it_had_been_right(finish, backbone):
    right = finish(Study(PLANE, 20, backbone=backbone), bowl, trials=11)
    wrong = Study(PLANE, 20, backbone=backbone)
    for trial in right._engine.ledger.trials:
        wrong._engine.ledger.append(trial)
    wrong.amend(3, -100.0, params={"x": 0.99})
    wrong.tell(wrong.ask(), -50.0)
    wrong.ask()
    wrong.withdraw(11), wrong.withdraw(12)
    original = right._engine.ledger.trials[3]
    mended = wrong.amend(3, original.value, params=original.params)
    assert [old["value"] for old in mended.amendments] == [original.value, -100.0]
    assert wrong.best_value == right.best_value
    assert wrong.ask().params == right.ask().params
    assert len(finish(wrong, bowl).trials) == 22
    assert json.loads(wrong.trials["amendments"][11])[0]["value"] == -50.0


def test_the_remembered_task_follows_a_correction(tmp_path, finish, caplog):
    kb, out = KnowledgeBase(tmp_path / "kb"), tmp_path / "run"
    study = finish(Study(PLANE, 4, knowledge=kb, out=out), bowl)
    Memory(study._engine.settings, "mine").store()
    study.amend(0, -1.0)
    assert kb.table("mine")["value"].min() == -1.0
    with Study(PLANE, 4, knowledge=kb, out=out) as study:
        study.withdraw(0)
        assert len(kb.table("mine")) == 3 and kb.table("mine")["value"].min() > 0
        assert study.ask().source is None  # It is no source for itself.
    with Study(PLANE, 4, out=out) as study:
        study.withdraw(1)
    assert "remembered as 'mine', which does not have the correction" in caplog.text


def test_a_batch_holds_and_shares_parameters(finish):
    space = {**PLANE, "mesh": Choice(["coarse", "medium", "fine"])}
    study = finish(Study(space, 14), bowl, trials=8)
    batch = study.ask_batch(8, fixed={"y": 105.1}, shared=["mesh"])
    assert len({trial.params["x"] for trial in batch}) == 6  # The budget's last six.
    assert {(t.params["y"], t.params["mesh"]) for t in batch} == {(105.1, batch[0].params["mesh"])}
    with pytest.raises(StudyFinished):
        study.ask_batch(2)


def test_a_run_stops_at_its_target_or_when_it_gains_no_more(tmp_path):
    study = Study(LINE, direction="maximize", target=3, patience=2, out=tmp_path)
    for value, reason in [(1, None), (0, None), (2, None), (2, None), (None, "no gain")]:
        study.tell(study.ask(), value)
        assert study.done == bool(reason) and (reason or "") in (study.stop_reason or "")
    assert read_run(tmp_path).stop.kind == "patience"
    study.amend(4, 3)
    assert read_run(tmp_path).stop.kind == "target" and study.done


def test_a_run_stops_before_an_evaluation_would_end_too_late(tmp_path, monkeypatch):
    now = [stopping.time.time()]
    monkeypatch.setattr(stopping.time, "time", lambda: now[0])
    for finished in (3, 6):
        with Study(LINE, max_time="3h 30min", out=tmp_path) as study:
            while not study.done:
                trial = study.ask()
                now[0] += 3600
                study.tell(trial, trial.params["x"])
            assert len(study.trials) == finished and "time is up" in study.stop_reason


def test_each_start_is_on_record_and_a_change_is_said(tmp_path, past_task, knowledge_of, caplog):
    kb = knowledge_of(past_task("past", PLANE, bowl))
    for options in [{}, {}, {"backbone": "tlrbf", "transfer": Transfer("ckt", interval=3)}]:
        assert "This resumes" not in caplog.text
        with Study(PLANE, knowledge=kb, out=tmp_path, **options) as study:
            study.tell(study.ask(), 1.0)
    assert "backbone: it was 'auto', and is now 'tlrbf'" in caplog.text
    starts = read_run(tmp_path).starts
    assert [(s["first_trial"], s["backbone"]) for s in starts] == [
        (0, "auto"),
        (1, "auto"),
        (2, "tlrbf"),
    ]
    assert starts[2]["transfer"]["interval"] == 3
    [file] = kb._files()
    assert starts[1]["sources"][0]["hash"] == file.digest
