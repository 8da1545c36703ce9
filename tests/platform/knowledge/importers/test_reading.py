"""However a table was saved, it gives the same task, or an error that names the ambiguity."""

import gzip
import io
import json
import unicodedata
import zipfile

import openpyxl
import pandas as pd
import pytest

from sasckt import Choice, Int, SascktError
from sasckt.knowledge.importers import read_designs, table
from sasckt.problem.space import Space

PARAMS = {
    "temp": [105.5, -20.125, 90.0],
    "ribs": [1200, 800, 15000],
    "alloy": ["Stähl", "NA", "al"],
}
VALUES = [55.25, 1234.75, 0.5]
FRAME = pd.DataFrame({**PARAMS, "drag": VALUES})
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
GERMAN = FRAME.to_csv(index=False, sep=";", decimal=",", lineterminator="\n")
HEAD, BODY = CLEAN.split("\n", 1)
ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(content)
    return content.getvalue()


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


SAME = {
    "clean": CLEAN,
    "frame": FRAME,
    "records": FRAME.to_dict("records"),
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "old mac": CLEAN.replace("\n", "\r"),
    "blank rows": CLEAN.replace("\n", "\r\n,,,\r\n  \r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "# " + CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": FRAME.to_csv(quoting=1),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "decimal comma": GERMAN,
    "quoted decimal comma": FRAME.to_csv(decimal=","),
    "thousands points": GERMAN.replace("1200", "1.200").replace("1234", "1.234"),
    "thousands spaces": GERMAN.replace("15000", "15\xa0000"),
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("1234.75", '"1,234.75"'),
    "typeset": CLEAN.replace("-", "−").replace("105.5", "１０５.５"),
    "title": "Wing tests, spring\n\nBy,Anna\nRows,3\n" + CLEAN,
    "wide title": "Wings, ribs, alloys, and, their, drag forces\n" + CLEAN,
    "numbers in the title": "a,1,2,3\nb,1,2,3\n\n" + CLEAN,
    "group names": "in,in,in,out\n" + CLEAN,
    "units": f"{HEAD}\n°C,1/m2,,N\n{BODY}",
    "total": CLEAN + "Total,17000,,1290.5\n",
    "header again": CLEAN.replace("\n90", f"\n{HEAD}\n90"),
    "row names of R": HEAD + "".join(f"\n{n},{row}" for n, row in enumerate(BODY.split(), 1)),
    "parquet": FRAME.to_parquet(),
    "json lines": FRAME.to_json(orient="records", lines=True),
    "json array": json.dumps(FRAME.to_dict("records"), indent=1),
    "xlsx": workbook(notes=[["Read me"]], data=[["Title"], [], *([None, *row] for row in ROWS)]),
    "zip": zipped(table=CLEAN),
    "gzip": gzip.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_task(load, form):
    task, _ = load(SAME[form], objective="DRAG")
    assert (task.params, task.values.tolist()) == (PARAMS, VALUES)


REFUSED = {
    "row 2, column 'y': '1,234' may be 1.234 or 1234": "x;y\n1;1,234\n2;2,345\n",
    "'1.234' may be 1.234 or 1234": "x;y\n1;1.234\n2;2.345\n",
    "row 3 has 3 cells.*decimal commas": "x,y\n1,2\n2,3,5\n3,4\n",
    "row 3, column 'y': 'ca. 7' is not a number": "x,y\n1,2\n2,ca. 7\n",
    "row 4, column 'x': '10²'": "x,y\n1,2\n2,3\n10²,4\n",
    "--encoding cp1251 +'сталь": "x,y\nсталь,1\nмедь,2\n".encode("cp1251"),
    "--encoding cp1250 +'Błękit": "x,y\nBłękit,1\nb,2\n".encode("cp1250"),
    "line 3: the byte 0xe9": "x,y\nÄÖÜ,1\n".encode() + b"caf\xe9,2\n",
    "quote is never closed": 'x,y\n1,2\n"2,3\n3,4\n',
    "two different columns called 'x'": "x,x,y\n1,2,3\n4,5,6\n",
    "has no header": "1,2\n3,4\n",
    "row 5: another table": "x,y\n1,2\n3,4\n\nz,w\n9,9\n",
    "is empty": "",
    "has no rows": "x,y\n",
    "no finished trial": "x,y\n1,failed\n2,\n",
    "is not a table": bytes(range(256)),
    "is damaged": FRAME.to_parquet()[:-9],
    "cannot be unpacked": zipped(table=CLEAN)[:-30],
    "holds 2 files": zipped(a=CLEAN, b=CLEAN),
    "line 2: invalid JSON": '{"x": 1, "y": 2}\n{"x": \n',
    "Choose one with --sheet": workbook(a=ROWS, b=ROWS),
    "limit is 5,000 columns": workbook(a=[["x", "y"], {"XFD": 1}]),
    "limit is 1,000,000 rows": "x,y\n" + "1,2\n" * 1_001_000,
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_ambiguous_or_broken_is_named(load, message, tmp_path):
    with pytest.raises(SascktError, match=message):
        load(REFUSED[message], objective="y")
    assert not (tmp_path / "kb").exists()


def test_options_settle_an_ambiguity(load):
    doubtful = "x;y\n1;1,234\n2;2,345\n"
    assert load(doubtful, objective="y", decimal=",")[0].values.tolist() == [1.234, 2.345]
    assert load(doubtful, objective="y", decimal=".")[0].values.tolist() == [1234, 2345]
    russian = "x,y\nсталь,1\nмедь,2\n".encode("cp1251")
    for options in ({"encoding": "cp1251"}, {"space": {"x": Choice(["сталь", "медь"])}}):
        assert load(russian, objective="y", **options)[0].params == {"x": ["сталь", "медь"]}
    assert len(load(workbook(a=ROWS, b=ROWS[:3]), objective="drag", sheet="B")[0]) == 2
    task, _ = load("a:b:c\nx:y\n1:2\n3:4\n", objective="y", separator=":", header_row=2)
    assert task.params == {"x": [1, 3]}


def test_an_archive_is_held_to_the_limit_once_unpacked(load, monkeypatch):
    monkeypatch.setattr(table, "MAX_BYTES", 1000)
    for packed in (zipped(a=CLEAN * 100), gzip.compress(CLEAN.encode() * 100)):
        with pytest.raises(SascktError, match="limit is 1,000 bytes"):
            load(packed)


def test_designs_take_the_kinds_of_the_space(tmp_path):
    space = Space({"depth": Choice(["auto", 3, None]), "cooled": Choice([True, False])})
    (tmp_path / "d.csv").write_text("Depth;cooled\nauto;TRUE\n3,0;false\nNone;True\n")
    designs = [tuple(design.values()) for design in read_designs(tmp_path / "d.csv", space)]
    assert designs == [("auto", True), (3, False), (None, True)]
    (tmp_path / "d.csv").write_text("depth,cooled\n3,true\n4,true\n")
    with pytest.raises(SascktError, match="row 3, column 'depth': '4' is not one of"):
        read_designs(tmp_path / "d.csv", space)


def test_designs_need_no_value_for_what_is_fixed_or_does_not_apply(tmp_path):
    space = {"c": Choice(["a", "b"]), "n": Int(1, 5, when={"c": "a"}), "load": (4, 4)}
    (tmp_path / "d.csv").write_text("c,n\na,2\nb,\n")
    designs = read_designs(tmp_path / "d.csv", Space(space))
    assert designs == [{"c": "a", "n": 2}, {"c": "b", "n": None}]
    with pytest.raises(SascktError, match=r"no column for \['x'\]"):
        read_designs(tmp_path / "d.csv", Space(space | {"x": (0, 1)}))
