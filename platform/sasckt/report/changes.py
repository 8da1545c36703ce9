"""What was changed during a run: amended and withdrawn trials, and the options of each start."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

from sasckt.names import first_few
from sasckt.problem.parameters import label
from sasckt.report.facts import Run
from sasckt.study.starts import changes as changed_options

_MOST_NAMES = 8


@dataclass(frozen=True)
class Change:
    subject: str
    time: str
    lines: list[str]


def amendments(run: Run) -> list[Change]:
    """Values are given in full, since a correction may be in the last digit."""
    found = []
    for trial in run.trials:
        for was, now in pairwise([*trial.amendments, vars(trial)]):
            time = datetime.fromtimestamp(was["time"], UTC)
            found.append(Change(f"Trial {trial.number}", _minute(time), _differences(was, now)))
    return found


def restarts(run: Run) -> list[Change]:
    """Each start that differed from the one before it."""
    found = []
    for before, now in pairwise(run.stored.starts):
        lines = changed_options(before, now)
        if "version" in before:  # Format 1 recorded neither its version nor its sources.
            lines += _changed_sources(before["sources"], now["sources"])
            if before["version"] != now["version"]:
                lines.append(f"sasckt: it was {before['version']}, and is now {now['version']}")
        if lines:
            time = _minute(datetime.fromisoformat(now["time"]))
            found.append(Change(f"From trial {now['first_trial']}", time, lines))
    return found


def _differences(was: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    if now["state"] == "withdrawn":
        return [f"withdrawn; it was {_result(was)}"]
    lines = [f"result: it was {_result(was)}, and is now {_result(now)}"]
    lines *= _result(was) != _result(now)
    for part, note in (("params", ""), ("metrics", ""), ("standard_errors", "standard error of ")):
        for name in {**was[part], **now[part]}:
            old, new = (label(side[part].get(name, "absent")) for side in (was, now))
            if old != new:
                lines.append(f"{note}{name}: it was {old}, and is now {new}")
    return lines or ["its error message was changed"]


def _result(held: Mapping[str, Any]) -> str:
    if held["value"] is None:
        return "open" if held["state"] == "running" else str(held["state"])
    error = held["standard_error"]
    return label(held["value"]) + ("" if error is None else f" ± {label(error)}")


def _changed_sources(before: list[dict[str, Any]], now: list[dict[str, Any]]) -> list[str]:
    old, new = ({source["name"]: source.get("hash") for source in side} for side in (before, now))
    kinds = {
        "added": [name for name in new if name not in old],
        "removed": [name for name in old if name not in new],
        "changed": [name for name in new if old.get(name, new[name]) != new[name]],
    }
    return [
        f"sources {kind}: {first_few(names, _MOST_NAMES)}" for kind, names in kinds.items() if names
    ]


def _minute(time: datetime) -> str:
    return time.strftime("%Y-%m-%d %H:%M UTC")
