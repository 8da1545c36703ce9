"""The cautious model of scores, and its parts."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal, spearmanr

from sasckt import Choice, Int
from sasckt.arrays import squared_distances
from sasckt.problem.domain import Domain
from sasckt.problem.space import Space
from sasckt.surrogates.kernels import matern
from sasckt.surrogates.matern_evidence import misfit
from sasckt.surrogates.ramps import Geometry, Ramps
from sasckt.surrogates.score_process import ScorePrior, ScoreProcess
from sasckt.surrogates.scores import scores_of

pytestmark = pytest.mark.filterwarnings("error")

BOX = Domain(Space({f"x{j}": (0.0, 1.0) for j in range(6)}))


def test_the_misfit_is_minus_the_log_density_and_has_its_gradient():
    rng = np.random.default_rng(0)
    x, z, rest = rng.random((12, 3)), rng.normal(size=12), np.ones((12, 12))

    def at(logs):
        return misfit(x / np.exp(logs[2:]), z, np.exp(logs[0]), rest, np.exp(logs[1]))

    logs = np.array([0.3, -2, 0.2, -0.5, 0.1])
    inputs, fit = x / np.exp(logs[2:]), at(logs)
    covariance = np.exp(0.3) * matern(squared_distances(inputs, inputs)) + rest
    density = multivariate_normal(cov=covariance + np.exp(-2) * np.eye(12)).logpdf(z)
    assert fit.cost == pytest.approx(-density - 6 * np.log(2 * np.pi))
    gradient = [fit.by_variance.sum(), fit.by_noise, *fit.by_length]
    assert gradient == pytest.approx(approx_fprime(logs, lambda t: at(t).cost, 1e-6), abs=1e-3)


def test_only_numbers_with_more_than_two_values_get_ramps():
    space = Space({"flag": Int(0, 1), "kind": Choice(list("abc")), "x": (0.0, 1.0)})
    ramps = Ramps(domain := Domain(space))
    assert ramps.owner[ramps.is_ramp].tolist() == [2] * 5
    extended = ramps.extend(domain.features(np.array([[0.25, 0.5, 0.5]])))
    assert extended[0, ramps.is_ramp] == pytest.approx([0.3, 0.3, 0.15, 0, 0])


def test_scores_keep_the_order_and_ignore_units_and_the_size_of_a_penalty():
    y = np.random.default_rng(0).normal(size=20)
    assert np.array_equal(scores_of(y).argsort(), y.argsort())
    assert scores_of(1e-9 * y + 3e-9) == pytest.approx(scores_of(y))
    assert scores_of(np.r_[y, 1e300]) == pytest.approx(scores_of(np.r_[y, 1e12]))
    assert scores_of(np.r_[y, np.inf]).argmax() == 20
    assert not scores_of(np.full(4, 7.0)).any()


def test_a_cliff_is_a_wider_gap_in_the_scores_than_a_step_on_a_plateau():
    gaps = np.diff(scores_of(np.array([0, 0.01, 0.02, 0.03, 5, 5.01, 5.02, 5.03])))
    assert gaps[3] > 3 * gaps[2]


def test_the_results_show_which_parameter_matters():
    rng = np.random.default_rng(0)
    x, others = rng.random((30, 6)), rng.random((300, 6))

    def accuracy(prior):
        model = ScoreProcess(x, np.sin(9 * x[:, 0]), Geometry(BOX), prior)
        return spearmanr(model.predict(others)[0], np.sin(9 * others[:, 0])).statistic

    assert accuracy(ScorePrior()) > max(0.8, accuracy(ScorePrior(length_spread=0)) + 0.1)
