"""SMAC's run history, in each of the shapes that its versions write."""

import json

import pytest

from sasckt import Choice, Float, Int, SascktError

CONFIGS = {
    "1": {"kind": "a", "rate": 0.1},
    "2": {"kind": "b", "rate": 0.5, "depth": 4},
    "3": {"kind": "a", "rate": 0.9},
}
STATUSES = ["RUNNING", "SUCCESS", "CRASHED"]
SPACE = {
    "hyperparameters": [
        {"type": "ordinal", "name": "kind", "sequence": ["a", "b", "c"]},
        {"type": "uniform_float", "name": "rate", "lower": 0.01, "upper": 1, "log": True},
        {"type": "uniform_int", "name": "depth", "lower": 2, "upper": 8, "log": False, "q": 2},
    ],
    "conditions": [{"type": "NEQ", "child": "depth", "parent": "kind", "value": "a"}],
}


def entry(config, cost, status=1, instance=None, budget=None, version="2.3"):
    fields = {"config_id": config, "instance": instance, "seed": 0, "budget": budget, "cost": cost}
    fields |= {"time": 2, "cpu_time": 2, "status": status, "starttime": 3, "endtime": 4, "info": {}}
    listed = list(fields.values())
    if version == "1":
        word = {"__enum__": f"StatusType.{STATUSES[status]}"}
        return [[config, instance, 0, budget or 0.0], [cost, 2, word, 3, 4, {}]]
    return {"2.0": listed[:6] + listed[7:], "2.2": listed, "2.3": fields}[version]


def history(*entries):
    return json.dumps({"data": entries, "configs": CONFIGS, "config_origins": {}}, indent=2)


@pytest.mark.parametrize("version", ["1", "2.0", "2.2", "2.3"])
def test_every_version(load, version):
    runs = (1, 0.4), (2, 0.3), (3, 2147483647.0, 2), (2, 0.5), (1, 0.0, 0)
    task, summary = load(history(*(entry(*run, version=version) for run in runs)), direction=None)
    assert (task.direction, task.values.tolist()) == ("minimize", [0.4, 0.3, 0.5])
    assert task.params == {"kind": ["a", "b", "b"], "rate": [0.1, 0.5, 0.5], "depth": [None, 4, 4]}
    assert task.failed["rate"] == [0.9] and "--space" in str(summary)


def test_the_files_beside_it_give_the_space_and_the_objectives(load, tmp_path):
    (tmp_path / "runhistory.json").write_text(history(entry(1, [1, 9]), entry(2, [2, 5])))
    (tmp_path / "configspace.json").write_text(json.dumps(SPACE))
    (tmp_path / "scenario.json").write_text('{"objectives": ["error", "time"], "limit": Infinity}')
    for path in (tmp_path, tmp_path / "runhistory.json"):
        task, summary = load(path, direction=None)
        assert task.objectives == {"error": "minimize", "time": "minimize"} and not summary.notes
        assert dict(task.space) == {
            "kind": Choice(["a", "b", "c"], ordered=True),
            "rate": Float(0.01, 1, log=True),
            "depth": Int(2, 8, step=2, when={"kind": ["b", "c"]}),
        }


def test_a_short_budget_or_an_easy_instance_makes_no_best(load):
    text = history(entry(1, 0.1, budget=1), entry(2, 0.5, budget=9), entry(3, 0.4, budget=9))
    task, summary = load(text)
    assert task.values.tolist() == [0.5, 0.4] and "--task-column budget" in str(summary)
    assert load(text, task_column="budget")[1].tasks == {"t/1": 1, "t/9": 2}
    runs = (1, 1, "easy"), (2, 2, "easy"), (2, 10, "hard"), (3, 3, "easy"), (3, 7, "hard")
    text = history(*(entry(config, cost, instance=name) for config, cost, name in runs))
    task, summary = load(text)
    assert task.values.tolist() == [6, 5] and "--task-column instance" in str(summary)
    assert load(text, task_column="instance")[1].tasks == {"t/easy": 3, "t/hard": 2}


def test_a_damaged_history_is_named(load):
    with pytest.raises(SascktError, match="cannot be read as SMAC's"):
        load(history(entry(7, 0.5)))
