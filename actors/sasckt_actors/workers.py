"""The evaluations in progress. The driver owns them, so they outlive every actor."""

import logging
from dataclasses import dataclass, replace
from typing import Any

import ray
from ray.exceptions import LocalRayletDiedError, RayError, RayTaskError, RuntimeEnvSetupError

from sasckt.errors import ClusterError, SascktError
from sasckt.evaluation.isolated import Interrupted
from sasckt.evaluation.outcome import Outcome
from sasckt.problem.trial import Trial
from sasckt_actors.evaluation import Evaluator, evaluate

_log = logging.getLogger("sasckt")

# When only the objective's process is killed, the likely cause is its own use of memory. When a
# worker or a node is lost, it is not. Each loss adds its weight, and at 1 the trial has failed.
_OWN_PROCESS, _WORKER = 0.5, 0.125
_CANCEL_SECONDS = 15


@dataclass(frozen=True)
class _Attempt:
    trial: Trial
    losses: int = 0
    blame: float = 0.0


class Workers:
    def __init__(self, evaluator: Evaluator, options: dict[str, Any]) -> None:
        self._inline = evaluator.inline
        self._shared = [ray.put(evaluator)]
        self._task = ray.remote(evaluate).options(max_retries=0, **options)
        self.running: dict[Any, _Attempt] = {}

    def start(self, trial: Trial) -> None:
        self._submit(_Attempt(trial))

    def collect(self, task: Any) -> dict[int, Outcome]:
        """A finished task's outcome, by trial number; none if the task was lost and runs again."""
        attempt = self.running.pop(task)
        number = attempt.trial.number
        try:
            return {number: ray.get(task)}
        except RayTaskError as error:
            if isinstance(error.cause, SascktError):
                raise error.cause from None
            if not isinstance(error.cause, Interrupted):
                raise ClusterError(f"A worker cannot evaluate trial {number}: {error}") from None
            cause, blame = str(error.cause), _OWN_PROCESS
        except RuntimeEnvSetupError as error:
            raise ClusterError(f"A worker cannot start: {error}") from None
        except LocalRayletDiedError:
            raise ClusterError("Ray has died on this node. Run the same again to resume.") from None
        except RayError as error:
            cause = f"its worker or node was lost ({type(error).__name__})"
            blame = _OWN_PROCESS if self._inline else _WORKER
        attempt = replace(attempt, losses=attempt.losses + 1, blame=attempt.blame + blame)
        if attempt.blame >= 1:
            text = f"Interrupted {attempt.losses} times: {cause}. It may need too much memory."
            return {number: Outcome(error=text)}
        _log.warning("Trial %d runs again: %s.", number, cause)
        self._submit(attempt)
        return {}

    def stop(self) -> dict[int, Outcome]:
        """Cancel all, and return the outcomes that had arrived."""
        tasks = list(self.running)
        arrived = {}
        for task in ray.wait(tasks, num_returns=len(tasks), timeout=0)[0] if tasks else ():
            number = self.running.pop(task).trial.number
            try:
                arrived[number] = ray.get(task)
            except RayError:
                continue  # Its trial stays open, and runs again on resume.
        for task in self.running:
            ray.cancel(task)  # With force, Ray may hit the worker's next task instead.
        return arrived

    def join(self) -> None:
        """Wait until the cancelled evaluations have ended their processes."""
        if tasks := list(self.running):
            ray.wait(tasks, num_returns=len(tasks), timeout=_CANCEL_SECONDS)

    def _submit(self, attempt: _Attempt) -> None:
        trial = attempt.trial
        self.running[self._task.remote(self._shared, trial.number, trial.params)] = attempt
