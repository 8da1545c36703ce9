import json
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from sasckt.cli import cli
from sasckt_bench.defaults import runs
from sasckt_bench.defaults.ablations import ABLATIONS
from sasckt_bench.defaults.case import Recorder
from sasckt_bench.defaults.measured import TABLES, measured_case
from sasckt_bench.defaults.shapes import SHAPES
from sasckt_bench.defaults.synthetic import Problem, synthetic_case
from sasckt_bench.defaults.text import describe

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("name", SHAPES)
def test_each_shape_has_its_minimum_at_the_origin(name):
    around = np.random.default_rng(0).normal(size=(500, 4)) * np.geomspace(0.01, 5, 500)[:, None]
    assert SHAPES[name](np.zeros((1, 4))) == pytest.approx(0, abs=1e-9)
    assert (SHAPES[name](around) > 0).all()


def test_the_scenarios_share_a_target_and_no_source_has_its_optimum():
    cold, related = (
        synthetic_case("bowl-9-mixed", scenario, 0) for scenario in ("cold", "related")
    )
    optima = [
        {name: column[task.values.argmin()] for name, column in task.params.items()}
        for task in related.sources()
    ]
    regrets = [related.measure(design)[1] for design in optima]
    assert regrets == [cold.measure(design)[1] for design in optima]
    assert len(optima) == 20 and 0 < min(regrets) < 0.1 < np.median(regrets)


def test_a_table_s_target_is_no_source_and_no_row_is_measured_twice(tmp_path):
    table, rng = TABLES["deepar"], np.random.default_rng(0)
    rows = pd.DataFrame(rng.random((180, 6)), columns=table.parameters)
    rows = rows.assign(task=np.repeat(["a", "b", "c"], 60), metric_CRPS=np.arange(180.0))
    (tmp_path / "deepar").mkdir()
    rows.to_csv(tmp_path / "deepar" / table.file)
    case = measured_case(str(tmp_path), "deepar", 0, "related", 0)
    assert [task.values.min() >= 60 for task in case.sources()] == [True, True]
    recorder = Recorder(case)
    assert sorted(recorder.evaluate(case.candidates[0])[1] for _ in range(60)) == list(range(60))
    assert recorder.table()["regret"].iloc[-1] == 0


@cache
def regrets(scenario, seed, ablation=None):
    defaults = ABLATIONS[ablation].defaults if ablation else None
    seen = []

    def measure(design):
        seen.append(case.measure(design))
        return seen[-1]

    case = synthetic_case(Problem("rosenbrock", 5, 12, "search"), scenario, seed)
    runs.run_defaults(replace(case, measure=measure), 30, 0, defaults=defaults)
    return seen


@pytest.mark.parametrize("name", ABLATIONS)
def test_each_ablation_changes_the_trials(name):
    # Some parts act only in some runs, such as those whose design outbids the sources.
    scenario = ABLATIONS[name].scenario
    assert any(regrets(scenario, seed, name) != regrets(scenario, seed) for seed in range(8))


def test_the_command_runs_resumes_and_publishes(tmp_path, monkeypatch):
    command = ["bench", "defaults", "--out", tmp_path / "out", "--workers", "0", "--seeds", "1"]
    command += ["--problems", "styblinski-2", "--methods", "sasckt,optuna-tpe"]
    suite = pd.DataFrame(json.loads(CliRunner().invoke(cli, [*command, "--json"]).stdout)["suite"])
    assert len(suite) == 5 and (suite["at_80"] <= suite["at_10"]).all()

    monkeypatch.setattr(runs, "run_cell", lambda *_, **cell: pytest.fail(f"{cell} ran again"))
    assert CliRunner().invoke(cli, command).exit_code == 0
    (tmp_path / "docs").mkdir()
    page = Path(shutil.copy(ROOT / "docs" / "benchmarks.md", tmp_path / "docs"))
    assert CliRunner().invoke(cli, [*command, "--publish", tmp_path]).exit_code == 0
    assert "1 runs of each, on 1 problems" in page.read_text()
    alone = [*command[:-1], "sasckt", "--publish", tmp_path]  # The peer's results are kept.
    assert CliRunner().invoke(cli, alone).exit_code == 0 and "| optuna-tpe |" in page.read_text()
    assert (tmp_path / "docs" / "images" / "defaults-suite.png").stat().st_size > 0


def test_the_page_shows_the_committed_results():
    tables = {path.stem: pd.read_csv(path) for path in (ROOT / "benchmarks" / "defaults").iterdir()}
    page = (ROOT / "docs" / "benchmarks.md").read_text(encoding="utf-8")
    blocks = describe(tables)
    assert "ratios" in blocks and all(text in page for text in blocks.values())
