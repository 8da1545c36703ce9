import math
import pickle
import threading

import optuna
import pytest
from optuna.distributions import FloatDistribution, IntDistribution
from optuna.testing import pytest_samplers as suite
from optuna.trial import TrialState

import sasckt
from sasckt.integrations.optuna import SascktSampler

SPACE = {"x": (0, 10), "net/y": (0, 10)}


@pytest.fixture(autouse=True)
def quiet():
    optuna.logging.set_verbosity(optuna.logging.ERROR)


def bowl(trial):
    x, y = trial.suggest_float("x", 0, 10), trial.suggest_float("net/y", 0, 10)
    return (x - 3.2) ** 2 + (y - 4) ** 2


def run(objective, trials, sampler, **options):
    study = optuna.create_study(sampler=sampler, **options)
    study.optimize(objective, n_trials=trials)
    return study


def designs(study):
    return [tuple(trial.params.values()) for trial in study.trials]


class TestOptunasOwnSuite(
    suite.BasicSamplerTestCase, suite.RelativeSamplerTestCase, suite.MultiObjectiveSamplerTestCase
):
    @pytest.fixture
    def sampler(self):
        return lambda: SascktSampler(budget=20)


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_it_picks_the_trials_of_a_study_from_the_first_on(knowledge, direction, sign):
    space = {**SPACE, "n": sasckt.Int(1, 64, log=True), "c": sasckt.Choice(["a", None])}

    def objective(trial):
        extra = trial.suggest_int("n", 1, 64, log=True) / 64
        return sign * (bowl(trial) + extra + (trial.suggest_categorical("c", ["a", None]) == "a"))

    sampler = SascktSampler(space, 10, knowledge=knowledge, seed=3)
    theirs = run(objective, 10, sampler, direction=direction)
    ours = sasckt.Study(space, 10, knowledge=knowledge, seed=3, direction=direction)
    for trial in theirs.trials:
        own = ours.ask()
        assert (own.params, own.source) == (trial.params, trial.system_attrs["sasckt"]["source"])
        ours.tell(own, trial.value)
    assert "past" in set(ours.competitions["source"])


def test_past_tasks_match_steps_by_value_without_a_declared_space(knowledge, nudge):
    def objective(trial):
        x = trial.suggest_float("x", -5, 5, step=0.1)
        return (x - 3) ** 2 + (trial.suggest_int("net/y", 0, 20, step=2) - 4) ** 2

    transfer = sasckt.Transfer("ckt", interval=1)
    sampler = SascktSampler(budget=20, knowledge=knowledge, backbone=nudge, transfer=transfer)
    study = run(objective, 12, sampler)
    given = [t.params for t in study.trials[1:] if t.system_attrs["sasckt"]["source"]]
    assert given == [{"x": 3.0, "net/y": 4}]
    assert all(x == round(x, 1) and type(y) is int for x, y in designs(study))


def test_conditional_parameters_are_searched():
    def objective(trial):
        if trial.suggest_categorical("model", ["tree", "net"]) == "tree":
            return 1 + trial.suggest_int("depth", 1, 9)
        return abs(math.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) + 3)

    study = run(objective, 40, SascktSampler(budget=40))
    assert set(study.trials[-1].system_attrs["sasckt"]["params"]) == {"model", "depth", "rate"}
    assert study.best_value < 0.1


def test_a_range_that_depends_on_another_parameter():
    def objective(trial):
        low = trial.suggest_float("low", 0, 9)
        return abs(low - 5) + trial.suggest_float("high", low, 10)

    study = run(objective, 25, SascktSampler(budget=25))
    assert all(low <= high for low, high in designs(study))
    assert study.best_value < 5.2


@pytest.mark.parametrize("first", [9, 30, 31])
def test_a_parameter_may_first_appear_in_any_trial(first):
    def objective(trial):
        return bowl(trial) + (trial.suggest_float("z", 0, 1) if trial.number >= first else 0.5)

    study = run(objective, first + 4, SascktSampler(budget=50))
    assert "z" in study.trials[-1].system_attrs["sasckt"]["params"]


def test_a_changed_range_is_followed(spy):
    study = run(lambda t: t.suggest_float("x", 0, 10), 6, SascktSampler(backbone=spy))
    study.optimize(lambda t: t.suggest_float("x", 20, 30), n_trials=8)
    assert all(20 <= t.system_attrs["sasckt"]["params"]["x"] <= 30 for t in study.trials[8:])
    assert spy.history.y.min() >= 20


