"""Tuning a small neural network again for each new data set, as teams do when their data changes.

Every task is cut from scikit-learn's bundled handwritten digits. Tasks differ in which digits they
must tell apart, how many examples they have, and how noisy the images are.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

from sasckt.arrays import Array
from sasckt.checks import whole_number
from sasckt.errors import unknown
from sasckt.problem.parameters import Choice, Float, Int
from sasckt.problem.space import Params, Space
from sasckt.threads import one_thread
from sasckt_workloads import Workload

SPACE = Space(
    {
        "solver": Choice(["sgd", "adam"]),
        "learning_rate": Float(1e-6, 1.0, log=True),
        "momentum": Float(0.0, 0.99),
        "l2_penalty": Float(1e-6, 10.0, log=True),
        "units": Int(4, 128, log=True),
        "layers": Int(1, 4),
        "batch_size": Int(16, 128, log=True),
        "epochs": Int(2, 20),
        "activation": Choice(["relu", "tanh", "logistic"]),
    }
)
_FULL_INK = 16  # The darkest pixel.


@dataclass(frozen=True)
class TuningTask:
    """The log loss on held-out images, which is the same each time for the same design."""

    number: int
    digits: tuple[int, ...]
    examples: int  # For training. All other images of these digits are held out.
    noise: float  # The deviation added to each pixel, as a share of full ink.

    @classmethod
    def numbered(cls, number: int) -> Self:
        rng = np.random.default_rng(number)
        digits = sorted(rng.choice(10, rng.integers(4, 7), replace=False).tolist())
        return cls(number, tuple(digits), int(rng.integers(150, 401)), rng.uniform(0.1, 0.4))

    @property
    def name(self) -> str:
        return f"task-{self.number}"

    def __str__(self) -> str:
        digits = " ".join(map(str, self.digits))
        return f"digits {digits}, {self.examples} examples, noise {self.noise:.0%}"

    def __call__(self, params: Params) -> dict[str, float]:
        # Slow to import, and needed only where trials are evaluated.
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.metrics import log_loss
        from sklearn.neural_network import MLPClassifier

        images, labels = _data(self)
        train, held_out = slice(self.examples), slice(self.examples, None)
        model = MLPClassifier(
            hidden_layer_sizes=(params["units"],) * params["layers"],
            solver=params["solver"],
            momentum=params["momentum"],
            beta_1=params["momentum"],
            activation=params["activation"],
            alpha=params["l2_penalty"],
            batch_size=params["batch_size"],
            learning_rate_init=params["learning_rate"],
            max_iter=params["epochs"],
            random_state=0,
        )
        with one_thread(), warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # The epochs are a parameter.
            model.fit(images[train], labels[train])
            chances = model.predict_proba(images[held_out])
        return {
            "value": log_loss(labels[held_out], chances, labels=model.classes_),
            "accuracy": float(np.mean(model.classes_[chances.argmax(axis=1)] == labels[held_out])),
        }


def workload(options: Mapping[str, Any]) -> Workload:
    """The task of the family whose number is the option `task`."""
    for key in options:
        if key != "task":
            raise unknown("option of the tuning workload", key, ["task"])
    number = whole_number("task", options.get("task", 0), 0, 2**63 - 1)
    return Workload(TuningTask.numbered(number), SPACE)


@cache
def _data(task: TuningTask) -> tuple[Array, Array]:
    """The task's images (n, 64) and their labels (n,), shuffled."""
    from sklearn.datasets import load_digits

    images, labels = load_digits(return_X_y=True)
    rng = np.random.default_rng([task.number, 1])
    rows = rng.permutation(np.flatnonzero(np.isin(labels, task.digits)))
    return images[rows] / _FULL_INK + rng.normal(0, task.noise, (len(rows), 64)), labels[rows]
