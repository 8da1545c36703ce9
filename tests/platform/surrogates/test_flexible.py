import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import norm
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, DotProduct, Matern

from sasckt.search.acquisition import log_expected_improvement
from sasckt.surrogates.flexible import FlexibleProcess
from sasckt.surrogates.flexible_fit import NOISE, NOISY, Hyper, Posterior, Prior, fit_hyper
from sasckt.surrogates.flexible_sample import sample_hypers
from sasckt.surrogates.newton import descend
from sasckt.surrogates.trend import BOWL, OFFSET, Frame
from sasckt.surrogates.warp import Warp, cap_penalties

RNG = np.random.default_rng(0)
X, NEW = RNG.random((30, 4)), RNG.random((7, 4))
Y = np.exp(2 * X[:, 0]) + np.sin(5 * X[:, 1]) * X[:, 2]
NUMERIC = np.array([True, True, True, False])
LENGTHS = np.array([0.5, 1.0, 2.0, 0.8])


def slopes(function, point):
    return (approx_fprime(point, function, 1e-5) + approx_fprime(point, function, -1e-5)) / 2


def test_it_predicts_what_scikit_learn_does_with_the_same_kernel():
    frame = Frame(X, NUMERIC)
    model = FlexibleProcess(frame, Y, Hyper(np.array([0.3, 0, 0, 0.2, 0.5, 0.01]), LENGTHS, np.inf))
    linear, products = DotProduct(0, "fixed"), 0.2 * frame.term_scales[3]
    kernel = ConstantKernel(OFFSET) + 0.3 * linear + products * linear**2
    oracle = GaussianProcessRegressor(
        kernel + 0.5 * Matern(LENGTHS, nu=2.5), alpha=0.01, optimizer=None
    )
    prior = BOWL * (np.r_[frame.data.bowl, frame.terms(NEW).bowl] - frame.data.bowl.mean())
    oracle.fit(frame.data.u, model.warp.forward(Y) - prior[:30])
    mean, deviation = oracle.predict(frame.terms(NEW).u, return_std=True)
    assert np.array(model.predict(NEW)) == pytest.approx(np.array([mean + prior[30:], deviation]))


def test_every_form_of_the_model_agrees_and_has_the_right_derivatives():
    hyper = Hyper(np.array([0.3, 0.2, 0.1, 0.2, 0.5, 0.01]), LENGTHS, 2.0)
    model, point = FlexibleProcess(Frame(X, NUMERIC), Y, hyper), NEW[0]
    assert model.mean.predict(NEW) == pytest.approx(model.predict(NEW)[0])
    mean, deviation, mean_slope, deviation_slope = model.predict_with_gradients(point)
    assert (mean, deviation) == pytest.approx(np.ravel(model.predict(point[None])))
    expected = slopes(lambda p: np.ravel(model.predict(p[None])), point)
    assert np.array([mean_slope, deviation_slope]) == pytest.approx(expected, abs=1e-5)
    assert model.mean.gradients(point[None])[0] == pytest.approx(mean_slope)
    curvature = slopes(lambda p: model.mean.gradients(p[None])[0], point)
    assert model.mean.hessian(point) == pytest.approx(curvature, abs=1e-4)


def test_the_posterior_s_gradient():
    posterior = Posterior(Frame(X, NUMERIC), Y, np.array([0, 1, 2, 2]), Prior())
    theta = posterior.start() + np.linspace(0.1, 0.6, 11)
    expected = slopes(posterior.cost, theta)
    assert posterior.cost_and_gradient(theta)[1] == pytest.approx(expected, abs=1e-4)


def test_a_rotated_quadratic_is_solved_from_just_enough_points():
    axes = np.linalg.qr(np.random.default_rng(1).normal(size=(4, 4)))[0] * [1, 3, 10, 30]
    y, frame = (((X[:20] - 0.3) @ axes) ** 2).sum(axis=1), Frame(X[:20], np.ones(4, dtype=bool))
    model = FlexibleProcess(frame, y, fit_hyper(frame, y, np.arange(4), Prior()))
    assert descend(model.mean, X[0], np.zeros(4), np.ones(4), frame.numeric) == pytest.approx(
        0.3, abs=1e-3
    )


