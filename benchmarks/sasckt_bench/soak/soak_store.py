"""Kill a process that does little but write a run and a knowledge base, at random moments."""

import logging
import multiprocessing
import sys
import time
from collections import Counter
from dataclasses import replace
from multiprocessing.context import ForkServerContext
from operator import attrgetter
from pathlib import Path
from typing import Any
from unittest.mock import patch

from sasckt.arrays import Rng
from sasckt.evaluation.outcome import Outcome, interpret
from sasckt.problem.trial import Trial
from sasckt.storage.run_folder import StoredRun, read_run
from sasckt.study.answers import competitions_frame, trials_frame
from sasckt.study.engine import Engine
from sasckt.study.remember import Memory
from sasckt.study.settings import Settings, check_settings
from sasckt.transfer.options import Transfer
from sasckt_bench.scale.problems import QUICK, RandomSearch, knowledge_base, unit_space
from sasckt_bench.soak.audit import CORRECTION, LIMIT, Audit, Broken, note, value_at

_LONGEST_LIFE = 0.1  # Seconds.
_REMEMBER_EVERY, _AMEND_EVERY, _WITHDRAW_EVERY = 10, 7, 11
_TASK = "soak"
_COMPARED = ["number", "state", "value", "feasible", "origin", "source", "params_x0"]


def soak_store(folder: Path, kills: int, rng: Rng, budget: int = 120) -> Counter[str]:
    """Runs of `budget` trials, one after another, until that many kills have hit a live writer.

    The first, and then every other, has a limited metric and standard errors.
    """
    counts: Counter[str] = Counter()
    while counts["kills"] < kills:
        home = folder / f"store-{counts['runs']}"
        settings = check_settings(
            unit_space(QUICK.dim),
            budget,
            knowledge=knowledge_base(home, 3, QUICK),
            backbone=RandomSearch(),
            transfer=Transfer("ckt", interval=2),
            seed=counts["runs"],
            outcome_constraints=() if counts["runs"] % 2 else [f"load <= {LIMIT}"],
        )
        unbroken = _finish(settings, None)
        settings = replace(settings, out=str(home / "run"))
        audit, status = Audit(home / "run", home / "journal", attrgetter("number")), None
        while status != 0:
            drafts = _drafts(home)
            status = _live(settings, home / "journal", audit, rng, counts, counts["kills"] < kills)
            counts["kills"] += status != 0
            counts["kills in mid-write"] += bool(_drafts(home) - drafts)
            audit.check()
            _check_knowledge(settings, None)
        counts["evaluated again"] += audit.check_ended(budget)
        run = read_run(home / "run")
        same_trials = trials_frame(run)[_COMPARED].equals(trials_frame(unbroken)[_COMPARED])
        if not same_trials or not competitions_frame(run).equals(competitions_frame(unbroken)):
            raise Broken(f"{settings.out}: it differs from the same run without kills.")
        _check_knowledge(settings, run)
        corrected = (
            "withdrawn" if t.value is None else "amended" for t in run.trials if t.amendments
        )
        counts.update({"runs": 1, "results": len(run.trials)} | Counter(corrected))
    return counts


def _live(
    settings: Settings, journal: Path, audit: Audit, rng: Rng, counts: Counter[str], kill: bool
) -> int:
    """Start a writer, and kill it or let it finish. Returns its exit status."""
    context, size = _forkserver(), journal.stat().st_size
    ready, awake = context.Pipe(duplex=False)
    writer = context.Process(target=_write, args=(settings, journal, awake))
    writer.start()
    awake.close()
    ready.recv()
    # Most kills wait for the first evaluation. The others fall while the run is opened.
    wait = rng.random() < 0.75
    while wait and writer.is_alive() and journal.stat().st_size == size:
        time.sleep(0.005)
    death = time.monotonic() + rng.uniform(0, _LONGEST_LIFE)
    counts["reads during writes"] += audit.glance() > 0
    writer.join(max(0.0, death - time.monotonic()) if kill else None)
    writer.kill()
    writer.join()
    if (status := writer.exitcode or 0) > 0:
        raise Broken(f"{settings.out}: the writer failed by itself.")
    return status


def _forkserver() -> ForkServerContext:
    """It loads all that a run has needed here, so that a new writer starts in milliseconds."""
    context = multiprocessing.get_context("forkserver")
    wanted = ("sasckt.", "sasckt_bench.soak", "pyarrow.", "pandas.io.parquet")
    context.set_forkserver_preload(["psutil", *(n for n in sys.modules if n.startswith(wanted))])
    return context


def _write(settings: Settings, journal: Path, awake: Any) -> None:
    awake.send(True)
    _finish(settings, journal)


def _finish(settings: Settings, journal: Path | None) -> StoredRun:
    """Without a journal, it stores nothing."""
    memory = Memory(settings, _TASK if journal else None)

    def record(event: str, trial: Trial) -> None:
        if journal is not None:
            note(journal, event, trial.number)

    def correct(trial: Trial) -> None:
        """Making a correction again changes nothing, so a new writer repeats the latest."""
        if trial.number % _WITHDRAW_EVERY == _WITHDRAW_EVERY - 1:
            record("withdrawn", engine.withdraw(trial.number))
        elif trial.number % _AMEND_EVERY == _AMEND_EVERY - 1:
            record("amended", engine.amend(trial.number, _outcome(trial, settings, CORRECTION)))

    # Every start would say again that the sources lack the limited metric.
    quiet = patch.object(logging.getLogger("sasckt"), "disabled", True)
    with quiet, Engine(settings).start() as engine:
        if engine.ledger.trials and not engine.ledger.open:
            correct(engine.ledger.trials[-1])
        while not engine.done:
            record("evaluated", trial := engine.ask())
            record("told", engine.tell(trial.number, _outcome(trial, settings)))
            if trial.number % _REMEMBER_EVERY == _REMEMBER_EVERY - 1:
                memory.store()
            correct(trial)
    memory.store()
    return engine.record()


def _outcome(trial: Trial, settings: Settings, correction: float = 0.0) -> Outcome:
    value = value_at(trial.params["x0"]) + correction
    # Each new metric makes the writer widen the first part as well.
    result: dict[str, Any] = {"value": value, f"m{trial.number // 21}": 1.0}
    if not settings.goal.is_plain:
        result |= {"value": (value, 0.01), "load": (trial.params["x1"], 0.02)}
    return interpret(result)


def _drafts(home: Path) -> set[Path]:
    return set(home.rglob(".*.tmp"))


def _check_knowledge(settings: Settings, ended: StoredRun | None) -> None:
    """Every task can be read. That of a run that has ended holds its corrected results."""
    assert settings.knowledge is not None
    tasks = {task.name: task for task in (file.parse() for file in settings.knowledge._files())}
    if ended is not None:
        values = [trial.value for trial in ended.trials if trial.value is not None]
        if sorted(tasks[_TASK].values) != sorted(values):
            raise Broken(f"{settings.out}: its task in the knowledge base has other results.")
