import itertools
import logging
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import LinearConstraint, minimize

from sasckt import Choice, Float, Int, Study
from sasckt.errors import InputError
from sasckt.problem.domain import Domain
from sasckt.problem.space import Space
from sasckt.search.designs import allowed_design, latin_hypercube

pytestmark = pytest.mark.filterwarnings("error")


def parts(count, low=0, **options):
    return {f"x{j}": Float(low, 1, **options) for j in range(count)}


def total(count, term="x{}"):
    return " + ".join(map(term.format, range(count)))


KERNEL = {
    "width": Int(16, 256, step=16),
    "height": Choice([1, 2, 4, 8, 16]),
    "tile": Int(1, 4),
    "pad": Choice([0, 1]),
    "shared": Choice([False, True]),
}
KERNEL_RULES = [
    "pad == 0 or width % 32 != 0",
    "width * height <= 1024",
    "not shared or (width * tile + 14) * (height * tile + 14) < 12 * 1024",
]
SVM = {
    "shrink": Choice(["little", "much"], when={"degree": [3, 4]}),
    "kernel": Choice(["linear", "rbf", "poly"]),
    "gamma": Float(0.1, 0.5, step=0.1, when={"kernel": ["rbf", "poly"]}),
    "degree": Int(2, 4, when={"kernel": "poly"}),
}
# Each has equalities, as (a sum, its value), and other constraints. Python itself judges them.
PROBLEMS = {
    "mixture": (parts(20), [(total(20), 1)], ["x0 + x1 >= 0.4", "x2 <= 0.5 * x3"]),
    "slab": (parts(4), [], ["0.99999 <= x0 + 2 * x1 - x2 <= 1.00001"]),
    "no room": (parts(3), [], ["x0 + x1 + x2 <= 1", "x0 + x1 + x2 >= 1"]),
    "order": (parts(6), [], ["x0 < x1 < x2 < x3 < x4 < x5"]),
    "log": (parts(4, 1e-5, log=True), [(total(4), 1)], []),
    "steps": (parts(12, step=0.05), [(total(12), 1)], [total(12, "(x{} > 0)") + " <= 4"]),
    "few parts": (parts(6), [(total(6), 1)], [total(6, "(x{} != 0)") + " <= 4"]),
    "none or some": (parts(4), [(total(4), 1)], [f"x{j} == 0 or x{j} >= 0.2" for j in range(4)]),
    "sphere": (parts(3), [(total(3, "x{} ** 2"), 1)], []),
    "small ball": (parts(5), [], [total(5, "(x{} - 0.3) ** 2") + " <= 0.0025"]),
    "listed": (KERNEL, [], KERNEL_RULES),
    "integers": (KERNEL | {"width": Int(16, 40_000)}, [], KERNEL_RULES),
    "mixed": (KERNEL | {"x": (0, 3)}, [("width * x", 100)], ["shared or width < 99"]),
    "corner": (parts(3), [], [lambda p: sum(p.values()) >= 2.9]),
    "function": (parts(4), [(total(4), 1)], [lambda p: p["x0"] * p["x1"] >= 0.1]),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_snapped_or_drawn_point_meets_the_constraints_as_the_user_computes_them(name):
    parameters, equalities, rules = PROBLEMS[name]
    space = Space(parameters, [f"{left} == {right}" for left, right in equalities] + rules)
    domain, rng = Domain(space), np.random.default_rng(0)
    drawn = domain.sample(60, rng)
    nudged = drawn + 0.02 * rng.normal(size=drawn.shape)
    wanted = np.vstack(
        [nudged, rng.uniform(-0.3, 1.3, drawn.shape), np.eye(domain.dim)[:2] * [[0], [1]]]
    )
    snapped = domain.snap(wanted)
    points = np.vstack([drawn, snapped])
    for design in map(space.decode, points):
        assert space.check(design) == design
        assert all(abs(eval(left, {}, design) / right - 1) < 1e-11 for left, right in equalities)
        assert all(rule(design) if callable(rule) else eval(rule, {}, design) for rule in rules)
    assert domain.allows(points).all() and not domain.allows(wanted).all()
    assert np.array_equal(domain.snap(points), points)
    assert np.array_equal(Domain(space).snap(wanted[::-13]), snapped[::-13])
    assert len(np.unique(drawn, axis=0)) > 35
    moves, known = (np.linalg.norm(to - nudged, axis=1) for to in (snapped[:60], drawn))
    assert np.mean(moves <= 1.1 * known) > 0.85


def test_under_linear_constraints_it_is_the_nearest_point():
    rng = np.random.default_rng(0)
    rows = np.vstack([np.ones(8), rng.normal(size=(4, 8)).round(2)])
    sums = [" + ".join(f"{weight} * x{j}" for j, weight in enumerate(row)) for row in rows]
    domain = Domain(Space(parts(8), [f"{sums[0]} == 2", *(f"{s} <= 0.1" for s in sums[1:])]))
    limits = [LinearConstraint(rows[0], 2, 2), LinearConstraint(rows[1:], ub=0.1)]
    for point in rng.uniform(-0.5, 1.5, (20, 8)).clip(0, 1):
        oracle = minimize(
            lambda x, p=point: (((x - p) ** 2).sum(), 2 * (x - p)),
            point,
            jac=True,
            bounds=[(0, 1)] * 8,
            constraints=limits,
            tol=1e-13,
        )
        assert domain.snap(point[None])[0] == pytest.approx(oracle.x, abs=1e-6)


def test_vertices_and_plain_limits_are_reached_exactly():
    space = Space(parts(20) | {"t": (-1, 2)}, [total(20) + " == 1", "t <= 0.3"])
    design = space.decode(Domain(space).snap(np.r_[3, np.full(19, -1), 1][None])[0])
    assert list(design.values()) == [1, *[0] * 19, 0.3]


def test_a_mixture_is_sampled_uniformly_and_its_initial_design_keeps_off_the_faces():
    domain, rng = Domain(Space(parts(20), total(20) + " == 1")), np.random.default_rng(0)
    assert stats.kstest(domain.sample(500, rng).ravel(), stats.beta(1, 19).cdf).statistic < 0.03
    design = allowed_design(domain, latin_hypercube(20, 20, rng), rng)
    assert domain.allows(design).all() and design.min() > 0 and domain.freedom == 19
    assert design[0] == pytest.approx(0.05, abs=0.015)
    gaps = np.linalg.norm(design[:, None] - design, axis=2) + np.eye(20)
    assert gaps.min() > 0.2


@pytest.mark.parametrize(
    ("parameters", "rules"),
    [(KERNEL, KERNEL_RULES), (parts(4, step=0.125), [total(4) + " == 1", "x0 - x1 < 0.3"])],
)
def test_a_finite_space_lists_just_its_allowed_designs(parameters, rules):
    space = Space(parameters, rules)
    every = itertools.product(*(parameter._values for parameter in space.values()))
    codes = [compile(rule, "rule", "eval") for rule in rules]
    allowed = {v for v in every if all(eval(c, dict(zip(space, v, strict=True))) for c in codes)}
    domain = Domain(space)
    assert domain.size == len(domain.listing) == len(allowed)
    assert {tuple(space.decode(point).values()) for point in domain.listing} == allowed


def test_steps_meet_a_limit_as_they_do_on_paper():
    assert Domain(Space(parts(2, step=0.1), "x0 + x1 <= 0.3")).size == 10
    assert Domain(Space(parts(2, step=0.1), "x0 + x1 < 0.8")).size == 36


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        (["x0 + x1 == 3"], r"meets 'x0 \+ x1 == 3', within"),
        (["x0 > x1", "x2 < x0", "x1 > x0"], "meets 'x0 > x1' together with 'x1 > x0', within"),
        (["x0 * x1 < 0", "x2 < 1"], r"meets 'x0 \* x1 < 0', within"),
        (["2 * n == 7"], r"meets '2 \* n == 7'"),
        (["x0 <"], "at its end"),
        ({"x0": "< 1"}, "must be a list"),
    ],
)
def test_an_impossible_set_is_refused_by_name_before_anything_is_stored(
    constraints, message, tmp_path
):
    with pytest.raises(InputError, match=message):
        Study(parts(3) | {"n": Int(0, 9)}, constraints=constraints, out=tmp_path / "run")
    assert not list(tmp_path.iterdir())


