"""What tools export. Optuna and scikit-learn write their tables here and now."""

import numpy as np
import optuna
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.tree import DecisionTreeRegressor

from sasckt import Choice, Float, Int, SascktError, Study
from sasckt.study.result import Result

# Each has the finished trials (lr, n) = (0.1, 2), (0.3, 4), in that order, with the results 5, 7.
EXPORTS = {
    "ray-tune": (
        ",loss,timestamp,checkpoint_dir_name,done,training_iteration,trial_id,date,"
        "time_this_iter_s,time_total_s,pid,hostname,node_ip,time_since_restore,"
        "iterations_since_restore,config/lr,config/n,config/folder,logdir\n"
        "0,5,1766000000,,False,1,a_0,2026-01-02_10-00-00,0.1,0.1,71,a,127.0.0.1,0.1,1,0.1,2,/d,a\n"
        "1,,1766000001,,,,a_1,2026-01-02_10-00-01,,,72,a,127.0.0.1,,,0.2,3,/d,b\n"
        "2,7,1766000002,,False,1,a_2,2026-01-02_10-00-02,0.2,0.2,73,a,127.0.0.1,0.2,1,0.3,4,/d,c\n"
    ),
    "mlflow": (
        ",run_id,experiment_id,status,start_time,metrics.loss,params.lr,params.n,tags.mlflow.user\n"
        "0,c,1,FINISHED,2026-01-03 10:00:00+00:00,7,0.3,4,kim\n"
        "1,b,1,KILLED,2026-01-02 10:00:00+00:00,1,0.2,3,kim\n"
        "2,a,1,FINISHED,2026-01-01 10:00:00+00:00,5,0.1,2,lee\n"
    ),
    "ax": (
        ",trial_index,arm_name,trial_status,generation_node,mass,loss,stress,lr,n\n"
        "0,0,0_0,COMPLETED,Sobol,31,5,9.5,0.1,2\n"
        "1,1,1_0,FAILED,Sobol,,,,0.2,3\n"
        "2,2,2_0,COMPLETED,MBM,35,7,8.5,0.3,4\n"
    ),
    "wandb": (
        '"Name","State","Notes","Created","Runtime","Sweep","lr","n","loss","val/acc"\n'
        '"c","finished","-","2026-01-03T10:00:00.000Z","31","s1","0.3","4","7","0.8"\n'
        '"b","crashed","-","2026-01-02T10:00:00.000Z","2","s1","0.2","3","1",""\n'
        '"a","finished","-","2026-01-01T10:00:00.000Z","30","s1","0.1","2","5","0.9"\n'
    ),
    "dakota": (
        "%eval_id interface   lr   n  flow_median  loss   mass \n"
        "1  NO_ID  0.1  2  1.5  5  31 \n2  NO_ID  0.3  4  2.5  7  35 \n"
    ),
    "deephyper": (
        "p:lr,p:n,objective,job_id,job_status,loss,m:timestamp_submit\n"
        "0.3,4,-7,2,DONE,7,0.5\n0.2,3,F,1,CANCELLED,1,0.3\n0.1,2,-5,0,DONE,5,0.1\n"
    ),
    "prefixed": (
        '{"params": {"lr": 0.1, "n": 2}, "metrics": {"loss": 5, "mass": 1}}\n'
        '{"params": {"lr": 0.3, "n": 4}, "metrics": {"loss": 7, "mass": 2}}\n'
    ),
    "plain": (
        "Run,Date,Status,lr,n,loss,purity (%),Notes\n"
        "1,2.1.2026,ok,0.1,2,5,99.1,\n2,3.1.2026,Failed,0.2,3,0,,leak\n3,4.1.2026,ok,0.3,4,7,98,\n"
    ),
}


@pytest.mark.parametrize("case", [str, str.upper])
@pytest.mark.parametrize("layout", EXPORTS)
def test_a_tools_export_gives_its_finished_trials_in_order(load, layout, case):
    task, summary = load(case(EXPORTS[layout]), objective="loss")
    assert summary.layout == layout
    assert task.params == {case("lr"): [0.1, 0.3], case("n"): [2, 4]}
    assert task.values.tolist() == [5, 7]


def test_mlflow_without_times_is_newest_first(load):
    task, _ = load('metrics.loss,params.hidden\n7.5,"64,32"\n5.5,64\n')
    assert (task.values.tolist(), task.params) == ([5.5, 7.5], {"hidden": ["64", "64,32"]})


