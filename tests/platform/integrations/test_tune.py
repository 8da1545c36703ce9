import json
import math
import pickle
import signal

import pytest
from ray import tune
from ray.tune.search import Searcher

import sasckt
from sasckt.integrations.tune import SascktSearch

NESTED = {"x": tune.uniform(0, 10), "net": {"y": tune.uniform(0, 10), "name": "wing"}}


def bowl(config):
    return (config["x"] - 3.2) ** 2 + (config["net"]["y"] - 4) ** 2


def searcher(space, samples=10, mode="min", **options):
    search = SascktSearch(**options)
    assert search.set_search_properties("loss", mode, space, num_samples=samples)
    return search


def drive(search, objective, numbers, metric="loss"):
    configs = []
    for number in numbers:
        if (config := search.suggest(str(number))) == Searcher.FINISHED:
            break
        search.on_trial_complete(trial_id=str(number), result={metric: objective(config)})
        configs.append(config)
    return configs


@pytest.mark.parametrize(("mode", "direction"), [("min", "minimize"), ("max", "maximize")])
def test_it_picks_the_trials_of_a_study(knowledge, mode, direction):
    sign = 1 if mode == "min" else -1
    search = SascktSearch(knowledge=knowledge)
    assert search.set_search_properties("score", mode, NESTED, num_samples=10)
    space = {"x": (0, 10), "net/y": (0, 10)}
    study = sasckt.Study(space, 10, knowledge=knowledge, direction=direction)
    for config in drive(search, lambda config: sign * bowl(config), range(10), "score"):
        trial = study.ask()
        assert trial.params == {"x": config["x"], "net/y": config["net"]["y"]}
        study.tell(trial, sign * bowl(config))
    assert "past" in set(study.competitions["source"])


@pytest.mark.parametrize(
    "domain",
    [
        tune.randint(2, 6),
        tune.randint(2, 3),
        tune.qrandint(2, 6),
        tune.qrandint(3, 20, 5),
        tune.lograndint(1, 6),
        tune.qlograndint(4, 16, 4),
        tune.quniform(-0.2, 0.3, 0.1),
        tune.quniform(0, 10, 5),
        tune.qloguniform(0.25, 1, 0.25),
        tune.choice([1, "1", None]),
        tune.choice([64, 16, 32.5]),
    ],
)
def test_it_tries_each_value_that_tune_can_draw_and_then_ends(domain, nudge):
    configs = drive(searcher({"p": domain}, backbone=nudge), lambda config: 1.0, range(20))
    drawn = {repr(round(v, 9) + 0 if isinstance(v, float) else v) for v in draws(domain)}
    assert sorted(repr(config["p"]) for config in configs) == sorted(drawn)


def draws(domain):
    return [domain.sample(random_state=seed) for seed in range(200)]


def test_an_own_space_keeps_its_nest_constants_and_objects(nudge):
    space = {
        "layers": [sasckt.Int(1, 4), 8],
        "betas": (tune.randn(5, 0.1), 0.999),
        "act": tune.choice([math.sin, math.cos]),
        "head": tune.choice([{"units": 1}, [2, 2]]),
        "data": {"path": "here"},
    }
    search = SascktSearch(space, metric="loss", mode="min", backbone=nudge)
    assert not search.set_search_properties(None, None, {"more": tune.uniform(0, 1)})
    assert search.set_search_properties(None, None, {"constant": 1})
    for config in drive(search, lambda config: config["layers"][0], range(8)):
        assert config["layers"] in [[n, 8] for n in range(1, 5)]
        assert config["betas"] == (pytest.approx(5, abs=0.31), 0.999)
        assert config["act"] in (math.sin, math.cos)
        assert config["head"] in ({"units": 1}, [2, 2])
        assert config["data"] == {"path": "here"}


def test_given_points_come_first_nested_flat_or_partial(spy):
    points = [{"x": 1, "net": {"y": 2, "name": "wing"}}, {"x": 3, "net/y": 4}, {"x": 5}]
    configs = drive(searcher(NESTED, backbone=spy, points_to_evaluate=points), bowl, range(4))
    assert [config["x"] for config in configs[:3]] == [1, 3, 5]
    assert spy.history.x.tolist() == [[0.1, 0.2], [0.3, 0.4], [0.5, configs[2]["net"]["y"] / 10]]


def test_every_way_of_ending_a_trial(spy):
    search = SascktSearch(NESTED, metric="loss", mode="max", backbone=spy)
    search.add_evaluated_point({"x": 1, "net": {"y": 2}}, 5.0)
    for name in ("paused", "raised", "nan", "silent", "running"):
        search.suggest(name)
    for name in ("paused", "raised", "running"):
        search.on_trial_result(name, {"loss": 7.0})
    search.on_trial_complete("paused")
    search.on_trial_complete("raised", error=True)
    search.on_trial_complete("nan", result={"loss": math.nan})
    search.on_trial_complete("silent", result={})
    search.on_trial_complete("never suggested", result={"loss": 1.0})
    search.suggest("next")
    history = spy.history
    assert (history.y.tolist(), len(history.failed), len(history.pending)) == ([-5, -7], 3, 1)


