import math
import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sasckt import Choice, Float, Int
from sasckt.errors import InputError
from sasckt.problem.constraints.grammar import MAX_LENGTH, MAX_NESTING
from sasckt.problem.space import Space

pytestmark = pytest.mark.filterwarnings("error")

PARAMETERS = {
    "a": (-4.0, 4.0),
    "b": Float(0, 1, step=0.1),
    "n": Int(-9, 9),
    "lambda": (0.0, 1.0),
    "flow rate": (0.0, 9.0),
    "pad": Choice([False, True]),
    "mesh": Choice(["coarse", "medium", "fine"], ordered=True),
    "first": Choice(["water", "oil"]),
    "second": Choice(["oil", "gas", "water"]),
    "depth": Choice([None, 3, 8]),
    "extra": Float(0, 1, when={"pad": True}),
}
DESIGN = dict(
    zip(PARAMETERS, [2.0, 0.3, 7, 0.5, 6.0, False, "medium", "oil", "oil", None], strict=False)
)


def meets(constraint, **changes):
    space = Space(PARAMETERS, [constraint])
    return bool(space.meets(space.constraints[0], [DESIGN | changes])[0])


@pytest.mark.parametrize(
    "text",
    [
        "-a ** 2 == -4 and a ** -1 == 0.5 and a ** 3 ** 2 == 512",
        "n - a - 1 == 4 and n // a * 2 == 6 and -n % 4 == 1",
        "0 < lambda <= 0.5 < a",
        "`flow rate` / a == 3",
        "abs(-a) == max(1, a, lambda) and sqrt(a * 8) == 4 and floor(a * pi) == 6",
        "not pad and pad == false and pad + 1 == 1",
        "not a > 3 or a > 3 and a > 4",
        "n in [3, 7] and n not in (-7, 8,) and mesh in ['medium', \"fine\"]",
        "'coarse' < mesh < 'fine' and mesh != 'fine'",
        "first == second",
        "depth == None or depth <= 5",
        "depth != 3",
        "(a > 0) + (b > 0) + (n < 0) == 2",
        "a × 2 ≥ 4 and a ≠ −2 and n < 1_000",
        "a == 2 or 1 / (a - 2) > 0",
        "b + 0.6 >= 0.9 and 3 * 0.1 <= b and b % 0.1 == 0 and b // 0.1 == 3",
    ],
)
def test_a_text_means_what_it_does_on_paper(text):
    assert meets(text) and not meets(f"not ({text})")


@pytest.mark.parametrize(
    "text", ["1 / (a - 2) > 0", "log(-a) < 1", "depth <= 5", "9 ** 9 ** 9 ** n > 0"]
)
def test_what_cannot_be_computed_breaks_it_either_way(text):
    assert not meets(text) and not meets(f"not {text}")


def test_an_absent_parameter_drops_out_of_a_total_and_suspends_other_comparisons():
    assert meets("a + 3 * extra == 2") and not meets("a + extra >= 2.5")
    for text in ("extra > a", "extra - a >= 5", "extra + 1 > 9", "pad or extra > 2"):
        assert meets(text) and meets(f"not ({text})")
    assert not meets("extra > a", pad=True, extra=0.5)
    assert not meets("a > 3 and extra > 0")


