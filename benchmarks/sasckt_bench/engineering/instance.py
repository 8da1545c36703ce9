"""One task as every optimizer sees it: a space, a goal, and the outcomes of any design."""

import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sasckt.arrays import Array, Rng
from sasckt.problem.parameters import Choice, Float
from sasckt.problem.space import Space
from sasckt_bench.engineering.families import FAMILIES

_LIMIT_SPREAD = 0.15  # A task's limits differ from its family's by up to about this share.


@dataclass(frozen=True, eq=False)
class Instance:
    """`measure` maps points (n, d) of the unit box to outcomes (n, m) in the order of `metrics`,
    in their own units and signs. NaN is a failure. A table has only the points in `rows`.
    """

    space: Space
    objectives: Mapping[str, str]
    limits: Mapping[str, tuple[float, float]]
    measure: Callable[[Array], Array]
    rows: Array | None = None

    @cached_property
    def metrics(self) -> tuple[str, ...]:
        return tuple({**self.objectives, **self.limits})

    @cached_property
    def sides(self) -> list[tuple[str, str, float]]:
        """Each limit as a metric, "<=" or ">=", and a number."""
        return [
            (name, relation, bound)
            for name, bounds in self.limits.items()
            for relation, bound in zip((">=", "<="), bounds, strict=True)
            if math.isfinite(bound)
        ]

    @property
    def outcome_constraints(self) -> list[str]:
        return [f"{name} {relation} {bound!r}" for name, relation, bound in self.sides]

    def costs(self, outcomes: Array) -> Array:
        """The objectives (n, k), all to be minimized."""
        signs = [1 if direction == "minimize" else -1 for direction in self.objectives.values()]
        costs: Array = outcomes[:, : len(signs)] * signs
        return costs

    def excess(self, outcomes: Array) -> Array:
        """By what share each of `sides` is broken, (n, s); negative where it is met."""
        columns = [self.metrics.index(name) for name, _, _ in self.sides]
        bounds = np.array([bound for _, _, bound in self.sides])
        signs = np.array([1 if relation == "<=" else -1 for _, relation, _ in self.sides])
        excess: Array = signs * (outcomes[:, columns] - bounds) / np.abs(bounds)
        return excess

    def violation(self, outcomes: Array) -> Array:
        """(n,); 0 for a feasible design, and infinite for a failed one."""
        total = np.maximum(self.excess(outcomes), 0).sum(axis=1)
        return np.where(np.isnan(outcomes).any(axis=1), np.inf, total)


def features(space: Space, points: Array) -> Array:
    """Points with one column for each choice, so that all choices are equally far apart."""
    columns = []
    for parameter, unit in zip(space.values(), points.T, strict=True):
        count = len(parameter.choices) if isinstance(parameter, Choice) else 0
        columns.append(np.eye(count)[(unit * count).astype(int)] * 0.5**0.5 if count else unit)
    return np.column_stack(columns)


def stream(*keys: object) -> Rng:
    """A random stream that depends on the keys alone."""
    return np.random.default_rng([zlib.crc32(str(key).encode()) for key in keys])


def engineering_instance(name: str, key: object) -> Instance:
    """The task of a family that belongs to `key`."""
    family, rng = FAMILIES[name], stream(name, key)
    space, draws = Space(family.space), rng.uniform(-1, 1, 32).tolist()
    scales = np.exp(_LIMIT_SPREAD * rng.uniform(-1, 1, len(family.limits))).tolist()
    limits = {
        metric: (float(f"{low * scale:.3g}"), float(f"{high * scale:.3g}"))
        for (metric, (low, high)), scale in zip(family.limits.items(), scales, strict=True)
    }

    def measure(points: Array) -> Array:
        left = iter(draws)
        values = {n: _natural(p, u) for (n, p), u in zip(space.items(), points.T, strict=True)}
        found = family.model(
            lambda nominal, share: nominal * math.exp(share * next(left)), **values
        )
        return np.column_stack([found[metric] for metric in {**family.objectives, **limits}])

    return Instance(space, family.objectives, limits, measure)


def scrambled(instance: Instance, rng: Rng) -> Instance:
    """A stranger with the same names and ranges: its axes are shuffled, and half are reversed."""
    dim = len(instance.space)
    order, flipped = rng.permutation(dim), rng.random(dim) < 0.5
    return replace(instance, measure=lambda x: instance.measure(np.abs(flipped - x[:, order])))


def _natural(parameter: Float | Any, unit: Array) -> Array:
    low, high = parameter.low, parameter.high
    values: Array = low * (high / low) ** unit if parameter.log else low + (high - low) * unit
    return values
