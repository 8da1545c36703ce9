import math
from dataclasses import replace

import numpy as np
import pytest

import sasckt
from sasckt.backbones.goal import GoalBackbone
from sasckt.backbones.goal.constants import GoalDefaults
from sasckt.backbones.goal.metric_models import MetricModels
from sasckt.problem.domain import Domain
from sasckt.problem.goal import Goal
from sasckt.problem.space import Space
from sasckt.search.history import History
from sasckt.search.hypervolume import hypervolume

PLANE = {"a": (0.0, 1.0), "b": (0.0, 1.0)}
BOTH = {"f": "minimize", "g": "minimize"}


def run(objective, space, budget, batch=1, **options):
    study = sasckt.Study(space, budget, **options)
    while not study.done:
        for trial in study.ask_batch(batch):
            study.tell(trial, objective(**trial.params))
    return study


def history_of(space, goal, x, outcomes, **more):
    none = np.empty((0, x.shape[1]))
    history = History(
        Domain(Space(space)), 10**4, x, goal.merit(outcomes), ("",) * len(x), none, (), none, (),
        goal, outcomes,
    )  # fmt: skip
    return replace(history, **more)


def two_bowls(a, b):
    return {"f": a**2 + (b - 0.3) ** 2, "g": (a - 1) ** 2 + (b - 0.3) ** 2}


def test_it_finds_a_feasible_thousandth_of_the_box():
    centre = np.array([0.8, 0.2, 0.7, 0.25])
    radius = (0.001 / (math.pi**2 / 2)) ** 0.25

    def objective(**params):
        x = np.array(list(params.values()))
        return {"value": x.sum(), "gap": math.tanh(np.linalg.norm(x - centre))}

    limit = [f"gap <= {math.tanh(radius)}"]
    space = dict.fromkeys("abcd", (0.0, 1.0))
    study = run(objective, space, 20, metric="value", outcome_constraints=limit)
    assert study.best_value < centre.sum() - radius


def test_it_converges_onto_two_limits_that_span_decades():
    def beam(width, height):
        stress = 6e6 / (width * height**2)
        return {"area": width * height, "life": 1e6 * (200 / stress) ** 6, "ratio": height / width}

    limits = ["life >= 1e6", "ratio <= 4"]
    space = {"width": (2.0, 60.0), "height": (5.0, 200.0)}
    study = run(beam, space, 16, metric="area", outcome_constraints=limits)
    assert study.best_value == pytest.approx(4 * (3e4 / 16) ** (2 / 3), rel=1e-3)


def test_it_stays_in_a_narrow_band():
    def objective(a, b):
        return {"gain": a + 2 * b, "level": math.sin(a) + b * b}

    goal = {"metric": "gain", "direction": "maximize"}
    study = run(objective, PLANE, 18, outcome_constraints=["0.5 <= level <= 0.502"], **goal)
    a = np.linspace(0, math.asin(0.502) - 1e-9, 10_000)
    assert study.best_value == pytest.approx((a + 2 * np.sqrt(0.502 - np.sin(a))).max(), abs=2e-3)


@pytest.mark.parametrize("told", [lambda excess: max(excess, 0), lambda excess: float(excess > 0)])
def test_a_flag_or_a_clipped_violation_is_a_limit_too(told):
    def objective(a, b):
        return {"value": (a - 0.9) ** 2 + (b - 0.9) ** 2, "broken": told(a + b - 1.2)}

    study = run(objective, PLANE, 25, metric="value", outcome_constraints=["broken <= 0"])
    assert 0.18 <= study.best_value < 0.21


def test_it_covers_a_front_also_in_batches():
    a = np.linspace(0, 1, 2000)
    whole = hypervolume(np.column_stack([a**2, (a - 1) ** 2]), np.full(2, 1.1))
    study = run(two_bowls, PLANE, 24, batch=6, objectives=BOTH)
    found = np.array([list(two_bowls(*row).values()) for row in params_of(study, "ab")])
    assert hypervolume(found, np.full(2, 1.1)) > 0.97 * whole


def params_of(study, names):
    return study.trials[[f"params_{name}" for name in names]].to_numpy()


def test_limits_on_the_objectives_bound_the_part_of_the_front_that_is_searched():
    study = run(two_bowls, PLANE, 20, objectives=BOTH, outcome_constraints=["f <= 0.09"])
    assert study.trials["feasible"][8:].all() and len(study.front) >= 10


