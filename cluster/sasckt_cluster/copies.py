"""Copy results between a cluster and a user's folder, without ever losing one.

As a program, `python -m sasckt_cluster.copies SOURCE TARGET` hands a local run over to the head.
"""

import sys
from pathlib import Path

from sasckt.errors import SascktError, StorageError
from sasckt.problem.trial import Trial
from sasckt.storage.files import Folder
from sasckt.storage.lock import WriterLock
from sasckt.storage.run_folder import is_run, read_run
from sasckt_cluster.on_head import digest, walk

# In an order of writing that leaves a readable run at every moment.
RUN_FILES = ("run.json", "competitions", "trials")
MEMORY = "remembered.json"  # Either copy of a run may have been remembered under more names.
_RECEIPT = ".fetched.json"


def copy_results(source: Path, target: Path) -> int:
    """Update `target`, unless it holds something that `source` lacks. Counts the changed files."""
    if is_run(source):
        read_run(source)
    folder = Folder(target)
    lock = WriterLock(folder)
    try:
        digests = {path.relative_to(source).as_posix(): digest(path) for path in walk(source)}
        digests.pop(MEMORY, None)
        present = {name: digest(target / name) for name in digests if (target / name).is_file()}
        changed = sorted((n for n in digests if present.get(n) != digests[n]), key=_order)
        if not is_run(target):
            _check_unedited(folder, {n: present[n] for n in changed if n in present}, digests)
        elif not (is_run(source) and continues(source, target)):
            raise StorageError(
                f"{target} holds a different run, or one that has gone further, and was left as "
                "it is. Choose another folder with --to."
            )
        for name in changed:
            folder.write(name, (source / name).read_bytes())
        _merge_memory(Folder(source), folder)
        return len(changed)
    finally:
        lock.release()


def continues(later: Path, earlier: Path) -> bool:
    """Whether one run has every trial, result and correction of another."""
    new, old = read_run(later), read_run(earlier)
    spaces = [{name: p._identity() for name, p in run.space.items()} for run in (new, old)]
    # Until a trial is complete, a run may be resumed under other names for its metrics.
    same_goal = new.goal == old.goal or not any(t.state == "complete" for t in old.trials)
    if spaces[0] != spaces[1] or not same_goal or len(new.trials) < len(old.trials):
        return False
    return all(map(_follows, new.trials, old.trials))


def _follows(new: Trial, old: Trial) -> bool:
    """Whether one state of a trial came from another."""
    times = [[amendment["time"] for amendment in trial.amendments] for trial in (new, old)]
    if new.asked != old.asked or times[0][: len(times[1])] != times[1]:
        return False
    if old.finished is not None and new.finished != old.finished:
        return False
    if len(new.amendments) > len(old.amendments):
        return True  # What the old one holds is on record in the new one.
    return new.params == old.params and (old.state != "complete" or new.value == old.value)


def _check_unedited(folder: Folder, replaced: dict[str, str], coming: dict[str, str]) -> None:
    """Outside a run, only files that an earlier fetch wrote may be replaced."""
    receipt = folder.read_json(_RECEIPT)["files"] if folder.exists(_RECEIPT) else {}
    for name, found in replaced.items():
        if found not in receipt.get(name, []):
            raise StorageError(
                f"{folder.describe(name)} differs from the job's file, and was not written by a "
                "fetch. Nothing was changed. Move it away, or choose another folder with --to."
            )
    if "run.json" not in coming:
        # Both digests count, since this copy may be interrupted.
        receipt |= {name: [found, replaced.get(name)] for name, found in coming.items()}
        folder.write_json(_RECEIPT, {"files": receipt})


def _merge_memory(source: Folder, target: Folder) -> None:
    if source.exists(MEMORY):
        own = target.read_json(MEMORY)["names"] if target.exists(MEMORY) else []
        target.write_json(MEMORY, {"names": sorted({*own, *source.read_json(MEMORY)["names"]})})


def _order(name: str) -> tuple[int, str]:
    top = name.partition("/")[0]
    return (RUN_FILES.index(top) if top in RUN_FILES else len(RUN_FILES), name)


def _hand_over(local: Path, lasting: Path) -> None:
    if is_run(lasting) and continues(lasting, local):
        _merge_memory(Folder(local), Folder(lasting))
        return
    if is_run(lasting) and not continues(local, lasting):
        raise StorageError(
            f"The job's `out` holds a different run than {lasting} on the head. Both were left as "
            "they are. To continue the head's, move the local one away. To continue the local "
            "one, submit with another --name."
        )
    copy_results(local, lasting)


if __name__ == "__main__":
    try:
        _hand_over(*map(Path, sys.argv[1:]))
    except SascktError as error:
        sys.exit(f"Error: {error}")
