"""What the evidence in a table says about its columns."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from sasckt import Choice, Float, Int, SascktError
from sasckt.knowledge.importers import sniffing, table

PAGE = "Start Time,Duration,Run ID,Name,Source Type,Source Name,User,Status"


def mlflow_page(columns, *rows):
    lines = (
        f"2026-02-0{9 - i} 08:00:00,{i}.5s,r{i},n{i},LOCAL,a.py,u,FINISHED,{row}"
        for i, row in enumerate(rows)
    )
    return "\n".join([f"{PAGE},{columns}", *lines])


def test_mlflows_page_has_guarded_signs_and_the_newest_run_first(load):
    rows = "'-2,0.5,0.412345,'-3.5,x", "1.5,0.25,0.298765,'-1.5,y", "'-4,0.75,0.334567,'-2,z"
    task, summary = load(mlflow_page("bias,mix,crps,gain,tag", *rows), objective="gain")
    assert task.params == {"bias": [-4, 1.5, -2], "mix": [0.75, 0.25, 0.5]}
    assert task.values.tolist() == [-2, -1.5, -3.5] and summary.metrics == ["crps"]


def test_mlflows_second_column_of_a_name_is_the_metric(load):
    task, _ = load(mlflow_page("size,size", "1,70", "2,90"), objective="size")
    assert (task.params, task.values.tolist()) == ({"size": [2, 1]}, [90, 70])


def test_a_doubled_name_matters_only_where_it_is_used(load):
    text = "x,z,value,x\n1,5,3,7\n2,6,4,9\n"
    assert load(text, parameters=["z"])[0].params == {"z": [5, 6]}
    assert load(text, ignore=["x"])[0].params == {"z": [5, 6]}
    assert load(text, ignore=["x (2)"])[0].params == {"x": [1, 2], "z": [5, 6]}
    for options in ({}, {"parameters": ["x"]}, {"objective": "x"}):
        with pytest.raises(SascktError, match="two different columns called 'x'"):
            load(text, **options)


@pytest.mark.parametrize(
    ("heading", "cells", "values"),
    [
        ("x", ["2mM", "0", "40mM"], [2, 0, 40]),
        ("x", ["20 min", "1.5h", "40min"], [20, 90, 40]),
        ("x (h)", ["30 min", "2 h", "90 min"], [0.5, 2, 1.5]),
        ("x", ["500 µM", "1mM", "0.1 M", "2 mM"], [0.5, 1, 100, 2]),
        ("x", ["25°C", "40 C", "-10 °C"], [25, 40, -10]),
    ],
)
def test_units_are_read_and_converted(load, heading, cells, values):
    task, summary = load(pd.DataFrame({heading: cells, "value": range(len(cells))}))
    assert task.params[heading] == values and summary.notes[0].startswith(f"{heading}: ")


@pytest.mark.parametrize(
    ("cells", "named"),
    [
        (["rt", "40 °C", "60 °C"], "'rt' is no number"),
        (["40", "reflux", "60"], "'reflux' is no number"),
        (["5 mg", "2 mL", "7 mg"], "units differ (mL, mg)"),
        (["1a", "2a", "3b"], ""),
    ],
)
def test_what_keeps_numbers_from_being_a_range_is_named(load, cells, named):
    task, summary = load(pd.DataFrame({"x": cells, "value": [3, 1, 2]}))
    assert task.space["x"]._levels == 3 and named in str(summary)
    assert ("read as choices" in str(summary)) == bool(named)


def test_percent_cells_give_the_same_from_a_workbook_and_from_text(load):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (
        [],
        [None, "share", "size", "value"],
        [None, 0.07, 1, 0.5],
        [None, 0.01234, 2, 0.25],
    ):
        book.active.append(row)
    for row in "34":
        for column, style in zip("BCD", ("0.000%", '0"%"', "0%"), strict=True):
            book.active[column + row].number_format = style
    book.save(content)
    for form in (content.getvalue(), "share,size,value\n7%,1,50%\n1.234%,2,25%\n"):
        task, summary = load(form)
        assert task.params == {"share": [7, 1.234], "size": [1, 2]}
        assert task.values.tolist() == [50, 25] and "without its unit" in str(summary)
        assert load(form, space={"share": (0, 0.1)})[0].params == {"share": [0.07, 0.01234]}


def test_an_id_whose_values_repeat_is_a_choice(load):
    frame = pd.DataFrame({"Ligand ID": [7, 3] * 3, "heat": [1, 1, 2, 2, 3, 3], "value": range(6)})
    others = {"batch_id": [1, 1, 1, 2, 2, 2], "heat_id": [5, 5, 6, 6, 7, 7], "mix id": range(6)}
    task, _ = load(frame.assign(**others))
    assert dict(task.space) == {"Ligand ID": Choice([3, 7], ordered=False), "heat": Int(1, 3)}


@pytest.mark.parametrize(
    "cell",
    [
        "{{'rate': np.float64({}), 'net': {{'depth': {}}}, 'norm': None}}",
        '{{"rate": {}, "net": {{"depth": {}}}, "norm": null}}',
        "{{'rate': [{}], 'net': {{'depth': [{}]}}, 'norm': []}}",
    ],
)
def test_a_column_of_dicts_holds_the_parameters(load, cell):
    cells = [cell.format(rate, depth) for rate, depth in ((0.5, 2), (0.25, 4), (0.75, 3))]
    frame = pd.DataFrame({"loss": [3, 1, 2], "trees": [190, 19, 88], "config": cells})
    task, summary = load(frame.to_csv())
    assert task.params == {"rate": [0.5, 0.25, 0.75], "net/depth": [2, 4, 3]}
    assert summary.metrics == ["trees"]


def test_a_dict_is_parsed_and_never_run(load, tmp_path):
    cells = [f"{{'a': open({str(tmp_path / 'made')!r}, 'w'), 'b': {n}}}" for n in (1, 2)]
    assert load(pd.DataFrame({"params": cells, "value": [1, 2]}))[0].params == {"b": [1, 2]}
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    "header",
    [
        "StdOrder,RunOrder,Blocks,Heat,Wait,Gain,Cost",
        "Std,Run,Block,A:Heat,B: Wait,Gain,Cost",
        "Std,Run,Block,Factor 1 A:Heat,Factor 2 B:Wait,Response 1 Gain,Response 2 Cost",
    ],
)
def test_planned_experiments_are_read_in_their_run_order(load, header):
    text = f"{header}\n1,3,1,10,1,5,70\n2,1,1,20,1,6,80\n3,4,2,10,2,7,60\n4,2,2,20,2,8,90\n"
    for space in (None, {"Heat": (10, 20), "Wait": (1, 2)}):
        task, summary = load(text, objective="Gain", space=space)
        assert task.params == {"Heat": [20, 20, 10, 10], "Wait": [1, 2, 1, 2]}
        assert task.values.tolist() == [6, 8, 5, 7] and summary.metrics == ["Cost"]


@pytest.mark.parametrize(
    ("names", "rows", "kept"),
    [
        (["Test order"], 6, []),
        (["Seq"], 6, []),
        (["Norm", "Lfd"], 12, []),
        (["depth"], 12, ["depth"]),
        (["depth", "width"], 6, ["depth", "width"]),
    ],
)
def test_a_column_with_each_rows_number_may_be_a_run_order(load, names, rows, kept):
    rng = np.random.default_rng(0)
    orders = {name: rng.permutation(rows) + 1 for name in names}
    frame = pd.DataFrame({**orders, "a": [1, 5, 9] * (rows // 3), "value": range(rows)})
    assert list(load(frame)[0].space) == [*kept, "a"]


def test_a_ratio_is_no_factor_of_a_planned_experiment(load):
    assert list(load("Run,A:B,heat,value\n1,2,5,1\n2,3,6,9\n")[0].space) == ["A:B", "heat"]


@pytest.mark.parametrize("names", ["Rep1,Rep2,Rep3,Mean", "first,second,third,gain"])
def test_the_repeats_behind_a_mean_give_its_standard_error(load, names):
    text = f"heat,{names},SD\n10,4,6,8,6,2\n20,1,2,2,1.67,0.58\n30,9,,7,8,1.41\n"
    objective = names.split(",")[-1]
    task, _ = load(text, objective=objective)
    assert list(task.space) == ["heat"] and not task.metrics
    assert task.standard_errors[objective] == pytest.approx([2 / 3**0.5, 1 / 3, 1])


def test_the_other_repeats_and_their_mean_are_no_parameters(load):
    text = "heat,Rep1,Rep2,Mean\n10,4,6,5\n20,1,2,1.5\n30,9,7,8\n"
    assert list(load(text, objective="Rep1")[0].space) == ["heat"]
    assert list(load("a,b,value\n1,3,2\n2,6,4\n5,9,7\n")[0].space) == ["a", "b"]


@pytest.mark.parametrize(
    "text",
    [
        "x,gain_sem,gain\n1,0.5,7\n2,0.25,9\n",
        "x,gain,SE\n1,7,0.5\n2,9,0.25\n",
        "x,gain,SD,n\n1,7,1,4\n2,9,0.75,9\n",
        "x,gain\n1,7 ± 0.5\n2,9+/-0.25\n",
    ],
)
def test_standard_errors(load, text):
    task, _ = load(text, objective="gain")
    assert (list(task.space), task.values.tolist()) == (["x"], [7, 9])
    assert task.standard_errors["gain"].tolist() == [0.5, 0.25]


@pytest.mark.parametrize("blank", ["PENDING", "tbd", ""])
@pytest.mark.parametrize("header", ["gain,tint", "tint,gain"])
def test_a_column_that_is_open_wherever_the_result_is_is_a_metric(load, header, blank):
    rows = f"a,1,40,55\nb,2,62,80\nc,1,18,12\na,2,51,55\nb,1,{blank},{blank}\nc,2,{blank},{blank}"
    task, _ = load(f"kind,size,{header}\n{rows}", objective="gain")
    assert (list(task.space), list(task.metrics), task.failures) == (["kind", "size"], ["tint"], 0)


def test_a_row_that_is_half_planned_makes_no_metric(load):
    task, _ = load("kind,size,gain\na,1,4\nb,2,6\nc,3,1\na,4,5\nb,,\n", objective="gain")
    assert list(task.space) == ["kind", "size"]


def test_the_summary_suggests_a_space_whenever_it_guessed(load):
    plain, marked = "Heat (K),value\n1,2\n3,4\n", "params_heat,value\n1,2\n3,4\n"
    for text in (plain, marked):
        assert "--space" in str(load(text)[1])
        task, summary = load(text, space={"heat": (0, 9)})
        assert task.space["heat"] == Float(0, 9) and "--space" not in str(summary)


@pytest.mark.parametrize("separator", [",", " "])
def test_a_table_just_past_the_limit_is_refused_before_it_is_read(load, monkeypatch, separator):
    monkeypatch.setattr(table, "MAX_CELLS", 3000)
    text = "x,z,value\n" + "".join(f"{n},{n % 7},{n % 11}\n" for n in range(1000))
    assert len(load(text.replace(",", separator))[0]) == 1000
    monkeypatch.delattr(sniffing, "read_rows")
    with pytest.raises(SascktError, match="limit is 3,000 cells"):
        load(f"{text}1,2,3\n".replace(",", separator))


def test_a_broken_dict_is_named_and_spares_the_others(load):
    cells = ["{'a': 1}", "{'a':\xa02}", "{'a': 3}", "{'a': "]
    task, summary = load(pd.DataFrame({"params": cells, "value": range(4)}))
    assert task.params == {"a": [1, 2, 3]} and "no dict in row 4" in str(summary)


def test_a_coded_pattern_and_a_result_in_words_are_no_parameters(load):
    text = "Pattern,a,b,gain,look\n+-,2,1,5,clear\n00,1.5,2,7,hazy\n-+,1,3,6,clear\n++,2,3,,\n"
    assert list(load(text, objective="gain")[0].space) == ["a", "b"]
    assert list(load("pattern,value\ngrid,1\ngyroid,2\n")[0].space) == ["pattern"]
