"""A user's program for version 0.1, which uses all that its manual described. Never change it."""

import math
import tempfile

import numpy as np
import optuna
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor

import sasckt
from sasckt.integrations.optuna import SascktSampler
from sasckt.theory import convergence_gain, least_similarity

space = {
    "chord": (0.5, 2.0),
    "rate": sasckt.Float(1e-5, 1e-1, log=True),
    "ribs": sasckt.Int(2, 12, False),
    "alloy": sasckt.Choice(["al", "ti", None]),
    "plies": sasckt.Choice([8, 2, 4]),
    "cooled": sasckt.Choice([True]),
}
TRIALS = {"number", "state", "value", "origin", "source", "move", "error", "finish_order"}
TRIALS |= {"worker", "asked", "started", "finished", "params_chord", "metrics_drag"}
COMPETITIONS = {"number", "evaluations", "internal_improvement", "source", "similarity"}
COMPETITIONS |= {"external_improvement", "won", "winner", "reason"}


def drag(params):
    value = (params["chord"] - 1.2) ** 2 + abs(params["ribs"] - 7) + (params["alloy"] == "al")
    return {"drag": value, "mass": 2.0 * params["ribs"]}


def finish(study):
    while not study.done:
        trial = study.ask()
        study.tell(trial, drag(trial.params))
    return study


class Hillclimb:
    def propose(self, history, rng):
        assert history.pending.shape[1] == history.failed.shape[1] == history.domain.dim
        assert len(history.domain.features(history.x)) == len(history.y) >= 2
        steps = 0.15 * rng.normal(size=(50, history.domain.dim))
        points = history.domain.snap(history.x[history.y.argmin()] + steps)
        return sasckt.Proposal(points[history.is_new(points)][0], improvement=0.1, move="climb")


# A study by hand, with a failure, designs of one's own and a resume.
own = {"chord": 1.0, "rate": 1e-3, "ribs": 6, "alloy": "ti", "plies": 4, "cooled": True}
with sasckt.Study(space, 8, metric="drag", out="runs/past", seed=1, align="value") as past:
    assert past.best_value is None and past.best_params is None
    past.add(own, {"drag": 1.04})
    assert past.best_value == 1.04 and past.best_params == own
    past.add(own | {"ribs": 3})
    trial = past.ask()
    assert (trial.number, trial.origin, trial.source) == (1, "user", None)
    past.tell(trial.number, None, error="the mesh folded")
    interrupted = past.ask()
past = sasckt.Study(space, budget=10, metric="drag", out="runs/past", seed=1)
trial = past.ask()
assert trial.params == interrupted.params
past.tell(trial, math.nan)
finish(past).close()
assert list(past.trials["state"]).count("failed") == 2 and set(past.trials) >= TRIALS
assert past.best_value == past.trials["value"].min() and isinstance(past.stop_reason, str)
assert len(pd.read_parquet("runs/past/trials")) == 10
try:
    past.ask()
except sasckt.StudyFinished as error:
    assert isinstance(error, sasckt.SascktError)
else:
    raise AssertionError("A finished study gave a trial.")

# A knowledge base, from a run and from a table.
kb = sasckt.KnowledgeBase("kb")
kb.add("past", "runs/past")
rows = [f"{n};{0.6 + n / 10:.1f};{n + 2};{'ab'[n % 2]};x;{abs(n - 5)}.5" for n in range(10)]
with open("old.csv", "w", encoding="cp1252") as file:  # noqa: PTH123
    file.write("\n".join(["Run;c;ribs;rig;who;drag", *rows]).replace(".", ","))
options = {"objective": "drag", "direction": "minimize", "rename": {"c": "chord"}}
options |= {"encoding": "cp1252", "separator": ";", "decimal": ",", "header_row": 1}
summary = kb.add(
    "old",
    "old.csv",
    task_column="rig",
    ignore=["who"],
    kinds={"ribs": "int"},
    bounds={"chord": (0.5, 2.0)},
    layout="plain",
    **options,
)
assert summary.tasks == {"old/a": 5, "old/b": 5} and list(summary.space) == ["chord", "ribs"]
assert (summary.objective, summary.direction, summary.layout) == ("drag", "minimize", "plain")
assert summary.table and not summary.dropped_rows and "who" in str(summary.dropped_columns)
assert all(isinstance(note, str) for note in summary.notes)
kb.add("past", "old.csv", space=space, parameters=["chord"], replace=True, dry_run=True, **options)
kb.remove("old/b")
assert kb.names() == ["old/a", "past"] and len(kb) == 2
assert len(kb.table("past")) == 8 and {"value", "params_alloy"} <= set(kb.table("past"))

# The transfers, a backbone of one's own, and a list of candidates.
for transfer in (
    "none",
    sasckt.Transfer(surrogate=ExtraTreesRegressor(n_estimators=3)),
    sasckt.Transfer("ckt-a", interval=2, similarity="ssrc", adapter="affine", online=True),
):
    options = {"knowledge": kb, "metric": "drag", "backbone": Hillclimb(), "transfer": transfer}
    study = finish(sasckt.Study(space, 10, **options))
    assert "climb" in set(study.trials["move"]) and set(study.competitions) >= COMPETITIONS
    assert study.competitions.empty == (transfer == "none")
candidates = [own | {"ribs": ribs} for ribs in (2, 7, 9)]
study = sasckt.Study(space, direction="maximize", metric="drag", candidates=candidates, seed=None)
assert finish(study).best_params["ribs"] == 2 and len(study.trials) == 3

# A command, and a run on Ray.
echo = sasckt.Command(["echo", "y = {chord:.2f}"], pattern=r"y = (\S+)", env={"A": "1"}, base=".")
with tempfile.TemporaryDirectory() as folder:
    outcome = echo.run(own, folder)
assert (outcome.value, outcome.error, dict(outcome.metrics)) == (1.0, None, {})
result = sasckt.optimize(
    drag,
    space,
    3,
    knowledge="kb",
    direction="minimize",
    backbone="auto",
    transfer="auto",
    workers=1,
    timeout=300,
    seed=0,
    out="runs/wing",
    address=None,
    candidates=None,
    metric="drag",
    align="value",
    resources={"cpus": 1},
    sources_per_actor=8,
    remember="wing",
    progress=False,
)
assert result.best_value == drag(result.best_params)["drag"] == result.trials["value"].min()
assert result.stop_reason and set(result.competitions) >= COMPETITIONS and "wing" in kb.names()

# Optuna, and the theory.
sampler = SascktSampler({"chord": (0.5, 2.0)}, 3, knowledge="kb", transfer="auto", seed=0)
tuned = optuna.create_study(sampler=sampler)
tuned.optimize(lambda trial: trial.suggest_float("chord", 0.5, 2.0), n_trials=3)
assert tuned.trials[0].system_attrs["sasckt"]["source"] in kb.names()
least = least_similarity(rate=0.1, time=10, time_left=30)
assert np.isclose(convergence_gain(least, rate=0.1, time=10, time_left=30, height=2), 0)
