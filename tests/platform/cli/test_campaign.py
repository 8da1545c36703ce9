"""Sheets and commands for limits, several objectives, conditions, noise and changes of plan."""

import csv
import json
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from sasckt import KnowledgeBase, SascktError
from sasckt.cli import cli
from sasckt.storage.run_folder import read_run

SPACE = """
[space]
temp = { low = 20, high = 120, step = 5 }
dose = { low = 0, high = 1 }
"""
PLAIN = f'[objective]\ndirection = "maximize"\n{SPACE}'
LIMITED = f"""
[objective]
metric = "yield"
direction = "maximize"
outcome_constraints = ["cost <= 5"]
{SPACE}"""
CONDITIONAL = """
constraints = ["a + b <= 1"]
[space]
a = { low = 0, high = 1 }
b = { low = 0, high = 1 }
load = { low = 40, high = 40 }
kernel = { choices = ["rbf", "linear"] }
gamma = { low = 1, high = 9, when = { kernel = "rbf" } }
"""
SHEET = Path("job-sheet.csv")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def job(text, top=""):
    Path("job.toml").write_text(f"{top}\n{text}")


def said(command):
    name, *rest = shlex.split(command)
    return CliRunner().invoke(cli, [name, "job.toml", *rest], catch_exceptions=False).output


def sasckt(command):
    name, *rest = shlex.split(command)
    arguments = [name, "job.toml", *rest, "--json"]
    return json.loads(CliRunner().invoke(cli, arguments, catch_exceptions=False).stdout)


def rows(path=SHEET):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def fill(*changes, path=SHEET):
    table = pd.DataFrame(rows(path))
    for row, change in enumerate(changes):
        for name, cell in change.items():
            table.loc[row, name] = str(cell)
    table.to_csv(path, index=False)


def own(header, *lines):
    SHEET.write_text("\n".join([header, *lines]) + "\n", encoding="utf-8")


def trials():
    return read_run("runs/job").trials


def test_each_metric_has_a_column_and_a_row_waits_for_all_of_them():
    job(LIMITED)
    sasckt("ask -n 4")
    assert list(rows()[0]) == ["trial", "temp", "dose", "yield", "cost", "note"]
    fill({"yield": 90, "cost": 7}, {"yield": 80, "cost": 5.5}, {"yield": 70}, {"cost": "failed"})
    told = sasckt("tell")
    assert (told["told"], told["failed"], told["best_value"]) == ([0, 1, 3], [3], None)
    assert told["nearest_miss"]["trial"] == 1
    assert told["notes"] == ["Still open, since 'cost' is blank: row 4."]
    assert "It has yield = 80, cost = 5.5, which breaks cost <= 5." in said("status")
    sasckt("ask")
    fill({}, {}, {"cost": 5})
    assert sasckt("tell")["best_metrics"] == {"yield": 70, "cost": 5}
    assert "Best value: 70 (trial 2), with cost = 5" in said("status")
    assert sasckt("status")["feasible"] == 1
    fill({"cost": ""})
    with pytest.raises(SascktError, match="blank all its results"):
        sasckt("tell --correct")
    fill({"cost": 4})
    with pytest.raises(SascktError, match=r"column 'cost': trial 0 was told as 7\.0"):
        sasckt("tell")
    assert sasckt("tell --correct")["best_metrics"] == {"yield": 90, "cost": 4}


def test_the_front_is_listed():
    job(
        f'[objective]\nobjectives = {{ yield = "maximize", cost = "minimize" }}\n{SPACE}',
        "noisy = false",
    )
    own("temp,dose,Yield,COST", "20,0.1,50,1", "25,0.2,40,2", "30,0.3,70,3")
    assert [design["trial"] for design in sasckt("tell")["front"]] == [2, 0]
    assert [line.split() for line in said("status").splitlines()[2:]] == [
        ["trial", "yield", "cost", "temp", "dose"],
        ["2", "70", "3", "30", "0.3"],
        ["0", "50", "1", "20", "0.1"],
    ]


