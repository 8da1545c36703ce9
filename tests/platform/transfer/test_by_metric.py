"""Transfer under outcome constraints and with several objectives, and its use in predictions."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from sasckt import Study
from sasckt.search.hypervolume import hypervolume
from sasckt.transfer.auto.by_metric import REASONS

pytestmark = pytest.mark.filterwarnings("error")

SPACE = {"width": (1.0, 5.0), "depth": (2.0, 10.0), "taper": (0.0, 1.0)}
LIMITED = {"metric": "mass", "outcome_constraints": ["stress <= 200"]}


def beam(load=1.0, flipped=False):
    def measure(params):
        width, depth, taper = params.values()
        width, depth = (6 - width, 12 - depth) if flipped else (width, depth)
        stress = 9000 * load / (width * depth**2) * (1 + 3 * (taper - 0.7) ** 2) + 8 * depth / width
        return {"mass": width * depth * (1.2 - 0.3 * taper), "stress": stress}

    return measure


@pytest.fixture(scope="module")
def task_of(past_task):
    def make(name, measure, seed=0):
        task = past_task(name, SPACE, lambda params: measure(params)["mass"], seed=seed)
        stress = np.array([measure(task.design(row))["stress"] for row in range(len(task))])
        limits = ["stress <= 400"]
        return replace(
            task, objective="mass", metrics={"stress": stress}, outcome_constraints=limits
        )

    return make


@pytest.fixture(scope="module")
def past(task_of, knowledge_of):
    relatives = [task_of(f"relative-{i}", beam(load), i) for i, load in enumerate([0.8, 1.3])]
    strangers = [task_of(f"a-stranger-{i}", beam(1 + i, flipped=True), i) for i in range(3)]
    return knowledge_of(*relatives, *strangers)


@pytest.fixture(scope="module")
def lightest():
    points = np.random.default_rng(0).uniform(*zip(*SPACE.values(), strict=True), (400_000, 3))
    results = beam()(dict(zip(SPACE, points.T, strict=True)))
    return results["mass"][results["stress"] <= 200].min()


def test_relatives_run_under_other_limits_lead_to_todays_optimum(past, finish, lightest):
    warm, cold = (finish(Study(SPACE, 30, knowledge=k, **LIMITED), beam(), 7) for k in (past, None))
    assert warm.best_value < 1.02 * lightest < 0.9 * cold.best_value
    won = warm.competitions.query("won")
    assert won["source"].iloc[-1].startswith("relative") and won["similarity"].iloc[-1] > 0.7
    assert set(won["reason"]) == set(REASONS.values())


def test_the_first_offer_meets_todays_limit_and_not_the_old_one(task_of, knowledge_of):
    study = Study(SPACE, knowledge=knowledge_of(task_of("same", beam())), **LIMITED)
    assert 120 < beam()(study.ask().params)["stress"] <= 200


def test_without_a_limit_of_its_own_a_run_is_not_offered_an_infeasible_design(
    task_of, knowledge_of
):
    knowledge = knowledge_of(task_of("same", beam()))
    assert beam()(Study(SPACE, knowledge=knowledge).ask().params)["stress"] <= 420
    loose = Study(SPACE, knowledge=knowledge, metric="mass", outcome_constraints=["stress <= 9000"])
    assert beam()(loose.ask().params)["stress"] > 420


def test_a_source_that_lacks_a_metric_helps_with_the_other(task_of, knowledge_of, finish, caplog):
    task = task_of("stress-only", beam(1.2))
    task = replace(task, objective="stress", values=task.metrics["stress"], metrics={})
    study = finish(Study(SPACE, 30, knowledge=knowledge_of(task), **LIMITED), beam(), 8)
    assert "It has no 'mass'" in caplog.text
    offered = study.trials.query("move == 'metrics'")
    assert (abs(offered["metrics_stress"] / 200 - 1) < 0.1).any()


def test_a_front_is_spanned_from_the_first_trials(past, finish):
    objectives = {"mass": "minimize", "stress": "minimize"}
    warm, cold = (
        finish(Study(SPACE, 30, knowledge=knowledge, objectives=objectives), beam(), 8).front
        for knowledge in (past, None)
    )
    volumes = [
        hypervolume(f[["value", "metrics_stress"]].to_numpy(), np.array([50, 900]))
        for f in (warm, cold)
    ]
    points = np.random.default_rng(0).uniform(*zip(*SPACE.values(), strict=True), (50_000, 3))
    every = np.column_stack(list(beam()(dict(zip(SPACE, points.T, strict=True))).values()))
    missed = hypervolume(every, np.array([50, 900])) - np.array(volumes)
    assert missed[0] < 0.75 * missed[1]


@pytest.mark.parametrize("options", [{"transfer": "ckt"}, {"backbone": "mps"}], ids=str)
def test_the_papers_methods_get_each_sources_merit(past, finish, options):
    study = finish(Study(SPACE, 14, knowledge=past, **LIMITED, **options), beam())
    last = study.competitions.query("number == number.max()").set_index("source")["similarity"]
    assert last.idxmax().startswith("relative")


def test_predictions_use_the_sources_only_where_they_explain_the_results(
    past, task_of, knowledge_of
):
    rng = np.random.default_rng(1)
    designs = [{name: rng.uniform(*ends) for name, ends in SPACE.items()} for _ in range(45)]
    truth = np.array([beam()(design)["stress"] for design in designs[5:]])
    errors = []
    for knowledge in (past, None, knowledge_of(task_of("stranger", beam(flipped=True)))):
        study = Study(SPACE, knowledge=knowledge, **LIMITED)
        for design in designs[:5]:
            study.add(design, beam()(design))
        errors.append(np.median(abs(study.predict(designs[5:], "stress")["mean"] / truth - 1)))
    assert errors[0] < errors[1] / 3 and errors[2] == errors[1]
    assert pickle.loads(pickle.dumps(study._informed())).sources is None
