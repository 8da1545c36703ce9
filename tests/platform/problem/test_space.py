import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sasckt import Choice, Float, Int, SascktError
from sasckt.problem.domain import Domain
from sasckt.problem.space import Space

MIXED = Space(
    {
        "chord": (-0.1, 0.32121),
        "rate": Float(1e-5, 0.3, log=True),
        "ribs": Int(-2, 12),
        "width": Int(1, 4096, log=True),
        "alloy": Choice(["al", None, 2.5, True]),
    }
)


@given(st.lists(st.floats(-0.5, 1.5), min_size=5, max_size=5))
def test_any_point_decodes_to_a_valid_design_that_encodes_to_the_snapped_point(point):
    design = MIXED.decode(np.array(point))
    assert MIXED.check(design) == design
    assert [type(design[name]) for name in MIXED.names[:4]] == [float, float, int, int]
    snapped = Domain(MIXED).snap(np.array([point]))
    assert MIXED.encode([design]) == pytest.approx(snapped, abs=1e-12)


def test_the_corners_are_exactly_the_bounds():
    assert list(MIXED.decode(np.zeros(5)).values()) == [-0.1, 1e-5, -2, 1, "al"]
    assert list(MIXED.decode(np.ones(5)).values()) == [0.32121, 0.3, 12, 4096, True]


def test_a_space_survives_its_stored_form():
    assert Space(MIXED.to_json()) == MIXED


def test_a_small_space_lists_each_point_once():
    space = Space({"a": Int(1, 5, log=True), "b": Choice(["x", "y", "z"])})
    designs = {tuple(space.decode(point).values()) for point in Domain(space).listing}
    assert designs == {(a, b) for a in range(1, 6) for b in "xyz"}


def test_all_choices_are_equally_far_apart():
    domain = Domain(Space({"c": Choice(list("abc"))}))
    first, second, third = domain.features(domain.listing)
    assert np.linalg.norm([first - second, first - third], axis=1) == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ((2, 1), "must be below high"),
        ((0, float("inf")), "finite number"),
        (("0", "1"), "finite number"),
        ([0, 1], "could be a range or choices"),
        ({"low": 0, "high": 1, "log": True}, "above 0"),
        ({"low": 0.5, "high": 3, "type": "int"}, "whole numbers"),
        ({"low": 0, "hihg": 1}, "Did you mean 'high'"),
        ({"low": 0}, "'high' is missing"),
        ({"choices": []}, "empty"),
        ({"choices": "abc"}, "must be a list"),
        ({"choices": ["caf\udce9"]}, "not valid Unicode"),
        ({"choices": [2, 2.0]}, "twice"),
        ({"choices": [(1, 2)]}, "Give it a name"),
    ],
)
def test_a_wrong_parameter_is_named_with_its_cure(entry, message):
    with pytest.raises(SascktError, match=f"space.x: .*{message}"):
        Space({"x": entry})


def test_a_change_drops_the_values_that_no_longer_apply():
    space = Space({"kernel": Choice(["rbf", "flat"]), "gamma": Float(0, 1, when={"kernel": "rbf"})})
    assert space.changed({"kernel": "rbf", "gamma": 0.5}, {"kernel": "flat"}) == {"kernel": "flat"}