def test_a_function_follows_the_same_rules():
    assert meets(lambda p: p["a"] == 2) and not meets(lambda p: np.float64(p["a"]) > 2)
    assert meets(lambda p: p["extra"] > 2)
    assert not meets(lambda p: math.log(p["a"] - 2) < 9)


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        ("a + lamda < 1", "'a \\+ lamda < 1', at character 5: .*Did you mean 'lambda'"),
        ("flow rate < 1", "Write `flow rate` between backticks"),
        ("mesh == fine", "Put it in quotes"),
        ("mesh == 'fin'", "Did you mean 'fine'"),
        ("first < 'oil'", "has no order"),
        ("first + 1 < 2", "has no numbers"),
        ("a == 'oil'", "not a number"),
        ("a = 1", "Write =="),
        ("a ^ 2 < 1", r"Write \*\*"),
        ("a > 0 && b > 0", "the word and"),
        ("2a < 1", "character 2: an operator"),
        ("(a < 1", "at its end: a closing"),
        ("a + b", "not a condition"),
        ("a < 1 or n", "character 10: this is a value"),
        ("", "a name or a number"),
        ("1 < 2", "names no parameter"),
        ("a < 1e999", "too large"),
        ("max(a) < 1", "two or more"),
        ("__import__('os') == a", "function: '__import__' is unknown"),
        ("(" * (MAX_NESTING + 1) + "a < 1" + ")" * (MAX_NESTING + 1), "nested"),
        ("-" * 5000 + "a < 1", "nested"),
        ("a" + "*a" * 5000 + " < 1", "too many operations"),
        ("0 < (" * 25 + "a" + ") < 2" * 25, "too many operations"),
        ("a < 1" + " " * MAX_LENGTH, "the limit is 20,000"),
        (0.5, "neither a text"),
        (lambda p: p["a"] - 1, "returned 1.0. It must return True"),
        (lambda p: None, "returned None"),
        (lambda p: p["typo"] > 0, "raised KeyError"),
        (lambda a, b: a < b, "must take one dict"),
    ],
    ids=lambda value: str(value)[:20] if isinstance(value, str) else "other",
)
def test_a_fault_is_named_with_its_place_and_cure(constraint, message):
    with pytest.raises(InputError, match=message):
        meets(constraint)


def test_the_largest_texts_work_and_can_be_sent_to_a_worker():
    names = [f"part_{j}" for j in range(1000)]
    texts = [" + ".join(names) + " <= 500", " * ".join(names[:140]) + " <= 1"]
    space = pickle.loads(pickle.dumps(Space(dict.fromkeys(names, (0.0, 1.0)), texts)))
    designs = [dict.fromkeys(names, share) for share in (0.5, 0.501)]
    assert [space.meets(c, designs).tolist() for c in space.constraints] == [[1, 0], [1, 1]]


def joined(left, operators, right):
    parts = st.tuples(left, st.sampled_from(operators), right, st.booleans())
    return parts.map(lambda p: ("({} {} {})" if p[3] else "{} {} {}").format(*p))


NUMBERS = st.recursive(
    st.sampled_from(["a", "n", "2", "0.5", "3"]),
    lambda inner: (
        joined(inner, ["+", "-", "*", "//", "%"], inner)
        | inner.map("-{}".format)
        | inner.map("abs({}) ** 2".format)
        | st.tuples(inner, inner).map(lambda p: "min({}, {})".format(*p))
        | joined(inner, ["<", "=="], inner).map("(({}) + 0)".format)
    ),
    max_leaves=5,
)
CONDITIONS = st.recursive(
    joined(NUMBERS, ["<", "<=", ">", ">=", "==", "!=", "<= n <"], NUMBERS),
    lambda inner: joined(inner, ["and", "or"], inner) | inner.map("not {}".format),
    max_leaves=3,
)


@settings(max_examples=150)
@given(CONDITIONS, st.integers(-16, 16), st.integers(-9, 9))
def test_it_agrees_with_python_where_floats_are_exact(text, quarters, n):
    text, values = f"a < 9 and ({text})", {"a": quarters / 4, "n": n}
    try:
        expected = eval(text, {}, values)
    except ZeroDivisionError:
        assume(False)
    assert meets(text, **values) == expected


def test_any_text_is_understood_or_refused_in_words():
    signs = "+ - * / // % ** < <= == != ( ) ( ) [ ] , and or not in ' ` . e \\ \0 \n ² ٣ \udce9"
    atoms = "0 1 .5 1e308 pi None True 'oil' 'fine' min( log( pad a n mesh first depth extra"
    pieces, rng, understood = (
        np.array([*signs.split(" "), *atoms.split()]),
        np.random.default_rng(0),
        0,
    )
    for _ in range(2000):
        words = np.array(["(", "a", "+", "n", ")", "<", "1", "or", "mesh", "==", "'fine'"], object)
        words[rng.integers(len(words), size=2)] = rng.choice(pieces, 2)
        try:
            meets(" ".join(words))
            understood += 1
        except InputError as error:
            assert str(error).startswith("constraint ")
    assert 20 < understood < 1000
