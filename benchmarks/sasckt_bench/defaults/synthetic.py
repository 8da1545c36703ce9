"""Synthetic cases. Each seed draws another optimum, rotation and set of past tasks."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm
from scipy.stats import special_ortho_group

from sasckt.arrays import Array, Rng
from sasckt.problem.domain import Domain
from sasckt.problem.parameters import Choice, Float, Int, Parameter
from sasckt.problem.space import Params, Space
from sasckt.storage.task import Task
from sasckt_bench.defaults.case import Case, make_task
from sasckt_bench.defaults.shapes import FAMILIAR, SHAPES

_LEVELS = 4  # Of each choice.


@dataclass(frozen=True)
class Problem:
    shape: str
    dim: int
    sources: int
    history: str  # How past tasks were run: "solved", "search" or "sample".
    drift: bool = False  # Relatives differ in rotation and curvature too, not just by a shift.
    rotated: bool = True
    noise: float = 0.0
    mixed: bool = False

    @property
    def name(self) -> str:
        return f"{self.shape}-{self.dim}" + "-noisy" * bool(self.noise) + "-mixed" * self.mixed


SPLITS = {
    "tuning": (
        Problem("rosenbrock", 2, 5, "search", drift=True),
        Problem("wells", 3, 20, "sample"),
        Problem("levy", 4, 20, "solved", drift=True),
        Problem("ridge", 5, 8, "search"),
        Problem("bowl", 6, 20, "search", noise=0.2),
        Problem("ellipsoid", 8, 20, "solved", drift=True),
        Problem("rosenbrock", 8, 20, "solved"),
        Problem("rastrigin", 8, 20, "solved"),
        Problem("ackley", 8, 20, "search", drift=True),
        Problem("bowl", 9, 20, "solved", mixed=True),
        Problem("plateau", 10, 100, "sample", rotated=False),
        Problem("powers", 12, 20, "solved"),
        Problem("sector", 16, 12, "solved", drift=True),
        Problem("levy", 24, 8, "solved", rotated=False),
    ),
    "test": (
        Problem("styblinski", 2, 5, "search"),
        Problem("schaffer", 3, 20, "solved", drift=True),
        Problem("wells", 4, 50, "search", drift=True),
        Problem("zakharov", 5, 20, "sample"),
        Problem("rosenbrock", 5, 200, "solved", drift=True),
        Problem("rastrigin", 6, 20, "search"),
        Problem("plateau", 6, 50, "sample", rotated=False, noise=0.05),
        Problem("powers", 6, 20, "search", drift=True, mixed=True),
        Problem("griewank", 8, 20, "solved", drift=True),
        Problem("cigar", 8, 20, "search", drift=True),
        Problem("ellipsoid", 10, 20, "solved"),
        Problem("cone", 10, 100, "solved", drift=True, noise=0.1),
        Problem("ackley", 12, 20, "solved", mixed=True),
        Problem("styblinski", 15, 10, "solved", rotated=False),
        Problem("rosenbrock", 20, 20, "solved"),
        Problem("cigar", 30, 8, "solved", drift=True),
    ),
}
PROBLEMS = {problem.name: problem for split in SPLITS.values() for problem in split}


@dataclass(frozen=True, eq=False)
class _Landscape:
    """A function on the unit box. Of the d coordinates, c are numbers and the rest choices."""

    shape: str
    optimum: Array  # (c,)
    rotation: Array  # (c, c)
    penalties: Array  # (d − c, levels); 0 for the best choice.
    power: float = 1.0

    def __call__(self, points: Array) -> Array:
        count, shape = len(self.optimum), SHAPES[self.shape]
        values = np.maximum(shape(10 * (points[:, :count] - self.optimum) @ self.rotation), 0)
        levels = (points[:, count:] * _LEVELS).astype(int)
        penalty = self.penalties[np.arange(len(self.penalties)), levels].sum(axis=1)
        # A wrong choice costs as much as being a tenth of each range off, and steepens the rest.
        cost = shape(np.ones((1, count)))[0]
        result: Array = (values * (1 + penalty / 2) + cost * penalty) ** self.power
        return result


def synthetic_case(which: str | Problem, scenario: str, seed: int) -> Case:
    """`scenario` is "cold", "related", "strangers" or "misleading". All share the target."""
    problem = PROBLEMS[which] if isinstance(which, str) else which
    space = _space(problem)
    domain = Domain(space)
    key = zlib.crc32(problem.name.encode())
    rng, past_rng, noise_rng = np.random.default_rng([key, seed]).spawn(3)
    target = _draw(problem, problem.shape, domain, rng)
    typical = float(np.median(target(domain.sample(1000, rng))))

    def measure(design: Params) -> tuple[float, float]:
        true = target(space.encode([design]))
        return float(_noisy(true, problem.noise, typical, noise_rng)[0]), float(true[0]) / typical

    def sources() -> list[Task]:
        if scenario == "cold":
            return []
        # Even seeds have relatives around the target; odd ones make it one of them, off centre.
        hub = _relative(target, problem, past_rng) if seed % 2 else target
        pasts = [_past(problem, scenario, i, hub, domain, past_rng) for i in range(problem.sources)]
        names = [f"{past_rng.integers(2**32):08x}" for _ in pasts]
        tasks = [
            make_task(name, space, [space.decode(point) for point in x], y)
            for name, (x, y) in zip(names, pasts, strict=True)
        ]
        return sorted(tasks, key=lambda task: task.name)

    return Case(space, measure, sources)


def _space(problem: Problem) -> Space:
    third = problem.dim // 3 if problem.mixed else 0
    kinds: list[Parameter] = [Float(-5, 5)] * (problem.dim - 2 * third) + [Int(0, 15)] * third
    kinds += [Choice(list("abcd"))] * third
    return Space({f"p{j}": kind for j, kind in enumerate(kinds)})


def _draw(problem: Problem, shape: str, domain: Domain, rng: Rng) -> _Landscape:
    count = int((~domain.unordered).sum())
    optimum = domain.snap(rng.uniform(0.05, 0.95, (1, domain.dim)))[0, :count]
    rotation = special_ortho_group.rvs(count, random_state=rng)
    if not problem.rotated:
        rotation = np.eye(count)[rng.permutation(count)]
    penalties = rng.uniform(0.3, 1.5, (domain.dim - count, _LEVELS))
    penalties[np.arange(len(penalties)), rng.integers(_LEVELS, size=len(penalties))] = 0
    return _Landscape(shape, optimum, rotation, penalties)


def _relative(of: _Landscape, problem: Problem, rng: Rng) -> _Landscape:
    count = len(of.optimum)
    optimum = np.clip(of.optimum + rng.uniform(0.03, 0.09) * rng.normal(size=count), 0.01, 0.99)
    penalties = np.array([rng.permutation(p) if rng.random() < 0.2 else p for p in of.penalties])
    relative = replace(of, optimum=optimum, penalties=penalties.reshape(of.penalties.shape))
    if not problem.drift:
        return relative
    twist = rng.normal(size=(count, count)) * 0.1 / np.sqrt(count)
    rotation = of.rotation @ expm(twist - twist.T) * np.exp(0.15 * rng.normal(size=count))
    return replace(relative, rotation=rotation, power=rng.uniform(0.8, 1.2))


def _past(
    problem: Problem, scenario: str, index: int, hub: _Landscape, domain: Domain, rng: Rng
) -> tuple[Array, Array]:
    """One past run. Related: a quarter of them, from 2 to 10, are relatives, the rest strangers.

    Misleading: half agree on an optimum far away, and half rank designs the wrong way round.
    """
    sign = 1.0
    if scenario == "misleading":
        decoy = replace(hub, optimum=(hub.optimum + 0.45) % 1, penalties=hub.penalties[:, ::-1])
        landscape = _relative(hub if index % 2 else decoy, problem, rng)
        sign = -1.0 if index % 2 else 1.0
    elif scenario == "related" and index < np.clip(problem.sources // 4, 2, 10):
        landscape = _relative(hub, problem, rng)
    else:
        landscape = _draw(problem, FAMILIAR[rng.integers(len(FAMILIAR))].__name__, domain, rng)
    rows = int(np.clip(12 * domain.dim, 40, 200) * rng.uniform(0.7, 1.3))
    x = domain.sample(rows, rng)
    typical = float(np.median(landscape(x)))
    if problem.history == "search" or (problem.history == "solved" and sign < 0):
        x = _search(lambda points: sign * landscape(points), x, domain, rng)
    elif problem.history == "solved":
        late = x[2 * rows // 5 :]
        best = np.r_[landscape.optimum, (landscape.penalties.argmin(axis=1) + 0.5) / _LEVELS]
        late[:] = _around(best, np.geomspace(0.25, 0.01, len(late)), domain, rng)
    y = sign * _noisy(landscape(x), problem.noise, typical, rng)
    return x, 10 ** rng.uniform(-1, 1) * (y + typical * rng.normal())


def _search(function: Callable[[Array], Array], x: Array, domain: Domain, rng: Rng) -> Array:
    """A plain evolution strategy, which starts from the first quarter of x and ends unconverged."""
    y = function(x)
    for start in range(len(x) // 4, len(x), 4):
        steps = np.full(len(x[start : start + 4]), 0.25 * 0.15 ** (start / len(x)))
        x[start : start + 4] = _around(x[y[:start].argmin()], steps, domain, rng)
        y[start : start + 4] = function(x[start : start + 4])
    return x


def _around(centre: Array, steps: Array, domain: Domain, rng: Rng) -> Array:
    shape = (len(steps), domain.dim)
    redrawn = np.where(rng.random(shape) < 0.1 + 2 * steps[:, None], rng.random(shape), centre)
    moved = centre + steps[:, None] * rng.normal(size=shape)
    return domain.snap(np.where(domain.unordered, redrawn, moved))


def _noisy(values: Array, noise: float, typical: float, rng: Rng) -> Array:
    """Mostly in proportion to the value, with a part that stays at the optimum."""
    noisy: Array = values + noise * (values + 0.05 * typical) * rng.normal(size=len(values))
    return noisy
