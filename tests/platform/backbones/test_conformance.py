"""What every backbone must do. A new name in `BACKBONES` is tested here without further ado."""

import math
import tracemalloc

import numpy as np
import pytest

from sasckt import Choice, Float, History, Int, Study
from sasckt.backbones import BACKBONES, make_backbone
from sasckt.problem.domain import Domain
from sasckt.problem.space import Space
from sasckt.threads import one_thread

pytestmark = [
    pytest.mark.parametrize("backbone", BACKBONES),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]

CUBE = dict.fromkeys("abc", (0.0, 1.0))
MIXED = {
    "chord": (-0.1, 0.32121),
    "rate": Float(1e-5, 1e-1, log=True),
    "ribs": Int(2, 12),
    "alloy": Choice(["al", "ti", "steel"]),
}


def bowl(params):
    return sum((value - 0.3) ** 2 for value in params.values())


def wing(params):
    shape = -params["chord"] + (math.log10(params["rate"]) + 3) ** 2 + abs(params["ribs"] - 5) / 5
    return shape + (params["alloy"] != "ti")


def drive(study, objective, workers=1):
    """The designs in the order asked, with `workers` of them open at once."""
    asked, running = [], []
    while running or not study.done:
        while len(running) < workers and not study.done:
            running.append(study.ask())
            asked.append(running[-1].params)
        trial = running.pop(0)
        study.tell(trial, objective(trial.params))
    return asked


def distinct(designs):
    return len({tuple(design.values()) for design in designs})


def test_a_mixed_space_gets_plain_values_within_bounds_and_exactly_the_budget(backbone):
    designs = drive(Study(MIXED, 30, backbone=backbone), wing)
    assert distinct(designs) == len(designs) == 30
    for design in designs:
        assert [type(value) for value in design.values()] == [float, float, int, str]
        assert -0.1 <= design["chord"] <= 0.32121 and 1e-5 <= design["rate"] <= 1e-1
        assert 2 <= design["ribs"] <= 12 and design["alloy"] in ("al", "ti", "steel")


@pytest.mark.parametrize("budget", [1, 3, 5])
def test_a_tiny_budget_is_spent_in_one_dimension_or_many(backbone, budget):
    for dim in (1, 12):
        space = {f"x{j}": (0.0, 1.0) for j in range(dim)}
        assert distinct(drive(Study(space, budget, backbone=backbone), bowl)) == budget


def test_a_slope_is_followed_to_the_bound(backbone):
    study = Study({"x": (0.0, 1.0)}, 100, backbone=backbone)
    assert distinct(drive(study, lambda params: params["x"])) == 100
    assert study.best_value == 0


def test_a_constant_objective_gets_distinct_points(backbone):
    assert distinct(drive(Study(CUBE, 18, backbone=backbone), lambda params: 7.0)) == 18


def test_a_small_space_or_list_is_used_up_without_repeats(backbone):
    grid = Study({"a": Int(0, 2), "b": Int(0, 2)}, 10, backbone=backbone)
    assert distinct(drive(grid, bowl, workers=2)) == len(grid.trials) == 9
    listed = [dict(zip(CUBE, row, strict=True)) for row in np.random.default_rng(0).random((9, 3))]
    designs = drive(Study(CUBE, 10, backbone=backbone, candidates=listed), bowl)
    assert len(designs) == 9 and all(design in designs for design in listed)


def test_eight_workers_never_share_a_point(backbone):
    assert distinct(drive(Study(MIXED, 28, backbone=backbone), wing, workers=8)) == 28


def test_the_search_moves_away_from_failures(backbone):
    def fragile(params):
        return math.nan if "c" in params.values() else list(params.values()).count("b")

    study = Study({name: Choice(["a", "b", "c"]) for name in "vwxyz"}, 44, backbone=backbone)
    assert distinct(drive(study, fragile)) == 44
    # Of random designs, 87% would fail.
    assert (study.trials["state"][-14:] == "failed").mean() <= 0.5


def test_a_fresh_backbone_proposes_what_a_running_one_does(backbone):
    """So a resumed run repeats an unbroken one, whenever it was stopped."""
    running, compared = make_backbone(backbone), []

    class Both:
        initial_design = running.initial_design

        def propose(self, history, rng):
            seed = rng.integers(2**32)
            ours, fresh = (
                one.propose(history, np.random.default_rng(seed))
                for one in (running, make_backbone(backbone))
            )
            assert ours.point.tobytes() == fresh.point.tobytes()
            assert (ours.improvement, ours.move) == (fresh.improvement, fresh.move)
            assert math.isfinite(ours.improvement)
            compared.append(ours)
            return ours

    drive(Study(MIXED, 30, backbone=Both()), lambda p: None if p["ribs"] > 10 else wing(p), 2)
    assert len(compared) >= 10


@pytest.mark.parametrize(
    "disguise",
    [
        lambda value, params: 1e-12 * value,
        lambda value, params: 1e25 * (value - 5),
        lambda value, params: 1e9 if params["a"] > 0.9 else value,
    ],
    ids=["tiny", "huge and negative", "penalty"],
)
def test_it_is_clearly_better_than_random_search_at_any_scale(backbone, disguise):
    designs = drive(Study(CUBE, 50, backbone=backbone), lambda p: disguise(bowl(p), p))
    random = ((np.random.default_rng(0).random((1000, 50, 3)) - 0.3) ** 2).sum(axis=2).min(axis=1)
    assert min(map(bowl, designs)) < np.quantile(random, 0.1)


def history_of(x, y):
    nothing = np.empty((0, x.shape[1]))
    domain = Domain(Space({f"x{j}": (0, 1) for j in range(x.shape[1])}))
    return History(domain, 2 * len(y), x, y, ("initial",) * len(y), nothing, (), nothing, ())


def test_the_improvement_is_in_the_objective_s_units(backbone):
    x = np.random.default_rng(0).random((20, 3))
    y = ((x - 0.3) ** 2).sum(axis=1)
    plain, scaled = (
        make_backbone(backbone).propose(history_of(x, values), np.random.default_rng(0))
        for values in (y, 1024 * y)
    )
    assert plain.improvement != 0
    assert scaled.improvement == pytest.approx(1024 * plain.improvement, rel=1e-3)


def test_no_model_grows_with_a_long_run(backbone):
    x = np.random.default_rng(0).random((5000, 3))
    history, made = history_of(x, ((x - 0.3) ** 2).sum(axis=1)), make_backbone(backbone)
    tracemalloc.start()
    try:
        with one_thread():
            made.propose(history, np.random.default_rng(0))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 5000**2 / 2  # Half of one matrix over all trials.
