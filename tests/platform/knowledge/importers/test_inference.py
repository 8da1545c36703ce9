"""Which columns are parameters, of what kind, and how options correct each guess."""

import numpy as np
import pandas as pd
import pytest

from sasckt import Choice, Float, Int, SascktError


def frame(**columns):
    length = len(next(iter(columns.values())))
    return pd.DataFrame({**columns, "value": np.arange(length) + 0.5})


@pytest.mark.parametrize(
    ("cells", "parameter", "values"),
    [
        (["1e-5", "0.001", "0.1"], Float(1e-5, 0.1, log=True), [1e-5, 1e-3, 0.1]),
        ([0.01, 0.5, 1.0], Float(0.01, 1), [0.01, 0.5, 1.0]),
        (["2.0", "n/a", "4.0"], Int(2, 4), [2, None, 4]),
        ([16, 128, 1024], Int(16, 1024, log=True), [16, 128, 1024]),
        (np.float32([0.1, 0.2]), Float(0.1, 0.2), [0.1, 0.2]),
        (["5 %", "7,5 %"], Float(5, 7.5), [5, 7.5]),
        (["€106", "€185"], Int(106, 185), [106, 185]),
        (["a", np.inf], Choice(["a", "inf"]), ["a", "inf"]),
        (["TRUE", "false"], Choice([False, True]), [True, False]),
        (["None", "NA", "#N/A"], Choice(["NA", "None"]), ["None", "NA", None]),
        (["3", "5", "None"], Choice([3, 5, "None"]), [3, 5, "None"]),
        (["007", "012"], Choice(["007", "012"]), ["007", "012"]),
        (["1D", "1H"], Choice(["1D", "1H"]), ["1D", "1H"]),
        (
            ["Steel", "steel.", "Co", "CO"],
            Choice(["CO", "Co", "Steel"]),
            ["Steel"] * 2 + ["Co", "CO"],
        ),
    ],
)
def test_kinds(load, cells, parameter, values):
    task, _ = load(frame(x=cells, other=np.linspace(2, 3, len(cells))))
    assert (task.space["x"], task.params["x"]) == (parameter, values)


def test_columns_that_describe_others_are_left_out_and_a_split_shares_one_space(load):
    rows = [(t, b, c) for t in (90, 105, None) for b in ("k", "cs") for c in (0.1, 0.2, 0.3)]
    table = pd.DataFrame(rows, columns=["temp", "base", "conc"])
    table = table.assign(base_number=table.base.map({"k": 1, "cs": 2}), kelvin=table.temp + 273)
    task, summary = load(table.assign(value=range(18)), task_column="temp")
    assert summary.tasks == {"t/90": 6, "t/105": 6}
    assert summary.dropped_rows == {"temp is blank": 6}
    assert summary.dropped_columns == {"base_number": "follows from base"}
    assert task.context == {"temp": 90, "kelvin": 363}
    assert summary.context["t/105"] == {"temp": 105, "kelvin": 378}
    assert list(task.space) == ["base", "conc"]


def test_other_measurements_are_not_parameters_in_either_column_order(load):
    table = pd.DataFrame(
        np.random.default_rng(0).random((9, 4)), columns=["x", "b", "drag", "lift"]
    )
    for columns in (table.columns, table.columns[::-1]):
        assert set(load(table[columns], objective="drag")[0].space) == {"x", "b"}
    task, summary = load(table[["x", "drag", "lift"]], objective="drag")
    assert list(task.space) == ["x", "lift"] and "both sides" in str(summary)
    table.loc[0, ["drag", "lift"]] = None
    assert list(load(table[["x", "lift", "drag"]], objective="drag")[0].space) == ["x"]


def test_names_of_bookkeeping_do_not_hide_real_parameters(load):
    table = frame(ID=[1.5, 2.5] * 4, state=["solid"] * 4 + ["gas"] * 4, max_error=[1, 1, 2, 2] * 2)
    assert list(load(table)[0].space) == ["ID", "state", "max_error"]


def test_options_correct_each_guess(load):
    table = frame(seed=[1, 2, 3], Length=[1, 2, 4], grade=[1, 2, 3], noise=[3, 1, 2])
    task, summary = load(
        table,
        rename={"length": "span"},
        ignore="noise",
        kinds={"seed": "int", "span": "log", "grade": "choice"},
        bounds={"span": (0.5, 8)},
    )
    expected = {"seed": Int(1, 3), "span": Float(0.5, 8, log=True), "grade": Choice([1, 2, 3])}
    assert dict(task.space) == expected
    assert summary.dropped_columns == {"noise": "ignored"}
    assert list(load(table, parameters=["seed"])[0].space) == ["seed"]
    assert list(load(frame(params_a=[1, 2]), rename={"a": "b"})[0].space) == ["b"]


def test_rows_outside_a_given_space_are_kept_and_named(load):
    space = {"x": (0, 0.5), "n": Int(1, 3), "c": Choice(["al", True])}
    table = frame(X=[0.1, 0.9, 0.2], n=[1, 2, 2.5], c=["AL", "ti", "TRUE"])
    task, summary = load(table, space=space)
    assert task.params == {"x": [0.1, 0.9, 0.2], "n": [1, 2, 2.5], "c": ["al", "ti", True]}
    assert task.space["x"] == Float(0, 0.5)
    assert "X: outside 0 to 0.5 in row 2" in str(summary) and "['ti']" in str(summary)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"direction": None}, "--direction minimize or"),
        ({"direction": "down"}, "direction: 'down' is unknown"),
        ({"objective": "valeu"}, "Did you mean 'value'"),
        ({"task_column": "z"}, "task column: 'z' is unknown"),
        ({"space": {"z": (0, 1)}}, "--rename"),
        ({"kinds": {"x": "real"}}, "kind of x"),
        ({"kinds": {"x": "int"}}, "has fractions"),
        ({"kinds": {"x": "log"}}, "needs low above 0"),
        ({"bounds": {"x": (2, 1)}}, "bounds of x"),
        ({"rename": {"x": "value"}}, "same name"),
        ({"rename": ["x"]}, "must be a dict"),
        ({"ignore": ["x"]}, "has no parameter"),
        ({"parameters": ["value"]}, "both a parameter and the objective"),
    ],
)
def test_a_wrong_option_is_explained(load, options, message):
    with pytest.raises(SascktError, match=message):
        load(frame(x=[0, 0.5, 1]), **options)
