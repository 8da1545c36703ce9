"""What must hold for a run folder, whenever its writer was killed."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from sasckt.errors import SascktError
from sasckt.problem.trial import Trial
from sasckt.storage.run_folder import read_run

CORRECTION = 0.5  # What an amendment adds to a value.
LIMIT = 0.7  # On the metric "load", in a run that has it.


class Broken(SascktError):
    """The soak found a lost, changed or repeated result."""


def value_at(x: float) -> float:
    return (x - 0.3) ** 2


def note(journal: Path, event: str, key: float) -> None:
    """One unbuffered append, which a kill cannot cut in two."""
    with journal.open("ab", buffering=0) as file:
        file.write(f"{event} {key!r}\n".encode())


class Audit:
    """Checks a run against a journal of what its writer has done.

    The journal names each trial by `key`. Its events are "evaluated", and then "told", "amended"
    and "withdrawn", each once that call has returned.
    """

    def __init__(
        self, out: Path, journal: Path, key: Callable[[Trial], float] = lambda t: t.params["x0"]
    ) -> None:
        self._out, self._journal, self._key = out, journal, key
        self._stored: dict[int, tuple[Trial, int]] = {}  # With its evaluations, when last seen.
        journal.touch()

    def glance(self) -> int:
        """Read as a user would, while the run goes on. Returns the number of results."""
        if not (self._out / "trials" / "part-00000.parquet").exists():
            return 0
        table = pd.read_parquet(self._out / "trials", columns=["number", "state"])
        self._require(table["number"].is_unique, "a reader saw a row twice")
        return int((table["state"] != "running").sum())

    def check(self) -> list[Trial]:
        # The journal is read first, since a live writer goes on meanwhile.
        promised = [entry for entry in self._events() if entry[0] != "evaluated"]
        run = read_run(self._out) if (self._out / "run.json").exists() else None
        trials, events = run.trials if run else [], Counter(self._events())
        finished = {trial.number: trial for trial in trials if trial.state != "running"}
        held = {(event, self._key(t)) for t in finished.values() for event in _history(t)}
        for event, key in promised:
            self._require((event, key) in held, f"a result was lost after it was {event}")
        designs = [t.params["x0"] for t in finished.values() if t.state != "withdrawn"]
        self._require(len(set(designs)) == len(designs), "a design is there twice")
        self._require(self._stored.keys() <= finished.keys(), "a stored result has gone")
        for number, trial in finished.items():
            now = trial, events["evaluated", self._key(trial)]
            before = self._stored.get(number, now)
            same = before in (now, (_uncorrected(trial), now[1]))
            self._require(same, f"trial {number} changed, or ran again, after it was stored")
            self._require(_is_right(trial), f"trial {number} has a wrong result: {trial}")
            self._stored[number] = now
        rounds = [(row["number"], row["source"]) for row in run.competitions] if run else []
        self._require(len(set(rounds)) == len(rounds), "a competition is there twice")
        return trials

    def check_ended(self, budget: int) -> int:
        """Returns how many evaluations were interrupted, and so made again."""
        trials = self.check()
        spent = sum(trial.state != "withdrawn" for trial in trials)
        self._require(len(trials) == len(self._stored) and spent == budget, "it missed its budget")
        return sum(event == "evaluated" for event, _ in self._events()) - len(trials)

    def _events(self) -> list[tuple[str, float]]:
        lines = self._journal.read_text().split("\n")[:-1]
        return [(event, float(key)) for event, key in map(str.split, lines)]

    def _require(self, condition: bool, problem: str) -> None:
        if not condition:
            raise Broken(f"{self._out}: {problem}.")


def _history(trial: Trial) -> list[str]:
    """The events that a finished trial shows."""
    if not trial.amendments:
        return ["told"]
    return ["told", "withdrawn" if trial.state == "withdrawn" else "amended"]


def _uncorrected(trial: Trial) -> Trial:
    """The trial as it was first stored, by its own record."""
    if not trial.amendments:
        return trial
    first = {name: value for name, value in trial.amendments[0].items() if name != "time"}
    feasible = first["metrics"].get("load", 0) <= LIMIT
    return replace(trial, **first, feasible=feasible, amendments=())


def _is_right(trial: Trial) -> bool:
    if str(trial.error).startswith("Interrupted"):
        return True  # Two kills of one evaluation's own process make a failed trial.
    right = value_at(trial.params["x0"])
    if len(trial.amendments) > 1 or not math.isclose(_uncorrected(trial).value or 0, right):
        return False
    if trial.state == "withdrawn":
        return trial.value is None
    return math.isclose(trial.value or 0, right + CORRECTION * len(trial.amendments))
