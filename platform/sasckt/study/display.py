"""A study or a result as a table, for notebooks. Users' text stays text."""

from collections import Counter
from collections.abc import Mapping
from html import escape
from typing import Any

import pandas as pd

from sasckt.storage.run_folder import StoredRun

_MOST_ROWS, _MOST_COLUMNS = 20, 24


def run_html(run: StoredRun, trials: pd.DataFrame) -> str:
    """Where the run stands, above its `trials`. A long table shows its first and last rows."""
    states = Counter(trial.state for trial in run.trials)
    counts = ", ".join(f"{count} {state}" for state, count in states.items()) or "none yet"
    lines = [f"Trials: {counts}. The budget is {run.manifest['budget']}.", *_standing(run)]
    names = ["number", "state", "value", *["feasible"] * bool(run.goal.limits), "origin", "source"]
    names += [name for name in trials.columns if name.startswith(("params_", "metrics_"))]
    cells = trials[names].astype(object).map(_short).where(trials[names].notna(), "")
    table = cells.to_html(index=False, max_rows=_MOST_ROWS, max_cols=_MOST_COLUMNS)
    # These classes keep a notebook from setting text between dollar signs as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p>{'<br>'.join(map(escape, lines))}</p>{table if run.trials else ''}</div>"
    )


def _standing(run: StoredRun) -> list[str]:
    standing = run.standing
    if (miss := standing.nearest_miss) is not None:
        return [f"No design is feasible. Trial {miss.number} is nearest: {_listed(miss.metrics)}."]
    if (best := standing.best) is None:
        return []
    if len(run.goal.objectives) > 1:
        return [f"Trials on the front: {', '.join(map(str, standing.front_trials))}."]
    origin = f"trial {best.number}" if best.count == 1 else f"the mean of {best.count} results"
    return [f"Best: {_listed(best.metrics)} ({origin}), at {_listed(best.params)}."]


def _listed(values: Mapping[str, Any]) -> str:
    entries = [f"{name} = {_short(value)}" for name, value in values.items()]
    return ", ".join(entries[:_MOST_COLUMNS]) + ", …" * (len(entries) > _MOST_COLUMNS)


def _short(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
