"""The results as Markdown, and their place in `docs/reservoir.md`."""

import math
from pathlib import Path

import pandas as pd

from sasckt.errors import InputError
from sasckt_bench.pages import markdown_table, page_to_publish, rewrite_block
from sasckt_bench.reservoir import runs, tables
from sasckt_bench.reservoir.batch import FINE_METHODS, Batch
from sasckt_bench.reservoir.results import Results


def results(batch: Batch) -> str:
    """The tables of whatever has ended, and what has not."""
    coarse, fine = (Results.of(batch.trials(grid)) for grid in (runs.COARSE, runs.FINE))
    return _describe(batch, coarse, fine, pictures=False)


def publish_page(batch: Batch, root: Path) -> str:
    """Write the results into the checkout at `root`, and return them."""
    page = page_to_publish(root, "reservoir", ["results"])
    data, images, steps = root / "benchmarks/reservoir", root / "docs/images", batch.steps()
    kept = Results.kept(data, runs.COARSE, batch.seeds, batch.budget)
    coarse, fine = Results.of(batch.trials(runs.COARSE), kept), Results.of(batch.trials(runs.FINE))
    if coarse is None and fine is None and steps.empty:
        raise InputError(f"--out: nothing has ended in {batch.folder}. Run the benchmark first.")
    from sasckt_bench.reservoir import pictures

    for folder in (data, images):
        folder.mkdir(parents=True, exist_ok=True)
    pictures.draw_fields(batch.seeds, batch.sources, images / "reservoir-fields.png")
    ended = {grid: some for grid, some in ((runs.COARSE, coarse), (runs.FINE, fine)) if some}
    if coarse is not None:
        curves = {grid: some.curves for grid, some in ended.items()}
        pictures.draw_curves(curves, images / "reservoir-curves.png")
        if len(gains := tables.gains(coarse.runs, "final")):
            pictures.draw_gains(gains, images / "reservoir-gains.png")
    for grid, some in ended.items():
        some.write(data, grid)
    if len(steps):
        steps.drop(columns="designs").round(3).to_csv(data / "steps.csv", index=False)
    text = _describe(batch, coarse, fine, pictures=True)
    rewrite_block(page, "results", text)
    return text


def _describe(batch: Batch, coarse: Results | None, fine: Results | None, *, pictures: bool) -> str:
    counts = [len(some.runs) if some else 0 for some in (coarse, fine)]
    parts = [
        f"{counts[0]} of {batch.seeds * len(runs.METHODS)} runs on the coarse grid have ended, and "
        f"{counts[1]} of {len(FINE_METHODS)} on the fine grid. Each has "
        f"{batch.budget} simulations, and there are {batch.sources} sources."
    ]
    if coarse is not None:
        early = min(tables.EARLY, batch.budget)
        parts += ["### Gain from the sources", _gains(coarse.runs, early, batch.budget)]
        if pictures and len(tables.gains(coarse.runs, "final")):
            parts.append("![Each pair's final gain](images/reservoir-gains.png)")
        parts += ["### Each method", _methods(coarse.runs, early)]
        if pictures:
            parts.append("![Best value against simulations](images/reservoir-curves.png)")
    if fine is not None:
        parts += [f"### On the {runs.FINE} × {runs.FINE} grid", _fine(fine.runs)]
    if len(steps := batch.steps()):
        parts += ["### Time step", _steps(steps)]
    return "\n\n".join(filter(None, parts))


def _gains(table: pd.DataFrame, early: int, budget: int) -> str:
    final = tables.gains(table, "final")
    shown = {
        column: {
            (row["method"], row["against"]): _interval(row["gain"], row["margin"])
            for _, row in tables.gains(table, column).iterrows()
        }
        for column in ("early", "halfway", "final", "checked")
    }
    rows = [
        (*pair, *(column.get(pair, "") for column in shown.values()), f"{wins} of {seeds}")
        for pair, wins, seeds in zip(shown["final"], final["wins"], final["seeds"], strict=True)
    ]
    marks = f"After {early}", f"After {tables.halfway(budget)}", "At the end"
    header = ("Method", "Against", *marks, "Checked", "Seeds won")
    return markdown_table(header, rows) if rows else "No pair has ended."


def _methods(table: pd.DataFrame, early: int) -> str:
    rows = []
    for method, own in table.groupby("method", sort=False):
        needed = own["to_reach"].dropna()
        reach = f"{_count(needed.median())} ({(needed < math.inf).sum()} of {len(needed)})"
        means = own[["early", "final", "checked", "transfers"]].mean()
        cells = [f"{mean:.1f}" for mean in means]
        rows.append((method, len(own), *cells, own["failed"].sum(), reach if len(needed) else ""))
    header = ("Method", "Seeds", f"After {early}", "At the end", "Checked", "Transfers", "Failed")
    return markdown_table((*header, "To reach BO-LCB"), rows)


def _fine(table: pd.DataFrame) -> str:
    values = table[["early", "final", "checked"]].droplevel("seed")
    rows = [(method, *(f"{v:.1f}" for v in row)) for method, row in values.iterrows()]
    header = ("Method", f"After {tables.EARLY}", "At the end", "Checked")
    note = "Each method ran once, on target 0 with the coarse sources, so there is no interval."
    return f"{note}\n\n{markdown_table(header, rows)}"


def _steps(steps: pd.DataFrame) -> str:
    rows = [
        (
            step,
            f"{row['mean']:+.1f}% ({row['least']:+.1f} to {row['most']:+.1f})",
            f"{row['limited']:.0%}",
            f"{row['seconds']:.2f}",
        )
        for step, row in tables.step_table(steps).iterrows()
    ]
    header = ("Days", "Value against the shortest step", "Wells at a pressure limit", "CPU seconds")
    note = (
        f"The table gives the mean and the range over {steps['design'].nunique()} random designs, "
        "each on a coarse field of its own."
    )
    return f"{note}\n\n{markdown_table(header, rows)}"


def _interval(mean: float, margin: float) -> str:
    return f"{mean:+z.1f}" if math.isnan(margin) else f"{mean:+z.1f} ± {margin:.1f}"


def _count(simulations: float) -> str:
    return "never" if math.isinf(simulations) else f"{simulations:g}"