def test_a_lucky_repeat_is_not_the_best_and_the_recommendation_leads():
    job(PLAIN)
    lucky, steady = (91, 40, 43, 38), (80, 82, 81, 79)
    own("temp,dose,value", *(f"20,0.1,{v}" for v in lucky), *(f"90,0.8,{v}" for v in steady))
    for answer in (sasckt("tell"), sasckt("status")):
        assert (answer["best_value"], answer["best_count"]) == (80.5, 4)
        assert answer["best_params"] == {"temp": 90, "dose": 0.8}
        assert 55 < answer["recommendation"]["value"] < 85
    lines = said("status").splitlines()
    assert lines[1].startswith("Recommended: ")
    assert "Best observed value: 80.5 (the mean of 4 results, from trials 4, 5, 6, 7)" in lines


def test_standard_errors_have_a_column_or_follow_a_sign():
    job(PLAIN, "noisy = true")
    sasckt("ask -n 4")
    assert list(rows()[0])[3:] == ["value", "value_se", "note"]
    fill({"value": 7, "value_se": 0.5}, {"value": "8 ± 0.25"}, {"value": "9+/-1"}, {"value": 6})
    sasckt("tell")
    assert [trial.standard_error for trial in trials()] == [0.5, 0.25, 1, None]
    sasckt("ask")
    assert [(row["value"], row["value_se"]) for row in rows()[1:3]] == [("8", "0.25"), ("9", "1")]
    fill({}, {}, {}, {"value_se": 2})
    assert sasckt("tell")["corrected"] == [3]
    for cells, message in (
        ({"value_se": 3}, r"told as 7\.0 ± 0\.5"),
        ({"value_se": -1}, "not a standard error"),
        ({"value": "7 ± 1", "value_se": 1}, "is unclear"),
    ):
        fill(cells)
        with pytest.raises(SascktError, match=message):
            sasckt("tell")
    assert [trial.standard_error for trial in trials()] == [0.5, 0.25, 1, 2, None]


def test_a_parameter_that_does_not_apply_is_blank():
    job(CONDITIONAL)
    sasckt("ask --fix kernel=linear")
    sasckt("ask --fix kernel=RBF")
    assert [row["gamma"] == "" for row in rows()] == [True, False]
    mine = {"a": 0.5, "b": 0.25, "kernel": "linear", "gamma": "-", "value": 3}
    fill({"value": 1}, {"value": 2}, mine)
    sasckt("tell")
    assert trials()[2].params == {"a": 0.5, "b": 0.25, "load": 40, "kernel": "linear"}
    assert sasckt("tell")["added"] == []
    fill({"gamma": 4})
    with pytest.raises(SascktError, match="does not apply when 'kernel' is 'linear'"):
        sasckt("tell --correct")
    fill({"kernel": "rbf"}, {"kernel": "linear", "gamma": ""})
    sasckt("tell --correct")
    assert [trial.params.get("gamma") for trial in trials()] == [4, None, None]
    fill({"value": 9}, {}, {}, mine | {"b": 0.75})
    with pytest.raises(SascktError, match=r"row 5: the design breaks .*a \+ b <= 1"):
        sasckt("tell --correct")
    assert trials()[0].value == 1


def test_a_plate_shares_and_fixes_values():
    job(PLAIN)
    shared = [trial["params"] for trial in sasckt("ask -n 4 --share temp")["open"]]
    assert (len({p["temp"] for p in shared}), len({p["dose"] for p in shared})) == (1, 4)
    fixed = sasckt("ask -n 30 --fix dose=0.3 --fix temp=25")
    assert [trial["params"] for trial in fixed["open"][4:]] == [{"temp": 25, "dose": 0.3}]
    assert fixed["notes"] == ["No other design has the values held."]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("ask --fix temp", "NAME=VALUE"),
        ("ask --fix tmp=25", "Did you mean 'temp'"),
        ("ask --fix temp=27", "in steps of 5"),
        ("ask --fix dose=0,5", "is not a number"),
        ("ask --fix temp=25 --fix temp=30", "given twice"),
        ("ask --share tmp", "Did you mean 'temp'"),
        ("amend 2 yield=1", "no trial 2"),
        ("amend 0 yield=much", "not a number"),
        ("amend 1 yield=1", "Give cost="),
        ("amend 0 yield=1 temp=27", "in steps of 5"),
        ("withdraw 0 2", "no trial 2"),
    ],
)
def test_a_wrong_command_changes_nothing(command, message):
    job(LIMITED)
    own("temp,dose,yield,cost", "20,0.1,50,1", "25,0.2,,")
    sasckt("tell")
    before = trials()
    with pytest.raises(SascktError, match=message):
        sasckt(command)
    assert trials() == before


