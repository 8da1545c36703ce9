"""The scale benchmark: its sections, each stored when it ends."""

import logging
import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any
from unittest.mock import patch

from sasckt.storage.files import Folder
from sasckt_bench.scale import parallel, scoring, sources, startup, tables
from sasckt_bench.scale.problems import Size
from sasckt_cluster.connect import cores

_log = logging.getLogger("sasckt")

# `sources` leaves the cache warm for the two after it.
SECTIONS: dict[str, Callable[[Path, Size], dict[str, Any]]] = {
    "sources": sources.sources,
    "scoring": scoring.scoring,
    "step": scoring.step,
    "busy": parallel.busy,
    "startup": startup.startup,
    "overhead": parallel.overhead,
    "regret": parallel.regret,
}


def measure(names: Sequence[str], size: Size, out: Folder) -> None:
    """Run those of the sections that `out` lacks."""
    with (
        tempfile.TemporaryDirectory(prefix="sasckt-scale-") as scratch,
        patch.dict(os.environ, SASCKT_CACHE=f"{scratch}/cache"),
    ):
        for name, section in SECTIONS.items():
            if name in names and not out.exists(f"{name}.json"):
                _log.warning("Measuring: %s", name)
                machine = {"cores": cores(), "load_before": os.getloadavg()[0]}
                figures = section(Path(scratch), size)
                out.write_json(f"{name}.json", {"size": asdict(size), **machine, **figures})


def read(out: Folder) -> dict[str, dict[str, Any]]:
    return {name: out.read_json(f"{name}.json") for name in SECTIONS if out.exists(f"{name}.json")}


def render(results: Mapping[str, tables.Figures]) -> dict[str, str]:
    rendered = {name: getattr(tables, name)(figures) for name, figures in results.items()}
    if {"sources", "overhead"} <= results.keys():
        rendered["estimate"] = tables.estimate(results)
    return rendered