def test_several_objectives_limits_and_constraints_pick_the_trials_of_a_study():
    shared = {"constraints": ["x + `net/y` <= 9"], "outcome_constraints": ["cost <= 5"]}
    search = SascktSearch(NESTED, 8, metric=["loss", "size"], mode=["min", "max"], **shared)
    assert search.set_search_properties("loss", "min", {})
    objectives = {"loss": "minimize", "size": "maximize"}
    study = sasckt.Study({"x": (0, 10), "net/y": (0, 10)}, 8, objectives=objectives, **shared)
    for name in "abcdefgh":
        config, trial = search.suggest(name), study.ask()
        assert trial.params == {"x": config["x"], "net/y": config["net"]["y"]}
        last = {"loss": bowl(config), "size": config["x"]}
        search.on_trial_result(name, {"cost": config["net"]["y"]})
        search.on_trial_complete(name, last)
        study.tell(trial, last | {"cost": config["net"]["y"]})


def test_a_missing_metric_is_named_once(nudge, caplog):
    drive(searcher(NESTED, backbone=nudge, outcome_constraints=["cost <= 5"]), bowl, range(2))
    assert caplog.text.count("no number for 'cost'") == 1


def test_a_parameter_that_does_not_apply_is_left_out(nudge):
    depth = sasckt.Int(1, 2, when={"model": "tree"})
    space = {"model": tune.choice(["tree", "line"]), "tree": {"depth": depth}}
    configs = drive(searcher(space, backbone=nudge), lambda config: 1.0, range(9))
    assert sorted((c["model"], list(c["tree"].values())) for c in configs) == [
        ("line", []),
        ("tree", [1]),
        ("tree", [2]),
    ]


def test_saving_and_pickling_repeat_an_unbroken_run_past_its_budget(knowledge, tmp_path):
    options = {"samples": 6, "knowledge": knowledge, "points_to_evaluate": [{"x": 1}]}
    first = searcher(NESTED, seed=None, **options)
    drive(first, bowl, range(5))
    first.save(str(tmp_path / "state"))
    copy, restored = pickle.loads(pickle.dumps(first)), searcher(NESTED, seed=None, **options)
    restored.restore(str(tmp_path / "state"))
    rest = drive(first, bowl, range(5, 8))
    assert len(rest) == 3
    assert drive(restored, bowl, range(5, 8)) == drive(copy, bowl, range(5, 8)) == rest


@pytest.mark.parametrize(
    ("space", "options", "message"),
    [
        ({"a": {"b": tune.grid_search([1, 2])}}, {}, "space.a/b: .*tune.choice"),
        ({"a": tune.choice([{"b": tune.uniform(0, 1)}])}, {}, "space.a: a choice holds"),
        ({"a": 1}, {}, "nothing to search"),
        (NESTED, {"points_to_evaluate": [{"x": 11}]}, "x = 11 is outside"),
        (NESTED, {"points_to_evaluate": [{"xx": 1}]}, "'xx' is unknown"),
        (NESTED, {"constraints": ["y < 1"]}, "'y'"),
        (NESTED, {"metric": ["a", "b"]}, "lists of the same length"),
        (NESTED, {"mode": None}, "needs a space and a mode"),
    ],
)
def test_wrong_input_is_explained(space, options, message):
    with pytest.raises(sasckt.SascktError, match=message):
        searcher(space, **options).suggest("0")


class TestUnderARealTuner:
    @pytest.fixture(scope="class", autouse=True)
    @classmethod
    def ray_instance(cls):
        from sasckt_cluster.connect import connect

        with connect(None):
            yield

    def test_the_example_in_the_docs(self, run_example, tmp_path, monkeypatch):
        monkeypatch.setattr("ray.train.constants.DEFAULT_STORAGE_PATH", str(tmp_path))
        results = run_example("Ray Tune")["tuner"].get_results()
        assert (len(results), results.num_errors) == (6, 0)
        assert results.experiment_path.startswith(str(tmp_path))

    def test_an_interrupted_experiment_is_restored(self, knowledge, tmp_path):
        def train(config):
            assert config["twice"] == 2 * config["x"]
            assert config["act"] in (math.sin, math.cos)
            tune.report({"loss": (config["x"] - 3.2) ** 2 + (config["net"]["y"] - 4) ** 2})

        class Interrupt(tune.Callback):
            def on_trial_complete(self, iteration, trials, trial, **info):
                if len(trials) == 3 and not (tmp_path / "interrupted").exists():
                    (tmp_path / "interrupted").touch()
                    signal.raise_signal(signal.SIGINT)

        space = {**NESTED, "act": tune.choice([math.sin, math.cos])}
        whole = {**space, "twice": tune.sample_from(lambda config: 2 * config["x"])}
        options = {"knowledge": knowledge, "points_to_evaluate": [{"x": 1}]}
        settings = tune.TuneConfig(
            metric="loss",
            mode="min",
            num_samples=7,
            max_concurrent_trials=1,
            search_alg=SascktSearch(**options),
            reuse_actors=True,
        )
        run = tune.RunConfig("run", str(tmp_path), callbacks=[Interrupt()], verbose=0)
        before = tune.Tuner(train, param_space=whole, tune_config=settings, run_config=run).fit()
        assert len(before) == 3
        after = tune.Tuner.restore(str(tmp_path / "run"), train, param_space=whole).fit()
        unbroken = drive(searcher(space, samples=7, **options), bowl, range(7))
        assert after.num_errors == 0
        assert sorted(r.metrics["loss"] for r in after) == sorted(map(bowl, unbroken))
        saved = max((tmp_path / "run").glob("searcher-state-*"))
        assert len(json.loads(saved.read_text())["trials"]) == 7
