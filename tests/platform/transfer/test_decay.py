import math

import numpy as np
import pytest

from sasckt.transfer.sources.decay import Decay, external_improvement, fit_decay


@pytest.mark.parametrize("floor", [0.0, 7.0, -1e4])
def test_an_exact_decay_is_recovered_from_values_in_any_order(floor):
    values = floor + 50 * np.exp(-0.05 * np.arange(1, 101))
    decay = fit_decay(np.random.default_rng(0).permutation(values))
    assert (decay.floor - floor, decay.height, decay.rate) == pytest.approx((0, 50, 0.05), abs=1e-3)


def test_the_external_improvement_worked_out_by_hand():
    source = Decay(floor=2.0, height=100.0, rate=0.02, span=500)
    # τ_v = ln(100 / (12 − 2)) / 0.02 = 115.129, so Δτ = 384.871.
    time_left = source.time_left(12.0)
    assert time_left == pytest.approx(384.8707, abs=1e-4)
    target = Decay(floor=-1.0, height=40.0, rate=0.01, span=60)
    # s = 0.8: γ(0.8 · 444.871) = −1 + 40 · exp(−3.558966) = 0.138731, and 0.8 · (20 − that).
    # s = 0.1: γ(44.4871) = 24.636283, which is worse than the best value.
    gains = external_improvement(np.array([0.8, 0.1, -0.9]), np.full(3, time_left), target, 20.0)
    assert gains == pytest.approx([15.889015, -0.463628, 0], abs=1e-5)


def test_predictions_beyond_either_end_of_the_curve():
    source = Decay(floor=2.0, height=100.0, rate=0.02, span=500)
    assert [source.time_left(v) for v in (1e9, 2.0001, 2.0, -5.0)] == [500, 0, 0, 0]


def test_a_flat_curve_promises_nothing():
    flat = fit_decay(np.full(9, -3.0))
    assert flat.time_left(0.0) == 0
    assert external_improvement(np.ones(1), np.array([400.0]), flat, -3.0) == [0]


@pytest.mark.parametrize("values", [[1, 2], [0, 0, 0, 5], 10.0 ** np.arange(-5, 30)])
def test_awkward_values_give_a_falling_curve(values):
    decay = fit_decay(np.array(values, dtype=float))
    assert decay.floor < min(values) and decay.rate > 0 and 0 < decay.height < math.inf
