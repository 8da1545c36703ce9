import csv
import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner

from sasckt import KnowledgeBase, SascktError
from sasckt.cli import cli
from sasckt.study.engine import Engine

JOB = """
budget = 40
[objective]
direction = "maximize"
[space]
temp = { low = 20, high = 120 }
rate = { low = 1e-6, high = 1e-2, log = true }
ribs = { low = 2, high = 9, type = "int" }
alloy = { choices = ["al", "ti"] }
"""
SHEET = Path("job-sheet.csv")
OWN = {"temp": "50", "rate": "0.001", "ribs": "3", "alloy": "AL"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("job.toml").write_text(JOB)


def sasckt(command):
    name, *rest = command.split()
    arguments = [name, "job.toml", *rest, "--json"]
    return json.loads(CliRunner().invoke(cli, arguments, catch_exceptions=False).stdout)


def read(**dialect):
    with SHEET.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, **dialect))


def write(rows, **dialect):
    with SHEET.open("w", encoding="utf-8", newline="") as file:
        header = list(dict.fromkeys(name for row in rows for name in row))
        writer = csv.DictWriter(file, header, **dialect)
        writer.writeheader()
        writer.writerows(rows)


def fill(*changes, below=()):
    rows = read()
    for row, change in zip(rows, changes, strict=False):
        row |= change
    write([*rows, *below])


def trials():
    return pd.read_parquet("runs/job/trials")


def test_a_round_with_results_failures_open_rows_and_own_points():
    assert sasckt("ask -n 3")["asked"] == [0, 1, 2]
    own = [OWN | {"value": "9"}, OWN | {"value": "8"}, OWN | {"ribs": "4"}]
    fill({"value": "1.5"}, {"value": "Failed", "note": "leak"}, below=own)
    said = sasckt("tell")
    assert (said["told"], said["failed"], said["added"]) == ([0, 1], [1], [3, 4, 5])
    assert said["best_params"] == {"temp": 50, "rate": 0.001, "ribs": 3, "alloy": "al"}
    assert trials().error[1] == "leak"
    before = trials()
    sasckt("tell")
    assert trials().equals(before)
    assert sasckt("ask -n 2")["asked"] == [6, 7]
    assert [row["trial"] for row in read()] == list("01234567")
    assert [trial["trial"] for trial in sasckt("tell")["open"]] == [2, 5, 6, 7]


def test_an_own_point_gets_its_result_later_without_a_number():
    write([OWN | {"value": ""}])
    assert sasckt("tell")["added"] == [0]
    fill({"value": "2"})
    assert sasckt("tell")["told"] == [0]
    fill({"value": "3"})
    with pytest.raises(SascktError, match=r"was told as 2\.0"):
        sasckt("tell")


def test_ask_keeps_what_was_typed_and_restores_lost_rows():
    sasckt("ask -n 3")
    fill({"value": "1.25", "who": "Zoë"}, below=[OWN | {"value": "7"}])
    write([row for row in read() if row["trial"] != "1"])
    typed = SHEET.read_bytes()
    assert "not yet told: 2" in sasckt("ask -n 1")["notes"][0]
    kept = [(row["trial"], row["value"], row["who"]) for row in read()]
    assert kept == [
        ("0", "1.25", "Zoë"),
        ("2", "", ""),
        ("", "7", ""),
        ("1", "", ""),
        ("3", "", ""),
    ]
    assert [copy.read_bytes() for copy in Path("runs/job/sheets").iterdir()] == [typed]


