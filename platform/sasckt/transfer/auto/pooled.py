"""One model of several sources' ranks: a function that they share, plus each one's own departure.

Fifty noisy rows say little about a task, but a dozen such tasks together show which parameters
matter, how noisy results are, and the detail of what the tasks have in common. k sources, f
features, and u inducing points, through which all the functions are expressed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.optimize import minimize

from sasckt.arrays import Array, Indices, best_and_spread, squared_distances
from sasckt.problem.domain import Domain
from sasckt.surrogates.cholesky import factor
from sasckt.surrogates.kernels import matern
from sasckt.transfer.sources.ranks import normal_scores
from sasckt.transfer.sources.source import Source

_MOST_ROWS = 2400  # Of all sources together,
_MOST_EACH = 150  # and of one.
_FOR_LENGTHS = 16, 50  # How many sources choose the hyperparameters, and with how many rows each.
_INDUCING = 300
_SHARED = (0.1, 0.5, 0.9)  # The shares of the variance that the sources may have in common.


@dataclass(frozen=True)
class Pooled:
    """Each source's normal scores, as a sum of Matérn bumps."""

    lengths: Array  # (f,)
    centres: Array  # (u, f), in units of the lengths.
    weights: Array  # (u, k)
    shared: float  # The share of their variance that the sources have in common.

    def predict(self, features: Array) -> Array:
        """(m, k)"""
        return matern(squared_distances(features / self.lengths, self.centres)) @ self.weights


def pool(sources: Sequence[Source], domain: Domain) -> Pooled:
    """The first sources have the most say in the hyperparameters."""
    rng, most = np.random.default_rng(0), min(_MOST_EACH, _MOST_ROWS // len(sources))
    data = [_rows(source, domain, most, rng) for source in sources]
    count, rows = _FOR_LENGTHS
    signal, noise, lengths = _fit_hyper(
        [(x[:rows], z[:rows]) for x, z in data[:count]], domain.owner
    )
    data = [(x / lengths, z) for x, z in data]
    centres = rng.permutation(np.unique(np.vstack([x for x, _ in data]), axis=0))[:_INDUCING]
    lower = factor(matern(squared_distances(centres, centres)), 1e-6)
    # On these features (n, u), weights of variance 1 give a function of the kernel's covariance.
    features = [
        solve_triangular(lower, matern(squared_distances(centres, x)), lower=True).T
        for x, _ in data
    ]
    fits = (_fit_weights(data, features, signal, noise, shared) for shared in _SHARED)
    _, shared, weights = min(fits, key=lambda fit: fit[0])
    return Pooled(lengths, centres, solve_triangular(lower.T, weights), shared)


def _rows(
    source: Source, domain: Domain, most: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """In random order, with its failures ranked last.

    Along a parameter that the source lacks they are spread, as if that had no effect.
    """
    x, y = (
        np.vstack([source.x, source.failed]),
        np.r_[source.y, np.full(len(source.failed), np.inf)],
    )
    rows = rng.permutation(best_and_spread(y.argsort(kind="stable"), most, most // 5))
    x = np.where(np.isnan(source.offer), rng.random((len(rows), domain.dim)), x[rows])
    return domain.features(x.clip(-1, 2)), normal_scores(y)[rows]


def _fit_weights(
    data: Sequence[tuple[Array, Array]],
    features: Sequence[Array],
    signal: float,
    noise: float,
    shared: float,
) -> tuple[float, float, Array]:
    """Minus twice the log evidence, `shared`, and each source's weights (u, k) on the features."""
    cost, solved = 0.0, []
    for (x, z), phi in zip(data, features, strict=True):
        # All that is not the shared function: the source's own, an offset, and noise.
        own = signal * (matern(squared_distances(x, x)) - shared * phi @ phi.T) + 1
        inverse = np.linalg.inv(lower := factor(own, noise))
        solved.append((inverse @ phi, inverse @ z))
        cost += solved[-1][1] @ solved[-1][1] + 2 * np.log(lower.diagonal()).sum()
    phi, z = (np.concatenate(part) for part in zip(*solved, strict=True))
    lower = factor(phi.T @ phi, 1 / (signal * shared))
    common = cho_solve((lower, True), phi.T @ z)
    cost += 2 * np.log(lower.diagonal() * np.sqrt(signal * shared)).sum() - z @ phi @ common
    weights = [common + signal * (1 - shared) * p.T @ (v - p @ common) for p, v in solved]
    return float(cost), shared, np.column_stack(weights)


def _fit_hyper(data: Sequence[tuple[Array, Array]], owner: Indices) -> tuple[float, float, Array]:
    """The variances of signal and noise and the lengths (f,) that suit all the sources best.

    θ holds their logs: the two variances, a common length, and each parameter's factor on it.
    """
    size = max(len(z) for _, z in data)
    x, z = np.zeros((len(data), size, len(owner))), np.zeros((len(data), size))
    for k, (features, scores) in enumerate(data):
        x[k, : len(scores)], z[k, : len(scores)] = features, scores
    real = np.arange(size) < np.array([len(scores) for _, scores in data])[:, None]
    pairs, eye = real[:, :, None] & real[:, None], np.eye(size)
    radius = float(np.sqrt(x[real].var(axis=0).sum())) or 1.0
    centre = np.r_[0, np.log(0.1), np.log(1.5), np.zeros(owner.max() + 1)]
    precision = np.r_[1, 0.25, np.ones(len(centre) - 2)]

    def lengths(theta: Array) -> Array:
        each: Array = radius * np.exp(theta[2] + theta[3:])
        return each[owner]

    def cost(theta: Array) -> tuple[float, Array]:
        (signal, noise), u = np.exp(theta[:2]), x / lengths(theta)
        norms = (u * u).sum(axis=2)
        squared = 5 * np.maximum(norms[:, :, None] + norms[:, None] - 2 * u @ u.mT, 0)
        root = np.sqrt(squared)
        decay = np.exp(-np.minimum(root, 60)) * pairs
        slope = (1 + root) * decay
        kernel = slope + squared * decay / 3
        covariance = signal * kernel + pairs + eye * np.where(real, noise, 1)[:, None]
        inverse = np.linalg.inv(covariance)
        weights = (inverse @ z[:, :, None])[:, :, 0]
        by_entry = (inverse - weights[:, :, None] * weights[:, None]) * pairs
        by_variance = signal * np.vdot(by_entry, kernel), noise * np.vdot(by_entry.sum(0), eye)
        by_entry *= slope
        by_length = (by_entry.sum(axis=2)[:, :, None] * u * u - by_entry @ u * u).sum(axis=(0, 1))
        by_length *= signal * 5 / 3
        gradient = np.r_[np.divide(by_variance, 2), by_length.sum(), np.bincount(owner, by_length)]
        pull = (theta - centre) * precision
        fit = np.vdot(weights, z) + np.linalg.slogdet(covariance)[1].sum()
        return float(fit + pull @ (theta - centre)) / 2, gradient + pull

    bounds = [(-4, 3), (-7, 1), (-3, 3)] + [(-4, 4)] * (len(centre) - 3)
    options = {"maxiter": 15, "maxfun": 20, "ftol": 1e-3}
    theta = minimize(cost, centre, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return float(np.exp(theta[0])), float(np.exp(theta[1])), lengths(theta)
