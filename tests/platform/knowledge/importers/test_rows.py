"""Rows that are no results: summaries, failures, marks of failure and bounds."""

import io

import pandas as pd
import pytest

from sasckt import Choice, SascktError

RUNS = "Run,heat,wait,gain\n1,20,5,11.5\n2,45,15,62\n3,70,10,48\n4,30,40,7\n5,55,25,33.5\n"
GAINS = [11.5, 62, 48, 7, 33.5]


@pytest.mark.parametrize(
    "below",
    [
        "Max,70,40,62\nMin,20,5,7\nStd. Dev.,19.8,13.9,23.4\n",
        "\nAverage:,44,19,32.4\nBest,45,15,62\n",
        "Keskiarvo,44,19,32.4\nSuurin,70,40,62\n",
        ",44,19,32.4\n",
        ",,Maximum,62\n",
    ],
)
@pytest.mark.parametrize("labelled", [False, True])
def test_summary_rows_are_no_designs(load, below, labelled):
    runs = RUNS.replace("\n", "\nR", 5) if labelled else RUNS
    for table in (runs + below, pd.read_csv(io.StringIO(runs + below))):
        task, summary = load(table, objective="gain")
        assert task.values.tolist() == GAINS
        assert "up the others" in str(summary)


def test_summary_rows_may_stand_above_or_between_the_designs(load):
    lines = RUNS.splitlines()
    table = "\n".join([lines[0], "Max,70,40,62", *lines[1:3], "Mean,32.5,10,36.75", *lines[3:]])
    assert load(table, objective="gain")[0].values.tolist() == GAINS


@pytest.mark.parametrize("below", ["70,40,62,Max\n", "44,19,32.4,\n70,40,62,\n20,5,7,\n"])
def test_a_summary_may_have_its_label_last_or_have_none(load, below):
    runs = "".join(f"{line.partition(',')[2]},\n" for line in RUNS.splitlines())
    assert load(runs + below, objective="gain")[0].values.tolist() == GAINS


@pytest.mark.parametrize(
    "table",
    [
        ",size,gain\n,2,5\n,3,6\n,4,7\n,5,8\nbest,6,9\nMean,4,7\n",
        "size,pool,gain\n2,1,5\n3,2,6\n4,3,7\n2,4,8\n3,mean,9\n",
        "pool,size,gain\nnone,2,5\nlast,3,6\nfirst,4,8\nmean,2,7\nmax,4,9\n",
        "pool,size,gain\nmax,2,5\nmean,3,6\nnone,4,9\nmean,2,7\nmax,4,9\n",
        "speed,size,gain\n100,2,5\n200,3,6\n300,4,7\n400,2,8\nmax,4,9\n",
        "heat,size,gain\nrt,2,0\n40,2,0\n60,4,7\n80,3,8\n90,4,9\n",
    ],
)
def test_designs_that_resemble_a_summary_stay(load, table):
    assert len(load(table, objective="gain")[0]) == 5


def test_a_last_row_of_means_without_a_label_is_named(load):
    table = "heat,wait,gain\n20,5,11.5\n45,15,62\n70,10,48\n30,40,7\n55,25,33.5\n44,19,32.4\n"
    task, summary = load(table, objective="gain")
    assert len(task) == 6 and "Row 7 equals the mean" in str(summary)


def results(values):
    return pd.DataFrame({"x": [0.5 * n for n in range(len(values))], "value": values})


@pytest.mark.parametrize(
    ("values", "marks"),
    [
        ([-1, 210.5, -1, 188.25, 302.75, 255], ["-1"]),
        ([5, -1, 500, 70, -1, 210], ["-1"]),
        ([0, 9.5, 0, 11, 12.5, 10], ["0"]),
        ([3, 1e30, 4, -999, 5, 6.5, 7, 1e30], ["-999", "1e+30"]),
        ([9999, 5, 9999], ["9999"]),
        ([0, 1, 1, 0], []),
        ([0, 0, 3, 20, 55, 81, 97, 100, 100], []),
        ([-3, -1, -1, 0.5, 2, 4], []),
        ([0.01, 0.02, 0.4, 3, 750.5], []),
    ],
)
def test_values_far_from_the_rest_are_named(load, values, marks):
    task, summary = load(results(values))
    assert task.values.tolist() == values
    assert sorted(note.split()[1] for note in summary.notes if "--failed" in note) == marks


