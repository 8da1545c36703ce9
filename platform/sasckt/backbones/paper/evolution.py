"""The search operators that the paper's backbones share. All of them minimize a `Score`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sasckt.arrays import Array, Indices, Rng

# The paper's settings.
POPULATION = 50
GENERATIONS = 50
_DISTRIBUTION_INDEX = 15  # Of both crossover and mutation.
_SCALE_FACTOR = 0.5  # Differential evolution's F.
_CROSSOVER = 0.8  # Its CR.

# On the roulette wheel the best rank is this much likelier than the worst. Ranks make the wheel
# the same for y and a·y + b, and a greedy wheel stalls on rugged functions.
_SELECTION_PRESSURE = 5
_WHEEL = np.cumsum(np.linspace(_SELECTION_PRESSURE, 1, 2 * POPULATION))

Score = Callable[[Array], Array]  # From points (m, d) of the unit box to their scores (m,).


class Box(NamedTuple):
    low: Array
    high: Array

    @classmethod
    def unit(cls, dim: int) -> "Box":
        return cls(np.zeros(dim), np.ones(dim))

    @classmethod
    def around(cls, points: Array) -> "Box":
        return cls(points.min(axis=0), points.max(axis=0))

    def sample(self, count: int, rng: Rng) -> Array:
        return self.low + (self.high - self.low) * rng.random((count, len(self.low)))

    def tiled(self) -> "Box":
        """The box with a row for each member of a population, which makes `clip` quicker."""
        return Box(np.tile(self.low, (POPULATION, 1)), np.tile(self.high, (POPULATION, 1)))

    def clip(self, points: Array) -> Array:
        """Move the points into the box, in place."""
        np.maximum(points, self.low, out=points)
        np.minimum(points, self.high, out=points)
        return points


class Scored(NamedTuple):
    """Every point (m, d) that a search has looked at, with its score (m,)."""

    points: Array
    scores: Array


def evolve(
    score: Score, elite: Array, box: Box, rng: Rng, generations: int = GENERATIONS
) -> Scored:
    """The paper's EA: SBX, polynomial mutation and roulette selection that keeps the best.

    Half of the first population is the head of `elite` (best first), and the rest is random.
    """
    elite = elite[: POPULATION // 2]
    points = np.zeros((generations + 1, POPULATION, len(box.low)))
    points[0] = np.vstack([elite, box.sample(POPULATION - len(elite), rng)])
    _add_mutations(points[1:], box, rng)
    blends = _blends((generations, POPULATION // 2, len(box.low)), rng)
    ranks = _WHEEL.searchsorted(_WHEEL[-1] * rng.random((generations, POPULATION)))
    ranks[:, 0] = 0
    scores = np.empty(points.shape[:2])
    scores[0] = score(points[0])
    scored = Scored(points.reshape(-1, len(box.low)), scores.reshape(-1))
    numbers = np.arange(scores.size).reshape(scores.shape)
    survivors: Indices = rng.permutation(POPULATION)
    box = box.tiled()
    for generation in range(1, generations + 1):
        children = points[generation]
        parents = scored.points.take(survivors, axis=0)
        mothers, fathers = parents[: POPULATION // 2], parents[POPULATION // 2 :]
        exchange = fathers - mothers
        exchange *= blends[generation - 1]
        mothers += exchange
        fathers -= exchange
        children += parents
        scores[generation] = score(box.clip(children))
        pool = np.concatenate([survivors, numbers[generation]])
        survivors = pool[scored.scores[pool].argsort(kind="stable")[ranks[generation - 1]]]
    return scored


def _blends(shape: tuple[int, ...], rng: Rng) -> Array:
    """SBX: how far each coordinate of a child moves toward the other parent, (1 ∓ β)/2."""
    draws = 4 * rng.random(shape, dtype=np.float32) - 2  # The sign swaps the two children.
    size = np.abs(draws)
    logs = np.log(np.minimum(size, 2 - size) + 1e-7) / (_DISTRIBUTION_INDEX + 1)
    spread = np.exp(logs * np.sign(1 - size))
    blends: Array = (0.5 - 0.5 * spread * np.sign(draws)).astype(float)
    return blends


def _add_mutations(steps: Array, box: Box, rng: Rng) -> None:
    """Polynomial mutation of each coordinate with chance 1/d, written into zeroed `steps`."""
    dim = len(box.low)
    where = rng.integers(steps.size, size=steps.size // dim)
    draws = rng.uniform(-1, 1, len(where))
    sizes = np.copysign(1 - np.abs(draws) ** (1 / (_DISTRIBUTION_INDEX + 1)), draws)
    steps.reshape(-1)[where] = sizes * (box.high - box.low)[where % dim]


def differential_children(parents: Array, box: Box, rng: Rng, *, from_best: bool = True) -> Array:
    """One generation of DE/best/1/bin or DE/rand/1/bin. The first parent is the best."""
    parents = _filled(parents, box, rng)
    partners, crossed = _differential_draws(1, parents.shape, rng)
    base = parents[0] if from_best else parents[partners[0, 2]]
    return _repair(_offspring(parents, base, partners[0], crossed[0]), box.tiled(), rng)


def differential_evolution(
    score: Score, elite: Array, box: Box, rng: Rng, generations: int = GENERATIONS
) -> Scored:
    """DE/best/1/bin from the head of `elite`. A child replaces its parent if it scores lower."""
    parents = _filled(elite, box, rng)
    partners, crossed = _differential_draws(generations, parents.shape, rng)
    current, box = score(parents), box.tiled()
    points, scores = [], []
    for partner, crossing in zip(partners, crossed, strict=True):
        children = _offspring(parents, parents[current.argmin()], partner, crossing)
        points.append(_repair(children, box, rng))
        scores.append(score(points[-1]))
        np.copyto(parents, points[-1], where=(scores[-1] < current)[:, None])
        current = np.minimum(current, scores[-1])
    return Scored(np.concatenate(points), np.concatenate(scores))


def _filled(elite: Array, box: Box, rng: Rng) -> Array:
    """A full population. With too few evaluated points, random ones make up the rest."""
    elite = elite[:POPULATION]
    return np.vstack([elite, box.sample(POPULATION - len(elite), rng)])


def _differential_draws(
    generations: int, shape: tuple[int, ...], rng: Rng
) -> tuple[Indices, Array]:
    """Three different partners for each parent (g, 3, m), and where it is crossed (g, m, d)."""
    count, dim = shape
    first, second, third = (rng.integers(1, count - k, (generations, count)) for k in range(3))
    second += second >= first
    third += third >= np.minimum(first, second)
    third += third >= np.maximum(first, second)
    partners = (np.stack([first, second, third], axis=1) + np.arange(count)) % count
    crossed = rng.integers(250, size=(generations * count, dim), dtype=np.uint8) < 250 * _CROSSOVER
    crossed[np.arange(len(crossed)), rng.integers(dim, size=len(crossed))] = True
    return partners, crossed.reshape(generations, count, dim).astype(float)


def _offspring(parents: Array, base: Array, partners: Indices, crossed: Array) -> Array:
    children: Array = parents.take(partners[0], axis=0)
    children -= parents.take(partners[1], axis=0)
    children *= _SCALE_FACTOR
    children += base
    children -= parents
    children *= crossed
    children += parents
    return children


def _repair(children: Array, tiled: Box, rng: Rng) -> Array:
    """A coordinate outside the box goes to the wall, or as often to a random place inside.

    With the wall alone, all parents soon share that coordinate, and DE can never change it again.
    """
    inside = tiled.clip(children.copy())
    outside = np.flatnonzero(inside != children)
    if len(outside):
        draws = 2 * rng.random(len(outside))
        redrawn, draws = outside[draws < 1], draws[draws < 1]
        low, high = tiled.low.take(redrawn), tiled.high.take(redrawn)
        inside.put(redrawn, low + (high - low) * draws)
    return inside
