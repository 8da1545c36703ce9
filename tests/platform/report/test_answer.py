"""What a page says first, and what it says about goals, models and changes."""

import json

import numpy as np
import pytest

import sasckt
from sasckt.report import answer, plots
from sasckt.report.facts import Run
from sasckt.report.goal_plots import Volumes
from sasckt.report.learnt import Learnt
from sasckt.storage.run_folder import read_run

LINE = {"x": (0, 1)}


@pytest.fixture
def told(tmp_path):
    """Stores a run of (x, result) pairs."""

    def store(rows, **options):
        with sasckt.Study(LINE, 50, out=tmp_path / "run", **options) as study:
            for x, result in rows:
                study.add({"x": x}, result)
        return tmp_path / "run"

    return store


def test_a_repeated_design_counts_by_its_mean(told, text_of):
    rows = [(0.25, y) for y in (91, 40, 43, 38)] + [(0.75, y) for y in (80, 82, 81, 79)]
    folder = told(rows, direction="maximize")
    text = text_of([folder], "answer")
    assert text.startswith("Recommended design")
    assert "Best observed value = 80.5 the mean of 4 results, in trials 4, 5, 6, 7" in text
    curve = [step.best for step in Run("run", read_run(folder)).steps]
    assert curve == [91, 65.5, 58, 53, 80, 81, 81, 80.5]


def test_an_infeasible_result_is_never_the_answer(told, text_of):
    rows = [(0.1, {"mass": 1, "stress": 300}), (0.5, {"mass": 5, "stress": 249.99999})]
    folder = told(rows, metric="mass", outcome_constraints=["stress <= 250"])
    text = text_of([folder], "answer")
    assert text.startswith("Best feasible design mass = 5 trial 1")
    assert "stress <= 250 249.99999 met" in text
    assert "stress <= 250: met by 1 of 2" in text_of([folder], "limits")


def test_with_nothing_feasible_it_shows_the_nearest_miss(told, text_of):
    rows = [(0.1, {"mass": 1, "stress": 300}), (0.5, {"mass": 5, "stress": 260})]
    text = text_of([told(rows, metric="mass", outcome_constraints=["stress <= 250"])], "answer")
    assert text.startswith("Nothing is feasible") and "nearest miss is trial 1" in text
    assert "stress <= 250 260 broken" in text


def test_the_front_and_its_hypervolume(told, text_of):
    rows = [(a / 10, {"a": a, "b": b}) for a, b in [(0, 6), (3, 5), (2, 10), (9, 99)]]
    limits = ["a <= 4", "b >= 2"]
    folder = told(rows, objectives={"a": "minimize", "b": "maximize"}, outcome_constraints=limits)
    assert "Trial a b x 0 0 6 0 2 2 10 0.2 With" in text_of([folder], "answer")
    run = Run("run", read_run(folder))
    assert [s.verdict for s in run.steps][1:] == ["no gain", "joined the front", "infeasible"]
    # Of the box from (0, 10) to the limits (4, 2), the front misses a corner of 2 by 4.
    assert (Volumes([run]).last(run), Volumes([run]).reference) == ("75.0%", "a = 4, b = 2")


@pytest.mark.parametrize(
    ("parameter", "value", "shown"),
    [
        (sasckt.Float(1e-5, 1, log=True), 0.013715398776116241, "0.01372"),
        (sasckt.Float(1000, 1001), 1000.123456, "1000.123"),
        (sasckt.Float(0, 9, step=0.00025), 1.00025, "1.00025"),
        (sasckt.Int(0, 10**9), 123456789, "123456789"),
    ],
)
def test_a_setting_has_the_digits_that_matter(parameter, value, shown):
    assert answer.setting(parameter, value) == shown


def test_an_estimate_has_no_more_digits_than_its_deviation():
    assert answer.estimate(75.81234, 2.3456) == "75.8 ± 2.3"


def test_conditions_and_steps(cases, text_of):
    text = text_of(cases["limits"], "answer")
    assert "coat does not apply" in text and "only when alloy is steel" in text
    assert "in steps of 0.1" in text


def test_bad_trials_do_not_flatten_the_best_so_far(make_run):
    values = [v for n in range(15) for v in (0.2 - 0.005 * n, 1 + n / 10)]
    chart = plots.convergence(Run("run", read_run(make_run(values))), plots.WIDE)
    first, last = chart.pixels([1, 30], [0.195, 0.13])[1]
    assert last - first > 0.5 * chart.height and not chart.is_off(values).any()


def test_the_page_says_whether_to_believe_the_model(cases):
    def lesson(name):
        return Learnt(Run(name, read_run(cases[name][0]))).lessons[0]

    sound, random = lesson("limits"), lesson("usual")
    assert sound.check.verdict == "Yes." and random.check.is_poor
    assert {name for name, _ in sound.shares[:2]} == {"wall", "height"}
    assert [panel.caption.split()[0] for panel in sound.effects] == [n for n, _ in sound.shares]
    [line] = [mark.path for mark in sound.effects[0].chart.marks if "curve" in mark.style]
    heights = [float(point.split()[1]) for point in line[1:].split("L")]
    assert (np.diff(heights) < 0).all()  # More material is more mass, which is drawn higher.


def test_corrections_and_restarts_are_on_the_page(cases, text_of):
    text = text_of(cases["changed"], "changes")
    assert "From trial 10 seed: it was 0, and is now 5" in text
    assert "and is now 0.25" in text and "Trial 4 withdrawn; it was" in text
    assert "Trial 3 wall: it was" in text and "and is now 1.5" in text


def test_what_did_not_match_in_a_source(told, text_of):
    file = told([(0.5, 1.0)]) / "run.json"
    manifest = json.loads(file.read_text())
    sources = [{"name": "whole"}, {"name": "<old>", "notes": ["It lacks x."]}]
    manifest["starts"][-1] |= {"sources": sources, "skipped": ["flat has one value."]}
    file.write_text(json.dumps(manifest))
    text = text_of([file.parent], "sources")
    assert "Only partly usable <old>: It lacks x. Not usable flat has one value." in text
    assert "whole" not in text


def test_a_tiny_gain_does_not_look_like_a_leap(make_run):
    values = [2.0, 0.4487, *np.linspace(3, 0.46, 27).tolist(), 0.4484]
    chart = plots.convergence(Run("run", read_run(make_run(values))), plots.WIDE)
    before, after = chart.pixels([1, 30], [0.4487, 0.4484])[1]
    assert after - before < 0.05 * chart.height
