"""The examples of outcome constraints and several objectives."""

import re
import runpy
from pathlib import Path

import pytest

from sasckt.cli.job import load_job
from sasckt.study.engine import Engine

ROOT = Path(__file__).parents[1]


def test_the_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "goals.md").read_text("utf-8"), {}
    limits, front = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    exec(limits, names)
    assert names["study"].best_value == pytest.approx(0.0157 * 4 * 1875 ** (2 / 3), rel=0.01)
    exec(front, names)
    assert len(names["study"].front) >= 12
    [lines] = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    job = (ROOT / "examples" / "structure" / "job.toml").read_text()
    assert set(lines.splitlines()) <= set(job.splitlines())


def test_the_tradeoff():
    front = runpy.run_path(str(ROOT / "examples" / "tradeoff" / "tradeoff.py"))["study"].front
    assert len(front) >= 10 and front["metrics_impurity"].max() <= 4
    assert 60 <= front["metrics_yield"].min() < 70 and front["metrics_yield"].max() > 94


def test_the_structure(tmp_path):
    job = load_job(ROOT / "examples" / "structure" / "job.toml", out=tmp_path / "run")
    command = job.objective()._checked(job.settings.space, job.settings.metric)
    with Engine(job.settings).start() as engine:
        for number in range(14):
            trial, folder = engine.ask(), tmp_path / str(number)
            folder.mkdir()
            engine.tell(trial.number, command.run(trial.params, folder))
        best = min(t.value for t in engine.record().trials if t.feasible)
    assert best < 900 < engine.record().trials[0].value
