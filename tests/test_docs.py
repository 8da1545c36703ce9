"""The examples of the README, the tutorial and the Python page, and the links of every page."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from sasckt.cli.job import load_job

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_tutorial_gets_a_newcomer_a_warm_started_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = "docs/tutorial.md"
    model, reading = blocks(page, "python")
    Path("model.py").write_text(model)
    Path("job.toml").write_text(blocks(page, "toml")[0])
    Path("last-year.csv").write_text(blocks(page, "csv")[0])
    for session in "".join(blocks(page, "console")).split("$ sasckt ")[1:]:
        command, *shown = session.splitlines()
        printed = python("-m", "sasckt.cli", *shlex.split(command))
        assert set(shown) <= set(printed.splitlines())
    assert "this-year" in printed
    exec(reading, {})
    trials = pd.read_parquet("runs/job/trials")
    assert trials["source"][0] == "last-year" and trials["value"].min() < 10.1

    Path("readme.toml").write_text(blocks("README.md", "toml")[0])
    assert load_job("readme.toml").settings.space == load_job("job.toml").settings.space


def test_the_python_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert re.search(r"transfer +wing", python("-c", "".join(blocks("docs/python.md", "python"))))


def test_the_page_on_experiments(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("".join(blocks("docs/experiments.md", "python")), names)
    assert names["best"].params["solvent"] == "ethanol"
    assert list(names["study"].trials["state"]).count("withdrawn") == 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_and_the_site_list_every_page_in_one_order():
    table = (ROOT / "README.md").read_text("utf-8").split("## The manual")[1]
    navigation = (ROOT / "mkdocs.yml").read_text("utf-8").split("\nnav:")[1]
    listed = re.findall(r"[\w-]+\.md", navigation)
    assert listed == ["index.md", *re.findall(r"docs/([\w-]+\.md)", table)]
    assert sorted(listed) == sorted(page.name for page in PAGES[1:])