def test_a_pending_point_keeps_the_mean_and_removes_the_doubt():
    hyper = Hyper(np.array([0.3, 0.2, 0.1, 0.2, 0.5, 1e-8]), LENGTHS, np.inf)
    model = FlexibleProcess(Frame(X, NUMERIC), Y, hyper)
    mean, deviation = model.predict(NEW)
    model.believe(NEW[:2])
    assert model.predict(NEW)[0] == pytest.approx(mean, abs=1e-6)
    assert (model.predict(NEW)[1][:2] < deviation[:2] / 100).all()


def test_log_expected_improvement_is_the_usual_one_and_never_flat():
    z = np.linspace(-6, 9, 31)
    usual = 2 * (z * norm.cdf(z) + norm.pdf(z))
    assert np.exp(log_expected_improvement(1 - 2 * z, np.full(31, 2.0), 1.0)) == pytest.approx(
        usual, rel=1e-6
    )
    assert (np.diff(log_expected_improvement(np.geomspace(1, 1e8, 50), np.ones(50), 0.0)) < 0).all()


@pytest.mark.parametrize("knee", [0.1, np.inf])
def test_a_warp_is_undone_even_below_the_best_value(knee):
    warp, values = Warp.fit(Y, knee), np.r_[Y, -50]
    assert warp.inverse(warp.forward(values)) == pytest.approx(values)


def test_a_penalty_is_capped_but_convergence_is_not():
    capped = cap_penalties(X, np.r_[Y[:-2], 1e9, 1e12])
    assert (capped[:-2] == Y[:-2]).all() and Y[:-2].max() < capped[-2] < capped[-1] < 2 * Y.max()
    converged = np.vstack([X[:10], 0.3 + 1e-4 * X[10:]])
    values = ((converged - 0.3) ** 2).sum(axis=1)
    assert (cap_penalties(converged, values) == values).all()


ERRORS = np.linspace(0.05, 0.8, 30)


def test_the_posterior_s_gradient_with_told_errors():
    posterior = Posterior(Frame(X, NUMERIC), Y, np.array([0, 1, 2, 2]), Prior(), ERRORS)
    theta = posterior.start() + np.linspace(0.1, 0.6, 11)
    expected = slopes(posterior.cost, theta)
    assert posterior.cost_and_gradient(theta)[1] == pytest.approx(expected, abs=1e-4)


def test_told_errors_covariances_and_left_out_results_agree_with_scikit_learn():
    frame = Frame(X, np.zeros(4, dtype=bool))  # Without a bowl, the prior mean is 0.
    hyper = Hyper(np.array([0, 0, 0, 0, 0.5, 0.01]), LENGTHS, np.inf)
    model = FlexibleProcess(frame, Y, hyper, ERRORS)
    z, noises = model.warp.forward(Y), 0.01 + (ERRORS / Y.std()) ** 2

    def oracle(rows):
        kernel = ConstantKernel(OFFSET) + 0.5 * Matern(LENGTHS, nu=2.5)
        process = GaussianProcessRegressor(kernel, alpha=noises[rows], optimizer=None)
        return process.fit(frame.data.u[rows], z[rows])

    covariance = oracle(slice(None)).predict(frame.terms(NEW).u, return_cov=True)[1]
    assert model.covariance(NEW[:3], NEW) == pytest.approx(covariance[:3], abs=1e-8)
    [mean], [deviation] = oracle(slice(1, None)).predict(frame.data.u[:1], return_std=True)
    expected = mean, np.sqrt(deviation**2 + noises[0])
    assert np.array(model.leave_one_out())[:, 0] == pytest.approx(expected)


def test_drawn_hyperparameters_scatter_around_the_true_noise():
    frame, y = Frame(X, NUMERIC), X[:, 0] + 0.2 * np.random.default_rng(1).normal(size=30)
    draws = sample_hypers(frame, y, np.arange(4), NOISY, None, 30)
    log_noises = np.log([hyper.variances[NOISE] * y.var() for hyper in draws]) / 2
    assert log_noises.mean() == pytest.approx(np.log(0.2), abs=0.35)
    assert 0.08 < log_noises.std() < 0.6
