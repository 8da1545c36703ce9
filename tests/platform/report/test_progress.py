import pytest

import sasckt
from sasckt.evaluation.outcome import Outcome
from sasckt.report.progress import Progress, say_ending
from sasckt.report.text import design_lines, estimate, significant
from sasckt.study.settings import check_settings

SPACE = {"x": (0, 9)}


def last_line(capsys, results, **goal):
    """The line after these results for x, of which all but the last are from an earlier start."""
    study = sasckt.Study(SPACE, **goal)
    *earlier, last = (study.add({"x": x}, result) for x, result in results)
    with Progress(check_settings(SPACE, len(results), **goal), 1, shown=True) as progress:
        progress.opened([*earlier, study.withdraw(study.add({"x": 9}))], 0)
        progress.finished(last, Outcome())
    return capsys.readouterr().err.splitlines()[-1]


def test_the_line_shows_the_best_mean_feasibility_and_the_front(capsys):
    assert last_line(capsys, [(1, 2), (2, 5), (2, 7), (1, 20)]) == "4/4  best 6 (mean of 2)"
    results = [(1, {"a": 1, "b": 3}), (2, {"a": 2, "b": 2})]
    for goal, line in (
        ({"metric": "a", "outcome_constraints": ["b <= 1"]}, "nothing feasible yet"),
        ({"metric": "a", "outcome_constraints": ["b <= 2"]}, "best 2"),
        ({"objectives": {"a": "minimize", "b": "minimize"}}, "2 on the front"),
    ):
        assert last_line(capsys, results, **goal) == f"2/2  {line}"


@pytest.mark.parametrize("noisy", [True, False])
def test_only_a_noisy_run_ends_with_a_recommendation(capsys, noisy):
    study = sasckt.Study(SPACE, 5, noisy=noisy)
    for x in range(5):
        study.add({"x": x}, x)
    say_ending(study._stored_run())
    assert capsys.readouterr().err[:12] == ("Recommended:" if noisy else "")


def test_numbers_have_the_digits_that_matter():
    assert significant(0.013715398776116241) == "0.0137154"
    assert significant(12_345_678.9) == "12345679"
    assert significant(250.0000004, [250]) == "250.0000004"
    assert estimate(78.2345, 1.876) == "78.2 ± 1.9"
    assert estimate(78234.5, 1876) == "78200 ± 1900"
    assert estimate(1.23456e-9, 2.1e-11) == "1.235e-09 ± 2.1e-11"
    space = {"wide": sasckt.Float(0, 100), "narrow": sasckt.Float(1000, 1000.1)}
    shown = design_lines(space, {"wide": 12.3456789, "narrow": 1000.0123456})
    assert shown == ["  wide = 12.346", "  narrow = 1000.01235"]
