"""Learn from a past run: the same problem, solved without and with last year's results."""

import math
import tempfile

import sasckt

SPACE = {"chord": (0.5, 2.0), "sweep": (0.0, 40.0), "taper": (0.2, 1.0), "ribs": sasckt.Int(2, 12)}


def drag(params, speed):
    """A stand-in for a solver. A faster wing wants more sweep."""
    shape = (params["chord"] - 0.8) ** 2 + (params["taper"] - 0.35) ** 2
    return math.log(1.1 + shape + ((params["sweep"] - speed / 8) / 20) ** 2 + 1 / params["ribs"])


def solve(speed, budget, knowledge=None):
    study = sasckt.Study(SPACE, budget, knowledge=knowledge)
    while not study.done:
        trial = study.ask()
        study.tell(trial, drag(trial.params, speed))
    return study


with tempfile.TemporaryDirectory() as folder:
    kb = sasckt.KnowledgeBase(folder)
    kb.add("last-year", solve(speed=240, budget=25))
    cold = solve(speed=250, budget=6)
    warm = solve(speed=250, budget=6, knowledge=kb)

print(f"After 6 evaluations: {cold.best_value:.3f} cold, and {warm.best_value:.3f} warm.")
print(warm.trials[["value", "origin", "source"]])
