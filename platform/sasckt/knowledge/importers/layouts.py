"""The layouts in which tools export their trials. A new tool is one more entry in `LAYOUTS`."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

from sasckt.errors import unknown
from sasckt.knowledge.importers.cells import Cell, to_cell
from sasckt.knowledge.importers.table import Table


@dataclass(frozen=True)
class Layout:
    """Each text but `name` and `measured` is a pattern for column names, in any letter case."""

    name: str
    signs: tuple[str, ...]  # A table has this layout if each of these matches some column.
    parameter: str = ""  # What stands before a parameter's name. Without it, nothing marks them.
    metric: str = ""  # What stands before a metric's name.
    objective: str = ""  # The objective, if only one column matches.
    maximized: str = ""  # Results of which higher is always better.
    limited: str = ""  # Results that are feasible at zero or less.
    feasible: str = ""  # Says whether a trial met its limits.
    status: str = ""
    order: str = ""  # Sorting by it puts the trials in the order in which they ran.
    newest_first: bool = False  # How the rows stand if no column gives their order.
    bookkeeping: str = ""
    # Where the other results stand: on one side of the objective, or wherever no mark is.
    measured: Literal["", "before", "after", "unmarked"] = ""
    measured_before: str = ""  # Results that may stand just before the objective all the same.
    alphabetical: bool = False  # Whether the parameters are sorted by name, and then the results.
    prepare: Callable[[Table], Table] = lambda table: table  # Undoes what the export obscures.

    def marks(self, column: str) -> bool:
        """Whether the column's name says that it is a parameter."""
        return bool(self.parameter and matching(f"({self.parameter}).+", [column]))

    def parameter_name(self, column: str) -> str:
        return _without(self.parameter, column)

    def metric_name(self, column: str) -> str:
        return _without(self.metric, column)


def _restore_none(table: Table) -> Table:
    """scikit-learn leaves both None and "not used" blank, but `params` tells them apart."""
    for row, text in enumerate(table.columns.get(table.find("params") or "", [])):
        for name in re.findall(r"'(\w+)': None\b", str(text)):
            if (column := table.find(f"param_{name}")) is not None:
                table.columns[column][row] = "None"
    return table


def _spread_constraints(table: Table) -> Table:
    """Optuna keeps constraints in one list, or each under a name. Each gets a column."""
    columns: dict[str, list[Cell]] = {}
    for column, cells in table.columns.items():
        found = re.fullmatch(r"system.attrs.constraints(:(.+))?", column, re.IGNORECASE)
        if found is None or found[2]:
            columns[f"constraints_{found[2]}" if found else column] = cells
            continue
        for row, cell in enumerate(cells):
            text = re.sub(r"np\.\w+|array", "", "" if cell is None else str(cell))
            for index, number in enumerate(re.findall(r"[^\s,()\[\]]+", text)):
                if (name := f"constraints_{index}") not in columns:
                    columns[name] = [None] * len(cells)
                columns[name][row] = to_cell(number)
    return replace(table, columns=columns)


def _name_metrics_apart(table: Table) -> Table:
    """MLflow's page lists parameters first, so the second column of a name is a metric or tag."""
    names = {double: f"metrics.{heading}" for double, heading in table.doubles.items()}
    columns = {names.get(name, name): cells for name, cells in table.columns.items()}
    return (
        replace(table, columns=columns, doubles={}) if len(columns) == len(table.columns) else table
    )


_PLAIN = Layout("plain", (), feasible="(is_)?feasible", status="(trial.|run.)?(status|state)")
_FACTOR = r"((factor|component)_\d+[\s_]+)?"

