"""Three plates of noisy experiments, and then a recommendation."""

import math
import random

import sasckt

chance = random.Random(0)


def true_yield(params):
    heat, time = (params["temperature"] - 85) / 40, (params["hours"] - 5) / 6
    return 80 * math.exp(-(heat**2) - time**2)


space = {"temperature": sasckt.Int(20, 120, step=5), "hours": sasckt.Float(1, 8, step=0.5)}
study = sasckt.Study(space, budget=24, direction="maximize", noisy=True)
while not study.done:
    for trial in study.ask_batch(8):
        study.tell(trial, true_yield(trial.params) + chance.gauss(0, 5))

best = study.recommend()
print(f"Best observed: {study.best_value:.1f} at {study.best_params}")
print(f"Recommended: {best.value:.1f} ± {best.deviation:.1f} at {best.params}")
print(f"Its true yield, which a lab would not know, is {true_yield(best.params):.1f}.")
