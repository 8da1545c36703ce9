"""The benchmark's pictures."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from sasckt_bench.paper.protocol import SIX_BACKBONES
from sasckt_bench.reservoir import runs
from sasckt_workloads.reservoir.deck import INJECTORS, PRODUCERS
from sasckt_workloads.reservoir.field import permeability

_COLD, _WARM, _RIVAL = "#555555", "#0072b2", "#d55e00"
_PANELS = (
    ("bo-lcb", "bo-lcb+ckt", "mps"),
    *((name, f"{name}+ckt") for name in SIX_BACKBONES[1:]),
    ("defaults", "defaults+sources", "by-hand"),
)
_DPI = 100


def draw_fields(seeds: int, sources: int, path: Path) -> None:
    """The targets and the fine one, above the sources."""
    targets = [(f"Target {seed}", seed, runs.COARSE) for seed in range(seeds)]
    targets.append((f"Target 0, {runs.FINE} × {runs.FINE}", 0, runs.FINE))
    past = [("", runs.FIRST_SOURCE + source, runs.COARSE) for source in range(sources)]
    heights = [2.25 * -(-len(targets) // 6), 0.35 + 1.05 * -(-sources // 10)]
    figure = Figure(figsize=(11, sum(heights) + 0.7), layout="constrained")
    halves = figure.add_gridspec(2, 1, height_ratios=[heights[0], heights[1] + 0.7])
    above, below = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    below.suptitle("Sources", fontsize=10)
    for part, fields, columns in ((above, targets, 6), (below, past, 10)):
        for place, (title, seed, grid) in enumerate(fields, start=1):
            axes = part.add_subplot(-(-len(fields) // columns), columns, place)
            field = permeability(runs.reservoir(seed).field, seed, grid)
            image = axes.imshow(field, norm=LogNorm(50, 5000), origin="lower", extent=(0, 1, 0, 1))
            axes.set_axis_off()
            if title:
                axes.set_title(title, fontsize=10)
                for wells, marker, colour in ((PRODUCERS, "o", "red"), (INJECTORS, "v", "white")):
                    x, y = np.transpose(list(wells.values()))
                    axes.scatter(x, y, 36, colour, marker=marker, edgecolors="k", clip_on=False)
    label = "Permeability (mD). Circles produce, and triangles inject."
    below.colorbar(image, ax=below.axes, location="bottom", shrink=0.5, aspect=40, label=label)
    figure.savefig(path, dpi=_DPI)


def draw_curves(by_grid: Mapping[int, pd.DataFrame], path: Path) -> None:
    """The mean best value of each backbone's methods, over the seeds that all of them have."""
    panels = [
        (grid, curves.loc[ended])
        for grid, curves in by_grid.items()
        for methods in _PANELS
        if (ended := [method for method in methods if method in curves.index])
    ]
    columns = min(4, len(panels))
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(max(5, 2.75 * columns), 2.9 * rows + 0.3), layout="constrained")
    for place, (grid, curves) in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, place, sharey=next(iter(figure.axes), None))
        methods = curves.index.unique("method")
        seeds = sorted(set.intersection(*(set(curves.loc[method].index) for method in methods)))
        for method in methods:
            colour = _WARM if "+" in method else _RIVAL if method in ("mps", "by-hand") else _COLD
            axes.plot(curves.loc[method].loc[seeds].mean(), color=colour, label=method)
        axes.set_title(f"{grid} × {grid}, seeds: {len(seeds)}", fontsize=10)
        axes.legend(loc="lower right", fontsize=9, frameon=False)
        axes.grid(alpha=0.3)
    figure.supxlabel("Simulations", fontsize=10)
    figure.supylabel("Best net present value ($ million)", fontsize=10)
    figure.savefig(path, dpi=_DPI)


def draw_gains(gains: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(7, 0.9 + 0.3 * len(gains)), layout="constrained")
    axes = figure.add_subplot()
    labels = gains["method"] + " over " + gains["against"]
    axes.errorbar(gains["gain"], labels, xerr=gains["margin"], fmt="o", color=_WARM, capsize=3)
    axes.axvline(0, color=_COLD, linewidth=1)
    axes.invert_yaxis()
    axes.set_xlabel("Final gain ($ million), with its 95% interval")
    figure.savefig(path, dpi=_DPI)