def test_a_mark_makes_its_rows_failed_designs(load):
    task, summary = load("x,value\n1,-1.0\n2,30\n3,20\n9,-1\n4,\n", failed=[-1, 77])
    assert (task.standing.best.value, task.failed) == (20, {"x": [1, 9]})
    assert "no row has the mark 77" in str(summary)
    assert load("x,value\n1,3\n2,\n3,4\n", failed=[None])[0].failed == {"x": [2]}


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [
        ("status", "converged", "not converged"),
        ("Solver Status", "OK", "ERROR: negative volume"),
        ("state", "done", "NonConverged"),
        ("outcome", "success", "timed_out"),
        ("verdict", "pass", "FAIL"),
        ("converged", "TRUE", "FALSE"),
        ("crashed", "no", "yes"),
        ("exit_code", "0", "139"),
    ],
)
def test_a_failed_row_is_never_the_best(load, column, good, bad):
    rows = f"1,a,{good},8\n2,c,{bad},0\n3,b,{good},6\n"
    task, _ = load(f"x,kind,{column},drag\n{rows}", objective="drag")
    assert task.params == {"x": [1, 3], "kind": ["a", "b"]}
    assert task.failed == {"x": [2], "kind": ["c"]}


def test_unknown_status_words_and_doubtful_remarks_are_named_with_their_cure(load):
    table = (
        "x,status,drag,Notes\n1,nominal,8,\n2,wobbly,0,\n3,nominal,1,solver crashed\n4,nominal,7,\n"
    )
    task, summary = load(table, objective="drag")
    assert list(task.space) == ["x"] and len(task) == 4
    assert "['nominal', 'wobbly']" in str(summary) and "'Notes=solver crashed'" in str(summary)
    task, _ = load(table, objective="drag", failed=["Wobbly", "notes=solver crashed"])
    assert (task.values.tolist(), task.failed) == ([8, 7], {"x": [2, 3]})


def test_only_failures_are_kept_as_designs_to_avoid(load):
    table = "x,value\n1,5%\n2,PENDING\n3,failed (code 3)\n4,\n5,inf\n6,7%\n6.5,failed\n"
    task, summary = load(table, objective="value")
    assert (task.values.tolist(), task.failed) == ([5, 7], {"x": [3, 5]})
    assert "row 8 do not fit" in str(summary)


def test_inexact_results_are_all_named_and_a_flag_settles_them(load):
    table = "x,value\n" + "".join(f"{x},{'>9' if x % 2 else x}\n" for x in range(15)) + "20,≤ 1\n"
    with pytest.raises(SascktError, match=r"row 3, .*in row 15, '≤ 1' in row 17.*--inexact drop"):
        load(table)
    assert load(table, inexact="drop")[0].values.tolist() == list(range(0, 15, 2))
    assert load(table, inexact="bound")[0].values.tolist()[-3:] == [9, 14, 1]
    with pytest.raises(SascktError, match="'7 or 8' is not a number"):
        load("x,value\n1,2\n2,7 or 8\n", objective="value", inexact="bound")


def test_each_task_of_a_split_has_its_own_failures(load):
    table = "site,c,value\na,u,1\na,v,2\nb,w,failed\nb,u,3\nc,u,failed\nb,v,4\n"
    task, summary = load(table, task_column="site")
    assert summary.failed == {"t/a": 0, "t/b": 1} and task.space["c"] == Choice(["u", "v", "w"])