def test_a_blanked_value_is_withdrawn_in_the_run_and_in_the_knowledge_base():
    job(PLAIN, 'budget = 3\nknowledge = "kb"\nremember = "mine"')
    sasckt("ask -n 3")
    fill({"value": 1}, {"value": 99}, {"value": 3})
    sasckt("tell")
    fill({}, {"value": ""})
    kept = sasckt("tell")
    assert kept["best_value"] == 99 and "give --correct" in kept["notes"][0]
    told = sasckt("tell --correct")
    assert (told["withdrawn"], told["best_value"], told["finished"]) == ([1], 3, 2)
    assert KnowledgeBase("kb").table("mine").value.tolist() == [1, 3]
    assert trials()[1].amendments[0]["value"] == 99
    assert "stopped, 2 of 3 evaluations, 1 withdrawn" in said("status")
    assert sasckt("tell --correct")["withdrawn"] == []
    assert sasckt("ask -n 2")["asked"] == [3]
    assert rows()[1]["value"] == "withdrawn"
    fill({}, {"value": 9})
    with pytest.raises(SascktError, match="trial 1 was withdrawn"):
        sasckt("tell")
    assert sasckt("tell --correct")["best_value"] == 9
    assert KnowledgeBase("kb").table("mine").value.tolist() == [1, 9, 3]


def test_a_blanked_row_of_ones_own_is_withdrawn_once():
    job(PLAIN)
    own("temp,dose,value", "20,0.1,5", "25,0.2,6")
    sasckt("tell")
    fill({}, {"value": ""})
    assert sasckt("tell --correct")["withdrawn"] == [1]
    sasckt("tell")
    assert [trial.state for trial in trials()] == ["complete", "withdrawn"]


def test_a_blank_withdraws_no_result_that_came_through_another_sheet():
    job(PLAIN)
    sasckt("ask one.csv")
    sasckt("ask two.csv")
    fill({"value": 1}, path="one.csv")
    fill({}, {"value": 2}, path="two.csv")
    sasckt("tell one.csv")
    told = sasckt("tell two.csv --correct")
    assert (told["withdrawn"], told["finished"]) == ([], 2)
    assert "write 'withdrawn'" in told["notes"][0]


def test_amend_and_withdraw_reach_the_sheet_and_the_remembered_task():
    job(LIMITED, 'budget = 3\nknowledge = "kb"\nremember = "mine"\nnoisy = false')
    own("temp,dose,yield,cost,who", "20,0.1,50,1,Zoë", "25,0.2,60,2,", "30,0.3,70,3,")
    sasckt("tell")
    assert sasckt("amend 0 yield=80 temp=35 cost_se=0.5")["best_params"]["temp"] == 35
    assert trials()[0].metrics == {"yield": 80, "cost": 1}
    sasckt("withdraw 1")
    assert sasckt("amend 2 yield=failed")["failed"] == [2]
    assert [row["yield"] for row in rows()] == ["80", "withdrawn", "failed"]
    assert (rows()[0]["temp"], rows()[0]["cost_se"], rows()[0]["who"]) == ("35", "0.5", "Zoë")
    assert "Nothing new" in said("tell --correct")
    assert KnowledgeBase("kb").table("mine").value.tolist() == [80]
    assert sasckt("amend 1 yield=90 cost=2")["best_trial"] == 1


@pytest.mark.parametrize(
    ("top", "kind", "line"),
    [
        ("target = 6", "target", "The target of 6 is reached."),
        ("patience = 2", "patience", "The last 2 evaluations brought no gain."),
        ("budget = 3", "budget", "3 of 3 evaluations"),
    ],
)
def test_the_reason_for_stopping_is_said(top, kind, line):
    job(PLAIN, f'{top}\nknowledge = "kb"\nremember = "mine"\nnoisy = false')
    own("temp,dose,value", "20,0.1,7", "25,0.2,6", "30,0.3,5")
    assert sasckt("tell")["stop"] == kind
    assert (sasckt("status")["state"], sasckt("status")["stop"]) == ("finished", kind)
    assert line in said("status")
    assert sasckt("ask")["asked"] == []
    assert KnowledgeBase("kb").names() == ["mine"]


