import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.optimize import minimize
from sklearn.ensemble import RandomForestRegressor

from sasckt import SascktError
from sasckt_bench.commands import bench
from sasckt_bench.real import cases, runs
from sasckt_bench.real.cases import real_case
from sasckt_bench.real.families import read_family
from sasckt_bench.real.forest import Forest
from sasckt_bench.real.peers import PEERS, process
from sasckt_bench.real.peers.rgpe import rank_weights, warm_start
from sasckt_bench.real.ratios import ALL, CASE, REGRETS, ratios

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    """Three alike tasks on one list of designs, and a constant one, under a family's name."""
    folder, rng = tmp_path_factory.mktemp("data"), np.random.default_rng(0)
    designs = pd.DataFrame(
        {"rate": 10 ** rng.uniform(-3, 0, 120), "depth": rng.integers(9, size=120)}
    )
    designs["kind"] = rng.choice(["a", "b", "c"], 120)
    shape = (
        -((np.log10(designs["rate"]) + 2) ** 2) - designs["depth"] / 9 + (designs["kind"] == "b")
    )
    gains = {"t0": shape, "t1": 2 * shape + 5, "t2": shape + rng.normal(0, 0.1, 120), "flat": 1.0}
    rows = pd.concat(designs.assign(task=name, gain=gain, cost=1) for name, gain in gains.items())
    (folder / "families").mkdir()
    rows.to_csv(folder / "families/lingeling.csv.gz", index=False)
    (folder / "families/sizes.csv").write_text("task,size\nt0,1\nt1,2\nt2,3\nflat,4\n")
    about = {
        "parameters": {"rate": "log", "depth": "int", "kind": "choice"},
        "outcomes": {"gain": "maximize", "cost": "minimize"},
        "context": "sizes.csv",
    }
    (folder / "families/families.json").write_text(json.dumps({"lingeling": about}))
    return str(folder)


def test_a_table_is_measured_against_its_best_and_median_rows(data):
    made = [real_case(data, "lingeling", "table", "random", run, context=True) for run in range(3)]
    assert {case.context["size"] for case in made} == {1, 2, 3}
    for case in made:
        values, regrets = np.array([case.measure(design) for design in case.candidates]).T
        assert regrets.min() == 0 and np.median(regrets) == pytest.approx(1)
        assert case.candidates[values.argmin()]["kind"] == "b"
        sizes = [source.context["size"] for source in case.sources()]
        assert sorted([case.context["size"], *sizes]) == [1, 2, 3, 4]
        assert {len(source) for source in case.sources()} == {50}


def test_thinned_tasks_keep_the_same_designs(data, monkeypatch):
    monkeypatch.setattr(cases, "TABLE_ROWS", 60)
    made = [real_case(data, "lingeling", "table", "random", run) for run in (0, 1, 3)]
    first, second, later = ({design["rate"] for design in case.candidates} for case in made)
    assert len(first) == 60 and first == second != later


def test_a_forest_predicts_as_scikit_learn_does_and_knows_its_optimum(data):
    family = read_family(data, "lingeling")
    rows, codes = family.tasks[1], family.sample(3000, np.random.default_rng(1))
    oracle = RandomForestRegressor(50, min_samples_leaf=3, random_state=0)
    oracle.fit(family.one_hot(family.encode(family.designs(rows))), rows["value"])
    expected = oracle.predict(family.one_hot(codes))
    for forest in (Forest(family, 1), Forest(family, 1)):  # The second comes from the cache.
        assert forest.predict(codes) == pytest.approx(expected)
        assert forest.landmarks[0] <= expected.min() + 1e-12
        assert np.mean(expected < forest.landmarks[1]) == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("form", cases.FORMS)
def test_a_finished_run_has_better_rows_than_a_random_sample(data, form):
    def median_of_a_source(past):
        made = (real_case(data, "lingeling", form, past, run) for run in (0, 1))
        sources = {task.name: task for case in made for task in case.sources()}
        return np.median(sources["task-01"].values)

    assert median_of_a_source("runs") < median_of_a_source("random")


@pytest.mark.parametrize(
    ("peer", "form"),
    [("rgpe", "table"), ("rgpe", "free"), ("quantile", "table"), ("optima-gp", "table")],
)
def test_a_peer_starts_well_from_alike_tasks(data, peer, form):
    for package in PEERS[peer].packages:
        pytest.importorskip(package)
    steps = PEERS[peer].run(real_case(data, "lingeling", form, "random", 0), 12).table()
    assert len(steps) == 12 and steps["regret"].iloc[3] < 0.25


