"""Runs that do not go straight: odd results, corrections, interruptions and small noisy spaces."""

import pickle
from collections import Counter, namedtuple

import numpy as np
import pandas as pd
import pytest

from sasckt import Choice, Int, KnowledgeBase, Proposal, Result, SascktError, Study
from sasckt.evaluation.outcome import Outcome, interpret
from sasckt.storage.run_folder import read_run
from sasckt.study.remember import Memory

LINE = {"x": (0.0, 1.0)}
SIX = {"a": Choice(["p", "q", "r"]), "b": Int(1, 2)}
Beam = namedtuple("Beam", "mass stress")
Estimate = namedtuple("Estimate", "mean sem")


@pytest.mark.parametrize("told", [Beam(1.0, 2.0), pd.Series({"mass": 1.0, "stress": 2.0})])
def test_a_row_or_a_named_tuple_is_read_by_its_names(told):
    study = Study(LINE, metric="mass")
    trial = study.tell(study.ask(), told)
    assert (trial.value, trial.standard_error, trial.metrics["stress"]) == (1, None, 2)
    assert study.amend(trial, pd.Series({"stress": 3})).metrics == {"mass": 1, "stress": 3}
    assert study.amend(trial, Estimate(4, 0.5)).standard_error == 0.5


def test_designs_and_options_may_come_from_pandas():
    study = Study({**LINE, **SIX}, noisy=np.True_, context=pd.Series({"scale": 5}))
    table = pd.DataFrame({"x": [0.5], "a": ["q"], "b": [2]})
    assert study.add(table.iloc[0], 1.0).params == {"x": 0.5, "a": "q", "b": 2}
    assert study.amend(0, params=pd.Series({"b": 1})).params["b"] == 1
    batch = study.ask_batch(3, fixed=table.iloc[0][["x"]], shared=table.columns[:2])
    assert {(t.params["x"], t.params["a"]) for t in batch} == {(0.5, batch[0].params["a"])}
    with pytest.raises(SascktError, match="shared: 3 is unknown"):
        study.ask_batch(2, shared=3)


def test_a_limited_metric_alone_is_not_taken_for_the_objective():
    study = Study(LINE, outcome_constraints=["stress <= 5"])
    trial = study.ask()
    with pytest.raises(SascktError, match=r"without 'value'.*Nothing was stored"):
        study.tell(trial, {"stress": 2.0})
    assert study.tell(trial, {"value": 2.0, "stress": 2.0}).feasible


def test_an_outcome_that_is_not_finite_is_a_failure(tmp_path):
    study = Study(LINE, out=tmp_path)
    study.tell(study.ask(), Outcome(float("nan")))
    assert read_run(tmp_path).trials[0].state == "failed"


def test_mending_a_name_does_not_bring_back_a_real_failure(tmp_path):
    crash = Outcome(error="diverged", metrics={"mas": 0.0, "mass": 0.0})
    with Study(LINE, metric="mas", out=tmp_path) as study:
        study.tell(study.ask(), crash)
        study.tell(study.ask(), interpret({"mass": 3.0}, "mas"))
    Study(LINE, metric="still wrong", out=tmp_path).close()
    with Study(LINE, metric="mass", out=tmp_path) as study:
        assert list(study.trials["state"]) == ["failed", "complete"]


def test_respelling_a_limit_does_not_bring_back_a_failure(tmp_path):
    for limit in ("stress <= 2", "stress<=2"):
        with Study(LINE, metric="mass", outcome_constraints=[limit], out=tmp_path) as study:
            study.add({"x": 0.1}, Outcome(error="diverged", metrics={"mass": 0, "stress": 0}))
            assert study.best_value is None


