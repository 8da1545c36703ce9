"""A past task is read in today's terms, and whatever does not match is said."""

from dataclasses import replace

import numpy as np
import pytest

from sasckt import Choice, Float, Int, Study
from sasckt.problem.space import Space
from sasckt.storage.run_folder import read_run
from sasckt.storage.task import Task

OLD = {"T": (20.0, 120.0), "c": (0.0, 1.0)}


def ridge(params):
    """The best c is (T − 20)/100, and the best T of all is 75."""
    return (params["c"] - (params["T"] - 20) / 100) ** 2 + ((params["T"] - 75) / 100) ** 2


@pytest.fixture(scope="module")
def ridge_past(past_task, knowledge_of):
    return knowledge_of(past_task("old", OLD, ridge, rows=60))


@pytest.mark.parametrize("today", [Choice([40]), (40, 40), Int(40, 40), (39.9, 40.1)], ids=repr)
def test_a_source_is_read_at_todays_value(ridge_past, today, caplog):
    trial = Study({"T": today, "c": (0.0, 1.0)}, knowledge=ridge_past).ask()
    assert trial.source == "old" and trial.params["c"] == pytest.approx(0.2, abs=0.03)
    assert "It is read at today's 'T'" in caplog.text


@pytest.mark.parametrize(("temperature", "best"), [(40, 0.2), (100, 0.8)])
def test_and_at_the_value_that_the_context_or_one_ask_fixes(ridge_past, temperature, best):
    by_context = Study({"c": (0.0, 1.0)}, knowledge=ridge_past, context={"t": temperature}).ask()
    held = Study(OLD, knowledge=ridge_past).ask(fixed={"T": temperature})
    assert [by_context.params["c"], held.params["c"]] == pytest.approx([best] * 2, abs=0.03)


def test_an_optimum_that_breaks_a_rule_moves_to_the_best_allowed_design(past_task, knowledge_of):
    def steep(params):
        return 50 * (params["a"] - 0.8) ** 2 + (params["b"] - 0.8) ** 2

    space = {"a": (0.0, 1.0), "b": (0.0, 1.0)}
    knowledge = knowledge_of(past_task("old", space, steep))
    for rule in ("a + b <= 1", lambda params: params["a"] + params["b"] <= 1):
        design = Study(space, knowledge=knowledge, constraints=[rule]).ask().params
        assert design == pytest.approx({"a": 0.79, "b": 0.21}, abs=0.04)  # The nearest is 0.5.


def test_logged_numbers_match_the_choices_by_value(past_task, knowledge_of):
    task = past_task("old", {"t": (29.0, 61.0), "c": (0.0, 1.0)}, lambda p: abs(p["t"] - 46))
    for space in ({"t": Choice([30, 45, 60])}, {"t": Float(30, 60, step=15)}):
        assert Study(space, knowledge=knowledge_of(task)).ask().params == {"t": 45}


@pytest.mark.parametrize("space", [{"x": (0.0, 1.0)}, {"x": Choice([0.1, 0.5, 0.9])}], ids=repr)
def test_a_lucky_repeat_is_not_offered(knowledge_of, space):
    values = np.array([91.0, 40, 43, 38, 80, 82, 81, 79])
    task = Task("old", Space({"x": (0.0, 1.0)}), "maximize", {"x": [0.1] * 4 + [0.9] * 4}, values)
    assert Study(space, knowledge=knowledge_of(task), direction="maximize").ask().params["x"] > 0.8


def test_many_ranges_that_have_moved_take_one_sentence(past_task, knowledge_of, caplog):
    old, new = ({f"x{j}": (low, low + 1) for j in range(9)} for low in (2.0, 0.0))
    Study(new, knowledge=knowledge_of(past_task("old", old, lambda params: params["x0"])))
    assert caplog.text.count("outside today's range") == 1
    assert "'x4', 'x5' and 3 more." in caplog.text


def test_what_does_not_match_is_said_once_and_kept(past_task, knowledge_of, caplog, tmp_path):
    old = {"x": (5.0, 6.0), "base": Choice(["Na", "K"]), "acid": Choice(["a", "b"]), "rpm": (0, 9)}
    new = {"x": (0.0, 1.0), "base": Choice(["K", "Li"]), "acid": Choice(["c", "d"]), "z": (0, 1)}
    task = replace(past_task("old", old, lambda params: params["x"]), objective="drag")
    whole = past_task("whole", new, lambda params: params["x"])
    knowledge = knowledge_of(task, replace(task, name="older"), whole)
    Study(new, knowledge=knowledge, metric="cd", out=tmp_path).close()
    [message] = caplog.messages
    notes = {
        s["name"]: " ".join(s.get("notes", ())) for s in read_run(tmp_path).starts[0]["sources"]
    }
    assert notes["whole"] == "" and notes["older"] in message and "(and 1 more)" in message
    for part in (
        "It lacks 'z'",
        "It also varied 'rpm'",
        "All of its rows lie outside today's range of 'x'",
        "Its 'base' has 'Na', which today's does not, so those rows count less",
        "which today's does not, so it is not used",
        "Its objective 'drag' is read as 'cd'",
    ):
        assert part in message
