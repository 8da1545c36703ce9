"""What a `Study` and a `Result` both say about their run."""

from abc import ABC, abstractmethod
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd

from sasckt.storage.run_folder import StoredRun, progress_mark
from sasckt.storage.run_tables import competitions_table, trials_table
from sasckt.study.display import run_html
from sasckt.study.insight import Informed, Insight, Recommendation

# The latest models of each object, with the progress that they belong to. They are kept outside of
# it, so that a `Result` can still be pickled.
_INSIGHTS: "WeakKeyDictionary[Answers, tuple[int, Insight]]" = WeakKeyDictionary()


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

    def recommend(self, metric: str | None = None) -> Recommendation:
        """The best feasible design, with an honest estimate of its value.

        If results are noisy, the best of them was partly luck. So this is the design that a model
        of all results finds best, which may lie between the tried ones. If results are exact, it
        is simply the best trial. It raises `SascktError` while no design is feasible.

        Args:
            metric: The objective, if there are several. By default it is the first.

        Returns:
            An object with the design's `params`, its estimated `value`, the standard `deviation`
            of that estimate, `noisy`, and the `count` of the design's evaluations.
        """
        return self._insight().recommend(metric)

    def predict(self, designs: Any, metric: str | None = None) -> pd.DataFrame:
        """What the model expects of any designs. It needs at least three results.

        Args:
            designs: A DataFrame with a column for each parameter, a list of dicts, or one dict.
                The table `trials` will do too.
            metric: The metric to predict. By default it is the first objective.

        Returns:
            A row for each design, with the `mean` and the standard `deviation` of its true value.
            The deviation does not include the noise of an evaluation.
        """
        return self._insight().predict(designs, metric)

    def importance(self, metric: str | None = None) -> "pd.Series[float]":
        """How much each parameter matters, according to the model. It needs three results.

        Args:
            metric: The metric to explain. By default it is the first objective.

        Returns:
            Each parameter's share, the largest first. The shares sum to 1. They are total Sobol
            indices over the whole space, so they include a parameter's interactions with others.
        """
        return self._insight().importance(metric)

    def _repr_html_(self) -> str:
        run = self._stored_run()
        return run_html(run, trials_frame(run))

    def _informed(self) -> Informed | None:
        """What gives models that know the sources too, if anything does."""
        return None

    def _insight(self) -> Insight:
        run = self._stored_run()
        mark = progress_mark(run.trials)
        if self not in _INSIGHTS or _INSIGHTS[self][0] != mark:
            _INSIGHTS[self] = mark, Insight(run, self._informed())
        return _INSIGHTS[self][1]


def trials_frame(run: StoredRun) -> pd.DataFrame:
    """Its column `feasible` can select rows: it is False for a trial that has no result."""
    frame = pd.DataFrame(trials_table(run.trials, run.space).to_pandas())
    frame["feasible"] = frame["feasible"].eq(True)
    return frame


def competitions_frame(run: StoredRun) -> pd.DataFrame:
    return pd.DataFrame(competitions_table(run.competitions).to_pandas())
