"""Writing the tables, the plots and the blocks of docs/benchmarks.md."""

import io
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from sasckt.storage.files import Folder
from sasckt_bench.defaults.peers import PEERS
from sasckt_bench.defaults.runs import METHODS, OURS, SCENARIOS
from sasckt_bench.defaults.text import PAPER_BEST, describe, label
from sasckt_bench.pages import page_to_publish, rewrite_block

_RESULTS = "benchmarks/defaults"
_STYLES = dict(zip(SCENARIOS, ("--", "-", ":", "-."), strict=True))
_AXES = {"suite": "geometric mean regret", "tables": "mean regret", "stop": "mean best value"}


def publish(tables: Mapping[str, pd.DataFrame], checkout: Path) -> None:
    """Peers that were not run again keep their stored results, which our code does not change.

    The part `tables` is left out, since the page on real data covers the same families.
    """
    tables = {
        name: _with_kept_peers(table, checkout / _RESULTS / f"{name}.csv")
        for name, table in tables.items()
        if not name.startswith("tables")
    }
    texts = describe(tables)
    page = page_to_publish(checkout, "benchmarks", texts)
    for block, text in texts.items():
        rewrite_block(page, block, text)
    write_results(tables, Folder(checkout), _RESULTS, "docs/images")


def _with_kept_peers(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    if "method" not in table or not path.is_file():
        return table
    stored = pd.read_csv(path)
    kept = stored[stored["method"].isin(set(PEERS) - set(table["method"]))]
    return pd.concat([table, kept], ignore_index=True)


def write_results(
    tables: Mapping[str, pd.DataFrame], folder: Folder, data: str, images: str
) -> None:
    for name, table in tables.items():
        folder.write(f"{data}/{name}.csv", table.to_csv(index=False, float_format="%.4g").encode())
        if (part := name.removesuffix("-curves")) != name:
            folder.write(f"{images}/defaults-{part}.png", _draw(part, table))


def _draw(part: str, curves: pd.DataFrame) -> bytes:
    from matplotlib.figure import Figure

    panels = sorted(set(curves["panel"]), key=lambda panel: (len(panel), panel))
    across = min(len(panels), 4)
    down = -(-len(panels) // across)
    figure = Figure(
        figsize=(max(3.2 * across, 8), max(2.5 * down + 0.6, 4.6)), layout="constrained"
    )
    lines = {}
    for place, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(down, across, place, yscale="log")
        for _, rows in curves[curves["panel"] == panel].groupby(["method", "scenario"]):
            method, scenario = rows["method"].iloc[0], rows["scenario"].iloc[0]
            [lines[label((method, scenario))]] = axes.plot(
                rows["evaluations"],
                rows["regret"].clip(lower=1e-12),
                _STYLES[scenario],
                color=f"C{METHODS.index(method)}",
                linewidth=2.2 if method == OURS else 1.2,
            )
        if part == "stop":
            best = PAPER_BEST[int(panel.partition(":")[2]) - 1]
            lines["the paper's best at 500"] = axes.axhline(best, color="grey", linewidth=1)
        if len(panels) > 1:
            axes.set_title(panel.replace("stop:", "STOP "), fontsize=10)
    figure.supxlabel("evaluations", fontsize=10)
    figure.supylabel(_AXES[part], fontsize=10)
    figure.legend(
        lines.values(), lines, loc="outside upper center", ncols=4, frameon=False, fontsize=9
    )
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=90)
    return content.getvalue()
