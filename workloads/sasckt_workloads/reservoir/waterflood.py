"""The net present value of a waterflood, as an objective."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from sasckt.arrays import Array
from sasckt.evaluation.outcome import Outcome
from sasckt.evaluation.program import log_tail, read_logs
from sasckt.problem.space import Params, Space
from sasckt_workloads.reservoir import flow
from sasckt_workloads.reservoir.deck import INJECTORS, MAX_RATES, control, deck
from sasckt_workloads.reservoir.field import permeability
from sasckt_workloads.reservoir.options import Options

_TOTALS = {"oil": "FOPT", "water": "FWPT", "injected": "FWIT"}


class Waterflood:
    """One Flow simulation for each design. The metrics are the field's totals, in m³."""

    def __init__(self, options: Options, *, diagnostics: bool = False) -> None:
        self.options = options
        periods, limit = range(1, options.periods + 1), options.max_injection
        rates = {control(w, p): (0.0, most) for p in periods for w, most in MAX_RATES.items()}
        totals = [" + ".join(control(well, period) for well in INJECTORS) for period in periods]
        self.space = Space(rates, [f"{total} <= {limit}" for total in totals if limit is not None])
        field = permeability(options.field, options.seed, options.grid)
        template = deck(field, options.periods, options.period_days, diagnostics=diagnostics)
        self.program = flow.program(template, min(options.max_step_days, options.period_days))

    def run(self, params: Params, folder: Path) -> Outcome:
        error = flow.missing() or self.program.execute(params, folder)
        logs = read_logs(folder)
        if error is not None:
            return Outcome(error=error + log_tail(logs), logs=logs)
        try:
            summary = flow.read_summary(folder)
        except (OSError, ValueError, KeyError) as damage:
            return Outcome(error=f"Flow left no summary: {damage}.{log_tail(logs)}", logs=logs)
        day, end = summary["TIME"][-1], self.options.periods * self.options.period_days
        if not math.isclose(day, end, rel_tol=1e-4):
            error = f"Flow stopped at day {day:g} of {end:g}.{log_tail(logs)}"
            return Outcome(error=error, logs=logs)
        metrics = {name: float(summary[vector][-1]) for name, vector in _TOTALS.items()}
        return Outcome(net_present_value(summary, self.options), metrics=metrics, logs=logs)


def net_present_value(summary: Mapping[str, Array], options: Options) -> float:
    """Dollars: oil revenue less water costs, each step discounted from its middle."""
    oil, water, injected = (np.diff(summary[vector], prepend=0) for vector in _TOTALS.values())
    cash = options.oil_price * oil - options.water_cost * water - options.injection_cost * injected
    years = (summary["TIME"] - np.diff(summary["TIME"], prepend=0) / 2) / 365.25
    return float(cash @ (1 + options.discount_rate) ** -years)