def test_ask_overwrites_neither_another_file_nor_a_save_made_meanwhile(monkeypatch):
    SHEET.write_text("my,data\n1,2\n")
    with pytest.raises(SascktError, match="no column 'value'"):
        sasckt("ask")
    assert SHEET.read_text() == "my,data\n1,2\n"
    SHEET.unlink()
    sasckt("ask")
    with monkeypatch.context() as patch:
        question = Engine.question
        patch.setattr(Engine, "question", lambda self: (fill({"value": "5"}), question(self))[1])
        with pytest.raises(SascktError, match="saved in the meantime"):
            sasckt("ask")
    sasckt("ask -n 0")
    assert [row["value"] for row in read()] == ["5", ""]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"value": "good"}, "row 3, column 'value': 'good' is not a number"),
        ({"value": "#DIV/0!"}, "is not a number"),
        ({"value": "1,234"}, "may be 1.234 or 1234"),
        ({"temp": "21.0001"}, "row 3, column 'temp'.*--correct"),
        ({"alloy": "steel"}, "the sheet says steel"),
        ({"trial": "7"}, "has no trial 7"),
        ({"trial": "0"}, "also in row 2"),
        ({"trial": "", "temp": "500"}, "not a number from 20.0 to 120.0"),
        ({"trial": "", "ribs": ""}, "'ribs': it is blank"),
    ],
)
def test_one_bad_row_means_that_nothing_is_stored(change, message):
    sasckt("ask -n 2")
    fill({"value": "1"}, change)
    with pytest.raises(SascktError, match=message):
        sasckt("tell")
    assert trials().state.tolist() == ["running"] * 2


def test_changes_are_refused_until_they_are_called_corrections():
    sasckt("ask -n 3")
    fill({"value": "55.27"}, {"value": "failed"})
    sasckt("tell")
    fill({"value": "55.3"}, {"value": "2"}, {"temp": "21.0001", "value": "3"})
    with pytest.raises(SascktError, match=r"(?s)told as 55\.27.*told as failed.*21\.0001"):
        sasckt("tell")
    said = sasckt("tell --correct")
    assert (said["corrected"], said["best_value"]) == ([0, 1, 2], 55.3)
    assert trials().value.tolist() == [55.3, 2, 3] and trials().params_temp[2] == 21.0001
    assert sasckt("tell")["corrected"] == []


def test_a_spreadsheet_may_round_sort_and_use_decimal_commas():
    sasckt("ask -n 4")
    asked, rows = trials(), read()[::-1]
    for row in rows:
        row["temp"] = f"{float(row['temp']):.1f}".replace(".", ",")
        row["rate"] = f"{float(row['rate']):.2E}".replace(".", ",")
        row["value"] = f"{int(row['trial']) + 1},125"
    write(rows, delimiter=";")
    sasckt("tell")
    assert trials().value.tolist() == [1.125, 2.125, 3.125, 4.125]
    assert trials().params_temp.equals(asked.params_temp)
    sasckt("ask")
    assert "," in read(delimiter=";")[-1]["temp"]
    assert sasckt("tell")["finished"] == 4


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_text_is_no_formula_and_comes_back_the_same(name):
    texts = ["=1+1", "'=1+1", "@a", "-x", "\t=2", "1:1", "007", "NA", 'a,"b"\nc', "翼", ""]
    space = f'"=name" = {{ choices = {json.dumps(texts)} }}\nvalue = {{ choices = [1] }}'
    Path("job.toml").write_text(f"budget = 20\n[space]\n{space}\n")
    assert len(sasckt(f"ask {name} -n 20")["asked"]) == len(texts)
    if name.endswith("xlsx"):
        book = openpyxl.load_workbook(name)
        assert all(cell.data_type != "f" for row in book.active for cell in row)
        for row in range(len(texts)):
            book.active.cell(row + 2, 4, row)
        book.save(name)
    else:
        sheet = pd.read_csv(name, dtype=str, keep_default_na=False)
        cells = [*sheet.columns, *sheet.to_numpy().flat]
        assert not any(cell.startswith(tuple("=+-@\t")) for cell in cells)
        sheet.assign(trial="", value_=range(len(texts))).to_csv(name, index=False)
    assert sasckt(f"tell {name}")["told"] == list(range(len(texts)))
    assert sorted(trials()["params_=name"]) == sorted(texts)


def test_a_finished_run_is_remembered_and_follows_corrections():
    Path("job.toml").write_text(JOB.replace("40", '2\nknowledge = "kb"\nremember = "mine"', 1))
    assert "budget of 2" in sasckt("ask -n 5")["notes"][0]
    fill({"value": "1"})
    sasckt("tell")
    assert len(KnowledgeBase("kb")) == 0
    fill({"value": "1"}, {"value": "2"})
    sasckt("tell")
    fill({"value": "3"})
    sasckt("tell --correct")
    assert KnowledgeBase("kb").table("mine").value.tolist() == [3, 2]