LAYOUTS = (
    Layout(
        "sasckt",
        ("params_.+", "origin", "finish_order"),
        parameter="params_",
        metric="metrics_",
        objective="value",
        feasible="feasible",
        status="state",
        order="number",
    ),
    Layout(
        "optuna",
        ("params_.+", "values?(_.+)?"),
        parameter="params_",
        metric=r"(values?|constraints)_(?!\d+$)|user_attrs_",
        objective="values?(_.+)?",
        limited="constraints_.+",
        status="state",
        order="number",
        prepare=_spread_constraints,
    ),
    Layout(
        "scikit-learn",
        ("param_.+", "mean_test_.+"),
        parameter="param_",
        metric="mean_test_",
        objective="mean_test_.+",
        maximized="mean_test_.+",
        prepare=_restore_none,
    ),
    Layout(
        "mlflow",
        (r"params\..+", r"metrics\..+"),
        parameter=r"params\.",
        metric=r"metrics\.",
        objective=r"metrics\..+",
        status="status",
        order="start_time",
        newest_first=True,
    ),
    Layout(
        "mlflow-ui",
        ("run_id", "source_type", "source_name"),
        metric=r"metrics\.",
        status="status",
        order="start_time",
        newest_first=True,
        bookkeeping=r"duration|source_(type|name)|mlflow\..+",
        measured="after",
        alphabetical=True,
        prepare=_name_metrics_apart,
    ),
    Layout(
        "ray-tune",
        ("config/.+",),
        parameter="config/",
        bookkeeping="(time|timesteps|iterations|episodes)_(this_iter_s|total(_s)?|since_restore)"
        "|training_iteration|done|pid|node_ip|checkpoint_dir_name|logdir|experiment_tag"
        "|should_checkpoint|warmup_time",
        measured="unmarked",
    ),
    Layout(
        "ax",
        ("trial_index", "arm_name"),
        feasible="is_feasible",
        status="trial_status",
        order="trial_index",
        bookkeeping="arm_name|generation_(node|method)|(fail|status)_reason|is_feasible|.+_sem",
        measured="before",
    ),
    Layout(
        "dakota",
        ("%eval_id",),
        objective=r"(obj|response)_fn(_\d+)?",
        bookkeeping="%eval_id|interface",
        measured="after",
        measured_before=r".+[\W_](mean|median|std|stdev|sum|max|min)",
    ),
    Layout(
        "minitab",
        ("std_?order", "run_?order"),
        status=_PLAIN.status,
        order="run_?order",
        bookkeeping="pt_?type|center_?pt|blocks?",
        measured="after",
    ),
    Layout(
        "design-expert",
        # "A:B ratio" is no factor.
        (rf"{_FACTOR}a:(?!b(_|$)).+", rf"{_FACTOR}b:(?!c(_|$)).+|std"),
        parameter=rf"{_FACTOR}[a-z]:_?",
        metric=r"response_\d+[\s_]+(r\d+:)?|r\d+:_?",
        status=_PLAIN.status,
        order="run",
        bookkeeping="std|blocks?|groups?|(space|build|point)_type|row_status",
        measured="unmarked",
    ),
    Layout(
        "wandb",
        ("name", "runtime|sweep", "sweep|state|created"),
        status="state",
        order="created",
        bookkeeping="sweep|group|job_type|tags|created|updated|_.+|gpu_(count|type)"
        "|commit|github|description|epoch|(global_)?step"
        "|(gradients|parameters|system|trainer|train|val|eval|test)/.+",
    ),
    Layout(
        "prefixed",
        ("(params?|parameters|config|hp)[_./].+", "(metrics?_|params_|(metrics?|params?)[./]).+"),
        # `hp_` stays in the name, as it does in the published tables that use it.
        parameter="(params?|parameters|config)[_./]|(?=hp_)",
        metric="metrics?[_./]",
        objective="metrics?[_./].+",
        status=_PLAIN.status,
    ),
    Layout(
        "deephyper",
        ("p:.+", r"objective(_\d+)?", "job_id"),
        parameter="p:",
        objective=r"objective(_\d+)?",
        maximized=r"objective(_\d+)?",
        status="job_status",
        order="job_id",
    ),
    Layout("bayes-opt", ("target", "allowed"), objective="target", feasible="allowed"),
    Layout(
        "smac",
        ("config_id", "params_.+", "status"),
        parameter="params_",
        metric="costs_",
        objective="cost|costs_.+",
        status="status",
    ),
    _PLAIN,
)


def recognize(columns: Iterable[str], wanted: str | None = None) -> Layout:
    if wanted is not None:
        by_name = {layout.name: layout for layout in LAYOUTS}
        if wanted not in by_name:
            raise unknown("layout", wanted, by_name)
        return by_name[wanted]
    names = list(columns)
    return next(each for each in LAYOUTS if all(matching(sign, names) for sign in each.signs))


def matching(pattern: str, columns: Iterable[str]) -> list[str]:
    """The columns whose names fit. A space in a name counts as an underscore."""
    fits = re.compile(pattern, re.IGNORECASE | re.DOTALL).fullmatch
    return [name for name in columns if fits(name.replace(" ", "_"))]


def _without(prefix: str, column: str) -> str:
    found = re.match(prefix, column.replace(" ", "_"), re.IGNORECASE)
    return (found and column[found.end() :]) or column
