import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from sasckt.cli import cli
from sasckt_bench.experiments import runs
from sasckt_bench.experiments.schedules import follow
from sasckt_bench.experiments.text import describe

ROOT = Path(__file__).parents[2]
PAGE = Path("docs", "benchmarks-experiments.md")


class Counting:
    def __init__(self):
        self.sizes, self.open_at_ask, self.told = [], [], []

    def ask(self, count):
        first = sum(self.sizes)
        self.sizes.append(count)
        self.open_at_ask.append(first - len(self.told))
        return {number: {} for number in range(first, first + count)}

    def tell(self, number, value):
        self.told.append(number)


@pytest.mark.parametrize(
    ("schedule", "sizes", "open_at_ask"),
    [("batch-8", [8, 3], [0, 0]), ("async-8", [8, 1, 1, 1], [0, 7, 7, 7])],
)
def test_a_schedule_spends_exactly_the_budget(schedule, sizes, open_at_ask):
    optimizer = Counting()
    follow(schedule, optimizer, lambda design: 0.0, 11, seed=0)
    assert (optimizer.sizes, optimizer.open_at_ask) == (sizes, open_at_ask)
    assert optimizer.told != sorted(optimizer.told) == list(range(11))


def test_a_ratio_compares_only_the_runs_that_both_sides_have():
    cell = {"problem": "p", "scenario": "cold", "schedule": "batch-8"}
    ours = pd.DataFrame({**cell, "method": "sasckt", "seed": [0, 1], "regret": [0.1, 9.0]})
    peers = pd.DataFrame({**cell, "method": "ax", "seed": [0], "regret": [0.4]})
    assert "÷ ax | – | 0.25 (" in describe({"batches": ours, "peers": peers})["batch-ratios"]


def test_the_command_runs_resumes_and_publishes(tmp_path, monkeypatch):
    command = ["bench", "experiments", "--out", tmp_path / "out", "--workers", "0", "--seeds", "1"]
    command += ["--parts", "noise", "--problems", "styblinski-3-list"]
    rows = pd.DataFrame(json.loads(CliRunner().invoke(cli, [*command, "--json"]).stdout)["noise"])
    assert len(rows) == 3 and rows["found_noisy"][rows["declared"]].all()

    monkeypatch.setitem(runs.RUNS, "noise", lambda **cell: pytest.fail(f"{cell} ran again"))
    assert CliRunner().invoke(cli, command).exit_code == 0
    (tmp_path / "docs").mkdir()
    shutil.copy(ROOT / PAGE, tmp_path / PAGE)
    assert CliRunner().invoke(cli, [*command, "--publish", tmp_path]).exit_code == 0
    assert "| styblinski-3-list | 3 |" in (tmp_path / PAGE).read_text(encoding="utf-8")


def test_the_page_shows_the_committed_results():
    paths = (ROOT / "benchmarks" / "experiments").iterdir()
    blocks = describe({path.stem: pd.read_csv(path) for path in paths})
    page = (ROOT / PAGE).read_text(encoding="utf-8")
    assert len(blocks) == 5 and all(text in page for text in blocks.values())
