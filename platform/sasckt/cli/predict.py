"""`sasckt predict`."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sasckt.cli.status import started_job
from sasckt.cli.table_options import dialect_options, echo, json_option
from sasckt.errors import InputError

if TYPE_CHECKING:
    from sasckt.problem.space import Params, Space
    from sasckt.storage.run_folder import StoredRun
    from sasckt.study.insight import Insight

_FILE = click.Path(dir_okay=False, path_type=Path)
_BAR = 30  # The width of a share of 100%.


@click.command()
@click.argument("run", metavar="RUN")
@click.argument("table", required=False, type=_FILE)
@click.option(
    "--at",
    multiple=True,
    metavar="NAME=VALUE",
    help="Predict one design that has this value. May be repeated. The parameters that you leave "
    "out are those of the recommended design.",
)
@click.option(
    "--metric",
    help="The one metric to answer for. By default, all objectives and limited metrics.",
)
@click.option(
    "-o", "--out", type=_FILE, help="Write the predictions to this .csv, .tsv or .xlsx file."
)
@dialect_options
@json_option
def predict(
    run: str,
    table: Path | None,
    at: tuple[str, ...],
    metric: str | None,
    out: Path | None,
    as_json: bool,
    **dialect: Any,
) -> None:
    """Show what a run has learnt, or what it expects of designs that you name.

    RUN is a run folder or its job file, and it may be in progress. With TABLE, which has a design
    in each row, or with --at, this predicts each metric's true value and the standard deviation
    of that estimate. With neither, it shows the recommended design and how much each parameter
    matters. Given the job file, it also draws on the past tasks that resemble this one.
    """
    if table is not None and at:
        raise InputError("Give either a table or --at, not both.")
    if out is not None:
        _check_out(out, table, at)
    stored, insight = _open(run)
    metrics = stored.goal.metrics if metric is None else (metric,)
    if table is None and not at:
        answer, lines = _learnt(stored, insight, metrics)
    else:
        designs = _read(table, stored.space, dialect) if table else [_design(at, stored, insight)]
        answer, lines = _predicted(stored.space, insight, designs, metrics, out)
    echo(*([json.dumps(answer, indent=2)] if as_json else lines))


def _check_out(out: Path, table: Path | None, at: Sequence[str]) -> None:
    from sasckt.sheets.sheet import check_suffix

    check_suffix(out)
    if table is None and not at:
        raise InputError("--out is for the predictions of designs. Give a table, or --at.")
    if table is not None and out.resolve() == table.resolve():
        raise InputError(f"--out: {out} is the table of designs. Choose another name.")


def _open(run: str) -> tuple["StoredRun", "Insight"]:
    from sasckt.storage.run_folder import read_run
    from sasckt.storage.run_writer import check_resumable
    from sasckt.study.informed import SourceModels
    from sasckt.study.insight import Insight

    job = started_job(run)
    stored = read_run(run if job is None else job.out)
    if job is None or job.knowledge is None:
        return stored, Insight(stored)
    settings = job.settings
    try:
        check_resumable(job.out, settings.space, settings.goal)
    except InputError:
        click.echo(f"{run} now states another problem, so no past task is used.", err=True)
        return stored, Insight(stored)
    return stored, Insight(stored, SourceModels.of(settings))


def _read(path: Path, space: "Space", dialect: dict[str, Any]) -> list["Params"]:
    from sasckt.knowledge.importers.choices import expected_words
    from sasckt.knowledge.importers.reading import read_file
    from sasckt.knowledge.importers.table import Dialect
    from sasckt.report.text import one_line
    from sasckt.sheets.typed_designs import designs_of

    table = read_file(path, Dialect(**dialect, expected=expected_words(space)))
    designs = designs_of(table, space, range(len(table)))
    for note in dict.fromkeys(table.notes):
        click.echo(one_line(note, 2000), err=True)
    return designs


def _design(at: Sequence[str], run: "StoredRun", insight: "Insight") -> "Params":
    from sasckt.sheets.typed_designs import split_assignments, typed_values

    space = run.space
    given = typed_values("--at", split_assignments("--at", at, space), space)
    is_whole = all(name in given or space.conditions.unmet(name, given) for name in space)
    return space.check(given if is_whole else space.changed(insight.recommend().params, given))


def _predicted(
    space: "Space",
    insight: "Insight",
    designs: list["Params"],
    metrics: Sequence[str],
    out: Path | None,
) -> tuple[dict[str, Any], list[str]]:
    from sasckt.report.text import design_row, estimate, table

    found = {name: insight.predict(designs, name).to_numpy().tolist() for name in metrics}
    predictions = [
        {"params": design, "metric": name, "mean": pairs[row][0], "deviation": pairs[row][1]}
        for row, design in enumerate(designs)
        for name, pairs in found.items()
    ]
    if out is not None:
        _write(out, space, designs, found)
        return {"predictions": predictions, "table": str(out)}, [f"Wrote {out}"]
    rows = [
        [*design_row(space, design), *(estimate(*pairs[row]) for pairs in found.values())]
        for row, design in enumerate(designs)
    ]
    return {"predictions": predictions}, table([*space, *metrics], rows)


def _write(out: Path, space: "Space", designs: list["Params"], found: dict[str, Any]) -> None:
    from sasckt.sheets.sheet import Sheet, sheet_bytes
    from sasckt.sheets.typed_designs import design_cells
    from sasckt.storage.files import Folder

    prefixes = [f"{name}_" for name in found] if len(found) > 1 else [""]
    header = [*space, *(f"{p}{part}" for p in prefixes for part in ("mean", "deviation"))]
    rows = [
        [
            *design_cells(space, design).values(),
            *(n for pairs in found.values() for n in pairs[row]),
        ]
        for row, design in enumerate(designs)
    ]
    Folder(out.absolute().parent).write(out.name, sheet_bytes(Sheet(header, rows), out))


def _learnt(
    run: "StoredRun", insight: "Insight", metrics: Sequence[str]
) -> tuple[dict[str, Any], list[str]]:
    from sasckt.report.run_status import recommendation_lines
    from sasckt.report.text import one_line
    from sasckt.study.insight import NoAnswer

    importance = {name: insight.shares(name) for name in metrics}
    recommendations, lines = [], list[str]()
    for name in (name for name, _ in run.goal.objectives if name in metrics):
        try:
            recommendations.append(insight.recommend(name))
            lines += recommendation_lines(run, recommendations[-1])
        except NoAnswer as reason:
            lines.append(one_line(reason))
            break
    width = max(len(one_line(name, 40)) for name in run.space)
    for name, shares in importance.items():
        lines.append(f"Importance for {one_line(name)}:")
        for parameter, share in shares.items():
            bar = "#" * round(_BAR * share)
            lines.append(f"  {one_line(parameter, 40):{width}}  {share:4.0%}  {bar}".rstrip())
    return {"recommendations": [*map(vars, recommendations)], "importance": importance}, lines
