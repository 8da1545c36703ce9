"""The parts that make each of the paper's backbones what it is."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from sasckt import History, Study
from sasckt.backbones import make_backbone
from sasckt.backbones.paper import autosaea, evolution
from sasckt.backbones.paper.ddea_mess import trust_region_chance
from sasckt.backbones.paper.evolution import Box
from sasckt.backbones.paper.incremental_gp import IncrementalGp, checkpoint
from sasckt.backbones.paper.infill import negative_expected_improvement
from sasckt.backbones.paper.mps import stacking_weights
from sasckt.backbones.paper.step import Step
from sasckt.backbones.paper.surrogate_search import SurrogateSearch
from sasckt.backbones.paper.tlrbf import fuzzy_c_means
from sasckt.problem.domain import Domain
from sasckt.problem.space import Space
from sasckt.surrogates.rbf import Rbf


def bowl(points):
    return ((points - 0.3) ** 2).sum(axis=-1)


def history_of(count, dim=3):
    x, nothing = np.random.default_rng(0).random((count, dim)), np.empty((0, dim))
    domain = Domain(Space({f"x{j}": (0, 1) for j in range(dim)}))
    return History(domain, 500, x, bowl(x), ("initial",) * count, nothing, (), nothing, ())


def searched(backbone, budget):
    study = Study(dict.fromkeys("abcd", (0.0, 1.0)), budget, backbone=backbone)
    while not study.done:
        trial = study.ask()
        study.tell(trial, bowl(np.array(list(trial.params.values()))))
    return study.trials


@pytest.mark.parametrize("search", [evolution.evolve, evolution.differential_evolution])
def test_a_search_finds_the_best_corner_of_its_box(search):
    rng, box = np.random.default_rng(0), Box(np.full(4, 0.5), np.full(4, 0.9))
    scored = search(bowl, box.sample(3, rng), box, rng)
    assert (scored.points >= 0.5).all() and (scored.points <= 0.9).all()
    assert scored.scores == pytest.approx(bowl(scored.points))
    assert scored.scores.min() == pytest.approx(4 * 0.2**2, abs=1e-3)


def test_crossover_spreads_children_as_sbx_does():
    spread = np.abs(1 - 2 * evolution._blends((20_000,), np.random.default_rng(0)))
    fit = stats.kstest(spread, lambda b: np.where(b <= 1, b**16 / 2, 1 - b**-16.0 / 2))
    assert fit.pvalue > 0.01


def test_de_draws_three_different_partners_and_crosses_at_its_rate():
    partners, crossed = evolution._differential_draws(50, (50, 40), np.random.default_rng(0))
    members = np.concatenate([partners, np.broadcast_to(np.arange(50), (50, 1, 50))], axis=1)
    assert (np.diff(np.sort(members, axis=1), axis=1) > 0).all()
    assert crossed.any(axis=2).all() and crossed.mean() == pytest.approx(0.805, abs=0.005)


def test_a_coordinate_that_the_elite_shares_is_moved_one_step_in_ten():
    history, rng = history_of(30), np.random.default_rng(0)
    history.x[:, 1] = 1.0
    scored = evolution.Scored(np.array([[0.3, 1.0, 0.3]]), np.zeros(1))
    chosen = np.vstack([Step(history, rng).choose(scored, bowl) for _ in range(400)])
    assert (chosen[:, [0, 2]] == 0.3).all() and 0.8 <= chosen[:, 1].min() < 0.9
    assert (chosen[:, 1] < 1).mean() == pytest.approx(0.1, abs=0.04)


def values_as_modelled(x, y):
    """An RBF's predictions at its own points."""
    step = Step(replace(history_of(*x.shape), x=x, y=y), np.random.default_rng(0))
    return SurrogateSearch(Rbf, step, np.arange(len(y)), local=False).model.predict(x)


def test_an_interpolant_sees_a_converged_bowl_as_it_is():
    x = np.random.default_rng(0).random((130, 10))
    x[50:] = 0.3 + 1e-3 * (x[50:] - 0.5)
    y = bowl(x)
    assert values_as_modelled(x, y) == pytest.approx(stats.zscore(y), abs=1e-5)


def test_an_interpolant_sees_the_logarithm_of_wild_values():
    x = np.random.default_rng(0).random((50, 10))
    y = np.exp(30 * bowl(x))
    gaps = y - y.min()
    logs = np.log1p(gaps / np.median(gaps[gaps > 0]))
    assert np.corrcoef(values_as_modelled(x, y), logs)[0, 1] > 0.95


def test_expected_improvement_is_its_integral():
    gain = integrate.quad(lambda y: (1 - y) * stats.norm.pdf(y, 1.4, 0.7), -np.inf, 1)[0]
    scored = negative_expected_improvement(np.array([1.4]), np.array([0.7]), best=1)
    assert scored == pytest.approx([-gain])


@pytest.mark.parametrize(
    ("backbone", "cycle"),
    [("tlrbf", ["global", "subregion", "local"]), ("lsade", ["global", "lipschitz", "local"])],
)
def test_moves_come_in_turn(backbone, cycle):
    assert searched(backbone, 12)["move"].tolist() == ["initial"] * 6 + cycle * 2


