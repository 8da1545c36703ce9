"""Inputs that have broken other optimizers. The backbones' conformance suite runs those that
concern the search with every backbone.
"""

import math
import sys

import numpy as np
import pandas as pd
import pytest

from sasckt import Choice, Int, SascktError, Study
from sasckt.backbones import BACKBONES
from sasckt.storage.files import Folder

pytestmark = pytest.mark.filterwarnings("error")

CUBE = dict.fromkeys("abc", (0.0, 1.0))
FIVE = {name: Choice(["a", "b", "c"]) for name in "vwxyz"}


def bowl(params):
    return sum((value - 0.3) ** 2 for value in params.values())


def designs(study):
    return study.trials.filter(like="params_")


def test_a_constant_objective(finish, caplog):
    study = finish(Study(CUBE, 40), lambda params: 7.0)
    assert len(designs(study).drop_duplicates()) == 40
    assert not caplog.records


def test_an_optimum_on_an_awkward_bound(finish):
    study = finish(Study({"x": (0.1, 0.32121)}, 25), lambda params: -params["x"])
    assert designs(study)["params_x"].between(0.1, 0.32121).all()
    assert study.best_params == {"x": 0.32121} and type(study.best_params["x"]) is float


def test_a_space_smaller_than_the_budget(finish):
    study = finish(Study({"a": Int(0, 2), "b": Int(0, 2)}, 30), bowl)
    assert len(designs(study).drop_duplicates()) == len(study.trials) == 9
    assert "exhausted" in study.stop_reason


@pytest.mark.parametrize("bad", "abc")
def test_a_choice_that_raises(finish, bad):
    def fragile(params):
        if bad in params.values():
            raise RuntimeError(f"{bad} is not supported")
        return list(params.values()).count("b") + list(params.values()).count("c") / 2

    trials = finish(Study(FIVE, 40, seed=1), fragile).trials
    assert len(trials.filter(like="params_").drop_duplicates()) == 40
    assert set(trials["error"].dropna()) == {f"{bad} is not supported"}
    assert (trials["state"][-15:] == "failed").mean() < 0.5  # At random it is 87%.


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, None])
def test_values_that_are_not_numbers(finish, bad):
    study = finish(Study(CUBE, 30), lambda params: bad if params["a"] > 0.45 else bowl(params))
    trials = study.trials
    assert ((trials["state"] == "failed") == (trials["params_a"] > 0.45)).all()
    assert trials["value"][trials["state"] == "failed"].isna().all()
    assert 0 <= study.best_value < 1e-3


def test_every_evaluation_fails(finish):
    def broken(params):
        raise RuntimeError(f"no licence ({len(study.trials)})")

    study = Study(CUBE, 100)
    finish(study, broken)
    assert len(study.trials) == 20
    assert "no licence (1)" in study.stop_reason


@pytest.mark.parametrize(
    "disguise",
    [
        lambda value, params: 1e-12 * value,
        lambda value, params: 1e25 * value,
        lambda value, params: value - 1000,
        lambda value, params: 1e9 if params["a"] > 0.75 else 1 + value,
        lambda value, params: sys.float_info.max if params["a"] > 0.75 else 1 + value,
    ],
    ids=["tiny", "huge", "negative", "penalty", "largest float"],
)
def test_the_scale_of_the_values_does_not_matter(finish, disguise):
    study = finish(Study(CUBE, 30), lambda params: disguise(bowl(params), params))
    assert bowl(study.best_params) < 1e-4


def test_an_open_trial_runs_again_after_a_kill(tmp_path, finish):
    with finish(Study(CUBE, 10, out=tmp_path), bowl, trials=6) as killed:
        interrupted = killed.ask()
    calls = []
    finish(Study(CUBE, 10, out=tmp_path), lambda params: calls.append(params) or bowl(params))
    assert calls[0] == interrupted.params and len(calls) == 4
    assert list(pd.read_parquet(tmp_path / "trials")["state"]) == ["complete"] * 10


@pytest.mark.parametrize(
    ("backbone", "transfer"), [("auto", "auto"), *((name, "ckt") for name in BACKBONES)]
)
def test_a_reopened_run_repeats_an_unbroken_one(
    backbone, transfer, tmp_path, finish, past_task, knowledge_of
):
    knowledge = knowledge_of(*(past_task(f"t{i}", CUBE, bowl, seed=i) for i in range(3)))
    options = {"backbone": backbone, "transfer": transfer, "knowledge": knowledge, "seed": 3}
    whole = finish(Study(CUBE, 20, **options), bowl)
    for trials in (2, 11, 20):
        with finish(Study(CUBE, 20, out=tmp_path, **options), bowl, trials) as pieces:
            pass
    assert designs(pieces).equals(designs(whole))
    assert pieces.competitions.equals(whole.competitions)


@pytest.mark.parametrize(
    ("space", "direction", "difference"),
    [
        ({**CUBE, "a": (0.0, 2.0)}, "minimize", r"space.a: was .*high=1.0.* now .*high=2.0"),
        ({**CUBE, "d": Int(0, 2)}, "minimize", "space.d: was absent"),
        (CUBE, "maximize", "direction: was minimize, now maximize"),
    ],
)
def test_a_run_resumed_with_other_settings(space, direction, difference, tmp_path, finish):
    finish(Study(CUBE, 3, out=tmp_path), bowl)
    with pytest.raises(SascktError, match=f"(?s){difference}.*sasckt kb add"):
        Study(space, 6, direction=direction, out=tmp_path)
    assert len(pd.read_parquet(tmp_path / "trials")) == 3


def test_a_write_after_5000_trials_is_as_small_as_an_early_one(tmp_path, monkeypatch, finish):
    sizes, study = [], Study(CUBE, 5010, out=tmp_path)
    monkeypatch.setattr(
        Folder, "write", lambda _, name, content: sizes.append((name, len(content)))
    )
    points = np.random.default_rng(0).random((5000, 3))
    with monkeypatch.context() as quick:
        quick.setattr(study._engine._writer, "_write_trials", lambda *arguments: None)
        for number, point in enumerate(points):
            if number == 4999:
                quick.undo()
            study.add(params := dict(zip(CUBE, point, strict=True)), bowl(params))
    finish(study, bowl)
    assert sum(name.startswith("trials/") for name, _ in sizes) == 21
    assert max(size for _, size in sizes) < 20_000
    assert study.best_value < ((points - 0.3) ** 2).sum(axis=1).min()
