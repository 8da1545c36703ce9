import json
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

import sasckt
from sasckt.cli import cli
from sasckt.report.page import render, write_report


def report(*arguments):
    return CliRunner().invoke(cli, ["report", *map(str, arguments)], catch_exceptions=False)


def test_a_real_run_in_progress(tmp_path):
    with sasckt.Study({"x": (0, 1)}, 9, direction="maximize", out=tmp_path / "live") as study:
        study.add({"x": 0.123456789012}, 41.5)
        study.add({"x": 1.0}, 7)
        study.tell(study.ask(), None, error="the mesh folded")
        study.ask()
        printed = report(tmp_path / "live", "--out", tmp_path / "new" / "r.html", "--json").stdout
    page = Path(json.loads(printed)["report"]).read_text()
    for text in (
        "</bdi> = 41.5<",
        ">0.1235<",
        "0.123456789012",
        "the mesh folded",
        "1 failed, 1 still open",
    ):
        assert text in page
    assert str(tmp_path) not in page


def test_the_commands_in_the_docs(make_run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make_run([2.0, 1.0], "runs/wing")
    make_run([3.0], "runs/wing-cold")
    page = (Path(__file__).parents[3] / "docs" / "report.md").read_text()
    for line in re.findall(r"^sasckt report (.*)", page, re.MULTILINE):
        report(*shlex.split(line, comments=True))
    assert "<h1>wing</h1>" in Path("report.html").read_text()
    assert "2 runs compared" in Path("comparison.html").read_text()


def test_runs_are_named_by_what_tells_them_apart(make_run, monkeypatch):
    runs = [make_run([1.0], name) for name in ("a/run", "b/run", "other")]
    monkeypatch.chdir(runs[2])
    page = render([*runs, ".", "../other"]).decode()
    assert re.findall("<h1>(.*)</h1>", page) == ["3 runs compared", "a/run", "b/run", "other"]


def test_only_runs_of_one_direction_share_a_plot(cases):
    page = render(cases["several"]).decode()
    assert re.findall("Best value so far <small>.*(lower|higher)", page) == ["lower", "higher"]
    assert page.count("may not be comparable") == 1


def test_a_large_run_gives_a_page_of_bounded_size(make_run):
    space = {f"x{j}": (0, 1) for j in range(30)}
    page = render([make_run([float(n % 97) for n in range(5000)], space=space, workers=200)])
    assert b"Each panel shows 1,667 of the trials" in page
    assert len(page) < 1_500_000


def test_wrong_arguments_write_nothing(make_run, tmp_path):
    run = make_run([1.0])
    with pytest.raises(sasckt.SascktError, match="not a run folder"):
        report(tmp_path / "missing", "--out", tmp_path / "r.html")
    with pytest.raises(sasckt.SascktError, match=r"ends in \.html"):
        report(run, "--out", run / "run.json")
    assert [path.name for path in tmp_path.iterdir()] == ["run"]
    assert json.loads((run / "run.json").read_text())["direction"] == "minimize"


def test_a_job_file_stands_for_its_run(make_run, tmp_path):
    run = make_run([41.5])
    (tmp_path / "job.toml").write_text(f"out = '{run}'\n[space]\nx = {{ low = 0, high = 1 }}")
    report(tmp_path / "job.toml", "--out", tmp_path / "r.html")
    assert "</bdi> = 41.5<" in (tmp_path / "r.html").read_text()


def test_only_a_watched_page_reloads_itself(make_run, tmp_path):
    run, page = make_run([1.0]), tmp_path / "r.html"
    assert '"refresh" content="3"' in write_report([run], page, refresh=2.5).read_text()
    assert "refresh" not in write_report([run], page).read_text()


def test_a_bid_of_the_default_transfer_is_not_called_a_promise(cases, text_of):
    text = text_of(cases["usual"], "competitions")
    assert "times a random factor" in text and not re.search("promise|expect", text)