def test_tlrbf_s_global_move_keeps_away_from_the_data():
    history = history_of(150, dim=2)
    x = np.vstack([[0.3, 0.3], history.x[1:]])  # The model's own minimum has been tried.
    history = replace(history, x=x, y=bowl(x))
    proposal = make_backbone("tlrbf").propose(history, np.random.default_rng(0))
    assert proposal.move == "global"
    assert np.linalg.norm(x - proposal.point, axis=1).min() > 0.04


def test_tlrbf_searches_a_subregion_of_a_long_history():
    history = replace(history_of(200), moves=("initial",) * 199 + ("global",))
    proposals = [
        make_backbone("tlrbf").propose(history, np.random.default_rng(seed)) for seed in range(3)
    ]
    assert {proposal.move for proposal in proposals} == {"subregion"}
    assert min(bowl(proposal.point) for proposal in proposals) < history.y.min()


def test_fuzzy_c_means_separates_two_clouds():
    rng = np.random.default_rng(0)
    points = np.repeat([[0.2], [0.8]], 30, axis=0) + 0.02 * rng.normal(size=(60, 3))
    membership = fuzzy_c_means(points, 2, rng)
    assert membership.sum(axis=0) == pytest.approx(1)
    assert np.abs(membership[:, :30].mean(axis=1) - membership[:, 30:].mean(axis=1)).min() > 0.95


def test_gl_sade_goes_local_exactly_after_a_global_gain():
    trials = searched("gl-sade", 40)
    gained = (trials["value"] < trials["value"].cummin().shift()) & (trials["move"] == "global")
    assert gained.any()
    assert (trials["move"] == "local").tolist() == [False, *gained[:-1]]


def test_ddea_mess_draws_its_three_moves():
    assert trust_region_chance(0) == pytest.approx(1 / 3)  # α = cos 1.
    assert trust_region_chance(0.5) == pytest.approx(
        1 - 49 / 64 * np.cos(np.sin(147 * np.pi / 128))
    )
    assert set(searched("ddea-mess", 30)["move"]) == {"initial", "global", "local", "trust-region"}


def test_autosaea_tries_each_arm_and_then_follows_rewards():
    assert searched("autosaea", 16)["move"].tolist()[8:] == list(autosaea.ARMS)
    pulls = np.full(8, 20)
    assert autosaea.choose_arm(np.array([1, 1, 9, 0, 6, 7, 0, 0]), pulls) == "polynomial-search"
    pulls[6:] = 2, 1
    assert autosaea.choose_arm(np.array([1, 1, 9, 0, 6, 7, 0, 0]), pulls) == "neighbour-explore"


def test_autosaea_s_reward_falls_with_the_rank():
    y = np.r_[np.arange(60.0), 24.5, 55, -1]
    moves = ("initial",) * 60 + ("gp-lcb", "gp-ei", "rbf-prescreen")
    totals = autosaea.rewards(replace(history_of(63), y=y, moves=moves))
    assert totals.tolist() == [0.5, 0, 1, 0, 0, 0, 0, 0]


def test_the_classifier_s_improvement_is_the_mean_gap_of_the_top_level():
    history = history_of(56)
    history = replace(history, moves=("initial",) * 50 + autosaea.ARMS[:6])
    proposal = make_backbone("autosaea").propose(history, np.random.default_rng(0))
    top = np.sort(history.y)[:10]
    assert proposal.move == "neighbour-exploit"
    assert proposal.improvement == pytest.approx((top[-1] - top[0]) / 9)


def test_stacking_weights_are_the_constrained_least_squares():
    errors = np.random.default_rng(0).normal(size=(6, 30)) + np.arange(6)[:, None] / 3
    scored = optimize.minimize(
        lambda w: ((w @ errors) ** 2).sum(),
        np.full(6, 1 / 6),
        bounds=[(0, 1)] * 6,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    assert stacking_weights(errors) == pytest.approx(scored.x, abs=1e-5)
    assert stacking_weights(np.vstack([errors, np.full(30, 1e12)]))[-1] < 1e-12


def test_fits_come_at_each_15_percent_of_growth_and_at_least_every_100_points():
    fits = sorted({checkpoint(count) for count in range(50, 3000)})
    assert all(b - a == min(int(0.15 * a), 100) for a, b in pairwise(fits))


def test_a_growing_gp_notices_another_history():
    first, growing = history_of(30), IncrementalGp()
    second = Step(replace(first, y=-first.y), None)
    growing.fit(Step(first, None))
    assert np.array_equal(growing.fit(second).values, IncrementalGp().fit(second).values)


@pytest.mark.parametrize(("last", "following"), [("global", "local"), ("local", "global")])
def test_gl_sade_stays_local_for_one_step_even_if_it_gains(last, following):
    history = history_of(20)
    order = np.argsort(-history.y)
    moves = (*history.moves[1:], last)
    history = replace(history, x=history.x[order], y=history.y[order], moves=moves)
    assert make_backbone("gl-sade").propose(history, np.random.default_rng(0)).move == following
