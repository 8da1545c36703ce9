"""A task's progress as an exponential decay, and the paper's improvements that rest on it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from sasckt.arrays import Array

_MOST_POINTS = 1000


@dataclass(frozen=True)
class Decay:
    """γ(τ) = floor + height·exp(−rate·τ), seen for τ from 1 to `span`."""

    floor: float
    height: float
    rate: float
    span: int

    def value(self, time: Array) -> Array:
        return self.floor + self.height * np.exp(-self.rate * time)

    def time_left(self, value: float) -> float:
        """Δτ: how long the task went on after its curve had reached `value`, from 0 to `span`."""
        if self.rate == 0 or value <= self.floor:
            return 0.0
        reached = (math.log(self.height) - math.log(value - self.floor)) / self.rate
        return self.span - min(max(reached, 0.0), self.span)


def fit_decay(values: Array) -> Decay:
    """Fit values sorted from worst to best, with the floor that makes their log straightest.

    The floor is sought relative to the values, so the fit follows y → a·y + b.
    """
    span, best = len(values), float(values.min())
    kept = np.linspace(0, span - 1, min(span, _MOST_POINTS)).round().astype(int)
    gaps = np.sort(values)[::-1][kept] - best
    if gaps[0] == 0:
        return Decay(best, 0.0, 0.0, span)
    worst, times = float(gaps[0]), kept + 1.0
    gaps, centred = gaps / worst, times - times.mean()

    def bend(log_depth: Array) -> Array:
        logs = np.log1p(gaps / np.exp(log_depth)[..., None])
        logs -= logs.mean(axis=-1, keepdims=True)
        bent: Array = 1 - (logs @ centred) ** 2 / ((logs**2).sum(axis=-1) * (centred @ centred))
        return bent

    grid = np.linspace(math.log(max(gaps[gaps > 0].min(), 1e-100)) - 7, 5, 48)
    # Two distinct values fit every floor alike; the slight tilt then settles it.
    at = int((bend(grid) + 1e-9 * np.abs(grid)).argmin())
    log_depth = grid[at]
    if len(np.unique(gaps)) > 2:
        bounds = (grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)])
        log_depth = minimize_scalar(lambda v: float(bend(np.array(v))), bounds=bounds).x
    depth = math.exp(log_depth)
    slope, intercept = np.polyfit(times, np.log(gaps + depth), 1)
    return Decay(best - depth * worst, math.exp(intercept) * worst, -float(slope), span)


def external_improvement(similarity: Array, time_left: Array, target: Decay, best: float) -> Array:
    """s⁺·(min y − γ_target(s·(τ + Δτ))) for each source, with τ the target's evaluations."""
    positive = np.maximum(similarity, 0)
    return positive * (best - target.value(positive * (target.span + time_left)))