def test_rgpe_weighs_the_source_that_ranks_well_until_the_budget_is_spent():
    y, rng = np.arange(8.0), np.random.default_rng(0)
    means, muddled = np.array([y, -y]), y[[4, 0, 7, 2, 1, 6, 3, 5]]
    early = rank_weights(means, muddled, y, 10**6, rng)
    assert early[0] > 0.95 and early[1] == 0 and early.sum() == pytest.approx(1)
    assert rank_weights(means, muddled, y, 8, rng).tolist() == [0, 0, 1]
    assert warm_start(np.array([[0.0, 9, 3, 4], [9, 0, 3, 4], [1, 9, 3, 4]]), 2) == [2, 0]


def test_the_process_of_rgpe_has_true_gradients_and_left_out_means(data, monkeypatch):
    def checked(loss, start, **options):
        steps = 1e-6 * np.eye(len(start))
        slopes = [(loss(start + step)[0] - loss(start - step)[0]) / 2e-6 for step in steps]
        assert loss(start)[1] == pytest.approx(slopes, rel=1e-4, abs=1e-5)
        return minimize(loss, start, **options)

    monkeypatch.setattr(process, "minimize", checked)
    family = read_family(data, "lingeling")
    codes = family.sample(15, np.random.default_rng(0))
    y = np.sin(5 * codes[:, 0]) + (codes[:, 2] == 1)
    theta = process.fit_theta(family, codes, y)
    without_first = process.Process(family, codes[1:], y[1:], theta).mean(codes[:1])[0]
    assert process.Process(family, codes, y, theta).left_out_means()[0] == pytest.approx(
        without_first
    )


def test_the_ratio_is_to_each_familys_best_peer_on_the_cases_that_all_ran():
    regrets = {
        ("xgboost", "ours"): [0.1, 0.3, 9],
        ("xgboost", "one"): [0.4, 0.4],
        ("xgboost", "two"): [0.1, 0.9],
        ("deepar", "ours"): [0.0, 0.0],
        ("deepar", "one"): [0.5, 0.5],
        ("deepar", "two"): [0.008, 0.008],
    }
    rows = [
        [family, "table", "random", run, method, *[regret] * 4]
        for (family, method), values in regrets.items()
        for run, regret in enumerate(values)
    ]
    table = ratios(pd.DataFrame(rows, columns=[*CASE, "method", *REGRETS]), "ours", ["one", "two"])
    last = table[table["mark"] == 30].set_index("family")
    assert last["ratio"].to_dict() == pytest.approx({"xgboost": 0.5, "deepar": 0.125, ALL: 0.25})
    assert last["rival"]["xgboost"] == "one"
    # A resample with only the first case has ours level with the peer "two".
    assert last.loc["xgboost", ["low", "high"]].tolist() == pytest.approx([0.5, 1])


def test_our_method_needs_an_option_for_a_family_that_is_set_aside(data, tmp_path):
    with pytest.raises(SascktError, match="set aside"):
        runs.Bench(data, str(tmp_path)).run(families=["borylation"])


def test_the_command_publishes_and_then_reuses_the_peers(data, tmp_path, monkeypatch):
    (tmp_path / "docs").mkdir()
    page = Path(shutil.copy(ROOT / "docs/benchmarks-real.md", tmp_path / "docs"))
    page.write_text(
        re.sub(r"(?s)(<!-- begin \w+ -->).*?(<!-- end)", r"\1\n\2", page.read_text("utf-8")),
        "utf-8",
    )
    monkeypatch.setattr(runs, "PEERS_FILE", tmp_path / "benchmarks/real/peers.csv")
    monkeypatch.setattr(runs, "BUDGET", 6)

    def command(out, methods, *more):
        given = ["real", "--data", data, "--out", str(tmp_path / out), "--methods", methods, *more]
        given += ["--families=lingeling", "--forms=table", "--pasts=random", "--runs=2"]
        return CliRunner().invoke(bench, [*given, "--workers=0"], catch_exceptions=False).stdout

    methods = "sasckt,sasckt-cold,sasckt-context,rgpe"
    command("first", methods, "--ablations", "--publish", str(tmp_path))
    assert "-->\n<!-- end" not in page.read_text("utf-8")
    assert "have not been run on the four families" in page.read_text("utf-8")
    assert len(pd.read_csv(tmp_path / "benchmarks/real/sasckt.csv")) == 2 * (3 + len(runs.ABLATED))
    assert "RGPE" in command("second", "rgpe") and not (tmp_path / "second/rgpe").exists()
