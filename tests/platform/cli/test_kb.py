import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from sasckt import KnowledgeBase, SascktError, Study
from sasckt.cli import cli

TABLE = "run,Span,ribs,drag\n1,0.5,2,9\n2,1.5,4,7\n3,2.5,8,\n"
OPTIONS = "--objective drag --direction minimize"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("wing.csv").write_text(TABLE)


def kb(command):
    return CliRunner().invoke(cli, ["kb", *command.split()], catch_exceptions=False)


def test_add_list_show_remove():
    assert "would add 1 task" in kb(f"add kb wing.csv {OPTIONS} --dry-run").stdout
    assert not Path("kb").exists()
    said = kb(f"add kb wing.csv {OPTIONS} --rename Span=span --kind ribs=log --bounds ribs=1:9")
    for line in ("wing: 2 rows", "float from 1 to 9, log", "drag (row 4)", "run (bookkeeping)"):
        assert line in said.stdout
    assert "minimize drag" in kb("list kb").stdout
    assert "span = 1.5" in kb("show kb wing").stdout
    shown = json.loads(kb("show kb wing --json").stdout)
    assert (shown["best_value"], shown["best_params"]) == (7, {"span": 1.5, "ribs": 4})
    with pytest.raises(SascktError, match="Did you mean 'wing'"):
        kb("remove kb wing wnig")
    kb("remove kb wing")
    assert json.loads(kb("list kb --json").stdout) == []


def test_several_tables_are_added_all_or_none():
    Path("old").mkdir()
    Path("old/wing.csv").write_text("x,y\n1,2\n")
    with pytest.raises(SascktError, match=r"old/wing\.csv: objective"):
        kb(f"add kb wing.csv old/wing.csv {OPTIONS}")
    assert not Path("kb").exists()
    Path("old/wing.csv").write_text(TABLE)
    said = json.loads(kb(f"add kb wing.csv old/wing.csv {OPTIONS} --json").stdout)
    assert [summary["tasks"] for summary in said] == [{"wing": 2}, {"old/wing": 2}]


def test_a_run_folder_needs_no_option():
    with Study({"x": (0, 1)}, direction="maximize", out="runs/first") as study:
        study.add({"x": 0.5}, 1.0)
    assert "maximize value" in kb("add kb runs/first/").stdout
    assert KnowledgeBase("kb").names() == ["first"]
    with pytest.raises(SascktError, match="is a run, not a knowledge base"):
        kb(f"add runs/first wing.csv {OPTIONS}")


def test_a_job_file_gives_the_space():
    Path("job.toml").write_text("budget = 9\n[space]\nspan = { low = 0, high = 3 }\n")
    (summary,) = json.loads(kb(f"add kb wing.csv {OPTIONS} --space job.toml --json").stdout)
    assert summary["space"] == {"span": {"type": "float", "low": 0, "high": 3, "log": False}}


def test_list_names_a_damaged_file_and_goes_on():
    kb(f"add kb wing.csv {OPTIONS}")
    Path("kb/tasks/broken.parquet").write_text("?")
    listed = kb("list kb")
    assert "wing" in listed.stdout and "broken.parquet is damaged" in listed.stderr


def test_the_direction_is_asked_for_only_on_a_terminal():
    with pytest.raises(SascktError, match="--direction minimize or --direction maximize"):
        kb("add kb wing.csv --objective drag")
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"maximize\n")
    command = [
        sys.executable,
        "-m",
        "sasckt.cli",
        "kb",
        "add",
        "kb",
        "wing.csv",
        "--objective=drag",
    ]
    subprocess.run(command, stdin=terminal, stderr=terminal, check=True, timeout=120)
    assert b"minimize or maximize 'drag'?" in os.read(keyboard, 4096)
    os.close(keyboard)
    os.close(terminal)
    assert KnowledgeBase("kb")._get("wing").direction == "maximize"


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems refuse such a name.")
def test_a_file_name_in_a_legacy_encoding():
    name = os.fsdecode(b"fl\xfcgel.csv")
    Path("wing.csv").rename(name)
    assert "Added 1 task" in kb(f"add kb {name} {OPTIONS}").stdout


def test_goals_context_and_failures_are_added_listed_and_shown():
    rows = "1,91,300,2\n2,95,100,3\n2,40,100,3\n3,80,200,4\n3,82,240,4\n4,-1,0,0\n"
    Path("beam.csv").write_text(f"wall,life,stress,cost\n{rows}")
    flags = "--objectives life=maximize,cost=minimize --outcome-constraint stress<=250 --failed -1"
    said = kb(f"add kb beam.csv {flags} --context scale=5,alloy=al --context hot=true").stdout
    for text in (said, kb("list kb").stdout, kb("show kb beam").stdout):
        assert all(part in text for part in ("81 (mean of 2)", "stress", "scale = 5"))
    shown = json.loads(kb("show kb beam --json").stdout)
    assert (shown["best_params"], shown["failed"]) == ({"wall": 3}, 1)
    assert shown["context"] == {"scale": 5, "alloy": "al", "hot": True}
    kb("add kb beam.csv --name no --objectives life=maximize --outcome-constraint cost<0")
    assert "Nearest miss  wall = 4" in kb("show kb no").stdout


def test_a_job_file_gives_the_goal_where_nothing_else_does():
    space = "budget = 9\n[space]\nspan = { low = 0, high = 3 }\n[objective]\n"
    goal = 'metric = "drag"\ndirection = "minimize"\noutcome_constraints = ["ribs <= 3", "a < 1"]\n'
    Path("job.toml").write_text(space + goal)
    (summary,) = json.loads(kb("add kb wing.csv --space job.toml --json").stdout)
    assert summary["objectives"] == {"drag": "minimize"}
    assert summary["best"]["wing"]["best_value"] == 9
    with pytest.raises(SascktError, match="direction of 'ribs'"):
        kb("add kb wing.csv --space job.toml --objective ribs")


def test_list_loads_no_heavy_library():
    kb(f"add kb wing.csv {OPTIONS}")
    script = (
        "import sys; from sasckt.cli import cli; cli(['kb', 'list', 'kb'], standalone_mode=False);"
        "print({'pandas', 'scipy', 'pydantic', 'ray'} & set(sys.modules))"
    )
    said = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "wing" in said.stdout and said.stdout.endswith("set()\n")