def test_a_constrained_space_is_exhausted():
    job('constraints = ["n % 4 == 0"]\n[space]\nn = { low = 1, high = 9, type = "int" }')
    assert len(sasckt("ask -n 5")["asked"]) == 2
    fill({"value": 1}, {"value": 2})
    sasckt("tell")
    assert sasckt("status")["state"] == "finished"
    assert "every design that meets the constraints has been tried" in said("status")


def test_predict_reads_a_table_or_flags():
    job(LIMITED, "noisy = false")
    designs = [(t, d) for t in (20, 50, 90, 120) for d in (0, 0.5, 1)]
    own("temp,dose,yield,cost", *(f"{t},{d},{t + d},{8 * d}" for t, d in designs))
    sasckt("tell")
    Path("new.csv").write_text("Dose;Temp\n0,25;70\n0,5;50\n")
    between, cost, tried, _ = sasckt("predict new.csv -o out.csv")["predictions"]
    assert (between["mean"], cost["mean"]) == pytest.approx((70.25, 2), rel=0.1)
    assert between["deviation"] > 0 and (tried["mean"], tried["deviation"]) == (50.5, 0)
    assert float(rows("out.csv")[0]["cost_mean"]) == cost["mean"]
    [one] = sasckt("predict --at temp=50 --metric yield")["predictions"]
    assert (one["params"], one["mean"]) == ({"temp": 50, "dose": 0.5}, 50.5)
    learnt = sasckt("predict")
    assert learnt["recommendations"][0]["params"] == {"temp": 120, "dose": 0.5}
    assert learnt["importance"]["yield"]["temp"] > 0.9 < learnt["importance"]["cost"]["dose"]
    assert "Importance for cost:" in said("predict")
    with pytest.raises(SascktError, match="the table of designs"):
        sasckt("predict new.csv -o new.csv")


def test_predict_draws_on_past_tasks_through_the_job_file():
    job(PLAIN, 'knowledge = "kb"\nnoisy = false')
    designs = [(t, d / 4) for t in range(20, 121, 10) for d in range(5)]
    past = pd.DataFrame(designs, columns=["temp", "dose"]).eval("y = 9 * dose - (temp / 9 - 9)**2")
    KnowledgeBase("kb").add("past", past, objective="y", direction="maximize")
    past.rename(columns={"y": "value"}).iloc[[0, 4, 6, 8, 12, 15, 19, 22]].to_csv(
        SHEET, index=False
    )
    sasckt("tell")

    def miss(run):
        arguments = ["predict", run, "--at", "temp=120", "--at", "dose=1", "--json"]
        [found] = json.loads(CliRunner().invoke(cli, arguments).stdout)["predictions"]
        return abs(found["mean"] - past.y.iloc[-1])

    assert miss("job.toml") < miss("runs/job")


@pytest.mark.parametrize("ending", ["finished", "interrupted"])
def test_a_watched_page_follows_the_run_and_then_rests(monkeypatch, ending):
    job(PLAIN, "budget = 2")
    own("temp,dose,value", "20,0.1,7")
    sasckt("tell")
    pages = []

    def wait(seconds):
        pages.append(Path("report.html").read_text("utf-8"))
        if len(pages) == 1:
            sasckt("amend 0 value=8.125")
        elif ending == "interrupted":
            raise KeyboardInterrupt
        else:
            fill({}, {"temp": 25, "dose": 0.2, "value": 1})
            sasckt("tell")

    monkeypatch.setattr("sasckt.cli.report.sleep", wait)
    assert "Wrote" in said("report --watch")
    pages.append(Path("report.html").read_text("utf-8"))
    assert ["8.125" in page for page in pages] == [False, True, True]
    assert ['http-equiv="refresh"' in page for page in pages] == [True, True, False]


def test_status_and_tell_import_nothing_heavy_and_nothing_of_posix():
    job(PLAIN)
    own("temp,dose,value", *(f"{20 + 5 * n},{n % 4 / 4},{n % 2 + 1}" for n in range(16)))
    program = """
import os, signal, sys
del signal.SIGKILL, os.killpg, os.setsid
from sasckt.cli import cli
for command in ("tell", "status"):
    cli([command, "job.toml"], standalone_mode=False)
print([name for name in ("scipy", "ray", "sklearn", "rich", "pydantic") if name in sys.modules])
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1:] == ["[]"], done.stderr
    assert "Best value: 2 (trial 1)" in done.stdout
