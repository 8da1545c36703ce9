"""The results as the blocks of docs/benchmarks-real.md, and as CSV files in benchmarks/real."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from sasckt.storage.files import Folder
from sasckt_bench.pages import markdown_table, page_to_publish, rewrite_block
from sasckt_bench.real.cases import FORMS
from sasckt_bench.real.families import FAMILIES, HELD_OUT
from sasckt_bench.real.peers import PEERS
from sasckt_bench.real.ratios import ALL, CASE, FLOOR, MARKS, REGRETS, interval, ratios
from sasckt_bench.real.runs import ABLATED, COLD, CONTEXT, OURS

_AFTER = [f"after {mark}" for mark in MARKS]
_FORMS = dict(zip(FORMS, ("tables", "free spaces"), strict=True))
_TITLES = {
    OURS: "sasckt",
    COLD: "sasckt without the past",
    **{name: peer.title for name, peer in PEERS.items()},
}
_ONLY_DEVELOPMENT = (
    "These figures are from the families on which the defaults were developed, so they may\n"
    "flatter them. The defaults have not been run on the four families that are set aside."
)


def describe(results: pd.DataFrame) -> dict[str, str]:
    """The text of each block for which there are runs."""
    texts = {name: block(results) for name, block in _BLOCKS.items()}
    return {name: text for name, text in texts.items() if text}


def check_checkout(checkout: Path) -> Path:
    """Its page, which must have all the blocks."""
    return page_to_publish(checkout, "benchmarks-real", _BLOCKS)


def publish(results: pd.DataFrame, checkout: Path) -> None:
    page = check_checkout(checkout)
    for block, text in describe(results).items():
        rewrite_block(page, block, text)
    results, folder = results.sort_values(["method", *CASE]), Folder(checkout)
    by_peers = results["method"].isin(PEERS)
    for name, rows in {"peers": results[by_peers], "sasckt": results[~by_peers]}.items():
        if len(rows):
            content = rows.to_csv(index=False, float_format="%.4g", lineterminator="\n")
            folder.write(f"benchmarks/real/{name}.csv", content.encode())


def _headline(results: pd.DataFrame) -> str:
    aside = results["family"].isin(HELD_OUT)
    has_aside = (aside & (results["method"] == OURS)).any()
    split = {"families used in development": results[~aside], "families set aside": results[aside]}
    subsets = {
        "all runs": results,
        **(split if has_aside else {}),
        "the past is random rows": results[results["past"] == "random"],
        "the past is finished runs": results[results["past"] == "runs"],
    }
    tables = {name: ratios(rows, OURS, list(PEERS)) for name, rows in subsets.items()}
    lines = []
    for form, title in _FORMS.items():
        for name, table in tables.items():
            if len(table) and len(part := table[table["form"] == form]):
                means = [interval(row) for _, row in part[part["family"] == ALL].iterrows()]
                lines.append([f"As {title}: {name}", part["family"].nunique() - 1, *means])
    text = _table(["Our regret over the best peer's", "Families", *_AFTER], lines)
    return f"{text}\n\n{_ONLY_DEVELOPMENT}" if text and not has_aside else text


def _by_family(table: pd.DataFrame) -> str:
    if table.empty:
        return ""
    lines = [
        [_name(str(family)), _FORMS[str(form)], part["runs"].iloc[0]]
        + [interval(row) for _, row in part.iterrows()]
        for (form, family), part in table.groupby(["form", "family"], sort=False)
    ]
    return _table(["Family", "As", "Runs", *_AFTER], lines)


def _ablation(results: pd.DataFrame) -> str:
    lines = []
    for name, method in ABLATED.items():
        is_cold = method.endswith("-cold")
        if len(table := ratios(results, method, [COLD if is_cold else OURS])):
            for form, part in table[table["family"] == ALL].groupby("form", sort=False):
                lines.append(
                    [name, "no" if is_cold else "yes", _FORMS[str(form)], part["runs"].iloc[0]]
                    + [interval(row) for _, row in part.iterrows()]
                )
    return _table(["Regret ÷ the defaults", "With the past", "As", "Runs", *_AFTER], lines)


def _regrets(results: pd.DataFrame) -> str:
    if len(ours := results[results["method"] == OURS]):
        results = results.merge(ours[CASE])  # So that all columns are about the same cases.
    means = results.groupby(["form", "family", "method"])[REGRETS].mean()
    methods = [method for method in _TITLES if (results["method"] == method).any()]
    lines = []
    for form, title in _FORMS.items():
        for family in FAMILIES:
            keys = [(form, family, method) for method in methods]
            cells = [_percents(means.loc[[key]]) if key in means.index else "–" for key in keys]
            if set(cells) - {"–"}:
                lines.append([_name(family), title, *cells])
    return _table(["Family", "As", *(_TITLES[method] for method in methods)], lines)


def _steps(results: pd.DataFrame) -> str:
    """Geometric means over the families, since a step's time depends on the size of the space."""
    lines = []
    for method, title in _TITLES.items():
        if len(rows := results[results["method"] == method]):
            means = rows.groupby(["form", "family"])["cpu_step"].mean().clip(lower=1e-6)
            typical = np.exp(means.map(np.log).groupby("form").mean())
            lines.append([title, *(1000 * float(typical.get(form, np.nan)) for form in FORMS)])
    return _table(["CPU milliseconds for a step", *(f"As {t}" for t in _FORMS.values())], lines)


def _percents(row: pd.DataFrame) -> str:
    values = row.to_numpy(dtype=float).ravel()
    return " / ".join(f"{100 * v:.1f}" if FLOOR <= v < 0.1 else f"{100 * v:.0f}" for v in values)


def _name(family: str) -> str:
    return f"*{ALL}*" if family == ALL else f"`{family}`" + " (set aside)" * (family in HELD_OUT)


def _table(header: Sequence[str], lines: Sequence[Sequence[object]]) -> str:
    return markdown_table(header, lines) if lines else ""


_BLOCKS: dict[str, Callable[[pd.DataFrame], str]] = {
    "headline": _headline,
    "families": lambda results: _by_family(ratios(results, OURS, list(PEERS))),
    "cold": lambda results: _by_family(ratios(results, OURS, [COLD])),
    "context": lambda results: _by_family(ratios(results, CONTEXT, [OURS])),
    "ablation": _ablation,
    "regrets": _regrets,
    "steps": _steps,
}
