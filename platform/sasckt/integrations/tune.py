"""`SascktSearch`: sasckt as the search algorithm of Ray Tune. See `docs/integrations.md`."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from ray.tune.result import DEFAULT_METRIC
from ray.tune.search import Searcher

from sasckt.backbones.base import Backbone
from sasckt.errors import InputError, StorageError, unknown
from sasckt.evaluation.outcome import interpret
from sasckt.integrations.advisor import Advisor, Record, check_options
from sasckt.integrations.tune_space import TuneSpace, varies
from sasckt.knowledge.knowledge_base import KnowledgeBase
from sasckt.storage.files import Folder, Location
from sasckt.study.settings import MAX_BUDGET
from sasckt.transfer.options import Transfer

__all__ = ["SascktSearch"]

_log = logging.getLogger("sasckt")

_DIRECTIONS = {"min": "minimize", "max": "maximize"}


class SascktSearch(Searcher):
    """Chooses a Tuner's trials, helped by the past tasks in `knowledge`.

    The space, metric, mode and budget come from the Tuner unless they are given here. Nested
    parameters match those of past tasks by their path, such as "optimizer/lr".
    """

    def __init__(
        self,
        space: Mapping[str, Any] | None = None,
        budget: int | None = None,
        *,
        metric: str | None = None,
        mode: str | None = None,
        points_to_evaluate: Sequence[Mapping[str, Any]] | None = None,
        knowledge: KnowledgeBase | Location | None = None,
        backbone: str | Backbone = "auto",
        transfer: str | Transfer = "auto",
        seed: int | None = 0,
    ) -> None:
        if mode is not None and mode not in _DIRECTIONS:
            raise unknown("mode", mode, _DIRECTIONS)
        super().__init__(metric=metric, mode=mode)
        self._options = check_options(
            100 if budget is None else budget,
            knowledge=knowledge,
            backbone=backbone,
            transfer=transfer,
            seed=seed,
        )
        self._has_budget, self._has_space = budget is not None, space is not None
        self._space = None if space is None else TuneSpace(space)
        self._first = list(points_to_evaluate or ())
        self._first_used = 0
        self._records: dict[str, Record] = {}  # By trial id. A trial moves last when it finishes.
        self._advisor: Advisor | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_advisor": None}

    def set_search_properties(
        self, metric: str | None, mode: str | None, config: dict[str, Any], **spec: Any
    ) -> bool:
        self._metric, self._mode = metric or self._metric, mode or self._mode
        samples = spec.get("num_samples") or 0
        if not self._has_budget and 0 < samples <= MAX_BUDGET:  # It may be unlimited.
            self._options = replace(self._options, budget=int(samples))
        self._advisor = None
        if self._has_space:
            return not varies(config)
        # Tune adds the constants itself, and would list them as parameters if they came from here.
        self._space = TuneSpace({k: v for k, v in config.items() if varies({k: v})})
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
            self._advisor = Advisor(self._space.axes, _DIRECTIONS[self._mode], self._options)
        is_given = self._first_used < len(self._first)
        given = self._space.read(self._first[self._first_used]) if is_given else {}
        proposal: Record | None = Record(given)
        if len(given) < len(self._space.axes):
            proposal = self._advisor.propose(list(self._records.values()))
        if proposal is None:
            _log.warning("The space is exhausted after %d trials.", len(self._records))
            return Searcher.FINISHED
        record = Record({**proposal.params, **given}) if given else proposal
        self._first_used += is_given
        self._records[trial_id] = record
        return self._space.config(record.params)

    def on_trial_result(self, trial_id: str, result: dict[str, Any]) -> None:
        # Tune ends a paused trial without a result, so the last report is kept.
        metric = self._metric or DEFAULT_METRIC
        record = self._records.get(trial_id)
        if record is not None and metric in result:
            value = interpret(result[metric]).value
            self._records[trial_id] = replace(record, state="running", value=value)

    def on_trial_complete(
        self, trial_id: str, result: dict[str, Any] | None = None, error: bool = False
    ) -> None:
        self.on_trial_result(trial_id, result or {})
        if (record := self._records.pop(trial_id, None)) is not None:
            self._records[trial_id] = _finished(record, None if error else record.value)

    def add_evaluated_point(
        self,
        parameters: dict[str, Any],
        value: float,
        error: bool = False,
        pruned: bool = False,
        intermediate_values: list[float] | None = None,
    ) -> None:
        if self._space is None:
            raise InputError("add_evaluated_point needs the space: give `space` to SascktSearch.")
        record = Record(self._space.read(parameters))
        result = None if error or pruned else interpret(value).value
        self._records[f"added-{len(self._records)}"] = _finished(record, result)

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


def _finished(record: Record, value: float | None) -> Record:
    return replace(record, state="failed" if value is None else "complete", value=value)
