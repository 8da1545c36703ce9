import json
import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from sasckt import Choice, Float, SascktError
from sasckt.backtest import replay
from sasckt.cli.backtest import backtest
from sasckt.knowledge_api import KnowledgeBase

SPACE = dict.fromkeys("xyz", (0.0, 1.0))
QUICK = {"seeds": 2, "workers": 0, "progress": False}
HOSTILE = "<script>alert(1)</script>\x1b[31m"


def bowl(centre):
    return lambda design: sum((design[name] - centre) ** 2 for name in "xyz")


@pytest.fixture(scope="module")
def make(knowledge_of):
    return lambda *tasks: KnowledgeBase(knowledge_of(*tasks)._folder.location)


@pytest.fixture(scope="module")
def family(make, past_task):
    alike = [past_task(f"alike-{i}", SPACE, bowl(0.15 + i / 50), 80, seed=i) for i in range(4)]
    apart = past_task(HOSTILE, {"w": (0.0, 1.0)}, lambda design: design["w"])
    return make(*alike, apart, past_task("tiny", SPACE, bowl(0.9), 2))


def files_of(knowledge):
    return {p: p.read_bytes() for p in Path(knowledge._folder.location).rglob("*") if p.is_file()}


def test_relatives_save_evaluations_and_a_task_apart_saves_none(family, caplog, capsys):
    before = files_of(family)
    with caplog.at_level(logging.WARNING):
        frame = family.backtest(10, seeds=3, workers=0)
    rows = frame.set_index("task")
    alike = rows.filter(like="alike", axis=0)
    assert list(rows.index) == family.names()
    assert alike["evaluations_warm"].mean() < 0.7 * alike["evaluations_cold"].mean()
    assert np.allclose(alike["saved"], alike["evaluations_cold"] - alike["evaluations_warm"])
    assert (alike["saved_low"] <= alike["saved"]).all() and (alike["best_warm"] < 0.1).all()
    assert alike["helped_by"].map(len).sum() > 0
    for name, contributors in alike["helped_by"].items():
        assert set(contributors) <= set(alike.index) - {name}
    assert rows["saved"][HOSTILE] == 0
    assert rows["cautions"][HOSTILE] == ["other tasks unusable (5 of 5)"]
    assert np.isnan(rows["saved"]["tiny"]) and "not replayed" in rows["cautions"]["tiny"][0]
    assert frame.attrs["saved"] == pytest.approx(rows["saved"].mean())
    assert frame.attrs["verdict"] in capsys.readouterr().err
    assert files_of(family) == before and not caplog.records


def test_a_task_is_never_its_own_source_and_keeps_its_context(make, past_task, monkeypatch):
    tasks = [past_task(name, SPACE, bowl(0.2), seed=ord(name)) for name in "abc"]
    knowledge = make(*(replace(task, context={"scale": i}) for i, task in enumerate(tasks)))
    engines, real = [], replay.Engine
    monkeypatch.setattr(replay, "Engine", lambda *args: engines.append(real(*args)) or engines[-1])
    frame = knowledge.backtest(4, tasks=["b"], **QUICK | {"seeds": 1})
    cold, warm = engines
    assert cold.planner.sources is None and sorted(warm.planner.sources.names) == ["a", "c"]
    assert warm.settings.context == {"scale": 1} and len(warm.ledger.trials) == 4
    assert list(frame["task"]) == ["b"] and "few tasks" in frame.attrs["cautions"]
    assert np.isnan(frame.attrs["saved_low"]) and "do not settle" in frame.attrs["verdict"]


