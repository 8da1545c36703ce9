"""One model of several sources' scores: a function that they share, plus each one's own departure.

Fifty noisy rows say little about a task, but a dozen such tasks together show which parameters
matter and where, how noisy results are, and the detail of what the tasks have in common. k sources,
f features with their ramps, and u inducing points, through which all the functions are expressed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, lapack, solve_triangular
from scipy.special import expit

from sasckt.arrays import Array, Rng, best_and_spread, squared_distances
from sasckt.problem.domain import Domain
from sasckt.surrogates.cholesky import factor
from sasckt.surrogates.kernels import matern
from sasckt.surrogates.matern_evidence import misfit, most_probable
from sasckt.surrogates.ramps import Ramps, usual_length
from sasckt.surrogates.scores import scores_of
from sasckt.transfer.sources.source import Source

_MOST_ROWS = 2400  # Of all sources together,
_MOST_EACH = 150  # and of one.
_INDUCING = 300
# The hyperparameters are fitted to this many rows of this many sources, in groups of this many.
_FIT_ROWS, _FIT_SOURCES, _GROUP = 50, 16, 4
_FIT_STEPS = 20

_Rows = tuple[Array, Array]  # A source's inputs (n, f) and scores (n,).


class _Hyper(NamedTuple):
    signal: float  # A variance,
    noise: float  # and another.
    shared: float  # The share of the signal that the sources have in common.
    lengths: Array  # (f,)


@dataclass(frozen=True)
class Pooled:
    """Each source's scores, as a sum of Matérn bumps."""

    ramps: Ramps
    lengths: Array  # (f,)
    centres: Array  # (u, f), in units of the lengths.
    weights: Array  # (u, k)
    shared: float  # The share of their variance that the sources have in common.

    def predict(self, features: Array) -> Array:
        """(m, k)"""
        inputs = self.ramps.extend(features) / self.lengths
        return matern(squared_distances(inputs, self.centres)) @ self.weights


def pool(sources: Sequence[Source], domain: Domain) -> Pooled:
    """The first sources have the most say in the hyperparameters."""
    rng, most = np.random.default_rng(0), min(_MOST_EACH, _MOST_ROWS // len(sources))
    ramps = Ramps(domain)
    data = [(ramps.extend(x), z) for x, z in (_rows(s, domain, most, rng) for s in sources)]
    hyper = _fit_hyper([(x[:_FIT_ROWS], z[:_FIT_ROWS]) for x, z in data[:_FIT_SOURCES]], ramps)
    data = [(x / hyper.lengths, z) for x, z in data]
    centres = rng.permutation(np.unique(np.vstack([x for x, _ in data]), axis=0))[:_INDUCING]
    return Pooled(ramps, hyper.lengths, centres, _fit_weights(data, centres, hyper), hyper.shared)


def _rows(source: Source, domain: Domain, most: int, rng: Rng) -> _Rows:
    """In random order, with its failures ranked last.

    Along a parameter that the source lacks they are spread, as if that had no effect.
    """
    x = np.vstack([source.x, source.failed])
    y = np.r_[source.y, np.full(len(source.failed), np.inf)]
    rows = rng.permutation(best_and_spread(y.argsort(kind="stable"), most, most // 5))
    x = np.where(np.isnan(source.offer), rng.random((len(rows), domain.dim)), x[rows])
    return domain.features(x.clip(-1, 2)), scores_of(y)[rows]


def _fit_weights(data: Sequence[_Rows], centres: Array, hyper: _Hyper) -> Array:
    """Each source's weights (u, k) on the bumps at the centres."""
    (signal, noise, shared, _), solved = hyper, []
    among = factor(matern(squared_distances(centres, centres)), 1e-6)
    for x, z in data:
        # On these features (n, u), weights of variance 1 give the kernel's covariance.
        phi = solve_triangular(among, matern(squared_distances(centres, x)), lower=True).T
        # All that is not the shared function: the source's own, an offset, and noise.
        own = signal * (matern(squared_distances(x, x)) - shared * phi @ phi.T) + 1
        whiten = lapack.dtrtri(factor(own, noise), lower=1)[0]
        solved.append((whiten @ phi, whiten @ z))
    phi, z = (np.concatenate(part) for part in zip(*solved, strict=True))
    common = cho_solve((factor(phi.T @ phi, 1 / (signal * shared)), True), phi.T @ z)
    weights = [common + signal * (1 - shared) * p.T @ (v - p @ common) for p, v in solved]
    return np.asarray(solve_triangular(among.T, np.column_stack(weights)))


def _fit_hyper(data: Sequence[_Rows], ramps: Ramps) -> _Hyper:
    """θ holds the signal, the noise, the shared part, and the factors of `_length_factors`."""
    groups = []
    for part in np.array_split(np.arange(len(data)), -(-len(data) // _GROUP)):
        x, z = (np.concatenate(side) for side in zip(*(data[k] for k in part), strict=True))
        task = part.repeat([len(data[k][1]) for k in part])
        groups.append((x, z, np.equal.outer(task, task).astype(float)))
    factors = _length_factors(ramps)
    length = usual_length(np.vstack([x for x, _ in data])[:, ~ramps.is_ramp])

    def hyper(theta: Array) -> _Hyper:
        signal, noise, shared = np.exp(theta[0]), 0.1 * np.exp(2 * theta[1]), expit(2 * theta[2])
        return _Hyper(signal, noise, shared, length * np.exp(factors @ theta[3:]))

    def cost(theta: Array) -> tuple[float, Array]:
        signal, noise, shared, lengths = hyper(theta)
        total, gradient = 0.0, np.zeros(len(theta))
        for x, z, same in groups:
            fit = misfit(x / lengths, z, signal * (shared + (1 - shared) * same), same, noise)
            by_shared = 2 * (1 - shared) * np.vdot(fit.by_variance, 1 - same)
            total += fit.cost
            gradient[:3] += fit.by_variance.sum(), 2 * fit.by_noise, by_shared
            gradient[3:] += fit.by_length @ factors
        return total, gradient

    return hyper(most_probable(cost, 3 + factors.shape[1], _FIT_STEPS))


def _length_factors(ramps: Ramps) -> Array:
    """The prior deviations (f, p) of the log lengths, as a sum of p independent factors.

    These are for all columns, for each parameter, for all ramps, for each parameter's ramps, and
    for each single ramp or choice.
    """
    parameters, is_ramp = np.eye(ramps.owner.max() + 1)[ramps.owner], ramps.is_ramp[:, None]
    singles = np.eye(len(is_ramp))[:, np.bincount(ramps.owner)[ramps.owner] > 1]
    return np.hstack(
        [np.ones(is_ramp.shape), parameters, is_ramp, parameters * is_ramp / 2, singles / 2]
    )