def test_a_design_of_the_user_s_must_meet_the_constraints():
    study = Study(parts(3), constraints=["x0 + x1 <= 0.3", total(3) + " == 1"])
    study.add({"x0": 0.1, "x1": 0.2, "x2": 0.7}, 1.0)
    with pytest.raises(InputError, match=r"breaks a constraint, 'x0 \+ x1 \+ x2 == 1'"):
        study.add({"x0": 0.1, "x1": 0.2, "x2": 0.69}, 1.0)


def test_conditions_nest_and_equal_designs_are_equal_points():
    space = Space(SVM)
    domain = Domain(space)
    points = np.unique(domain.sample(3000, np.random.default_rng(0)), axis=0)
    designs = list(map(space.decode, points))
    assert len(points) == domain.size == 1 + 5 + 5 * (1 + 2 * 2)
    assert np.array_equal(np.unique(domain.listing, axis=0), points)
    assert np.array_equal(space.encode(designs), points)
    for design in designs:
        assert ("gamma" in design) == (design["kernel"] != "linear")
        assert ("shrink" in design) == (design.get("degree", 0) > 2)
    linear = domain.features(np.array([[0.1, 0.1, 0.1, 0.9], [0.9, 0.1, 0.9, 0.1]]))
    assert np.array_equal(*linear) and not linear[0, :2].any()


