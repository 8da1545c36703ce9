"""What must hold for a run folder, whenever its writer was killed."""

import math
from collections import Counter
from pathlib import Path

import pandas as pd

from sasckt.errors import SascktError
from sasckt.problem.trial import Trial
from sasckt.storage.run_folder import read_run


class Broken(SascktError):
    """The soak found a lost, changed or repeated result."""


def value_at(x: float) -> float:
    return (x - 0.3) ** 2


def note(journal: Path, event: str, x: float) -> None:
    """One unbuffered append, which a kill cannot cut in two."""
    with journal.open("ab", buffering=0) as file:
        file.write(f"{event} {x!r}\n".encode())


class Audit:
    """The journal names each design by its `x0`: "evaluated", and "told" once `tell` returns."""

    def __init__(self, out: Path, journal: Path) -> None:
        self._out, self._journal = out, journal
        self._stored: dict[int, tuple[Trial, int]] = {}  # With its evaluations, when first seen.
        journal.touch()

    def glance(self) -> int:
        """Read as a user would, while the run goes on. Returns the number of results."""
        if not (self._out / "trials" / "part-00000.parquet").exists():
            return 0
        table = pd.read_parquet(self._out / "trials", columns=["number", "state"])
        self._require(table["number"].is_unique, "a reader saw a row twice")
        return int((table["state"] != "running").sum())

    def check(self) -> list[Trial]:
        told = {x for event, x in self._events() if event == "told"}
        run = read_run(self._out) if (self._out / "run.json").exists() else None
        trials, events = run.trials if run else [], Counter(self._events())
        finished = {trial.number: trial for trial in trials if trial.state != "running"}
        designs = {trial.params["x0"] for trial in finished.values()}
        self._require(told <= designs, "a result was lost after it was told")
        self._require(len(designs) == len(finished), "a design is there twice")
        self._require(self._stored.keys() <= finished.keys(), "a stored result has gone")
        for number, trial in finished.items():
            x = trial.params["x0"]
            now = trial, events["evaluated", x]
            same = self._stored.setdefault(number, now) == now
            self._require(same, f"trial {number} changed, or ran again, after it was stored")
            right = trial.value is not None and math.isclose(trial.value, value_at(x))
            # Two kills of one evaluation's own process make a failed trial.
            excused = str(trial.error).startswith("Interrupted")
            self._require(right or excused, f"trial {number} has a wrong result: {trial}")
        rounds = [(row["number"], row["source"]) for row in run.competitions] if run else []
        self._require(len(set(rounds)) == len(rounds), "a competition is there twice")
        return trials

    def check_ended(self, budget: int) -> int:
        """Returns how many evaluations were interrupted, and so made again."""
        self._require(len(self.check()) == len(self._stored) == budget, "it missed its budget")
        return sum(event == "evaluated" for event, _ in self._events()) - budget

    def _events(self) -> list[tuple[str, float]]:
        lines = self._journal.read_text().split("\n")[:-1]
        return [(event, float(x)) for event, x in map(str.split, lines)]

    def _require(self, condition: bool, problem: str) -> None:
        if not condition:
            raise Broken(f"{self._out}: {problem}.")
