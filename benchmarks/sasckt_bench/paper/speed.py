"""A BO-LCB run in 50-D, against the same loop on scikit-learn's GP refitted at every step."""

import time
import warnings

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from sklearn.preprocessing import StandardScaler

from sasckt.arrays import Array
from sasckt.backbones.paper.evolution import Box, evolve
from sasckt.backbones.paper.infill import lower_confidence_bound
from sasckt.evaluation.outcome import interpret
from sasckt.study.engine import Engine
from sasckt.study.settings import check_settings
from sasckt.surrogates.gp import NOISE_FLOOR
from sasckt_workloads import stop

_SAMPLED_STEPS = 9


def compare_speed(*, budget: int) -> pd.DataFrame:
    """One row: the CPU seconds of our whole run on STOP 1, and the estimate for scikit-learn's."""
    task = stop.problem(1).target()
    start = time.process_time()
    engine = Engine(check_settings(task.space, budget, backbone="bo-lcb", transfer="none"))
    while not engine.done:
        trial = engine.ask()
        engine.tell(trial.number, interpret(task(trial.params)))
    ours = time.process_time() - start
    history = engine.history()
    opening = history.moves.count("initial")
    # The middles of equal stretches of the run, so that their mean stands for all of it.
    sizes = opening + (np.arange(_SAMPLED_STEPS) + 0.5) / _SAMPLED_STEPS * (budget - opening)
    steps = [_reference_step(history.x[:n], history.y[:n]) for n in sizes.astype(int)]
    theirs = float(np.mean(steps)) * (budget - opening)
    return pd.DataFrame([{"ours": ours, "scikit_learn": theirs, "sampled": _SAMPLED_STEPS}])


def _reference_step(x: Array, y: Array) -> float:
    start = time.process_time()
    scaler = StandardScaler().fit(x)
    kernel = ConstantKernel() * RBF(np.sqrt(x.shape[1])) + WhiteKernel(0.01, (NOISE_FLOOR**2, 1))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model = GaussianProcessRegressor(kernel, normalize_y=True).fit(scaler.transform(x), y)

    def score(points: Array) -> Array:
        return lower_confidence_bound(
            *model.predict((points - scaler.mean_) / scaler.scale_, return_std=True)
        )

    evolve(score, x[y.argsort()], Box.unit(x.shape[1]), np.random.default_rng(0))
    return time.process_time() - start
