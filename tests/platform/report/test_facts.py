from dataclasses import replace

import pytest

from sasckt.report.facts import Run
from sasckt.report.timeline import timeline
from sasckt.storage.run_folder import read_run


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_whether_each_win_paid(make_run, direction, sign):
    values = [sign * 9.0] * 21
    values[1], values[6], values[11], values[16] = sign * 5.0, sign * 5.0, None, sign * 4.5
    folder = make_run(values, direction=direction, sources=["near", "far"], open_=1)
    run = Run("run", read_run(folder))
    assert [(c.trial.number, c.verdict, c.gain) for c in run.competitions if c.leader["won"]] == [
        (1, "new best", 4),
        (6, "no gain", None),
        (11, "failed", None),
        (16, "new best", 0.5),
        (21, "running", None),
    ]
    assert (run.best.trial.number, run.best.best) == (16, sign * 4.5)
    assert [(s.name, len(s.wins), s.new_bests) for s in run.sources] == [
        ("near", 5, 2),
        ("far", 0, 0),
    ]
    assert run.failures == [("Diverged", [11])]


def test_results_count_in_the_order_of_finishing(make_run):
    stored = read_run(make_run([1.0, 2.0, 3.0]))
    stored.trials[:] = [replace(t, finish_order=2 - t.number) for t in stored.trials]
    assert [step.best for step in Run("run", stored).steps] == [3, 2, 1]


def test_the_timeline_leaves_out_a_pause_before_a_resume(make_run):
    stored = read_run(make_run([1.0, 2.0, 3.0]))
    times = [(1e9, 1e9 + 10), (1e9 + 5, 1e9 + 20), (1e9 + 86420, 1e9 + 86430)]
    stored.trials[:] = [
        replace(trial, started=start, finished=end, worker=None)
        for trial, (start, end) in zip(stored.trials, times, strict=True)
    ]
    shown = timeline(Run("run", stored))
    assert (shown.length, shown.paused, shown.typical) == (30, 86400, 10)
    assert len({mark.path.split()[1].split("h")[0] for mark in shown.chart.marks}) == 2  # Rows.
