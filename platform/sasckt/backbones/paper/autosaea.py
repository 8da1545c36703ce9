"""AutoSAEA: a two-level bandit chooses a model of the best points, and then its criterion."""

import math
from bisect import bisect_right
from functools import partial

import numpy as np

from sasckt.arrays import Array, Rng
from sasckt.backbones.paper.evolution import POPULATION, differential_children
from sasckt.backbones.paper.incremental_gp import fit_gp, prescreen
from sasckt.backbones.paper.infill import lower_confidence_bound, negative_expected_improvement
from sasckt.backbones.paper.step import PaperBackbone, Step
from sasckt.backbones.paper.surrogate_search import Surrogate, SurrogateSearch
from sasckt.search.history import History
from sasckt.search.proposal import Proposal
from sasckt.surrogates.neighbour import NeighbourLevels
from sasckt.surrogates.polynomial import Quadratic
from sasckt.surrogates.rbf import Rbf

# Each model has two arms, which follow each other here.
ARMS = (
    *("gp-lcb", "gp-ei"),
    *("rbf-prescreen", "rbf-search"),
    *("polynomial-prescreen", "polynomial-search"),
    *("neighbour-exploit", "neighbour-explore"),
)
_EXPLORATION = 2.5
_GENERATIONS = 100


class AutoSaea(PaperBackbone):
    def propose(self, history: History, rng: Rng) -> Proposal:
        step = Step(history, rng)
        pulls = np.array([step.moves.count(arm) for arm in ARMS])
        arm = choose_arm(rewards(history), pulls)
        model, infill = arm.split("-")
        rows = step.order[:POPULATION]
        if model == "gp":
            fit = fit_gp(step, rows)
            by_improvement = partial(negative_expected_improvement, best=fit.values.min())
            return prescreen(
                arm, step, fit, lower_confidence_bound if infill == "lcb" else by_improvement
            )
        if model == "neighbour":
            return _classify(arm, step, explore=infill == "explore")
        kind = Rbf if model == "rbf" else Quadratic
        search: SurrogateSearch[Surrogate] = SurrogateSearch(
            kind, step, rows, local=infill == "search"
        )
        if infill == "search":
            return search.evolve(arm, _GENERATIONS)
        return search.prescreen(arm, step.elite)


def rewards(history: History) -> Array:
    """Each arm's total: 1 for a new best, down to 0 for a value behind the whole population."""
    totals = dict.fromkeys(ARMS, 0.0)
    population: list[float] = []
    for value, move in zip(history.y.tolist(), history.moves, strict=True):
        rank = bisect_right(population, value)
        if move in totals and population:
            totals[move] += 1 - rank / len(population)
        population.insert(rank, value)
        del population[POPULATION:]
    return np.array(list(totals.values()))


def choose_arm(totals: Array, pulls: Array) -> str:
    """Each arm once, and then by upper confidence bound. Open and failed trials earn nothing."""
    if not pulls.all():
        return ARMS[pulls.argmin()]
    bonus = _EXPLORATION * math.log(pulls.sum())

    def most_promising(totals: Array, pulls: Array) -> int:
        return int((totals / pulls + np.sqrt(bonus / pulls)).argmax())

    totals, pulls = totals.reshape(-1, 2), pulls.reshape(-1, 2)
    model = most_promising(totals.sum(axis=1), pulls.sum(axis=1))
    return ARMS[2 * model + most_promising(totals[model], pulls[model])]


def _classify(arm: str, step: Step, *, explore: bool) -> Proposal:
    """Of the children in the best level, the one nearest to the top level or farthest from it."""
    rows = step.order[:POPULATION]
    model = NeighbourLevels(step.features[rows], step.y[rows])
    longest = math.sqrt(step.dim) + 1

    def criterion(features: Array) -> Array:
        levels, distances = model.predict(features)
        spacing = -distances.min(axis=1) if explore else distances.max(axis=1)
        scores: Array = levels * longest + spacing
        return scores

    scored = step.prescreen(criterion, differential_children(step.elite, step.box, step.rng))
    # Supplement A: the mean gap between successive values of the top level.
    return Proposal(step.choose(scored, criterion)[0], float(np.diff(model.top_values).mean()), arm)
