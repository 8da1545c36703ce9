"""`SascktSearch`: sasckt as the search algorithm of Ray Tune. See `docs/integrations.md`."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ray.tune.result import DEFAULT_METRIC
from ray.tune.search import Searcher

from sasckt.backbones.base import Backbone
from sasckt.errors import InputError, StorageError, unknown
from sasckt.evaluation.outcome import interpret
from sasckt.integrations.advisor import Advisor, Record, check_options, space_of
from sasckt.integrations.tune_space import TuneSpace, varies
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.problem.goal import Goal
from sasckt.problem.space import Params
from sasckt.storage.files import Folder, Location
from sasckt.study.settings import MAX_BUDGET
from sasckt.transfer.options import Transfer

__all__ = ["SascktSearch"]

_log = logging.getLogger("sasckt")

_DIRECTIONS = {"min": "minimize", "max": "maximize"}


class SascktSearch(Searcher):
    """Chooses a Tuner's trials, helped by the past tasks in `knowledge`.

    A nested parameter is named by its path, such as "optimizer/lr", in past tasks and constraints.

    Args:
        space: Tune's ranges and choices, or `sasckt.Float`, `Int` and `Choice`. By default it is
            the Tuner's `param_space`. A tuple is a constant here, as everywhere in Tune.
        budget: How many trials you plan. It paces the search, and never stops it. By default it
            is `num_samples`, or 100 if that is unlimited.
        metric: The reported entry to optimize, or a list of up to four. By default it is that of
            the `TuneConfig`, which Tune passes on only if `param_space` is not empty.
        mode: "min" or "max", or a list with one for each metric.
        points_to_evaluate: Configs to try first, nested or flat. The search fills in what they
            leave out.
        knowledge: The past tasks to learn from: a `KnowledgeBase`, its folder or its URI.
        backbone: The optimizer that knows only this experiment, as for `sasckt.Study`.
        transfer: How past tasks take part, as for `sasckt.Study`.
        seed: With one trial at a time, the same seed gives the same trials. None draws one.
        constraints: Rules on the parameters, such as "a + b <= 1", which no trial breaks. A path
            goes between backticks. A function gets a flat dict of the parameters by path.
        outcome_constraints: Limits on reported entries, such as "latency <= 20".
        context: What describes this task, such as `{"rows": 50_000}`. It helps to choose among
            past tasks that have a context too.
        noisy: True if a design may give another result next time, and False if results are exact.
            By default it is judged from the results.
    """

    def __init__(
        self,
        space: Mapping[str, Any] | None = None,
        budget: int | None = None,
        *,
        metric: str | Sequence[str] | None = None,
        mode: str | Sequence[str] | None = None,
        points_to_evaluate: Sequence[Mapping[str, Any]] | None = None,
        knowledge: KnowledgeBase | Location | None = None,
        backbone: str | Backbone = "auto",
        transfer: str | Transfer = "auto",
        seed: int | None = 0,
        constraints: Sequence[str | Callable[[Params], Any]] = (),
        outcome_constraints: Sequence[str] = (),
        context: Mapping[str, Any] | None = None,
        noisy: bool | None = None,
    ) -> None:
        self._constraints, self._limits = constraints, outcome_constraints
        _goal(metric, mode, outcome_constraints)  # Checks them.
        given: list[Any] = [x if isinstance(x, str | None) else list(x) for x in (metric, mode)]
        super().__init__(*given)
        self._options = check_options(
            100 if budget is None else budget,
            knowledge=knowledge,
            backbone=backbone,
            transfer=transfer,
            seed=seed,
            context=context,
            noisy=noisy,
        )
        self._has_budget, self._has_space = budget is not None, space is not None
        self._space = None if space is None else self._checked(space)
        self._first = list(points_to_evaluate or ())
        self._first_used = 0
        self._records: dict[str, Record] = {}  # By trial id. A trial moves last when it finishes.
        self._advisor: Advisor | None = None
        self._has_warned = False

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_advisor": None}

    def set_search_properties(
        self, metric: str | None, mode: str | None, config: dict[str, Any], **spec: Any
    ) -> bool:
        if not isinstance(self._metric, list):  # A TuneConfig can name only one of several.
            self._metric, self._mode = metric or self._metric, mode or self._mode
        samples = spec.get("num_samples") or 0
        if not self._has_budget and 0 < samples <= MAX_BUDGET:  # It may be unlimited.
            self._options = replace(self._options, budget=int(samples))
        self._advisor = None
        if self._has_space:
            return not varies(config)
        # Tune adds the constants itself, and would list them as parameters if they came from here.
        self._space = self._checked({k: v for k, v in config.items() if varies({k: v})})
        for point in self._first:
            self._space.read(point)
        return True

    def suggest(self, trial_id: str) -> Any:
        if self._space is None or self._mode is None:
            raise InputError(
                "SascktSearch needs a space and a mode. Give `param_space` and "
                "TuneConfig(metric=..., mode=...), or give `space`, `metric` and `mode` to it."
            )
        if self._advisor is None:
            self._advisor = Advisor(self._space.axes, self._constraints, self._goal, self._options)
        is_given = self._first_used < len(self._first)
        given = self._space.read(self._first[self._first_used]) if is_given else {}
        proposal: Record | None = Record(given)
        if len(given) < len(self._space.axes):
            proposal = self._advisor.propose(list(self._records.values()), given)
        if proposal is None:
            _log.warning("The space is exhausted after %d trials.", len(self._records))
            return Searcher.FINISHED
        record = Record({**proposal.params, **given}) if given else proposal
        self._first_used += is_given
        self._records[trial_id] = record
        return self._space.config(record.params)

    def on_trial_result(self, trial_id: str, result: dict[str, Any]) -> None:
        # Tune ends a paused trial without a result, so the last report is kept.
        if (record := self._records.get(trial_id)) is not None:
            self._records[trial_id] = self._reported(replace(record, state="running"), result)

    def on_trial_complete(
        self, trial_id: str, result: dict[str, Any] | None = None, error: bool = False
    ) -> None:
        self.on_trial_result(trial_id, result or {})
        if (record := self._records.pop(trial_id, None)) is not None:
            self._records[trial_id] = self._finished(record, error)

    def add_evaluated_point(
        self,
        parameters: dict[str, Any],
        value: float | Sequence[float] | Mapping[str, float],
        error: bool = False,
        pruned: bool = False,
        intermediate_values: list[float] | None = None,
    ) -> None:
        """Add a result. For several metrics, `value` is a dict, or a list in their order."""
        if self._space is None:
            raise InputError("add_evaluated_point needs the space: give `space` to SascktSearch.")
        if not isinstance(value, Mapping):
            listed: Any = value if isinstance(value, list | tuple) else [value]
            value = dict(zip(self._goal.metrics, listed, strict=False))
        record = self._reported(Record(self._space.read(parameters)), value)
        self._records[f"added-{len(self._records)}"] = self._finished(record, error or pruned)

    def save(self, checkpoint_path: str) -> None:
        path = Path(checkpoint_path)
        records = {trial_id: asdict(record) for trial_id, record in self._records.items()}
        seed, budget = self._options.seed, self._options.budget
        state = {"seed": seed, "budget": budget, "points_used": self._first_used, "trials": records}
        Folder(path.parent).write_json(path.name, state)

    def restore(self, checkpoint_path: str) -> None:
        path = Path(checkpoint_path)
        state = Folder(path.parent).read_json(path.name)
        try:
            records = {trial_id: Record(**fields) for trial_id, fields in state["trials"].items()}
            # A restored Tuner announces one sample, whatever it had.
            budget = self._options.budget if self._has_budget else state["budget"]
            options = replace(self._options, seed=state["seed"], budget=budget)
            used = state["points_used"]
        except (KeyError, TypeError, AttributeError) as error:
            raise StorageError(f"{path} is not a saved SascktSearch: {error}") from None
        self._records, self._options, self._first_used = records, options, used
        self._advisor = None

    @property
    def _goal(self) -> Goal:
        return _goal(self._metric, self._mode, self._limits)

    def _checked(self, template: Mapping[str, Any]) -> TuneSpace:
        space = TuneSpace(template)
        space_of(space.axes, self._constraints)
        return space

    def _reported(self, record: Record, result: Mapping[str, Any]) -> Record:
        """The record with the latest value of each metric. They need not be in the same report."""
        first, *others = self._goal.metrics
        if (key := first if self._metric or first in result else DEFAULT_METRIC) in result:
            record = replace(record, value=interpret(result[key]).value)
        latest = {name: interpret(result[name]).value for name in others if name in result}
        metrics = {**record.metrics, **latest}
        return replace(record, metrics={n: v for n, v in metrics.items() if v is not None})

    def _finished(self, record: Record, error: bool) -> Record:
        if error or record.value is None:
            return replace(record, state="failed", value=None)
        lacking = [name for name in self._goal.metrics[1:] if name not in record.metrics]
        if lacking and not self._has_warned:
            self._has_warned = True
            _log.warning(
                "A trial reported no number for %r, so it counts as failed. Report every "
                "objective and every limited metric.",
                lacking[0],
            )
        return replace(record, state="failed" if lacking else "complete")


def _goal(metric: Any, mode: Any, limits: Sequence[str]) -> Goal:
    """A lone metric and its mode may still be unknown."""
    if isinstance(metric, str | None) and isinstance(mode, str | None):
        name = None if metric == DEFAULT_METRIC else metric
        return Goal.of(_direction("min" if mode is None else mode), name, None, limits)
    are_lists = isinstance(metric, list | tuple) and isinstance(mode, list | tuple)
    if not are_lists or not len(set(metric)) == len(metric) == len(mode):
        raise InputError(
            "For several objectives, metric and mode must be lists of the same length, such as "
            f"['accuracy', 'latency'] and ['max', 'min'], not {metric!r} and {mode!r}."
        )
    objectives = dict(zip(metric, map(_direction, mode), strict=True))
    return Goal.of(objectives=objectives, outcome_constraints=limits)


def _direction(mode: str) -> str:
    if mode not in _DIRECTIONS:
        raise unknown("mode", mode, _DIRECTIONS)
    return _DIRECTIONS[mode]
