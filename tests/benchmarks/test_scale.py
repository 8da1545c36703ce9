import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import sasckt
from sasckt.cli import cli
from sasckt_bench.soak.audit import Audit, Broken, note, value_at
from sasckt_bench.soak.soak_store import soak_store


def test_the_scale_benchmark_resumes_and_fills_its_page(tmp_path):
    page = shutil.copy(Path(__file__).parents[2] / "docs" / "scale.md", tmp_path)
    command = ["bench", "scale", "--quick", "--out", str(tmp_path), "--section", "scoring"]
    first = CliRunner().invoke(cli, [*command, "--json"], catch_exceptions=False)
    stored = (tmp_path / "scoring.json").read_text()
    assert json.loads(first.stdout) == {"scoring": json.loads(stored)}
    second = CliRunner().invoke(cli, [*command, "--publish", page], catch_exceptions=False)
    assert (tmp_path / "scoring.json").read_text() == stored
    assert f"<!-- begin scoring -->\n{second.stdout}<!-- end scoring -->" in Path(page).read_text()


def test_a_short_soak(tmp_path):
    counts = soak_store(tmp_path, 3, np.random.default_rng(0), budget=25)
    assert counts["kills"] >= 3
    assert counts["evaluated again"] <= counts["kills"]
    assert counts["amended"] >= 3 and counts["withdrawn"] >= 2


@pytest.mark.parametrize(
    ("event", "x", "problem"),
    [
        ("told", 0.7, "was lost"),
        ("evaluated", 0.5, "ran again"),
        ("amended", 0.5, "was lost"),
        ("withdrawn", 0.5, "was lost"),
    ],
)
def test_the_soak_notices_a_fault(tmp_path, event, x, problem):
    audit = Audit(tmp_path / "run", tmp_path / "journal")
    with sasckt.Study({"x0": (0.0, 1.0)}, 2, out=tmp_path / "run") as study:
        study.add({"x0": 0.5}, value_at(0.5))
    audit.check()
    note(tmp_path / "journal", event, x)
    with pytest.raises(Broken, match=problem):
        audit.check()
