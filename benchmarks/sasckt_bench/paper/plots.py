"""Convergence curves and transfer rates, with a panel for each problem."""

import io
from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from sasckt_bench.paper.protocol import parts

_COLUMNS = 4
_LABELS = {"mean": "mean best value", "transfer_rate": "transfer rate"}


def plots(curves: pd.DataFrame) -> Iterator[tuple[str, str, bytes]]:
    """Each picture's experiment, file name and PNG."""
    for name in dict.fromkeys(curves.get("experiment", [])):
        rows = curves[curves["experiment"] == name]
        yield name, f"paper-{name}.png", _draw(rows, "mean")
        if name in ("backbones", "interval") and rows["transfer_rate"].notna().any():
            yield name, f"paper-{name}-rates.png", _draw(rows, "transfer_rate")


def _draw(curves: pd.DataFrame, column: str) -> bytes:
    problems, systems = sorted(set(curves["problem"])), list(dict.fromkeys(curves["system"]))
    backbones = list(dict.fromkeys(parts(system)[0] for system in systems))
    paired = len(systems) == 2 * len(backbones)  # Then a backbone keeps its colour.
    across, down = min(len(problems), _COLUMNS), -(-len(problems) // _COLUMNS)
    figure = Figure(figsize=(max(3 * across, 7), 2.4 * down + 0.8), layout="constrained")
    lines = {}
    for place, problem in enumerate(problems, start=1):
        axes = figure.add_subplot(down, across, place)
        known = curves[curves["problem"] == problem].dropna(subset=column)
        for system, rows in known.groupby("system", sort=False):
            backbone, transfer = parts(str(system))
            colour = backbones.index(backbone) if paired else systems.index(system)
            style = "--" if transfer == "none" else "-"
            [lines[system]] = axes.plot(
                rows["evaluations"], rows[column], style, color=f"C{colour}"
            )
        axes.set_title(f"STOP {problem}", fontsize=10)
        if column == "mean":
            axes.set_yscale("log")
        else:
            axes.set_ylim(-0.05, 1.05)
    figure.supxlabel("evaluations", fontsize=10)
    figure.supylabel(_LABELS[column], fontsize=10)
    figure.legend(
        lines.values(),
        lines,
        loc="outside upper center",
        ncols=max(across, 3) + 2 * paired,
        frameon=False,
    )
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=80)
    return content.getvalue()