def test_a_mixture_with_steps_and_a_choice():
    space = dict.fromkeys("abc", (0.0, 1.0)) | {
        "count": sasckt.Int(1, 9),
        "kind": sasckt.Choice(["x", "y", "z"]),
    }

    def objective(a, b, c, count, kind):
        assert a + b + c == pytest.approx(1)
        cost = 3 * a + 2 * b + c + 0.1 * (count - 4) ** 2 + (kind != "y")
        return {"cost": cost, "strength": 2 * a + 0.5 * b}

    goal = {"metric": "cost", "outcome_constraints": ["strength >= 1"]}
    study = run(objective, space, 16, constraints=["a + b + c == 1"], **goal)
    assert study.best_value == pytest.approx(2, abs=0.11)


def test_failures_and_penalties_are_avoided():
    def objective(a, b):
        if a < 0.25:
            return math.nan
        return {"value": a + b, "stress": 1e30 if b > 0.8 else 1 / (0.1 + a * b)}

    study = run(objective, PLANE, 24, metric="value", outcome_constraints=["stress <= 4"])
    assert study.best_value == pytest.approx(2 * math.sqrt(0.15), rel=0.02)


@pytest.mark.parametrize("budget", [1, 2, 3, 6])
def test_tiny_budgets_with_constant_and_infeasible_results(budget):
    goal = {"objectives": BOTH, "outcome_constraints": ["h >= 1e300"]}
    study = run(lambda a, b: {"f": 0.0, "g": 1e-300, "h": -2.0}, PLANE, budget, **goal)
    assert len(study.trials.drop_duplicates(["params_a", "params_b"])) == budget
    assert len(study.front) == 0


def test_noisy_designs_are_repeated_and_exact_ones_are_not():
    space, goal = {"n": sasckt.Int(0, 4)}, Goal.of(metric="f", outcome_constraints=["g <= 3.5"])
    x = Space(space).encode([{"n": n} for n in range(5)])
    history = history_of(space, goal, x, np.column_stack([-np.arange(5.0), np.arange(5.0)]))
    for errors in (np.nan, 0.1):
        told = replace(history, errors=np.full((5, 2), errors))
        proposal = GoalBackbone().propose(told, np.random.default_rng(0))
        assert proposal.repeat == (errors > 0)
    assert proposal.point == x[3]


def test_a_vague_result_barely_moves_its_model():
    x = np.random.default_rng(0).random((12, 2))
    outcomes, errors = np.column_stack([1 + x[:, 0], 1 + x[:, 1]]), np.full((12, 2), 0.01)
    outcomes[3, 1], errors[3, 1] = 1.3 * outcomes[3, 1], 5
    history = history_of(PLANE, Goal.of(objectives=BOTH), x, outcomes, errors=errors)
    model = MetricModels().build(history)[1]
    assert model.warp.inverse(model.predict(x[[3]])[0]) == pytest.approx(1 + x[3, 1], abs=0.02)


def test_a_power_law_is_learnt_from_a_few_results_by_its_logs():
    space = dict.fromkeys("abc", (1.0, 10.0))
    x = np.random.default_rng(0).random((60, 3))
    life = ((1 + 9 * x) ** [4, -3, 2]).prod(axis=1)
    goal = Goal.of(metric="f", outcome_constraints=["life >= 10"])
    history = history_of(space, goal, x[:12], np.column_stack([x[:12, 0], life[:12]]))

    def worst_error(**changes):
        model = MetricModels(GoalDefaults(**changes)).build(history)[1]
        return np.abs(model.warp.inverse(model.predict(x)[0]) / life - 1).max()

    assert worst_error() < 0.05
    assert min(worst_error(scale_parameters=False), worst_error(scale_metrics=False)) > 0.5


def test_a_proposal_depends_on_the_history_and_the_stream_alone():
    x = np.random.default_rng(0).random((17, 2))
    outcomes = np.array([list(two_bowls(*row).values()) for row in x])
    amended, used = outcomes + (np.arange(17) == 2)[:, None], GoalBackbone()
    for count, values in ((16, outcomes), (17, outcomes), (17, amended)):
        history = history_of(PLANE, Goal.of(objectives=BOTH), x[:count], values[:count])
        first, second = (
            b.propose(history, np.random.default_rng(1)) for b in (used, GoalBackbone())
        )
        assert (first.point == second.point).all()


@pytest.mark.parametrize("k", [2, 4])
def test_a_long_run_in_many_dimensions_still_adds_to_its_front(k):
    def costs(x):
        return np.column_stack([x[:, : k - 1], k - x[:, : k - 1].sum(axis=1) + x[:, -1]])

    space = {f"x{j}": (0.0, 1.0) for j in range(30)}
    x = np.random.default_rng(0).random((1500, 30))
    x[:, -1] = 0.5 + x[:, -1] / 100
    goal = Goal.of(objectives=dict.fromkeys("fghi"[:k], "minimize"))
    history = history_of(space, goal, x, costs(x))
    proposal = GoalBackbone().propose(history, np.random.default_rng(0))
    assert proposal.point[-1] < 0.45 and proposal.improvement > 0