def test_a_conditional_run_resumes_amends_and_exhausts_its_space(tmp_path, finish):
    with Study(SVM, 50, out=tmp_path) as study:
        study.add({"kernel": "linear", "gamma": math.nan, "degree": None}, 1.0)
        wrong = study.add({"kernel": "poly", "gamma": 0.1, "degree": 3, "shrink": "much"}, 2.0)
        assert study.amend(wrong, params={"kernel": "rbf"}).params == {
            "kernel": "rbf",
            "gamma": 0.1,
        }
        with pytest.raises(InputError, match="'gamma' does not apply when 'kernel' is 'linear'"):
            study.add({"kernel": "linear", "gamma": 0.1})
    trials = finish(Study(SVM, 50, out=tmp_path), len).trials
    assert len(trials.filter(like="params_").drop_duplicates()) == len(trials) == 31
    assert trials["params_degree"].isna().tolist() == (trials["params_kernel"] != "poly").tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gamma": Float(0, 1, when={"kernal": "rbf"})}, "space.gamma: .*Did you mean 'kernel'"),
        ({"gamma": Float(0, 1, when={"kernel": "rfb"})}, "'rfb' is not one of"),
        ({"kernel": Choice(["rbf", "poly"], when={"shrink": "much"})}, "circle.*shrink"),
        ({"x": (0, 1), "y": Int(0, 1, when={"x": 0.5})}, "'x' is a float"),
        ({"y": Int(0, 1, when={"degree": 2, "kernel": "rbf"})}, "space.y: it never applies"),
    ],
)
def test_a_wrong_condition_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Space(SVM | change)


def test_held_values_combine_with_constraints_and_conditions():
    additive = {"add": Choice([False, True]), "z": Float(0.1, 0.5, when={"add": True})}
    space = Space(parts(3) | additive, [total(3) + " + z == 1", "x1 <= x0"])
    domain, rng = Domain(space), np.random.default_rng(0)
    assert {"z" in space.decode(point) for point in domain.sample(50, rng)} == {False, True}
    held = pickle.loads(pickle.dumps(domain.holding({"z": 0.25}).holding({"x0": 0.125})))
    for design in map(
        space.decode, np.vstack([held.sample(20, rng), held.snap(rng.random((20, 5)))])
    ):
        assert (design["z"], design["x0"]) == (0.25, 0.125) and space.check(design)
    with pytest.raises(InputError, match=r"no design was found .* with \{'x1': 0.6\} held"):
        domain.holding({"x1": 0.6})
    with pytest.raises(InputError, match=r"'z' applies only if 'add' is one of \[True\]"):
        domain.holding({"z": 0.2, "add": False})
    assert Domain(Space(SVM)).holding({"degree": 3}).size == 10
    assert Domain(Space(SVM | {"x": (0, 1)})).holding({"x": 0.3, "kernel": "rbf"}).size == 5


def test_a_candidate_list_is_filtered_and_may_have_blanks(caplog, finish):
    table = pd.DataFrame(
        {"kernel": ["linear", "linear", "rbf", "rbf", "rbf"], "gamma": [None, 0.2, 0.1, 0.2, 0.5]}
    )
    space = SVM | {"load": (40.0, 40.0)}
    with caplog.at_level(logging.WARNING):
        study = Study(space, candidates=table, constraints="gamma < 0.4")
    assert "rule out 1 of 4 designs: 1 by 'gamma < 0.4'" in caplog.text
    assert "['gamma'] are ignored" in caplog.text
    assert study.ask(fixed={"gamma": 0.2}).params == {"kernel": "rbf", "gamma": 0.2, "load": 40}
    with pytest.raises(InputError, match=r"no candidate has \{'gamma': 0.3\}"):
        study.ask(fixed={"gamma": 0.3})
    assert len(finish(study, len).trials) == 3
    with pytest.raises(InputError, match="rule out all 4"):
        Study(space, candidates=table, constraints="kernel == 'poly'")
    with pytest.raises(InputError, match=r"no column for \['kernel'\]"):
        Study(space, candidates=[{"gamma": 0.1}])


def test_a_space_s_text_tells_its_constraints_apart():
    spaces = [Space(parts(2), rules) for rules in ([], ["x0 < x1"], ["x0 > x1"])]
    assert len(set(map(repr, spaces))) == 3
    with_function = Space(spaces[1], lambda p: p["x0"] > 0.5)
    assert len(with_function.constraints) == 2 and len(with_function.storable.constraints) == 1
    assert repr(with_function.storable) == repr(spaces[1])
