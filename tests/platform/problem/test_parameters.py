from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sasckt import Choice, Float, Int
from sasckt.errors import InputError
from sasckt.problem.parameters import parse_parameter


@given(
    st.integers(-50, 50), st.integers(1, 30), st.integers(1, 40), st.integers(0, 4), st.booleans()
)
def test_steps_are_exact_as_typed_and_survive_the_unit_box(first, size, count, places, log):
    typed = [float(Decimal(first + k * size).scaleb(-places)) for k in range(count + 1)]
    parameter = Float(typed[0], typed[-1], log and first > 0, step=size / 10**places)
    positions = parameter._encode(typed)
    assert list(parameter._values) == [parameter._decode(u) for u in positions] == typed
    assert (parameter._snap(positions) == positions).all()
    assert set(parameter._snap(np.linspace(0, 1, 50))) <= set(positions)


def test_an_integer_keeps_to_its_step_below_a_bound_that_is_off_it():
    parameter = Int(16, 70, step=16)
    assert [parameter._decode(u) for u in (0, 0.3, 0.6, 1)] == [16, 32, 48, 64]
    with pytest.raises(InputError, match="in steps of 16"):
        parameter._check(70)


def test_numbers_are_ordered_by_value_and_matched_between_the_choices():
    parameter = Choice([60, 30, 45])
    assert parameter.choices == (60, 30, 45)
    assert [parameter._decode(u) for u in (0.1, 0.5, 0.9)] == [30, 45, 60]
    assert parameter._match([45.3, 75, "30"]) * 3 == pytest.approx([1.52, 3.5, 0.5])
    assert np.isnan(Choice([60, 30, 45], ordered=False)._match([45.3]))


def test_rounding_does_not_hide_a_value():
    tenths = Choice(np.arange(-0.3, 1, 0.1), ordered=False)
    assert Choice(np.arange(0.1, 1, 0.1))._check(0.7) == 0.1 + 6 * 0.1 != 0.7
    assert tenths._check(0) == tenths.choices[3] != 0
    assert tenths._match([0.7]) == tenths._encode([tenths.choices[10]])
    assert Float(0, 1, step=0.1)._check(0.1 + 0.2) == 0.3
    with pytest.raises(InputError):
        tenths._check(0.71)


@pytest.mark.parametrize(
    "parameter",
    [
        Float(40, 40),
        Float(0.5, 6, step=0.5, when={"kernel": "rbf"}),
        Int(1, 9, True, step=2),
        Choice(["coarse", "fine"], ordered=True),
        Choice([1, 2], ordered=False, when={"a": [1, None]}),
    ],
    ids=repr,
)
def test_a_parameter_is_read_back_as_it_was_stored(parameter):
    again = parse_parameter(parameter._to_json())
    assert again == parameter and hash(again) == hash(parameter)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Float(0, 1, step=0), "above 0"),
        (lambda: Float(0, 1, step=2), "wider than the range"),
        (lambda: Int(0, 9, step=1.5), "whole numbers"),
        (lambda: Choice(["ab"], ordered="yes"), "true or false"),
        (lambda: Float(0, 1, when={"a": []}), "never apply"),
        (lambda: Float(0, 1, when="a"), "when must map"),
    ],
)
def test_a_wrong_option_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
