"""An Optuna study as plain data, whether it is live or stored, and the table that it gives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from sasckt.checks import is_number
from sasckt.errors import InputError, unknown
from sasckt.knowledge.importers.cells import to_cell
from sasckt.knowledge.importers.origin import Origin
from sasckt.knowledge.importers.reading import read_records
from sasckt.names import find_name
from sasckt.problem.parameters import Choice, Float, Int, Parameter, label

METRIC_NAMES = "study:metric_names"  # Among a study's system attributes.

# A distribution has `choices`, or else `low`, `high`, `log`, `step` and `whole`.
Distribution = Mapping[str, Any]


@dataclass
class OptunaTrial:
    state: str
    values: Sequence[float | None] = ()
    params: dict[str, tuple[Any, Distribution]] = field(default_factory=dict)
    user_attrs: dict[str, Any] = field(default_factory=dict)
    system_attrs: dict[str, Any] = field(default_factory=dict)

    def set_stored(self, name: str, stored: float, described: Mapping[str, Any]) -> None:
        """Set a parameter as Optuna stores it: a choice by its index, beside its distribution."""
        distribution = _distribution(described["name"], described["attributes"])
        if "choices" in distribution:
            self.params[name] = distribution["choices"][int(stored)], distribution
        else:
            self.params[name] = int(stored) if distribution["whole"] else stored, distribution


@dataclass
class OptunaStudy:
    name: str
    directions: list[str]
    metric_names: Sequence[str] | None = None
    trials: list[OptunaTrial] = field(default_factory=list)


def from_live(study: Any) -> OptunaStudy:
    trials = []
    for trial in study.get_trials(deepcopy=False):
        params = {
            name: (trial.params[name], _distribution(type(given).__name__, vars(given)))
            for name, given in trial.distributions.items()
        }
        attributes = dict(trial.user_attrs), dict(trial.system_attrs)
        trials.append(OptunaTrial(trial.state.name, trial.values or (), params, *attributes))
    directions = [direction.name.lower() for direction in study.directions]
    return OptunaStudy(study.study_name, directions, study.metric_names, trials)


def choose_study(complete: Mapping[str, int], wanted: str | None, where: str) -> str:
    """The name of the study to read, given how many complete trials each has."""
    if wanted is not None:
        if (found := find_name(wanted, complete)) is None:
            raise unknown(f"{where}: study", wanted, complete)
        return found
    filled = [name for name, trials in complete.items() if trials]
    if len(filled) > 1:
        listed = ", ".join(f"{name!r} ({complete[name]:,} complete)" for name in filled)
        raise SeveralStudies(
            f"{where} has several studies: {listed}. Choose one with --study (study= in Python), "
            "or give --all-studies.",
            filled,
        )
    if not filled:
        raise InputError(f"{where} has no study with a complete trial.")
    return filled[0]


class SeveralStudies(InputError):
    """A store has more than one study, and none was chosen."""

    def __init__(self, message: str, names: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.names = names


def to_origin(study: OptunaStudy, where: str) -> Origin:
    """The columns are those of Optuna's own `trials_dataframe`. A row's number is its trial's."""
    names = study.metric_names or range(len(study.directions))
    objectives = [f"values_{name}" for name in names]
    if len(objectives) == 1:
        objectives = [f"value_{names[0]}" if study.metric_names else "value"]
    distributions: dict[str, list[Distribution]] = {}
    for trial in study.trials:
        for name, (_, distribution) in trial.params.items():
            distributions.setdefault(name, []).append(distribution)
    blank = dict.fromkeys([*objectives, *(f"params_{name}" for name in sorted(distributions))])
    records = [
        blank
        | dict(zip(objectives, trial.values, strict=False))
        | {f"params_{name}": _plain(value) for name, (value, _) in trial.params.items()}
        | {f"user_attrs_{name}": value for name, value in trial.user_attrs.items()}
        | {
            f"system_attrs_{name}": value
            for name, value in trial.system_attrs.items()
            if name.partition(":")[0] == "constraints"
        }
        | {"state": trial.state}
        for trial in study.trials
    ]
    return Origin(
        read_records(records, range(len(records)), where),
        layout="optuna",
        space={name: _covering(seen) for name, seen in distributions.items()},
        objectives=dict(zip(objectives, study.directions, strict=True)),
    )


def _distribution(kind: str, fields: Mapping[str, Any]) -> Distribution:
    """Before version 3, the class's name told the scale, and a step was called `q`."""
    if "choices" in fields:
        return {"choices": fields["choices"]}
    return {
        "low": fields["low"],
        "high": fields["high"],
        "log": bool(fields.get("log", "Log" in kind)),
        "step": fields.get("step", fields.get("q")),
        "whole": kind.startswith("Int"),
    }


def _covering(seen: Sequence[Distribution]) -> Parameter:
    """The parameter that covers the distributions, which may differ from trial to trial."""
    if "choices" in seen[0]:
        return Choice(list({label(c): c for c in map(_plain, seen[0]["choices"])}.values()))
    low, high = min(each["low"] for each in seen), max(each["high"] for each in seen)
    if low == high:
        return Choice([low])
    step = seen[0]["step"]
    same_grid = step and all(
        each["step"] == step and abs((offset := (each["low"] - low) / step) - round(offset)) < 1e-9
        for each in seen
    )
    kind = Int if seen[0]["whole"] else Float
    return kind(low, high, seen[0]["log"], step=step if same_grid else None)


def _plain(choice: Any) -> Any:
    """Optuna lets any object be a choice, and a stored tuple comes back as a list."""
    if isinstance(choice, str):
        return choice
    cell = to_cell(tuple(choice) if isinstance(choice, list) else choice)
    return str(cell) if is_number(cell) and cell in (float("inf"), float("-inf")) else cell
