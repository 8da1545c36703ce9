"""`sasckt demo`: solve a few past tasks, then a new one without and with them."""

import json
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import click

import sasckt
from sasckt.errors import StorageError
from sasckt.evaluation.execution import check_system
from sasckt.report.axes import number
from sasckt.report.facts import Run
from sasckt.report.page import write_report
from sasckt.report.terminal import curves
from sasckt.storage.run_folder import read_run
from sasckt_workloads.tuning import SPACE, TuningTask

_F = TypeVar("_F", bound=Callable[..., Any])

_TASKS_PER_SEED = 100


def _option(name: str, default: int, least: int, most: int, text: str) -> Callable[[_F], _F]:
    kind = click.IntRange(least, most)
    return click.option(name, type=kind, default=default, show_default=True, help=text)


@click.command()
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="sasckt-demo",
    show_default=True,
    help="A folder for the runs and the report. If it is in use, its name gets a number.",
)
@_option("--seed", 0, 0, 2**32 - 1, "Draws the tasks, and seeds the searches.")
@_option("--past", 4, 1, _TASKS_PER_SEED - 1, "Past tasks to solve first.")
@_option("--budget", 30, 4, 10_000, "Evaluations for each run.")
@_option("--workers", 2, 1, 64, "Evaluations at once. With 1, a seed repeats exactly.")
@click.option("--json", "as_json", is_flag=True, help="Print the outcome as JSON.")
def demo(out: Path, seed: int, past: int, budget: int, workers: int, as_json: bool) -> None:
    """Tune a small neural network on a few past tasks, then on a new one without and with them."""
    check_system()

    from sasckt_cluster.connect import connect

    folder = _new_folder(out.expanduser().absolute())
    knowledge = sasckt.KnowledgeBase(folder / "kb")
    new, *earlier = (TuningTask.numbered(_TASKS_PER_SEED * seed + n) for n in range(past + 1))

    def solve(task: TuningTask, name: str, title: str, **options: Any) -> Run:
        click.secho(f"\n{title}: {task}", bold=True, err=True)
        place = folder / "runs" / name
        # Both runs of the new task get the same seed, and each past task has its own.
        options |= {"workers": workers, "seed": task.number, "out": place}
        sasckt.optimize(task, SPACE, budget, noisy=False, **options)
        return Run(name, read_run(place))

    click.echo(
        f"Tuning {len(SPACE)} settings of a neural network that reads handwritten digits, with "
        f"{budget} evaluations a task.\nEverything goes to {folder}. Starting Ray...",
        err=True,
    )
    with connect(cpus=workers):
        for task in earlier:
            solve(task, task.name, f"Past {task.name}")
            knowledge.add(task.name, folder / "runs" / task.name)
        cold = solve(new, "cold", "The new task, cold")
        warm = solve(new, "warm", "The new task, with the past ones", knowledge=knowledge)
    page = write_report(
        [folder / "runs" / run.name for run in (cold, warm)], folder / "report.html"
    )
    if as_json:
        outcome = {run.name: [step.best for step in run.steps] for run in (cold, warm)}
        wins = {source.name: source.wins for source in warm.sources}
        paths = {"folder": str(folder), "report": str(page)}
        click.echo(json.dumps({**paths, "best_so_far": outcome, "transfers": wins}))
        return
    lines = [
        "",
        "Best log loss so far; lower is better.   o cold   # warm   * both",
        *curves({"o": cold, "#": warm}),
        "",
        *_verdict(cold, warm),
        "",
        *_sources(warm, {task.name: task for task in earlier}),
        "",
        "This is one pair of runs. Another --seed draws other tasks.",
        f"The runs and the knowledge base are in {folder}. Open the report: {page}",
    ]
    click.echo("\n".join(lines))


def _new_folder(wanted: Path) -> Path:
    """`wanted` if it is missing or empty, and else the first free one of wanted-2, wanted-3..."""
    folders = (wanted if n == 1 else wanted.parent / f"{wanted.name}-{n}" for n in count(1))
    try:
        folder = next(f for f in folders if not f.exists() or (f.is_dir() and not any(f.iterdir())))
        (folder / "runs").mkdir(parents=True)
    except OSError as error:
        raise StorageError(
            f"Cannot create {wanted}: {error.strerror}. Give another --out."
        ) from None
    return folder


def _verdict(cold: Run, warm: Run) -> list[str]:
    """Both results, and how soon the better run matched the other, whichever that is."""
    assert cold.best is not None and warm.best is not None  # Else `optimize` has raised.
    lines = [
        f"{run.name}: log loss {number(min(run.values))}, accuracy "
        f"{best.trial.metrics['accuracy']:.1%}, found at evaluation {best.count}"
        for run, best in ((cold, cold.best), (warm, warm.best))
    ]
    ahead, behind = sorted((cold, warm), key=lambda run: min(run.values))
    goal = min(behind.values)
    if min(ahead.values) < goal:
        reached = next(s.count for s in ahead.steps if s.best is not None and s.best <= goal)
        lines.append(
            f"The {ahead.name} run ended ahead. It matched the {behind.name} run's best at "
            f"evaluation {reached} of {len(ahead.steps)}."
        )
    return lines


def _sources(warm: Run, tasks: dict[str, TuningTask]) -> list[str]:
    lines = [f"{'source':<53}{'similarity':>10}{'wins':>6}{'new bests':>11}"]
    for source in warm.sources:
        similarity = "-" if source.last_similarity is None else f"{source.last_similarity:.2f}"
        lines.append(
            f"{f'{source.name}: {tasks[source.name]}':<53}{similarity:>10}"
            f"{len(source.wins):>6}{source.new_bests:>11}"
        )
    given = [s for s in warm.steps if s.trial.source is not None and s.trial.value is not None]
    if not given:
        return [*lines, "No source supplied a design."]
    best = min(given, key=lambda step: step.trial.value or 0)
    return [
        *lines,
        f"The best design from a source came from {best.trial.source}: "
        f"log loss {number(best.trial.value)} at evaluation {best.count}.",
    ]
