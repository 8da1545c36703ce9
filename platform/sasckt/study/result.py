"""What a finished run returns."""

from dataclasses import dataclass, field
from typing import Any, Self

import pandas as pd

from sasckt.errors import SascktError
from sasckt.problem.stop import Stop
from sasckt.storage.run_folder import StoredRun
from sasckt.study.answers import Answers, competitions_frame, trials_frame
from sasckt.study.engine import Engine
from sasckt.study.informed import SourceModels


@dataclass(frozen=True, eq=False)
class Result(Answers):
    """The best design of a run that has ended, and the same two tables that its folder holds.

    Attributes:
        best_params: The best feasible design, or None if none was feasible. With several
            objectives it is the best in the first of them, and `front` has the others.
        best_value: That design's result, in your own sign. If it was repeated, this is the mean.
        stop_reason: Why the run ended.
        trials: A row for each trial.
        competitions: A row for each leading source of each competition.
    """

    best_params: dict[str, Any] | None
    best_value: float | None
    stop_reason: str
    trials: pd.DataFrame = field(repr=False)
    competitions: pd.DataFrame = field(repr=False)
    _run: StoredRun | None = field(default=None, repr=False)
    _sources: SourceModels | None = field(default=None, repr=False)

    @classmethod
    def _of(cls, engine: Engine) -> Self:
        """Raises the first error if evaluations have only failed."""
        run, failed = engine.record(), engine.ledger.failed
        if failed and not engine.ledger.complete:
            raise SascktError(
                f"None of {len(failed)} evaluations succeeded. The first error: {failed[0].error}"
            )
        best = engine.standing.best
        reason = run.stop.message if run.stop else "The run is not finished."
        tables = trials_frame(run), competitions_frame(run)
        return cls(
            best.params if best else None, best.value if best else None, reason, *tables, run
        )

    @property
    def _stop(self) -> Stop | None:
        return self._stored_run().stop

    def _informed(self) -> SourceModels | None:
        return self._sources

    def _stored_run(self) -> StoredRun:
        if self._run is None:
            raise SascktError("This Result was not made by `optimize`, so it has only its fields.")
        return self._run