@pytest.mark.parametrize("name", ["value", "state", "error"])
def test_a_metric_may_be_called_like_a_column_of_the_trials(tmp_path, name):
    kb = KnowledgeBase(tmp_path)
    study = Study(LINE, metric="mass", outcome_constraints=[f"{name} <= 2"])
    study.add({"x": 0.1}, {"mass": 1, name: 3})
    study.add({"x": 0.2}, {"mass": 5, name: 1})
    study.withdraw(study.add({"x": 0.3}, {"mass": 0, name: 0}))
    kb.add("past", study)
    task = kb._get("past")
    assert task.outcome_constraints == (f"{name} <= 2",) and task.standing.best.value == 5
    assert (len(task), task.failures) == (2, 0)
    kb.add("frame", study.trials, objective="value", direction="minimize", metrics=[name])
    assert len(kb.table("frame", failed=True)) == 2


@pytest.mark.parametrize(("noisy", "error", "first"), [(True, None, 8), (None, 0.5, 6)])
def test_a_plate_larger_than_a_noisy_space_does_not_end_the_run(noisy, error, first):
    study, rng, sizes = Study(SIX, 20, noisy=noisy), np.random.default_rng(0), []
    while not study.done:
        batch = study.ask_batch(8)
        sizes.append(len(batch))
        if len(sizes) == 1:
            assert max(Counter(str(trial.params) for trial in batch).values()) == 1 + bool(noisy)
        for trial in batch:
            works = trial.params != {"a": "r", "b": 2}
            study.tell(trial, (trial.params["b"] + rng.normal() / 2, error) if works else None)
    assert (sizes[0], sum(sizes)) == (first, 20)
    assert "failed" not in set(study.trials["state"][first:])


def test_a_noisy_space_in_which_everything_fails_is_exhausted(finish):
    study = finish(Study(SIX, 40, noisy=True), lambda params: None)
    assert "exhausted after 6" in study.stop_reason


def test_the_trials_of_an_interrupted_batch_are_offered_again():
    class Interrupted:
        calls = 0

        def propose(self, history, rng):
            self.calls += 1
            if self.calls == 3:
                raise KeyboardInterrupt
            return Proposal(rng.random(1))

    study = Study(LINE, 8, backbone=Interrupted())
    for x in (0.1, 0.5, 0.9):
        study.add({"x": x}, x)
    with pytest.raises(KeyboardInterrupt):
        study.ask_batch(4)
    assert [trial.number for trial in study.ask_batch(4)] == [3, 4, 5, 6]


def test_a_run_that_own_designs_complete_has_ended(tmp_path):
    study = Study(LINE, 1, out=tmp_path)
    study.add({"x": 0.1}, 1.0)
    assert read_run(tmp_path).stop.kind == "budget"
    assert not Study(LINE, 2, out=tmp_path).done


def test_a_result_can_be_pickled_whatever_its_constraints(finish):
    study = finish(Study(LINE, 4, constraints=[lambda p: p["x"] > 0.5]), lambda p: p["x"])
    result = pickle.loads(pickle.dumps(Result._of(study._engine)))
    assert result.recommend().params == study.best_params


@pytest.fixture
def remembered(tmp_path):
    kb = KnowledgeBase(tmp_path / "kb")
    study = Study(LINE, 5, knowledge=kb, out=tmp_path / "run")
    study.add({"x": 0.1}, 1.0)
    Memory(study._engine.settings, "mine").store()
    return study, kb


def test_the_remembered_task_follows_the_results_after_a_correction(remembered, tmp_path):
    study, kb = remembered
    study.withdraw(0)
    assert "mine" not in kb
    study.tell(study.ask(), 2.0)
    study.close()
    with Study(LINE, 5, knowledge=kb, out=tmp_path / "run") as study:
        study.add({"x": 0.3}, 3.0)
        assert list(kb.table("mine")["value"]) == [2, 3]
        kb.remove("mine")
        study.amend(1, 2.5)
        assert "mine" not in kb


def test_a_correction_never_overwrites_another_task_of_that_name(remembered, caplog):
    study, kb = remembered
    other = {"x": [0.1, 0.2], "y": [7.0, 8.0]}
    kb.add("mine", other, objective="y", direction="minimize", replace=True)
    study.amend(0, 2.0)
    assert list(kb.table("mine")["value"]) == [7, 8]
    assert "does not have the correction" in caplog.text
