import math
import shutil
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import stats

from sasckt.cli import cli
from sasckt.storage.files import Folder
from sasckt_bench.reservoir import batch, runs, tables
from sasckt_bench.reservoir.memo import Memo
from sasckt_bench.reservoir.results import Results
from sasckt_workloads.reservoir.options import Options
from sasckt_workloads.reservoir.waterflood import Waterflood

PAGE = Path(__file__).parents[2] / "docs/reservoir.md"


def trials(values):
    """From {(method, seed): values in millions}."""
    rows = [
        (method, seed, number, 1e6 * value, "backbone", 0.0)
        for (method, seed), run in values.items()
        for number, value in enumerate(run)
    ]
    return pd.DataFrame(rows, columns=["method", "seed", "number", "value", "origin", "checked"])


def test_gains_are_paired_by_reservoir():
    table = tables.run_table(
        trials(
            {
                ("bo-lcb", 0): [1, 5, 2],
                ("bo-lcb", 1): [100, 90, 101],
                ("bo-lcb", 2): [7, 8, 9],
                ("bo-lcb+ckt", 0): [math.nan, 8, math.nan],
                ("bo-lcb+ckt", 1): [100, 50, 99],
                ("bo-lcb+ckt", 3): [1, 2, 3],
            }
        )
    )
    warm = table.loc["bo-lcb+ckt"]
    assert warm["to_reach"].tolist() == pytest.approx([2, math.inf, math.nan], nan_ok=True)
    assert warm["halfway"].tolist() == [8, 100, 2]
    assert warm["failed"].tolist() == [2, 0, 0]
    (gain,) = tables.gains(table, "final").itertuples()
    assert (gain.seeds, gain.wins, gain.gain) == (2, 1, 1)
    interval = stats.ttest_rel([8, 100], [5, 101]).confidence_interval()
    assert (gain.gain - gain.margin, gain.gain + gain.margin) == pytest.approx(interval)


@pytest.fixture
def simulated(simulator, monkeypatch, tmp_path):
    """The designs that Flow has run since an empty cache."""
    monkeypatch.setenv("SASCKT_CACHE", str(tmp_path / "cache"))
    designs, run = [], Waterflood.run
    monkeypatch.setattr(
        Waterflood, "run", lambda self, *given: designs.append(given[0]) or run(self, *given)
    )
    return designs


def test_only_the_same_design_on_the_same_reservoir_is_remembered(simulated):
    one, same, other = (Memo(Options(grid=5, periods=1, oil_price=p)) for p in (300, 300, 400))
    design = dict.fromkeys(one.space, 100.0)
    value = one(design).value
    assert (same(design).value, len(simulated)) == (value, 1)
    assert other(design).value > value > one(design | {"P1_1": 99.0}).value


def test_a_small_batch_runs_resumes_and_publishes(simulated, monkeypatch, tmp_path):
    def small(seed, grid=None, step=360):
        return Options(grid=5, periods=1, seed=seed, max_step_days=step)

    monkeypatch.setattr(runs, "reservoir", small)
    monkeypatch.setattr(batch, "_STEPS", (360, 180))
    monkeypatch.setattr(batch, "_DESIGNS", 1)
    (tmp_path / "docs").mkdir()
    shutil.copy(PAGE, tmp_path / "docs")

    def bench(*options):
        sizes = ["--seeds=1", "--sources=2", "--budget=4", "--workers=0"]
        arguments = ["bench", "reservoir", f"--out={tmp_path / 'out'}", *sizes, *options]
        result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output

    bench("--methods=bo-lcb,bo-lcb+ckt,by-hand")
    spent = len(simulated)
    bench("--methods=bo-lcb,by-hand")
    bench(f"--publish={tmp_path}")
    assert len(simulated) == spent

    ended = batch.Batch(Folder(tmp_path / "out"), 1, 2, 4).trials(runs.COARSE)
    assert ended.groupby("method").size().to_dict() == {"bo-lcb": 4, "bo-lcb+ckt": 4, "by-hand": 4}
    assert (ended.query("method == 'by-hand'")["origin"] == "user").tolist() == [1, 1, 0, 0]
    for source in (tmp_path / "out").glob("*,source=*"):
        solved = pd.read_parquet(source)
        optimum = solved.loc[solved["value"].idxmax(), list(simulated[0])].to_dict()
        assert simulated.count(optimum) >= 2
    page = (tmp_path / "docs/reservoir.md").read_text()
    best = ended.query("method == 'bo-lcb'")["value"].max() / 1e6
    assert "3 of 16 runs" in page and f"| bo-lcb | 1 | {best:.1f} | {best:.1f} |" in page
    assert page.startswith(PAGE.read_text().partition("## Results")[0])
    assert len(list((tmp_path / "docs/images").glob("*.png"))) == 3


def test_publishing_keeps_the_papers_runs_and_drops_old_runs_of_the_defaults(tmp_path):
    before = {("bo-lcb", 0): [1, 5, 2], ("defaults", 0): [9, 9, 9], ("by-hand", 0): [8, 8, 8]}
    Results.of(trials(before)).write(tmp_path, 25)
    assert Results.kept(tmp_path, 25, seeds=1, budget=7) is None
    kept = Results.kept(tmp_path, 25, seeds=1, budget=3)
    after = Results.of(trials({("defaults", 0): [1, 6, 7]}), kept)
    assert after.runs["final"].to_dict() == {("bo-lcb", 0): 5, ("defaults", 0): 7}
    assert after.runs["to_reach"]["defaults", 0] == 2
    assert after.curves[3].to_dict() == after.runs["final"].to_dict()
