"""The record of each start of a run: which version chose its trials, how, and from which past."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import fields
from datetime import UTC, datetime
from typing import Any

from sasckt.storage.run_folder import StoredRun
from sasckt.study.settings import Settings
from sasckt.version import __version__

_log = logging.getLogger("sasckt")

_MOST_SKIPPED = 200
_SAID = ("backbone", "transfer", "candidates", "seed", "align", "context", "noisy")


def earlier_starts(run: StoredRun | None) -> list[dict[str, Any]]:
    """As they are stored. Format 1 kept only its last start's options, which become a record."""
    if run is None or run.manifest["format_version"] > 1:
        return list(run.manifest.get("starts", ())) if run else []
    stored = run.manifest
    count = stored.get("candidates")
    return [
        {
            "first_trial": 0,
            "backbone": stored.get("backbone"),
            "transfer": {"method": stored.get("transfer")},
            "seed": stored.get("seed"),
            "candidates": count and {"count": count},
        }
    ]


def with_start(
    run: StoredRun | None,
    settings: Settings,
    sources: Sequence[Mapping[str, Any]],
    skipped: Sequence[str],
) -> list[dict[str, Any]]:
    """The run's starts and this one. What has changed since the last is said."""
    transfer = {f.name: getattr(settings.transfer, f.name) for f in fields(settings.transfer)}
    surrogate = settings.transfer.surrogate
    listed = settings.candidates
    start: dict[str, Any] = {
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "first_trial": len(run.trials) if run else 0,
        "version": __version__,
        "backbone": settings.backbone_name,
        "transfer": transfer | {"surrogate": None if surrogate is None else repr(surrogate)[:200]},
        "seed": settings.seed,
        "candidates": listed and {"count": len(listed), "hash": settings.candidates_digest},
        "align": settings.align,
        "context": dict(settings.context),
        "noisy": settings.noisy,
        "skipped": list(skipped[:_MOST_SKIPPED]),
    }
    earlier = earlier_starts(run)
    if run is not None and run.trials and earlier:
        for change in changes(earlier[-1], start):
            _log.warning("This resumes a run with another %s.", change)
    if run is None or not run.starts or run.starts[-1]["sources"] != list(sources):
        start["sources"] = list(sources)  # A record without them has those of the one before.
    return [*earlier, start]


def changes(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    """Each option that differs between two starts, as far as both have recorded it."""
    found = []
    for key in (key for key in _SAID if key in before and key in now):
        was, new = before[key], now[key]
        if isinstance(was, Mapping) and isinstance(new, Mapping) and key != "context":
            differing = [name for name in was if name in new and was[name] != new[name]]
            was, new = ({name: side[name] for name in differing} for side in (was, new))
        if was != new:
            found.append(f"{key}: it was {_shown(was)}, and is now {_shown(new)}")
    return found


def _shown(value: Any) -> str:
    if isinstance(value, Mapping) and value:
        return ", ".join(f"{name} {entry!r}" for name, entry in value.items())
    return "not given" if value is None or value == {} else repr(value)
