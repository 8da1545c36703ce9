"""Formulate a paint, and then formulate it again under a stricter limit on solvent.

Run it with `python examples/formulation/paint.py`. It leaves no files behind.
"""

import math
import tempfile
from pathlib import Path

import sasckt

# Shares of the mass, in percent. The scale weighs to half a percent.
SPACE = {
    "resin": sasckt.Float(20, 60, step=0.5),
    "pigment": sasckt.Float(5, 35, step=0.5),
    "filler": sasckt.Float(0, 30, step=0.5),
    "solvent": sasckt.Float(0, 30, step=0.5),
    "water": sasckt.Float(0, 40, step=0.5),
    "cure": sasckt.Choice(["air", "oven"]),
    # Each way of curing has a parameter that the other lacks.
    "drier": sasckt.Float(0.5, 3, step=0.5, when={"cure": "air"}),
    "temperature": sasckt.Int(80, 180, step=10, when={"cure": "oven"}),
}


def constraints(most_solvent):
    return [
        "resin + pigment + filler + solvent + water + drier == 100",  # An absent drier adds 0.
        "pigment + filler <= 1.2 * resin",
        "cure == 'air' or water <= 15",  # More water would blister in the oven.
        f"solvent <= {most_solvent}",
    ]


def quality(recipe):
    """A made-up score of up to 100. It stands in for mixing the paint and testing a panel."""
    hiding = 1 - math.exp(-(recipe["pigment"] + 0.2 * recipe["filler"]) / 8)
    loading = (recipe["pigment"] + 1.3 * recipe["filler"]) / recipe["resin"]
    thinning = recipe["solvent"] + 0.5 * recipe["water"]
    if recipe["cure"] == "air":
        hardness = 0.95 - 0.05 * (recipe["drier"] - 2) ** 2
    else:
        hardness = 1 - ((recipe["temperature"] - 140) / 90) ** 2
    film = math.exp(-(((loading - 0.8) / 0.6) ** 2) - ((thinning - 24) / 14) ** 2)
    return 100 * hiding * hardness * film * (1 - recipe["water"] / 200)


def campaign(most_solvent, budget, **options):
    rules = constraints(most_solvent)
    with sasckt.Study(SPACE, budget, constraints=rules, direction="maximize", **options) as study:
        while not study.done:
            trial = study.ask()
            study.tell(trial, quality(trial.params))
    print(f"At most {most_solvent}% solvent, {budget} panels: {study.best_value:.1f}")
    print(f"    {study.best_params}")
    return study


def main(folder):
    before = campaign(most_solvent=30, budget=40, out=folder / "before")
    knowledge = sasckt.KnowledgeBase(folder / "kb")
    knowledge.add("before", folder / "before")
    # The old best recipe is no longer allowed, but the old results still guide the search.
    return before, campaign(most_solvent=10, budget=15, knowledge=knowledge)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
