"""The lightest tube that bears its load: a rule on the parameters, and a limit on a result."""

import sasckt


def tube(params):
    height, wall = params["height"], params["wall"]  # In millimetres.
    hollow = height - 2 * wall
    return {
        "mass": 0.0157 * (height**2 - hollow**2),
        "stress": 1.8e7 * height / (height**4 - hollow**4),
    }


study = sasckt.Study(
    {"height": (40.0, 200.0), "wall": sasckt.Float(1.0, 8.0, step=0.5)},
    budget=15,
    constraints=["height <= 40 * wall"],  # Known beforehand, so no trial breaks it.
    metric="mass",
    outcome_constraints=["stress <= 250"],  # Known only after an evaluation.
)
while not study.done:
    trial = study.ask()
    study.tell(trial, tube(trial.params))

print(f"The lightest feasible tube has {study.best_value:.1f} kg: {study.best_params}")
print(study.trials[["params_height", "params_wall", "value", "metrics_stress", "feasible"]])
