import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.optimize import minimize
from scipy.stats import spearmanr

from sasckt_bench.commands.engineering import engineering
from sasckt_bench.engineering import results, runs
from sasckt_bench.engineering.case import Case, Recorder
from sasckt_bench.engineering.families import FAMILIES
from sasckt_bench.engineering.instance import Instance, engineering_instance
from sasckt_bench.engineering.peers import optuna_gp_enqueued, optuna_tpe
from sasckt_bench.engineering.truth import solve

ROOT = Path(__file__).parents[2]


@pytest.fixture
def data(tmp_path):
    """A table of three tasks, in which `ref` trades time against bit rate."""
    folder = tmp_path / "data" / "families"
    folder.mkdir(parents=True)
    rows = [
        {"task": task, "ref": ref, "me": me, "encode_seconds": ref + 2 * slow + task}
        | {"bitrate_kbs": 100 / ref + slow}
        for task in range(3)
        for ref in range(1, 16)
        for slow, me in enumerate(["dia", "hex", "umh", "esa"])
    ]
    pd.DataFrame(rows).to_csv(folder / "x264.csv.gz", index=False)
    kinds = {"x264": {"parameters": {"ref": "int", "me": "choice"}}}
    (folder / "families.json").write_text(json.dumps(kinds))
    return str(folder.parent)


@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_has_feasible_designs_and_tasks_that_differ(name):
    first, second = (engineering_instance(name, key) for key in range(2))
    points = np.random.default_rng(0).random((3000, len(first.space)))
    outcomes = first.measure(points)
    assert np.isfinite(outcomes).all() and (first.violation(outcomes) == 0).any()
    assert not np.allclose(outcomes, second.measure(points))


def test_the_true_optimum_is_the_one_that_scipy_finds():
    case = Case("tuning", "bracket", 0)
    target = case.target
    found = minimize(
        lambda x: target.measure(x[None])[0, 0],
        np.full(4, 0.6),
        bounds=[(0, 1)] * 4,
        constraints={"type": "ineq", "fun": lambda x: -target.excess(target.measure(x[None]))[0]},
    )
    assert case.truth.front[0, 0] == pytest.approx(found.fun, rel=1e-5)


def test_regret_counts_feasible_designs_only():
    space = engineering_instance("girder", 0).space
    line = Instance(space, {"f": "maximize"}, {"g": (-np.inf, 0.5)}, lambda x: x[:, [0, 0]])
    regrets = solve(line).regrets(np.array([[0.9, 0.9], [0.25, 0.25], [0.45, 0.45], [0.6, 0.6]]))
    assert regrets == pytest.approx([200, 100, 20, 20], rel=0.02)

    both = {"f": "maximize", "g": "minimize"}
    regrets = solve(Instance(space, both, {}, line.measure)).regrets(np.array([[0.5, 0.5]]))
    assert regrets == pytest.approx([100 * (1 - 0.36 / 0.71)], rel=0.01)


def test_four_of_the_ten_sources_are_related():
    case = Case("tuning", "bracket", 0)
    for scenario, relatives in (("related", 4), ("strangers", 0)):
        sources = case.sources(scenario)
        likeness = [
            min(
                map(
                    lambda a, b: spearmanr(a, b)[0],
                    run.outcomes.T,
                    case.target.measure(run.points).T,
                )
            )
            for run in sources
        ]
        assert len(sources) == 10 and (np.array(likeness) > 0.9).sum() == relatives
    task = runs.as_task("past", sources[0])
    assert len(task) == 60 and task.goal.metrics == case.target.metrics
    assert list(task.outcome_constraints) != case.target.outcome_constraints


def test_past_optima_are_judged_under_todays_limits():
    case = Case("tuning", "bracket", 0)
    target, first = case.target, case.sources("related")[0]
    costs = np.where(target.violation(first.outcomes) == 0, first.outcomes[:, 0], np.inf)
    expected = target.measure(first.points[[costs.argmin()]])
    assert optuna_gp_enqueued(case, 1)._outcomes == pytest.approx(expected)


def test_a_table_gives_each_row_once_and_keeps_the_splits_apart(data):
    case = Case("test", "x264", 0, data)
    recorder = Recorder(case.target)
    designs = [recorder.evaluate({"ref": 3, "me": "dia"})[0] for _ in range(3)]
    assert sorted(design["ref"] for design in designs) == [2, 3, 4]
    assert len(case.truth.front) == 15
    assert case.truth.front.min() == 1 and Case("tuning", "x264", 0, data).truth.front.min() == 2
    assert optuna_tpe(case, 60).table(case.truth)["regret"].iloc[-1] == pytest.approx(0)


def test_the_command_reuses_the_peers_and_publishes(data, tmp_path):
    (tmp_path / "docs").mkdir()
    page = Path(shutil.copy(ROOT / "docs" / "benchmarks-engineering.md", tmp_path / "docs"))
    file = results.results_file(tmp_path)
    file.parent.mkdir(parents=True)
    file.write_text(
        "split,problem,seed,scenario,method,regret_10,regret_25,regret_50,step_ms\n"
        "test,x264,0,cold,optuna-gp,77,33,0,250\ntest,x264,1,cold,optuna-gp,5,5,5,250\n"
    )
    arguments = [
        "--split",
        "test",
        "--problems",
        "x264",
        "--scenarios",
        "cold",
        "--seeds",
        "1",
        "--workers",
        "0",
        "--json",
    ]
    arguments += ["--data", data, "--out", str(tmp_path / "out"), "--publish", str(tmp_path)]
    done = CliRunner().invoke(engineering, arguments, catch_exceptions=False)
    peer, ours = json.loads(done.stdout)
    assert peer["regret_10"] == 77 and ours["regret_50"] == 0
    assert "| Optuna GPSampler | 77 | 33 | 1 | 250 |" in page.read_text()
    assert len(pd.read_csv(file)) == 3
