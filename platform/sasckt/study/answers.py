"""What a `Study` and a `Result` both say about their run."""

from abc import ABC, abstractmethod

import pandas as pd

from sasckt.storage.run_folder import StoredRun
from sasckt.storage.run_tables import competitions_table, trials_table


class Answers(ABC):
    @abstractmethod
    def _stored_run(self) -> StoredRun:
        """The run as it is now."""

    @property
    def front(self) -> pd.DataFrame:
        """The rows of `trials` that are feasible, and that no other beats in every objective.

        They are sorted by the first objective. A repeated design is judged by its mean, and has a
        row for each repeat. With one objective, the front is the best design.
        """
        run = self._stored_run()
        return trials_frame(run).iloc[run.standing.front_trials]


def trials_frame(run: StoredRun) -> pd.DataFrame:
    """Its column `feasible` can select rows: it is False for a trial that has no result."""
    frame = pd.DataFrame(trials_table(run.trials, run.space).to_pandas())
    frame["feasible"] = frame["feasible"].eq(True)
    return frame


def competitions_frame(run: StoredRun) -> pd.DataFrame:
    return pd.DataFrame(competitions_table(run.competitions).to_pandas())
