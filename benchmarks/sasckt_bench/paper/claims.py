"""The paper's conclusions, each with the rule by which our results bear it out or not."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from sasckt_bench.pages import markdown_table
from sasckt_bench.paper.protocol import CKT, PLAIN, SDA
from sasckt_bench.paper.tables import Tables
from sasckt_bench.statistics import tally


class _Claim(NamedTuple):
    text: str
    experiment: str
    selection: str  # Of that experiment's comparisons, as a pandas query.
    rule: str


_RULES: dict[str, Callable[[list[str]], bool]] = {
    "only wins": lambda results: set(results) == {"win"},
    "only ties": lambda results: set(results) == {"tie"},
    "no loss": lambda results: "loss" not in results,
    "no win": lambda results: "win" not in results,
    "more wins than losses": lambda results: results.count("win") > results.count("loss"),
}
_OTHERS = f"rival not in {[PLAIN, CKT]}"
_CLAIMS = (
    _Claim(
        "`ckt` helps with similar or mixed sources",
        "backbones",
        "problem <= 8",
        "more wins than losses",
    ),
    _Claim("`ckt` never harms", "backbones", "problem > 0", "no loss"),
    _Claim(
        "`ckt` helps BO-LCB on STOP 1 and 5",
        "backbones",
        f"system == '{CKT}' and problem in [1, 5]",
        "only wins",
    ),
    _Claim(
        "`ckt` does not harm BO-LCB on STOP 9",
        "backbones",
        f"system == '{CKT}' and problem == 9",
        "no loss",
    ),
    _Claim(
        "SSRC beats the other similarities early", "similarity", _OTHERS, "more wins than losses"
    ),
    _Claim("SDA beats the other adapters", "adaptation", _OTHERS, "more wins than losses"),
    _Claim(
        "SDA helps on STOP 9, where no source is similar",
        "adaptation",
        f"system == '{SDA}' and rival == '{PLAIN}' and problem == 9",
        "only wins",
    ),
    _Claim("`ckt` beats MPS early", "mps", "rival == 'mps'", "only wins"),
    _Claim(
        "MPS helps within one family (STOP 5)",
        "mps",
        "system == 'mps' and problem == 5",
        "only wins",
    ),
    _Claim(
        "MPS does not help across families (STOP 8)",
        "mps",
        "system == 'mps' and problem == 8",
        "no win",
    ),
    _Claim("The interval δ does not matter", "interval", _OTHERS, "only ties"),
)
_FEWEST_SEEDS = 7  # With fewer, few or none of the outcomes of a test survive the correction.


def claims(tables: Tables) -> str:
    """Each claim judged at an experiment's first checkpoint, and at its last."""
    lines = []
    for claim in () if tables.comparisons.empty else _CLAIMS:
        rows = tables.comparisons[tables.comparisons["experiment"] == claim.experiment]
        if len(rows := rows.query(claim.selection)):
            marks = rows["evaluations"].min(), rows["evaluations"].max()
            judged = [_judge(rows[rows["evaluations"] == mark], claim.rule) for mark in marks]
            lines.append([claim.text, claim.rule, *judged])
    header = ["The paper finds", "We ask for", "Holds early", "Holds at the end"]
    return markdown_table(header, lines) if lines else "No comparison has ended."


def _judge(comparisons: pd.DataFrame, rule: str) -> str:
    results = comparisons["verdict"].tolist()
    holds = "yes" if _RULES[rule](results) else "no"
    if comparisons["seeds"].min() < _FEWEST_SEEDS:
        holds = "too few seeds"
    return f"{holds} ({tally(results)} at {comparisons['evaluations'].max()})"