def test_only_finished_values_reach_the_model(spy):
    study = optuna.create_study(sampler=SascktSampler(backbone=spy), direction="maximize")
    space = {"x": FloatDistribution(0, 10)}
    study.add_trial(optuna.create_trial(params={"x": 1.0}, distributions=space, value=7.0))
    study.enqueue_trial({"x": 2.0})
    study.tell(study.ask(space), 8.0)
    pruned = study.ask(space)
    pruned.report(99.0, 0)
    study.tell(pruned, state=TrialState.PRUNED)
    study.tell(study.ask(space), state=TrialState.FAIL)
    study.tell(study.ask(space), math.inf)
    hopeless = study.ask(space)
    hopeless.set_constraint("mass", math.inf)
    study.tell(hopeless, 99.0)
    study.tell(study.ask(), state=TrialState.FAIL)  # It failed before it asked for anything.
    running = study.ask(space)
    study.ask(space)
    history = spy.history
    assert (history.x.tolist(), history.y.tolist()) == ([[0.1], [0.2]], [-7, -8])
    assert len(history.failed) == 4
    assert history.pending.tolist() == [[running.params["x"] / 10]]


def test_stored_constraints_are_limits_and_one_that_is_not_set_is_met(spy):
    study = optuna.create_study(sampler=SascktSampler(SPACE, backbone=spy))
    for value, excess in ((1.0, 2.0), (5.0, -3.0), (6.0, None)):
        bowl(trial := study.ask())
        if excess is not None:
            trial.set_constraint("stress", excess)
        study.tell(trial, value)
    bowl(study.ask())
    assert spy.history.goal.metrics == ("value", "stress")
    assert spy.history.outcomes.tolist() == [[1, 2], [5, -3], [6, -3]]
    assert spy.history.y.argmin() == 1


def test_constraints_func_leads_to_the_best_feasible_design():
    def excess(trial):
        return [6 - trial.params["x"]]

    study = run(bowl, 2, optuna.samplers.RandomSampler(0))
    study.sampler = SascktSampler(SPACE, 22, constraints_func=excess)
    study.optimize(bowl, n_trials=20)
    assert study.trials[-1].constraints == {"0": 6 - study.trials[-1].params["x"]}
    feasible = [trial.value for trial in study.trials if trial.params["x"] >= 6]
    assert min(feasible) == pytest.approx(2.8**2, abs=0.5)


def test_several_directions_pick_the_trials_of_a_study():
    def objective(trial):
        return bowl(trial), trial.params["x"]

    theirs = run(objective, 9, SascktSampler(SPACE, 9), directions=["minimize", "maximize"])
    ours = sasckt.Study(SPACE, 9, objectives={"values_0": "minimize", "values_1": "maximize"})
    for trial in theirs.trials:
        own = ours.ask()
        assert own.params == trial.params
        ours.tell(own, dict(zip(("values_0", "values_1"), trial.values, strict=True)))


def test_named_metrics_keep_their_names(spy):
    study = optuna.create_study(sampler=SascktSampler(backbone=spy), directions=["maximize"] * 2)
    with pytest.warns(optuna.exceptions.ExperimentalWarning):
        study.set_metric_names(["yield", "purity"])
    study.optimize(lambda trial: (bowl(trial), 1.0), n_trials=3)
    assert spy.history.goal.objectives == (("yield", "maximize"), ("purity", "maximize"))


def test_declared_constraints_steps_and_conditions_hold_in_every_trial(nudge):
    space = {
        "a": sasckt.Int(0, 4, step=2),
        "b": sasckt.Float(0, 4, step=0.5),
        "load": (4, 4),
        "size": sasckt.Choice([30, 10]),
        "gain": sasckt.Choice([1, 2], when={"size": 10}),
    }

    def objective(trial):
        total = trial.suggest_int("a", 0, 4, step=2) + trial.suggest_float("b", 0, 4)
        size = trial.suggest_categorical("size", [30, 10])
        return total + (trial.suggest_categorical("gain", [1, 2]) if size == 10 else 0)

    sampler = SascktSampler(space, constraints=["a + b == load"], backbone=nudge)
    study = run(objective, 12, sampler)
    assert len(set(designs(study)[:9])) == 9
    assert all(trial.params["a"] + trial.params["b"] == 4 for trial in study.trials)


