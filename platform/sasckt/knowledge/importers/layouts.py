"""The layouts in which tools export their trials. A new tool is one more entry in `LAYOUTS`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from sasckt.errors import unknown


@dataclass(frozen=True)
class Layout:
    """Each field but `name` and `measured` is a pattern for column names, in any letter case."""

    name: str
    signs: tuple[str, ...]  # A table has this layout if each of these matches some column.
    parameter: str = ""  # What stands before a parameter's name. Without it, nothing marks them.
    metric: str = ""  # What stands before a metric's name.
    objective: str = ""  # The objective, if only one column matches.
    status: str = ""
    order: str = ""  # Sorting by it puts the trials in the order in which they ran.
    bookkeeping: str = ""
    measured: str = ""  # On which side of the objective other measurements stand, if it is known.

    def parameter_name(self, column: str) -> str:
        return _without(self.parameter, column)

    def metric_name(self, column: str) -> str:
        return _without(self.metric, column)


_PLAIN = Layout("plain", (), status="(trial.|run.)?(status|state)")

LAYOUTS = (
    Layout(
        "sasckt",
        ("params_.+", "origin", "finish_order"),
        parameter="params_",
        metric="metrics_",
        objective="value",
        status="state",
        order="number",
    ),
    Layout(
        "optuna",
        ("params_.+", "values?(_.+)?"),
        parameter="params_",
        metric="values?_|user_attrs_",
        objective="values?(_.+)?",
        status="state",
        order="number",
    ),
    Layout(
        "scikit-learn",
        ("param_.+", "mean_test_.+"),
        parameter="param_",
        metric="mean_test_",
        objective="mean_test_.+",
    ),
    Layout(
        "mlflow",
        (r"params\..+", r"metrics\..+"),
        parameter=r"params\.",
        metric=r"metrics\.",
        objective=r"metrics\..+",
        status="status",
        order="start_time",
    ),
    Layout(
        "ray-tune",
        ("config/.+",),
        parameter="config/",
        bookkeeping="(time|timesteps|iterations|episodes)_(this_iter_s|total(_s)?|since_restore)"
        "|training_iteration|done|pid|node_ip|checkpoint_dir_name|logdir|experiment_tag"
        "|should_checkpoint|warmup_time",
    ),
    Layout(
        "ax",
        ("trial_index", "arm_name"),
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
