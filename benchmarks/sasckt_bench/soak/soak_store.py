"""Kill a process that does little but write a run and a knowledge base, at random moments."""

import multiprocessing
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from sasckt.arrays import Rng
from sasckt.evaluation.outcome import interpret
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.storage.run_folder import StoredRun, read_run
from sasckt.study.answers import competitions_frame, trials_frame
from sasckt.study.engine import Engine
from sasckt.study.remember import Memory
from sasckt.study.settings import Settings, check_settings
from sasckt.transfer.options import Transfer
from sasckt_bench.scale.problems import QUICK, RandomSearch, knowledge_base, unit_space
from sasckt_bench.soak.audit import Audit, Broken, note, value_at

_LONGEST_LIFE = 0.1  # Seconds.
_REMEMBER_EVERY = 10
_CHOICES = ["number", "value", "origin", "source", "params_x0"]


def soak_store(folder: Path, kills: int, rng: Rng, budget: int = 320) -> Counter[str]:
    """Runs of `budget` trials, one after another, until that many kills have hit a live writer."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])  # So that a new writer starts in milliseconds.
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
        )
        unbroken = _finish(settings, None)
        settings = replace(settings, out=str(home / "run"))
        journal = home / "journal"
        audit, status = Audit(home / "run", journal), None
        while status != 0:
            wait, size, drafts = rng.random() < 0.75, journal.stat().st_size, _drafts(home)
            ready, awake = context.Pipe(duplex=False)
            writer = context.Process(target=_write, args=(settings, journal, awake))
            writer.start()
            awake.close()
            ready.recv()
            # Most kills wait for the first evaluation. The others fall while the run is opened.
            while wait and writer.is_alive() and journal.stat().st_size == size:
                time.sleep(0.005)
            death = time.monotonic() + rng.uniform(0, _LONGEST_LIFE)
            while writer.is_alive() and (time.monotonic() < death or counts["kills"] >= kills):
                counts["reads during writes"] += audit.glance() > 0
                time.sleep(0.005)
            writer.kill()
            writer.join()
            if (status := writer.exitcode) and status > 0:
                raise Broken(f"{settings.out}: the writer failed by itself.")
            counts["kills"] += status != 0
            counts["kills in mid-write"] += bool(_drafts(home) - drafts)
            audit.check()
            _check_knowledge(settings.knowledge)
        counts["evaluated again"] += audit.check_ended(budget)
        run = read_run(home / "run")
        same_trials = trials_frame(run)[_CHOICES].equals(trials_frame(unbroken)[_CHOICES])
        if not same_trials or not competitions_frame(run).equals(competitions_frame(unbroken)):
            raise Broken(f"{settings.out}: it differs from the same run without kills.")
        counts.update({"runs": 1, "results": budget})
    return counts


def _write(settings: Settings, journal: Path, awake: Any) -> None:
    awake.send(True)
    _finish(settings, journal)


def _finish(settings: Settings, journal: Path | None) -> StoredRun:
    memory = Memory(settings, "soak")
    with Engine(settings).start() as engine:
        while not engine.done:
            trial = engine.ask()
            x = trial.params["x0"]
            # Each new metric makes the writer widen the first part as well.
            result = {"value": value_at(x), f"m{trial.number // 40}": 1.0}
            if journal is None:
                engine.tell(trial.number, interpret(result))
                continue
            note(journal, "evaluated", x)
            engine.tell(trial.number, interpret(result))
            note(journal, "told", x)
            if trial.number % _REMEMBER_EVERY == _REMEMBER_EVERY - 1:
                memory.store()
    return engine.record()


def _drafts(home: Path) -> set[Path]:
    return set(home.rglob(".*.tmp"))


def _check_knowledge(knowledge: KnowledgeBase | None) -> None:
    assert knowledge is not None
    for file in knowledge._files():
        file.parse()  # Raises if it is damaged.
