"""The Python examples and the notebook do what they say."""

import runpy
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

EXAMPLES = Path(__file__).parents[1] / "examples" / "python"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_the_warm_run_ends_ahead(run):
    ended = run("warm_start.py")
    assert ended["warm"].best_value < ended["cold"].best_value


def test_the_tube_is_light_and_bears_its_load(run):
    ended = run("limits.py")
    best = ended["tube"](ended["study"].best_params)
    assert best["stress"] <= 250 and best["mass"] < 10  # The lightest has 8.5 kg.


def test_the_recommendation_is_near_the_peak(run):
    ended = run("noisy_batches.py")
    assert ended["true_yield"](ended["best"].params) > 70  # Of 80.


def test_the_notebook_runs_and_shows_tables(tmp_path):
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    tables = [output.get("data", {}).get("text/html", "") for output in outputs]
    assert any("Best: value" in table and "<td>first substrate</td>" in table for table in tables)