def test_an_enqueued_value_is_completed_within_the_constraints(nudge):
    sampler = SascktSampler(SPACE, constraints=["x + `net/y` == 10"], backbone=nudge)
    study = optuna.create_study(sampler=sampler)
    study.enqueue_trial({"x": 1.0})
    study.optimize(bowl, n_trials=1)
    assert study.trials[0].params == {"x": 1, "net/y": pytest.approx(9)}


def test_a_partly_enqueued_trial_counts_where_it_ran(spy):
    study = run(bowl, 3, SascktSampler(SPACE, backbone=spy))
    study.enqueue_trial({"x": 5.0})
    study.optimize(bowl, n_trials=2)
    assert spy.history.x[-1].tolist() == [0.5, study.trials[3].params["net/y"] / 10]


def test_hyperband_hides_no_trials(spy):
    def objective(trial):
        trial.report(value := bowl(trial), 1)
        trial.should_prune()
        return value

    pruner = optuna.pruners.HyperbandPruner(1, 27)
    run(objective, 12, SascktSampler(backbone=spy), pruner=pruner)
    assert len(spy.history.y) == 11


def test_threads_get_different_points(nudge):
    together = threading.Barrier(4, timeout=60)

    def objective(trial):
        together.wait()
        return trial.suggest_int("a", 0, 3) + trial.suggest_int("b", 0, 3)

    space = dict.fromkeys("ab", IntDistribution(0, 3))
    study = optuna.create_study(sampler=SascktSampler(space, 16, backbone=nudge))
    study.optimize(objective, n_trials=16, n_jobs=4)
    assert len(set(designs(study))) == 16


def test_two_samplers_that_plan_at_once_get_different_points(nudge):
    class Slow:
        def propose(self, history, rng):
            if len(other.trials) == 6:  # The other process starts and plans meanwhile.
                bowl(other.ask())
            return nudge.propose(history, rng)

    storage = optuna.storages.InMemoryStorage()
    other = run(bowl, 5, SascktSampler(SPACE, 8, backbone=nudge), storage=storage, study_name="s")
    sampler = SascktSampler(SPACE, 8, backbone=Slow())
    bowl(optuna.load_study(study_name="s", storage=storage, sampler=sampler).ask())
    assert len(set(designs(other))) == 7


def test_resuming_and_pickling_repeat_an_unbroken_run_past_its_budget(knowledge, tmp_path):
    def sampler():
        return SascktSampler(budget=6, knowledge=knowledge)

    unbroken = designs(run(bowl, 9, sampler()))
    stored = {"storage": f"sqlite:///{tmp_path}/db", "study_name": "s", "load_if_exists": True}
    run(bowl, 5, sampler(), **stored)
    assert designs(run(bowl, 4, sampler(), **stored)) == unbroken
    copy = pickle.loads(pickle.dumps(run(bowl, 5, sampler())))
    copy.optimize(bowl, n_trials=4)
    assert designs(copy) == unbroken
    assert len(set(unbroken)) == 9


def test_an_exhausted_space_warns_once_and_goes_on(nudge, caplog):
    def objective(trial):
        return trial.suggest_float("a", 0, 1, step=0.5) + trial.suggest_int("b", 0, 10, step=5)

    study = run(objective, 12, SascktSampler(backbone=nudge))
    assert len(set(designs(study)[:9])) == 9
    assert len(study.trials) == 12
    assert caplog.text.count("exhausted") == 1


@pytest.mark.filterwarnings("ignore:Choices for a categorical")
def test_choices_may_be_anything_that_optuna_takes(nudge):
    choices = [1, "1", None, math.inf, (64, 64), len]
    sampler = SascktSampler(backbone=nudge)
    study = run(lambda t: choices.index(t.suggest_categorical("c", choices)), 6, sampler)
    assert sorted(trial.value for trial in study.trials) == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 0}, "budget"),
        ({"backbone": "bo-lbc"}, "bo-lcb"),
        ({"space": {"x": (2, 1)}}, "space.x"),
        ({"constraints": ["x < 1"]}, "need `space`"),
        ({"space": SPACE, "constraints": ["z < 1"]}, "'z'"),
        ({"context": {"rows": None}}, "context"),
        ({"space": "kb"}, "space must name"),
    ],
)
def test_wrong_options_are_refused_at_once(options, message):
    with pytest.raises(sasckt.SascktError, match=message):
        SascktSampler(**options)
