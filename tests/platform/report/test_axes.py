import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import sasckt
from sasckt.report.axes import linear, magnified, number, parameter_scale, value_scale


def labels(scale):
    return [text for _, text in scale.ticks]


@pytest.mark.filterwarnings("error")
@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=15),
    st.sampled_from([1, -1]),
)
@example([0.3, 0.1 + 0.2], 1)
@example([0.3] + [0.1 + 0.2] * 9 + [5.0], 1)
@example([-1.7e308, 1.7e308], -1)
def test_any_results_keep_their_order_with_the_best_on_the_axis(values, sign):
    scale = value_scale(values, sign)
    shares = np.clip(scale.place(sorted(values)), -1, 2)
    assert (np.diff(shares) >= 0).all()
    assert -1e-9 <= shares[0 if sign > 0 else -1] <= 1 + 1e-9
    assert scale.ticks
    assert all(-1e-6 <= at <= 1 + 1e-6 for at, _ in scale.ticks)
    assert len(set(labels(scale))) == len(scale.ticks)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("side", [1, -1])
def test_many_orders_of_magnitude_get_a_log_axis_whose_labels_are_true(sign, side):
    scale = value_scale([side * 10.0**power for power in range(20, -13, -1)], sign)
    assert scale.is_log
    assert scale.place([float(text) for text in labels(scale)]) == pytest.approx(
        [at for at, _ in scale.ticks]
    )


def test_a_penalty_does_not_flatten_the_rest():
    scale = value_scale([1e9, 1.5, 1.2, 2.0, 1.0, 1e9, 1.1, 1.3, 1.4, 1.05], 1)
    assert scale.place([1.0, 2.0]).tolist() == [0, 1]


def test_a_magnified_axis_gives_a_range_room_and_keeps_its_labels_true():
    scale = magnified(linear(0, 100), 2, 3)
    low, high = scale.place([2, 3])
    assert high - low == pytest.approx(0.65) and scale.place([0, 100]).tolist() == [0, 1]
    assert {"2.4", "100"} <= set(labels(scale)) or {"2.4", "80"} <= set(labels(scale))
    assert scale.place([float(text) for text in labels(scale)]) == pytest.approx(
        [at for at, _ in scale.ticks]
    )
    assert magnified(linear(0, 100), 20, 70).compressed == ()


def test_close_values_get_labels_that_differ():
    assert labels(linear(1e6, 1e6 + 0.005, 2)) == ["1000000", "1000000.002", "1000000.004"]


def test_parameters_have_ticks_of_their_kind():
    assert labels(parameter_scale(sasckt.Int(0, 1))) == ["0", "1"]
    assert labels(parameter_scale(sasckt.Float(1e-6, 1e-5, log=True))) == ["1e-6", "3e-6", "1e-5"]
    assert labels(parameter_scale(sasckt.Choice([None, 2.0, "a"]))) == ["None", "2", "a"]


def test_numbers():
    values = [None, np.nan, -0.0, 0.123456, 123456.7, -1.5e25]
    assert [number(value) for value in values] == ["–", "–", "0", "0.1235", "123457", "-1.5e25"]
