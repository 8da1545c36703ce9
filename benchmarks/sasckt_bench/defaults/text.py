"""The compact tables as the Markdown blocks of docs/benchmarks.md."""

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from sasckt_bench.defaults.ablations import ABLATIONS
from sasckt_bench.defaults.peers import PEERS
from sasckt_bench.defaults.runs import OURS, SCENARIOS
from sasckt_bench.defaults.tables import MARKS, STOP_MARKS, TABLE_MARKS, log_regret
from sasckt_bench.pages import figure, markdown_table
from sasckt_bench.statistics import bootstrap_interval

# The lowest mean after 500 evaluations in any of the paper's tables, for STOP 1 to 12.
PAPER_BEST = (1.04e-4, 0.0579, 454, 5.86, 2.73, 384, 0.166, 9.18, 4.85e-5, 207, 15.8, 102)

System = tuple[str, str]  # A method, and the scenario that it ran in.

_SYSTEMS: list[System] = [(OURS, scenario) for scenario in SCENARIOS]
_SYSTEMS += [(name, SCENARIOS[uses_past]) for name, (_, uses_past) in PEERS.items()]


def describe(tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    writers: dict[str, dict[str, Callable[[pd.DataFrame], str]]] = {
        "suite": {"suite": _suite, "ratios": _ratios, "problems": _problems, "time": _time},
        "tables": {"tables": _measured},
        "stop": {"stop": _stop},
        "ablation": {"ablation": _ablation},
        "long": {"long": _long},
    }
    return {
        block: write(tables[part])
        for part, blocks in writers.items()
        if part in tables
        for block, write in blocks.items()
    }


def label(system: System) -> str:
    method, scenario = system
    pasts = {"cold": "no sources", "related": "with relatives", "strangers": "only strangers"}
    return f"{method}, {pasts.get(scenario, 'misled')}" if method == OURS else method


def _logs(runs: pd.DataFrame, mark: int) -> pd.DataFrame:
    """A column for each system, over the problems and seeds that all of them have run."""
    logs = runs.assign(log=log_regret(runs[f"at_{mark}"]))
    return logs.pivot_table(
        index=["problem", "seed"], columns=["method", "scenario"], values="log"
    ).dropna()


def _ratio(logs: pd.DataFrame, ours: System, theirs: System) -> str:
    gaps = logs[ours] - logs[theirs]
    low, high = bootstrap_interval(gaps)
    return f"{10 ** gaps.mean():.2f} ({10**low:.2f}–{10**high:.2f})"


def _best_peer(logs: pd.DataFrame, scenarios: Sequence[str]) -> System | None:
    peers = [s for s in _SYSTEMS if s in logs and s[0] != OURS and s[1] in scenarios]
    return min(peers, key=lambda system: logs[system].mean(), default=None)


def _count(logs: pd.DataFrame) -> str:
    problems = logs.index.get_level_values("problem").nunique()
    return f"{len(logs)} runs of each, on {problems} problems."


def _suite(runs: pd.DataFrame) -> str:
    logs = [_logs(runs, mark) for mark in MARKS]
    rows = [
        [label(s), *(100 * 10 ** at[s].mean() for at in logs)] for s in _SYSTEMS if s in logs[0]
    ]
    return (
        f"{markdown_table(['Regret, % of the median design', *MARKS], rows)}\n\n{_count(logs[0])}"
    )


def _ratios(runs: pd.DataFrame) -> str:
    logs, rows = [_logs(runs, mark) for mark in MARKS], []
    for scenario in ("related", "cold", "strangers", "misleading"):
        against_peer = scenario in SCENARIOS[:2]
        allowed = ("cold", scenario)
        rivals = [_best_peer(at, allowed) if against_peer else (OURS, "cold") for at in logs]
        if (ours := (OURS, scenario)) in logs[0] and rivals[0] in logs[0]:
            name = f"{label(ours)} ÷ {'the best peer' if against_peer else 'no sources'}"
            rows.append(
                [name, *(_ratio(at, ours, r) for at, r in zip(logs, rivals, strict=True) if r)]
            )
    return markdown_table(["Ratio of regrets (95% interval)", *MARKS], rows)


def _problems(runs: pd.DataFrame) -> str:
    columns = [("related", mark) for mark in MARKS] + [("cold", mark) for mark in MARKS[2:]]
    logs, rows = {mark: _logs(runs, mark) for mark in MARKS}, []
    for problem in logs[MARKS[0]].index.unique("problem"):
        cells = []
        for scenario, mark in columns:
            own = logs[mark].loc[[problem]]
            peer = _best_peer(own, ("cold", scenario))
            if peer is None or (OURS, scenario) not in own:
                return "It takes the defaults and a peer to compare."
            ratio = 10 ** (own[OURS, scenario] - own[peer]).mean()
            cells.append(f"**{figure(ratio)}**" if ratio > 1 else figure(ratio))
        rows.append([problem, *cells])
    names = [
        f"{'with relatives' if s == 'related' else 'no sources'}, {mark}" for s, mark in columns
    ]
    return markdown_table(["Problem", *names], rows)


def _time(runs: pd.DataFrame) -> str:
    means = runs.groupby(["method", "scenario"])[["ms", "start"]].mean()
    slowest = means["ms"].get(("optuna-gp", "cold"), float("nan"))
    rows = [
        [label(s), means["ms"][s], means["ms"][s] / slowest, means["start"][s]]
        for s in _SYSTEMS
        if s in means.index
    ]
    return markdown_table(["CPU time", "ms a step", "÷ optuna-gp", "s to start"], rows)


def _measured(runs: pd.DataFrame) -> str:
    marks = TABLE_MARKS[1:]
    runs = runs.assign(table=runs["problem"].str.partition(":")[0])
    means = runs.groupby(["table", "method", "scenario"])[[f"at_{m}" for m in marks]].mean() * 100
    names = list(means.index.unique("table"))
    rows = [
        [
            label(s),
            *(means[f"at_{m}"].get((name, *s), float("nan")) for name in names for m in marks),
        ]
        for s in _SYSTEMS
        if s in means.droplevel("table").index
    ]
    header = [
        "Mean regret, % of the median row",
        *(f"{name}, {m}" for name in names for m in marks),
    ]
    return f"{markdown_table(header, rows)}\n\n{runs['seed'].nunique()} seeds for each task."


def _stop(runs: pd.DataFrame) -> str:
    early, late = (f"at_{mark}" for mark in STOP_MARKS[1:])
    columns = [("cold", late), ("related", early), ("related", late)]
    rows = []
    for number, best in enumerate(PAPER_BEST, start=1):
        own = runs[runs["problem"] == f"stop:{number}"]
        values = [own[own["scenario"] == scenario][mark] for scenario, mark in columns]
        cells = [
            f"**{figure(v.mean())}**" if v.mean() >= best else figure(v.mean()) for v in values
        ]
        rows.append([number, float(best), *cells, f"{len(values[0])}, {len(values[2])}"])
    header = ["No sources, 500", "With sources, 150", "With sources, 500"]
    return markdown_table(["STOP", "The paper's best", *header, "Seeds"], rows)


def _ablation(runs: pd.DataFrame) -> str:
    logs = [_logs(runs, mark) for mark in MARKS]
    rows = [
        [name, a.scenario, *(_ratio(at, (name, a.scenario), (OURS, a.scenario)) for at in logs)]
        for name, a in ABLATIONS.items()
        if (name, a.scenario) in logs[0]
    ]
    return f"{markdown_table(['Regret ÷ the defaults', 'Past', *MARKS], rows)}\n\n{_count(logs[0])}"


def _long(blocks: pd.DataFrame) -> str:
    table = blocks.pivot_table(index="scenario", columns="trials", values="ms")
    rows = [[label((OURS, str(scenario))), *row] for scenario, row in table.iterrows()]
    return markdown_table(["ms a step, in the thousand trials up to", *table.columns], rows)
