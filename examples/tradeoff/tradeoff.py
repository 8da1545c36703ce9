"""Yield against cost in a batch reaction, with a limit on the impurity: python tradeoff.py"""

import math

import sasckt


def react(celsius, hours, catalyst):
    """A stand-in for an experiment. The product forms, and then slowly decays to an impurity."""
    forming = 0.6 * catalyst * math.exp((celsius - 70) / 25)
    decaying = 0.02 * math.exp((celsius - 70) / 12)
    left = math.exp(-forming * hours)
    product = forming * (left - math.exp(-decaying * hours)) / (decaying - forming)
    return {
        "yield": 100 * product,
        "impurity": 100 * (1 - left - product),
        "cost": 20 + 15 * catalyst + hours * (2 + celsius / 40),
    }


study = sasckt.Study(
    {"celsius": (40.0, 110.0), "hours": (0.5, 8.0), "catalyst": (0.2, 3.0)},
    budget=30,
    objectives={"yield": "maximize", "cost": "minimize"},
    # The limit on the yield says which part of the front is of any use.
    outcome_constraints=["impurity <= 4", "yield >= 60"],
)
while not study.done:
    trial = study.ask()
    study.tell(trial, react(**trial.params))

print(study.front.filter(regex="^(params|metrics)_").round(2).to_string(index=False))
