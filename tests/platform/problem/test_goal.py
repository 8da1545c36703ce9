import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sasckt import Trial
from sasckt.errors import InputError
from sasckt.problem.goal import Goal
from sasckt.problem.standing import Standing

TWO = {"yield": "maximize", "cost": "minimize"}


@pytest.mark.parametrize(
    ("text", "inside", "outside"),
    [
        ("s <= 250", [250, -1e9], [250.001]),
        ("s < 250", [249.999], [250]),
        ("250 >= s", [250], [251]),
        ("s≥1e6", [1e6], [999_999]),
        ("-2 < `s` <= 1_000", [-1.9, 1000], [-2, 1001]),
        ("8 >= s >= 7", [7, 8], [6.9, 8.1]),
    ],
)
@pytest.mark.parametrize("objectives", [{"a": "minimize"}, {"s": "maximize"}])
def test_a_limit_holds_in_the_users_sign(text, inside, outside, objectives):
    goal = Goal.of(objectives=objectives, outcome_constraints=[text])
    outcomes = np.array([[v] * len(goal.metrics) for v in inside + outside]) * goal.signs
    assert list(goal.feasible(outcomes)) == [True] * len(inside) + [False] * len(outside)


@pytest.mark.parametrize(
    "text",
    ["s == 1", "s", "s <= t", "s / 2 <= 1", "1 <= s >= 0", "s <= 1e999", "<= 1", "1 < 2", 5, ""],
)
def test_anything_else_is_refused_by_its_text(text):
    with pytest.raises(InputError, match="is not a limit on one metric"):
        Goal.of(outcome_constraints=[text])


@given(st.text("s1.e <>=`-", max_size=12))
def test_no_text_crashes_the_parser(text):
    try:
        [limit] = Goal.of(outcome_constraints=[text]).limits
    except InputError:
        return
    assert limit.metric in text and limit.low <= limit.high


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outcome_constraints": ["s <= 1", "s >= 2"]}, "no value of 's' meets"),
        ({"objectives": dict.fromkeys("abcde", "minimize")}, "Give 1 to 4"),
        ({"objectives": {"a": "max"}}, "direction of 'a'"),
        ({"objectives": TWO, "metric": "a"}, "replaces metric"),
        ({"objectives": ["a", "b"]}, "must map"),
    ],
)
def test_an_impossible_goal_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Goal.of(**options)


def test_the_merit_ranks_the_best_feasible_first_and_then_the_nearer_miss():
    goal = Goal.of(metric="mass", outcome_constraints=["s <= 10"])
    merit = goal.merit(np.array([[1.0, 30], [1.0, 11], [5.0, 9], [4.0, 10]]))
    assert merit.argmin() == 3 and merit[1] < merit[0]
    assert goal.merit(np.array([[1.0, 30], [9.0, 11]])).argmin() == 1


def test_the_merit_of_several_objectives_visits_the_whole_front():
    outcomes = np.array([[0.0, 10], [3, 3], [10, 0], [11, 11]])
    assert {Goal.of(objectives=TWO).merit(outcomes, turn).argmin() for turn in range(40)} == {
        0,
        1,
        2,
    }


@settings(max_examples=60)
@given(st.lists(st.tuples(*[st.integers(0, 4)] * 4), min_size=1, max_size=14), st.booleans())
def test_the_standing_is_that_of_each_designs_mean(rows, several):
    objectives = TWO if several else {"yield": "maximize"}
    goal = Goal.of(objectives=objectives, outcome_constraints=["s <= 2.01"])
    trials = [
        Trial(n, {"x": x}, "user", state="complete", value=y, metrics={"cost": c, "s": s})
        for n, (x, y, c, s) in enumerate(rows)
    ]
    table = np.array(rows, dtype=float)
    means = {x: table[table[:, 0] == x].mean(axis=0).round(9) for x in set(table[:, 0])}
    costs = {x: np.array([-m[1], m[2] * several]) for x, m in means.items() if m[3] <= 2.01}
    front = {
        x
        for x, own in costs.items()
        if not any((other <= own).all() and (other < own).any() for other in costs.values())
    }
    standing = Standing(goal, trials)
    assert {design.params["x"] for design in standing.front} == front
    assert (standing.nearest_miss is None) == bool(front)
    if front:
        assert standing.best.value == pytest.approx(max(means[x][1] for x in front))


def test_a_violation_does_not_depend_on_a_metrics_unit():
    outcomes = np.array([[0.0, 1.0], [0.0, 2.0], [0.0, 5.0]])
    in_metres = Goal.of(outcome_constraints=["gap <= 1"]).violation(outcomes)
    in_millimetres = Goal.of(outcome_constraints=["gap <= 1000"]).violation(outcomes * 1000)
    assert in_metres[2] > 0 and in_millimetres == pytest.approx(in_metres)


def test_a_metric_that_a_task_lacks_breaks_no_limit():
    goal = Goal.of(outcome_constraints=["life >= 5"])
    merit = goal.partial_merit(np.array([[3.0, np.nan], [1.0, np.nan], [np.nan, np.nan]]))
    np.testing.assert_array_equal(merit, [3, 1, np.nan])


def test_the_nearest_miss_gives_way_to_a_feasible_design_and_a_tie_is_no_gain():
    standing = Standing(Goal.of(outcome_constraints=["stress <= 1"]))

    def add(n, stress):
        result = {"state": "complete", "value": 1.0, "metrics": {"stress": stress}}
        return standing.add(Trial(n, {"x": n}, "user", **result))

    assert [add(0, 9), add(1, 2), add(2, 5)] == [False] * 3
    assert standing.nearest_miss.number == 1
    assert [add(3, 1), add(4, 0)] == [True, False]
    assert (standing.nearest_miss, standing.without_gain) == (None, 1)
