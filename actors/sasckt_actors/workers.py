"""The evaluations in progress. The driver owns them, so they outlive every actor."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import ray
from ray.exceptions import (
    LocalRayletDiedError,
    OutOfMemoryError,
    RayError,
    RayTaskError,
    RuntimeEnvSetupError,
    TaskUnschedulableError,
)

from sasckt.errors import ClusterError, SascktError
from sasckt.evaluation.isolated import Interrupted
from sasckt.evaluation.outcome import Outcome
from sasckt.problem.trial import Trial
from sasckt_actors.evaluation import Evaluator, evaluate, warm_up
from sasckt_actors.placement import Placement
from sasckt_actors.resources import NODE_DIED, Capacity, task_options

_log = logging.getLogger("sasckt")

# When the objective's process is killed, or Ray finds the node short of memory, the likely cause
# is the design. When a worker or a node is lost, it is not. Each loss adds its weight, and at 1
# the trial has failed.
_DESIGN, _CLUSTER = 0.5, 0.125
_CANCEL_SECONDS = 15


@dataclass(frozen=True)
class _Attempt:
    trial: Trial
    losses: int = 0
    weight: float = 0.0
    node: str | None = None  # The one that it must run on.


class Workers:
    """`request` is the resources of one evaluation, and `options` are further ones of Ray's."""

    def __init__(
        self,
        evaluator: Evaluator,
        request: Mapping[str, float],
        capacity: Capacity,
        options: Mapping[str, Any],
    ) -> None:
        self._inline, self._capacity = evaluator.inline, capacity
        self._placement = Placement(request)
        self._shared = [ray.put(evaluator)]
        self._options = {"max_retries": 0, **task_options(request), **options}
        self._remote = ray.remote(evaluate)
        self._task = self._remote.options(**self._options)
        self.running: dict[Any, _Attempt] = {}
        self.warming: list[Any] = []

    def slots(self) -> int:
        """How many evaluations may be under way now."""
        return self._capacity.slots(self._placement.excluded()) - len(self.warming)

    def warm_up(self) -> None:
        """Have one worker load the objective while the first trial is still being chosen."""
        if not self._options["num_gpus"]:  # A process on a GPU lasts for one task only.
            self.warming.append(ray.remote(warm_up).options(**self._options).remote(self._shared))

    def start(self, trial: Trial) -> None:
        self._submit(_Attempt(trial))

    def collect(self, task: Any) -> dict[int, Outcome]:
        """A finished task's outcome, by trial number; none if the task was lost and runs again."""
        if task in self.warming:  # Whatever went wrong there will do so in an evaluation too.
            self.warming.remove(task)
            return {}
        attempt = self.running.pop(task)
        number = attempt.trial.number
        try:
            node, outcome = ray.get(task)
        except RuntimeEnvSetupError as error:
            self._submit(replace(attempt, node=self._placement.failed(attempt.node, error)))
            return {}
        except RayError as error:
            cause, weight = self._loss(number, error)
        else:
            self._placement.worked(node)
            return {number: outcome}
        attempt = _Attempt(attempt.trial, attempt.losses + 1, attempt.weight + weight)
        if attempt.weight >= 1:
            text = f"Interrupted {attempt.losses} times: {cause}. It may need too much memory."
            return {number: Outcome(error=text)}
        _log.warning("Trial %d runs again: %s.", number, cause)
        self._submit(attempt)
        return {}

    def stop(self) -> dict[int, Outcome]:
        """Cancel all, and return the outcomes that had arrived."""
        arrived = self._arrived(timeout=0)
        for task in [*self.running, *self.warming]:
            ray.cancel(task)  # With force, Ray may hit the worker's next task instead.
        return arrived

    def join(self) -> dict[int, Outcome]:
        """Wait for the cancelled evaluations to end. Returns those that succeeded after all."""
        late = self._arrived(timeout=_CANCEL_SECONDS)
        return {number: outcome for number, outcome in late.items() if outcome.value is not None}

    def _arrived(self, timeout: float) -> dict[int, Outcome]:
        tasks, arrived = list(self.running), {}
        for task in ray.wait(tasks, num_returns=len(tasks), timeout=timeout)[0] if tasks else ():
            number = self.running.pop(task).trial.number
            try:
                _, arrived[number] = ray.get(task)
            except RayError:
                continue  # Its trial stays open, and runs again on resume.
        return arrived

    def _loss(self, number: int, error: RayError) -> tuple[str, float]:
        """Why an evaluation was lost, and the weight of that. Raises if no other can succeed."""
        if isinstance(error, RayTaskError):
            if isinstance(error.cause, SascktError):
                raise error.cause from None
            if not isinstance(error.cause, Interrupted):
                raise ClusterError(f"A worker cannot evaluate trial {number}: {error}") from None
            return str(error.cause), _DESIGN
        if isinstance(error, LocalRayletDiedError):
            raise ClusterError(NODE_DIED) from None
        if isinstance(error, OutOfMemoryError):
            return "Ray ended it, because its node was running out of memory", _DESIGN
        cause = f"its worker or node was lost ({type(error).__name__})"
        began = not isinstance(error, TaskUnschedulableError)
        return cause, _DESIGN if self._inline and began else _CLUSTER

    def _submit(self, attempt: _Attempt) -> None:
        task, trial = self._task, attempt.trial
        if placement := self._placement.options(attempt.node):
            task = self._remote.options(**self._options, **placement)
        self.running[task.remote(self._shared, trial.number, trial.params)] = attempt
