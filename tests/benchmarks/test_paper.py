import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from sasckt import SascktError, Study
from sasckt.cli import cli
from sasckt.storage.files import Folder
from sasckt_bench.grid import run_grid
from sasckt_bench.paper import published, runs
from sasckt_bench.paper.protocol import EXPERIMENTS, Protocol
from sasckt_bench.paper.tables import make_tables
from sasckt_bench.paper.text import describe
from sasckt_workloads import stop

PAGE = Path(__file__).parents[2] / "docs" / "paper.md"
SMALL = ["--problems", 9, "--sources", 2, "--budget", 10, "--short-budget", 8, "--workers", 0]


def bench(*arguments):
    result = CliRunner().invoke(
        cli, ["bench", "paper", *map(str, arguments)], catch_exceptions=False
    )
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    bench("--experiments", "all", "--seeds", 1, "--out", folder, *SMALL)
    return folder


def test_a_run_is_the_study_that_a_user_would_get(out):
    task, kb = stop.problem(9).target(), stop.knowledge_base(9, 2, 10)
    study = Study(task.space, 10, knowledge=kb, backbone="lsade", transfer="ckt")
    while not study.done:
        trial = study.ask()
        study.tell(trial, task(trial.params))
    stored = pd.read_parquet(out / "runs").query("system == 'lsade+ckt'")
    assert stored["value"].tolist() == study.trials["value"].tolist()
    assert stored["competition"].sum() == study.competitions["number"].nunique() == 2
    summary = pd.read_csv(out / "tables" / "summary.csv").set_index("system")
    assert summary["mean"]["lsade+ckt"] == pytest.approx(study.best_value, rel=1e-3)


def test_more_seeds_add_runs_and_leave_the_others(out, tmp_path):
    shutil.copytree(out / "runs", tmp_path / "runs")
    before = {path: path.stat().st_mtime_ns for path in (tmp_path / "runs").iterdir()}
    printed = bench("--backbones", "ikaea", "--seeds", 2, "--out", tmp_path, "--json", *SMALL)
    assert [row["seeds"] for row in json.loads(printed)["summary"]] == [2, 2]
    assert len(list((tmp_path / "runs").iterdir())) == len(before) + 2
    assert all(path.stat().st_mtime_ns == written for path, written in before.items())


def test_publishing_fills_every_block_from_what_has_ended(out, tmp_path):
    (tmp_path / "docs").mkdir()
    page = Path(shutil.copy(PAGE, tmp_path / "docs"))
    page.write_text(
        re.sub(r"(<!-- begin \w+ -->).*?(<!-- end)", r"\1OLD\2", page.read_text(), flags=re.S)
    )
    bench("--experiments", "all", "--seeds", 5, "--out", out, "--publish", tmp_path, *SMALL)
    text = page.read_text()
    assert "OLD" not in text and text.count("1 time on each problem, with 2 sources") == len(
        EXPERIMENTS
    )
    assert "scikit-learn's GP" in text
    pictures = re.findall(r"\]\((images/.*?)\)", text)
    assert len(pictures) >= len(EXPERIMENTS) and all((page.parent / p).exists() for p in pictures)
    assert len(list((tmp_path / "benchmarks" / "paper").glob("*.csv"))) == 5


def test_verdicts_rates_and_far_cells_of_known_runs(tmp_path):
    def invented(*, system, problem, seed, budget, knowledge):
        factor = {1: 0.1, 9: 10}[problem] if system.endswith("+ckt") else 1
        values = np.full(budget, 1e6)
        values[150] = factor * published.MEANS["bo-lcb", problem] * (1 + seed / 100)
        number = np.arange(budget)
        origin = np.where((number == 60) & (seed < 2), "transfer", "backbone")
        columns = {"evaluations": number + 1, "value": values, "origin": origin, "seconds": 0.002}
        return pd.DataFrame(columns | {"competition": number % 20 == 0})

    experiment, protocol, folder = EXPERIMENTS["backbones"], Protocol(seeds=8), Folder(tmp_path)
    ended = [
        cell
        for cell in protocol.cells([experiment])
        if cell["problem"] in (1, 9) and cell["system"].startswith("bo-lcb")
    ]
    run_grid(invented, ended, runs.subfolder(folder, "runs"))
    tables = make_tables([experiment], protocol, folder)
    assert set(tables.curves.query("evaluations == 80")["transfer_rate"]) == {0.25}
    texts = describe(tables, [experiment], protocol)
    text = texts["backbones"]
    assert "ran 0 to 8 times" in text
    assert "| bo-lcb+ckt | bo-lcb | 0/2/0 | 1/0/1 | 1/0/1 | 1/0/1 | `+ −` | 6/6/0 |" in text
    assert "For 3 of the 4 pairs" in text and "| bo-lcb+ckt | 9 | 6790 | 663 | 10.2 |" in text


def test_the_default_is_the_paper_s_protocol_seed_by_seed():
    cells = Protocol().cells([EXPERIMENTS["backbones"]])
    assert [cell["seed"] for cell in cells] == [s for s in range(30) for _ in range(6 * 2 * 12)]
    assert {(cell["budget"], cell["knowledge"]) for cell in cells} == {
        (500, "none"),
        (500, "50x500"),
    }


def test_submit_sends_the_given_options(monkeypatch):
    sent = []
    monkeypatch.setattr(
        "sasckt_cluster.submit.submit_command", lambda argv, *_, name: sent.extend(argv) or name
    )
    assert bench("--submit", "http://127.0.0.1:1", "--short-budget", 90) == "bench-paper\n"
    assert sent[4:] == ["--address", "auto", "--short-budget", "90"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--backbones", "lsad"], "Did you mean 'lsade'"),
        (["--transfers", "ckt,"], "--transfers: '' is unknown"),
        (["--problems", "13"], "--problems"),
        (["--experiments", "mps", "--backbones", "lsade"], "need `backbones`"),
        (["--submit", "http://127.0.0.1:1", "--out", "here"], "Leave out --out"),
        (["--publish", "."], "no such run has ended"),
    ],
)
def test_a_wrong_option_is_refused_before_any_run(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SascktError, match=message):
        bench(*arguments)
    assert not list(tmp_path.iterdir())


def test_the_page_s_examples_run():
    examples = re.findall(r"```python\n(.*?)```", PAGE.read_text(), flags=re.S)
    assert len(examples) == 2
    for example in examples:
        exec(example, {})