def test_limits_fronts_conditions_and_failures(make, past_task):
    base = past_task("limited", SPACE, bowl(0.2), 30)
    stress = {"stress": 1 - np.array(base.params["x"])}
    limited = replace(base, metrics=stress, outcome_constraints=["stress <= 0.5"])
    goals = {"value": "minimize", "stress": "minimize"}
    failing = replace(base, name="failing", failed=past_task("", SPACE, bowl(0), 20, seed=1).params)
    knowledge = make(
        limited, failing, replace(base, name="front", metrics=stress, objectives=goals)
    )
    space = {"kind": Choice(["a", "b"]), "x": Float(0, 1, when={"kind": ["a"]}), "y": (0.0, 1.0)}
    table = pd.DataFrame({"kind": ["a", "b"] * 3, "x": [0.1, None, 0.5, None, 0.9, None]})
    table = table.assign(y=np.linspace(0, 1, 6), gain=[3.0, 1, 4, 1, 5, 9])
    knowledge.add("nested", table, objective="gain", direction="maximize", space=space)
    rows = knowledge.backtest(8, **QUICK | {"seeds": 1}).set_index("task")
    assert rows["designs"].to_dict() == {"failing": 50, "front": 30, "limited": 30, "nested": 6}
    assert rows["result"]["limited"] in base.values[stress["stress"] <= 0.5]
    assert 0 < rows["result"]["front"] <= 1
    assert rows["result"]["nested"] == 9 and rows["evaluations_cold"]["nested"] <= 6
    assert rows["cautions"]["front"][0].startswith("near copy")


def test_ray_gives_what_this_process_gives(family):
    options = {"tasks": ["alike-0", "alike-1"], **QUICK}
    expected = family.backtest(5, **options)
    pd.testing.assert_frame_equal(family.backtest(5, **options | {"workers": 1}), expected)


def test_the_command_prints_a_table_and_draws_a_page(family, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = [family._folder.location, "--budget", "5", "--seeds", "1", "--workers", "0"]
    printed = CliRunner().invoke(backtest, given, catch_exceptions=False).stdout
    assert re.search(r"alike-0 +80 +\d\.\d +\d\.\d", printed) and "\x1b" not in printed
    assert "Caution: not replayed in tiny (2 usable designs" in printed
    page = Path("backtest.html").read_text("utf-8")
    assert (
        "&lt;script&gt;" in page and "<script" not in page and "http" not in page.split("<body>")[1]
    )
    assert "Not replayed" in page and not re.search(r"\bnan\b", page)
    more = ["--task", "alike-0", "--task", "tiny", "--json", "-o", "deep/page.html"]
    found = json.loads(CliRunner().invoke(backtest, given + more, catch_exceptions=False).stdout)
    assert [task["saved"] is None for task in found["tasks"]] == [False, True]
    assert found["saved_low"] is None and Path(found["page"]).is_file()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 1}, "budget"),
        ({"seeds": 0}, "seeds"),
        ({"workers": -1}, "workers"),
        ({"workers": 0, "address": "auto"}, "Leave out address"),
        ({"align": "units"}, "Did you mean 'unit'"),
        ({"tasks": "alike0"}, "Did you mean 'alike-0'"),
        ({"tasks": []}, "tasks is empty"),
        ({"tasks": ["tiny"]}, "No task can be replayed.*2 usable designs"),
        ({"page": "page.csv"}, r"ends in \.html"),
        ({"page": f"{__file__}/page.html"}, "cannot be written"),
    ],
)
def test_bad_options_are_refused_by_name(family, options, message):
    with pytest.raises(SascktError, match=message):
        family.backtest(**options)


def test_a_damaged_task_is_named_and_one_task_is_too_few(make, past_task, caplog):
    knowledge = make(past_task("only", SPACE, bowl(0.2)))
    Path(knowledge._folder.location, "tasks", "broken.parquet").write_bytes(b"not parquet")
    with pytest.raises(SascktError, match=r"at least two tasks.* has 1"):
        knowledge.backtest()
    assert "broken.parquet" in caplog.text


def test_the_manual_runs(tmp_path, monkeypatch, capsys):
    page = Path(__file__).parents[2] / "docs/backtest.md"
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"(?s)```python\n(.*?)```", page.read_text("utf-8"))[1], {})
    assert "wing-4" in capsys.readouterr().out and Path("backtest.html").is_file()
