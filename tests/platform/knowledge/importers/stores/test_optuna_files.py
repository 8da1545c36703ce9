"""Optuna writes its stores here and now, and is the oracle for what they hold."""

import gzip
import json
import sqlite3
from contextlib import closing

import optuna
import pytest
from click.testing import CliRunner
from optuna.storages.journal import JournalFileBackend

from sasckt import Choice, Float, Int, KnowledgeBase, SascktError
from sasckt.cli import cli

pytestmark = pytest.mark.filterwarnings("ignore")


def objective(trial):
    wall = trial.suggest_float("wall", 0.5, 4, step=0.5)
    if trial.suggest_categorical("kind", ["deep", None, 3]) == "deep":
        trial.suggest_int("depth", 2, 10, step=2)
    trial.set_user_attr("life", trial.suggest_float("rate", 1e-4, 1, log=True) * 2)
    if trial.number == 2:
        raise optuna.TrialPruned
    return float("nan") if trial.number == 4 else wall


def fill(storage):
    optuna.create_study(storage=storage, study_name="gone").ask()
    optuna.delete_study(storage=storage, study_name="gone")
    sampler = optuna.samplers.TPESampler(
        seed=0, constraints_func=lambda t: [2.2 - t.params["wall"]]
    )
    beam = optuna.create_study(storage=storage, study_name="beam", sampler=sampler)
    beam.optimize(objective, 10)
    beam.add_trial(beam.trials[0])
    beam.ask()
    both = optuna.create_study(storage=storage, study_name="b", directions=["maximize", "minimize"])
    both.set_metric_names(["lift", "drag"])
    both.optimize(lambda trial: (trial.suggest_float("x", 0, 1), trial.number), 3)
    return beam


@pytest.fixture(scope="module")
def stores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a #1")
    fill(optuna.storages.JournalStorage(JournalFileBackend(str(folder / "runs.log"))))
    plain = tmp_path_factory.mktemp("plain") / "runs.db"
    beam = fill(f"sqlite:///{plain}")
    (folder / "runs.db").write_bytes(plain.read_bytes())
    (folder / "runs.db.gz").write_bytes(gzip.compress(plain.read_bytes()))
    return folder, beam


@pytest.mark.parametrize("form", ["runs.db", "runs.db.gz", "runs.log", "live", "csv"])
def test_a_study_keeps_its_ranges_failures_and_constraints(load, stores, form):
    folder, beam = stores
    before = {file: file.read_bytes() for file in folder.iterdir()}
    if form.startswith("runs"):
        task, _ = load(folder / form, study="beam", direction=None)
    else:
        task, _ = load(beam if form == "live" else beam.trials_dataframe().to_csv())
    complete = beam.get_trials(states=[optuna.trial.TrialState.COMPLETE])
    assert task.values.tolist() == [trial.value for trial in complete]
    assert task.params["depth"] == [trial.params.get("depth") for trial in complete]
    assert task.metrics["life"].tolist() == [trial.user_attrs["life"] for trial in complete]
    assert task.failed["rate"] == [beam.trials[4].params["rate"]]
    assert task.values.min() < task.standing.best.value == beam.best_value
    if form != "csv":
        assert task.params["kind"] == [trial.params["kind"] for trial in complete]
        assert dict(task.space) == {
            "depth": Int(2, 10, step=2),
            "kind": Choice(["deep", None, 3]),
            "rate": Float(1e-4, 1, log=True),
            "wall": Float(0.5, 4, step=0.5),
        }
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


@pytest.mark.parametrize("file", ["runs.db", "runs.log"])
def test_one_of_several_studies_is_chosen_or_all_are(load, stores, file, tmp_path):
    path = stores[0] / file
    with pytest.raises(SascktError, match=r"'beam' \(9 complete\), 'b' \(3 complete\).*--study"):
        load(path, direction=None)
    task, _ = load(path, study="b", direction=None)
    assert task.objectives == {"lift": "maximize", "drag": "minimize"}
    for flag, names in (("--study=b", ["runs/b"]), ("--all-studies", ["runs/b", "runs/beam"])):
        command = ["kb", "add", str(tmp_path / flag), str(path), flag]
        CliRunner().invoke(cli, command, catch_exceptions=False)
        assert KnowledgeBase(tmp_path / flag).names() == names


def test_a_storage_url_is_its_file(stores, tmp_path):
    summary = KnowledgeBase(tmp_path).add("t", f"sqlite:///{stores[0]}/runs.db", study="b")
    assert summary.tasks == {"t": 3}


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="Added in Optuna 5.")
def test_named_constraints(load):
    study = optuna.create_study()
    for value in (1, 2):
        trial = study.ask({"x": optuna.distributions.FloatDistribution(0, 1)})
        trial.set_constraint("max stress", 1.5 - value)
        study.tell(trial, value)
    task, _ = load(study)
    assert (task.outcome_constraints, task.standing.best.value) == (("`max stress` <= 0",), 2)


def test_a_journal_that_is_being_written_is_read_and_a_damaged_one_is_named(load, stores):
    text = (stores[0] / "runs.log").read_text()
    task, summary = load(text[:-20], study="b", direction=None)
    assert len(task) == 2 and "cut off" in str(summary)
    with pytest.raises(SascktError, match="line 2: this is no entry"):
        load(text.replace("\n", "\n?\n", 1))


def test_the_first_schema_and_other_databases(load, tmp_path):
    old = {"name": "LogUniformDistribution", "attributes": {"low": 0.01, "high": 1}}
    with closing(sqlite3.connect(tmp_path / "old.db")) as database:
        database.execute("CREATE TABLE studies (study_id, study_name, direction)")
        with pytest.raises(SascktError, match="not Optuna's"):
            load(tmp_path / "old.db")
        database.executescript(f"""
            INSERT INTO studies VALUES (1, 'old', 'MAXIMIZE');
            CREATE TABLE trials (trial_id, study_id, state, value);
            INSERT INTO trials VALUES (1, 1, 'COMPLETE', 7);
            CREATE TABLE trial_params (trial_id, param_name, param_value, distribution_json);
            INSERT INTO trial_params VALUES (1, 'x', 0.5, '{json.dumps(old)}');
            CREATE TABLE trial_user_attributes (trial_id, key, value_json);
            CREATE TABLE trial_system_attributes (trial_id, key, value_json);
            CREATE TABLE study_system_attributes (study_id, key, value_json);
        """)
    task, _ = load(tmp_path / "old.db", direction=None)
    assert (task.direction, task.space["x"]) == ("maximize", Float(0.01, 1, log=True))
    with pytest.raises(SascktError, match="cannot be read as Optuna's"):
        load((tmp_path / "old.db").read_bytes()[:5000])
