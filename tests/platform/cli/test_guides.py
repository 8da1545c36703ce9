"""The pages about experiments by hand, followed command by command."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from sasckt import KnowledgeBase
from sasckt.cli import cli
from sasckt.storage.run_folder import read_run

DOCS = Path(__file__).parents[3] / "docs"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def follow(page, **files):
    """Saves the first block in each language, and returns what each command printed."""

    def blocks(language):
        return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)

    for language, name in files.items():
        Path(name).write_text(blocks(language)[0], encoding="utf-8")
    printed = {}
    for session in "".join(blocks("console")).split("$ ")[1:]:
        command, *shown = session.splitlines()
        program, *arguments = shlex.split(command)
        if program == "python":
            runpy.run_path(*arguments)
            continue
        done = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        assert done.exit_code == 0 and set(shown) <= set(done.output.splitlines()), done.output
        printed[command] = done.output
    return printed


def test_experiments_by_hand():
    follow("by-hand.md", toml="coating.toml")
    assert read_run("runs/coating").standing.best.value == 41.5


def test_the_lab_campaign_ends_with_a_good_recommendation():
    printed = follow(
        "lab-campaign.md", toml="coupling.toml", csv="last-year.csv", python="measure.py"
    )
    status = printed["sasckt status coupling.toml"]
    assert float(re.match(r"Recommended: (\S+) ± ", status.splitlines()[1])[1]) > 70
    trials = read_run("runs/coupling").trials
    for plate in (trials[:8], trials[8:16], trials[16:]):
        assert len({trial.params["temperature"] for trial in plate}) == 1
    assert KnowledgeBase("kb").names() == ["coupling-2027", "last-year"]
    assert Path("report.html").exists()
