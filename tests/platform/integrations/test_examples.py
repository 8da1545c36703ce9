from sklearn.ensemble import ExtraTreesRegressor


def test_optuna(run_example):
    trials = run_example("Optuna")["study"].trials
    assert len(trials) == 12
    assert "last-year" in [trial.system_attrs["sasckt"]["source"] for trial in trials]


def test_optuna_with_constraints(run_example):
    study = run_example("Optuna with constraints and several objectives")["study"]
    assert all(trial.params["rate"] * trial.params["layers"] <= 1 for trial in study.trials)
    assert all(t.constraints == {"0": 1.5 * t.params["layers"] - 8} for t in study.trials)


def test_a_regressor_models_the_sources(run_example, monkeypatch):
    fitted, fit = [], ExtraTreesRegressor.fit
    monkeypatch.setattr(
        ExtraTreesRegressor, "fit", lambda self, x, y: fitted.append(len(y)) or fit(self, x, y)
    )
    study = run_example("Your own model of past tasks")["study"]
    assert fitted == [15]
    assert study.competitions["similarity"].iloc[-1] > 0.3


def test_a_users_backbone_competes_with_past_tasks(run_example):
    study = run_example("Your own optimizer")["study"]
    assert {"backbone", "transfer"} <= set(study.trials["origin"])
    assert set(study.competitions["source"]) == {"last-year"}
