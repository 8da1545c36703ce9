"""The result tables as Markdown, beside the paper's figures."""

from collections.abc import Sequence

import pandas as pd

from sasckt_bench.pages import figure, markdown_table
from sasckt_bench.paper import published
from sasckt_bench.paper.protocol import Experiment, Protocol
from sasckt_bench.paper.tables import Tables
from sasckt_bench.statistics import tally

_MARKS = {"win": "+", "tie": "=", "loss": "−"}
_FACTOR = 3  # A median this far above the paper's mean is listed.


def describe(
    tables: Tables, experiments: Sequence[Experiment], protocol: Protocol, *, means: bool = True
) -> dict[str, str]:
    """A text for each experiment and for "speed". The docs leave the `means` to `summary.csv`."""
    texts = {e.name: _experiment(tables, e, protocol, means) for e in experiments}
    return texts | {"speed": _speed(tables)}


def _experiment(tables: Tables, experiment: Experiment, protocol: Protocol, means: bool) -> str:
    summary, comparisons = _of(tables.summary, experiment), _of(tables.comparisons, experiment)
    if summary.empty:
        return "No run has ended."
    length = protocol.length(experiment)
    finals = summary[summary["evaluations"] == length]
    least = finals["seeds"].min() * (
        len(finals) == len(experiment.systems) * len(experiment.problems)
    )
    seeds = " to ".join(map(str, sorted({least, finals["seeds"].max()})))
    parts = [
        f"Each system ran {seeds} {'time' if seeds == '1' else 'times'} on each problem, with "
        f"{protocol.sources} sources and {length} evaluations."
    ]
    like_paper = experiment.name == "backbones" and (protocol.sources, length) == (50, 500)
    if not comparisons.empty:
        parts.append(_tallies(comparisons, like_paper))
    if means:
        parts.append("These are the best values at the end, as mean ± deviation:")
        parts.append(_means(finals, experiment, like_paper))
    if like_paper:
        parts.append(_far_cells(finals))
    return "\n\n".join(parts)


def _of(table: pd.DataFrame, experiment: Experiment) -> pd.DataFrame:
    return table if table.empty else table[table["experiment"] == experiment.name]


def _tallies(comparisons: pd.DataFrame, like_paper: bool) -> str:
    checkpoints = sorted(set(comparisons["evaluations"]))
    problems = sorted(set(comparisons["problem"]))

    def counts(rows: pd.DataFrame) -> list[str]:
        at = [rows[rows["evaluations"] == evaluations] for evaluations in checkpoints]
        return [*(tally(r["verdict"]) for r in at), tally(at[-1]["uncorrected"])]

    lines = []
    for (system, rival), rows in comparisons.groupby(["system", "rival"], sort=False):
        last = rows[rows["evaluations"] == checkpoints[-1]]
        marks = dict(zip(last["problem"], last["verdict"].map(_MARKS), strict=True))
        paper = published.TALLIES.get(str(rival), "") if system == f"{rival}+ckt" else ""
        each = " ".join(marks.get(problem, "·") for problem in problems)
        lines.append([system, rival, *counts(rows), f"`{each}`", *[paper] * like_paper])
    if like_paper:
        lines.append(["all", "", *counts(comparisons), "", published.TOTAL])
    header = ["System", "Against", *(f"After {count}" for count in checkpoints), "Uncorrected"]
    header += [f"On STOP {', '.join(map(str, problems))}", *["Paper"] * like_paper]
    return markdown_table(header, lines)


def _means(finals: pd.DataFrame, experiment: Experiment, like_paper: bool) -> str:
    """At most four systems a table, so that it fits on a page."""
    cells = {}
    for row in finals.to_dict("records"):
        key = row["system"], row["problem"]
        cells[key] = f"{figure(row['mean'])} ± {figure(row['std'])}"
        if like_paper and key in published.MEANS:
            cells[key] += f" (paper {figure(published.MEANS[key])})"
    size = 4 if len(experiment.systems) > 7 else 7
    groups = [experiment.systems[i : i + size] for i in range(0, len(experiment.systems), size)]
    return "\n\n".join(
        markdown_table(
            ["STOP", *group],
            [[p, *(cells.get((system, p), "") for system in group)] for p in experiment.problems],
        )
        for group in groups
    )


def _far_cells(finals: pd.DataFrame) -> str:
    known = [
        [row["system"], row["problem"], row["median"], published.MEANS[key]]
        for row in finals.to_dict("records")
        if (key := (row["system"], row["problem"])) in published.MEANS
    ]
    far = [[*cell, cell[2] / cell[3]] for cell in known if cell[2] > _FACTOR * cell[3]]
    ahead = sum(_FACTOR * median < mean for _, _, median, mean in known)
    text = (
        f"For {len(known) - len(far)} of the {len(known)} pairs of a system and a problem, our "
        f"median final value is at most {_FACTOR} times the paper's mean. For {ahead} of those it "
        f"is over {_FACTOR} times lower, which is better."
    )
    if not far:
        return text
    header = ["System", "STOP", "Our median", "Paper's mean", "Ratio"]
    return f"{text} These are the other pairs:\n\n{markdown_table(header, sorted(far))}"


def _speed(tables: Tables) -> str:
    parts = []
    if not tables.steps.empty:
        steps = tables.steps.drop_duplicates("system")
        if len(steps := steps[~steps["system"].str.contains("+ckt-", regex=False)]):
            times = steps.set_index("system")["milliseconds"]
            parts.append(
                f"On average, a proposal takes from {figure(times.min())} ms of CPU time "
                f"(`{times.idxmin()}`) to {figure(times.max())} ms (`{times.idxmax()}`)."
            )
    for row in tables.speed.to_dict("records"):
        parts.append(
            f"A BO-LCB run of {row['budget']} evaluations on STOP 1 (50-D) takes "
            f"{figure(row['ours'])} s. The same search on scikit-learn's GP, refitted at every "
            f"step, would take {figure(row['scikit_learn'])} s, judged by {row['sampled']} evenly "
            "spaced steps."
        )
    return "\n\n".join(parts) or "No run has ended."