def test_an_export_survives_a_spreadsheet_with_decimal_commas_and_retyped_names(load):
    text = "Value;Params Drop Rate;params_lr\n0,5;12,5;1.10E-05\n0,25;3,5;0,0025\n"
    assert load(text)[0].params == {"Drop Rate": [12.5, 3.5], "lr": [1.1e-5, 0.0025]}
    assert load(text, space={"drop_rate": (0, 20)})[0].params == {"drop_rate": [12.5, 3.5]}


@pytest.fixture(scope="module")
def study():
    def objective(trial):
        rate = trial.suggest_float("rate", 1e-6, 1, log=True)
        if trial.suggest_categorical("kind", ["deep", "None", "NA"]) == "deep":
            trial.suggest_int("depth", 1, 9)
        if trial.number % 7 == 3:
            trial.report(0.0, 0)
            raise optuna.TrialPruned
        return float("nan") if trial.number == 5 else rate

    study = optuna.create_study(direction="maximize", sampler=optuna.samplers.RandomSampler(0))
    study.optimize(objective, 30)
    study.ask()
    return study


@pytest.mark.parametrize("form", ["live", "frame", "csv"])
def test_optuna(load, study, form):
    frame = study.trials_dataframe()
    table = {"live": study, "frame": frame, "csv": frame.to_csv()}[form]
    task, summary = load(table, direction=None if form == "live" else "maximize")
    complete = study.get_trials(states=[optuna.trial.TrialState.COMPLETE])
    assert task.direction == "maximize"
    assert task.values.tolist() == [trial.value for trial in complete]
    assert task.params == {
        n: [t.params.get(n) for t in complete] for n in ("depth", "kind", "rate")
    }
    assert isinstance(task.space["depth"], Int) and task.space["rate"].log
    assert (task.space["rate"] == Float(1e-6, 1, log=True)) == (form == "live")
    assert summary.dropped_rows == {"state is PRUNED": 4, "state is FAIL": 1, "state is RUNNING": 1}


@pytest.mark.filterwarnings("ignore:.*experimental")
def test_optuna_with_two_objectives_keeps_both_unless_one_is_named(load):
    study = optuna.create_study(directions=["minimize", "maximize"])
    study.optimize(lambda trial: (trial.suggest_float("x", 0, 1), trial.number), 3)
    task, _ = load(study, direction=None)
    assert task.objectives == {"values_0": "minimize", "values_1": "maximize"}
    with pytest.raises(SascktError, match="values_0, values_1"):
        load(study, direction="maximize")
    assert load(study, objective="values_1", direction=None)[0].direction == "maximize"
    study.set_metric_names(["mass", "lift"])
    task, _ = load(study, objective="lift", direction=None)
    assert (task.direction, task.values.tolist()) == ("maximize", [0, 1, 2])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("as_text", [False, True])
def test_scikit_learn(load, as_text):
    x = np.random.default_rng(0).random((20, 2))
    grid = {"max_depth": [None, 2, -1], "max_features": ["sqrt", 0.5]}
    search = GridSearchCV(DecisionTreeRegressor(random_state=0), grid, cv=2).fit(x, x[:, 0])
    table = pd.DataFrame(search.cv_results_).to_csv() if as_text else search.cv_results_
    with pytest.raises(SascktError, match=r"--direction.*higher is always better"):
        load(table, direction=None)
    task, _ = load(table, direction="maximize")
    assert task.values.tolist() == search.cv_results_["mean_test_score"][:4].tolist()
    assert task.params == {"max_depth": ["None", "None", 2, 2], "max_features": ["sqrt", 0.5] * 2}


def test_our_own_runs_keep_their_space_and_direction(load, tmp_path):
    space = {"x": Float(1e-3, 1, log=True), "c": Choice([None, "NA", "007", 2.5, "=1", "'=1"])}
    with Study(space, 20, direction="maximize", out=tmp_path / "run") as study:
        for number, choice in enumerate(space["c"].choices):
            study.add({"x": 0.5, "c": choice}, number)
        study.add({"x": 0.1, "c": "NA"}, float("nan"))
        study.add({"x": 0.2, "c": "NA"})
    for table in (tmp_path / "run", study):
        task, summary = load(table, direction=None)
        assert (dict(task.space), task.direction) == (space, "maximize")
        assert task.params == {"x": [0.5] * 6, "c": list(space["c"].choices)}
        assert summary.dropped_rows == {"state is failed": 1, "state is running": 1}
    task, _ = load(Result._of(study._engine), direction=None)
    assert (task.direction, task.values.tolist()) == ("maximize", [0, 1, 2, 3, 4, 5])
