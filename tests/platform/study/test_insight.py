"""`recommend`, `predict` and `importance`, against functions whose truth is known."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from sasckt import Choice, Int, SascktError, Study
from sasckt.errors import InputError
from sasckt.storage.run_folder import read_run
from sasckt.study.insight import Insight, NoAnswer
from sasckt.surrogates.warp import Warp

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = {"a": (0.0, 1.0), "b": (0.0, 1.0)}


def peak(params):
    return 80 * np.exp(-5 * ((params["a"] - 0.6) ** 2 + (params["b"] - 0.3) ** 2))


def sampled(objective, count, space=SQUARE, seed=0, **options):
    """A study of random designs."""
    study = Study(space, count + 5, **options)
    decode = study._stored_run().space.decode
    for design in map(decode, np.random.default_rng(seed).random((count, len(space)))):
        study.add(design, objective(design))
    return study


def noisy_peak(seed=0, count=80, **options):
    rng = np.random.default_rng(seed + 100)
    return sampled(
        lambda p: peak(p) + 8 * rng.normal(), count, seed=seed, direction="maximize", **options
    )


def test_the_recommendation_is_honest_where_the_best_result_is_luck():
    studies = [noisy_peak(seed) for seed in range(8)]
    found = [study.recommend() for study in studies]
    errors = np.array([best.value - peak(best.params) for best in found])
    assert np.mean([s.best_value - peak(s.best_params) for s in studies]) > 8
    assert abs(errors.mean()) < 3
    assert 0.4 < np.sqrt(np.mean((errors / [best.deviation for best in found]) ** 2)) < 2
    regret = np.mean([80 - peak(best.params) for best in found])
    assert regret < 0.5 * np.mean([80 - peak(study.best_params) for study in studies])


def test_with_exact_results_it_is_the_best_trial():
    study = sampled(peak, 40, direction="maximize")
    best = study.recommend()
    assert (best.params, best.value) == (study.best_params, study.best_value)
    assert (best.deviation, best.noisy, best.count) == (0, False, 1)


def test_each_sign_of_noise_counts_unless_results_are_declared_exact():
    def is_noisy(study):
        return Insight(study._stored_run()).is_noisy()

    repeated = sampled(peak, 5)
    assert not is_noisy(repeated)
    repeated.add(repeated.best_params, 1.0)
    assert is_noisy(repeated)
    assert is_noisy(sampled(peak, 5, noisy=True))
    assert is_noisy(sampled(lambda params: (peak(params), 0.1), 5))
    assert is_noisy(noisy_peak())
    assert not is_noisy(noisy_peak(noisy=False))


def test_a_vague_result_counts_for_little():
    study = sampled(lambda params: (peak(params), 0.5), 40, direction="maximize")
    study.add({"a": 0.1, "b": 0.9}, (150.0, 100.0))
    assert peak(study.recommend().params) > 78


def test_the_recommendation_meets_the_limits():
    rng = np.random.default_rng(0)

    def measure(params):
        return {"yield": peak(params) + 2 * rng.normal(), "cost": params["a"] + 0.03 * rng.normal()}

    options = {"metric": "yield", "direction": "maximize"}
    best = sampled(measure, 60, outcome_constraints=["cost <= 0.4"], **options).recommend()
    assert 0.33 < best.params["a"] <= 0.4
    with pytest.raises(NoAnswer, match=r"cost <= -1.*nearest miss"):
        sampled(measure, 20, outcome_constraints=["cost <= -1"], **options).recommend()


def test_each_objective_has_its_own_answers():
    objectives = {"yield": "maximize", "cost": "minimize"}
    study = sampled(
        lambda p: {"yield": peak(p), "cost": p["a"], "heat": -3 * p["b"]}, 30, objectives=objectives
    )
    assert study.recommend("cost").value == study.trials["params_a"].min()
    assert study.importance("cost")["a"] > 0.99
    assert study.predict({"a": 0.5, "b": 0.5}, "heat")["mean"][0] == pytest.approx(-1.5, abs=0.01)
    with pytest.raises(InputError, match="'heat' is unknown"):
        study.recommend("heat")
    with pytest.raises(InputError, match="Did you mean 'yield'"):
        study.importance("yeild")


def test_predictions_are_in_the_user_s_units_and_their_bands_hold():
    study = sampled(peak, 40, direction="maximize")
    designs = pd.DataFrame(np.random.default_rng(1).random((100, 2)), columns=["a", "b"])
    designs.index += 7
    predicted = study.predict(designs)
    errors = (predicted["mean"] - peak(designs)).abs()
    assert errors.median() < 0.5 and (errors < 2 * predicted["deviation"]).mean() > 0.85
    for same in (designs.to_dict("records"), designs.to_dict("list")):
        assert study.predict(same).to_numpy() == pytest.approx(predicted.to_numpy())
    known = study.predict(study.trials)
    assert known["mean"].equals(study.trials["value"]) and not known["deviation"].any()
    assert study.predict([]).shape == (0, 2)


@pytest.mark.parametrize(
    ("designs", "message"),
    [
        ([{"a": 0.5}], "row 0.*'b'"),
        (pd.DataFrame({"a": [0.5, 2], "b": 0.5}), "row 1.*'a'"),
        (pd.DataFrame({"a": [np.nan], "b": 0.5}), "row 0.*'a'"),
        ("a=1", "DataFrame or a list"),
    ],
)
def test_a_bad_design_is_named(designs, message):
    with pytest.raises(InputError, match=message):
        sampled(peak, 5).predict(designs)


def test_too_few_results_are_said_to_be_so_and_answers_follow_new_ones():
    with pytest.raises(SascktError, match="no trial has a result"):
        Study(SQUARE).recommend()
    study = sampled(peak, 2)
    with pytest.raises(SascktError, match="needs 3 results"):
        study.importance()
    study.add({"a": 0.5, "b": 0.5}, -5.0)
    assert study.recommend().value == -5
    study.amend(2, -6.0)
    assert study.recommend().value == -6


def ishigami(p):
    return np.sin(p["x"]) + 7 * np.sin(p["y"]) ** 2 + 0.1 * p["z"] ** 4 * np.sin(p["x"])


@pytest.mark.parametrize(
    ("objective", "count", "total_indices"),
    [
        (ishigami, 300, [0.5576, 0.4424, 0.2437]),
        (lambda p: 3 * p["x"] - p["y"], 15, [9, 1, 0]),
        (lambda p: p["x"] * p["z"], 20, [1, 0, 1]),
        (lambda p: 4.0, 15, [1, 1, 1]),
    ],
)
def test_importance_is_the_total_sobol_index(objective, count, total_indices):
    shares = sampled(objective, count, dict.fromkeys("xyz", (-np.pi, np.pi))).importance()
    assert shares.sum() == pytest.approx(1) and shares.is_monotonic_decreasing
    expected = np.array(total_indices) / sum(total_indices)
    assert shares[list("xyz")].to_numpy() == pytest.approx(expected, abs=0.04)


def test_an_effect_runs_through_the_recommended_design():
    space = {"n": Int(1, 5), "kind": Choice(["p", "q"]), "x": (0.0, 2.0)}
    study = sampled(
        lambda p: p["n"] + 10 * (p["kind"] == "q") - p["x"], 30, space, direction="maximize"
    )
    insight, best = Insight(study._stored_run()), study.best_value
    kind, x = insight.effect("kind"), insight.effect("x")
    assert kind.values == ["p", "q"] and kind.mean == pytest.approx([best - 10, best], abs=0.05)
    assert x.mean - x.mean[0] == pytest.approx(-np.array(x.values), abs=0.05)
    assert (x.low <= x.mean).all() and (x.mean <= x.high).all()


def test_left_out_results_are_not_seen_by_their_predictions():
    study = noisy_peak()
    left = Insight(study._stored_run()).leave_one_out()
    assert left.observed.tolist() == study.trials["value"][left.numbers].tolist()
    assert 7 < np.std(left.observed - left.predicted) < 12
    assert 0.88 < ((left.low < left.observed) & (left.observed < left.high)).mean() < 1


def test_a_long_run_is_judged_without_favouring_its_lucky_trials():
    best = noisy_peak(count=900).recommend()
    assert peak(best.params) > 79 and best.value == pytest.approx(80, abs=2.5)


def test_an_informed_model_takes_the_place_of_the_run_s_own():
    class Slope:
        warp = Warp(0.0, np.inf, 0.0, 10.0)

        def predict(self, x):
            return x[:, 0], np.full(len(x), 0.1)

    run = sampled(peak, 5, direction="maximize")._stored_run()
    predicted = Insight(run, lambda history, metric: Slope()).predict({"a": 0.3, "b": 0.9})
    assert predicted.to_numpy()[0] == pytest.approx([-3, 1])


def test_a_stored_run_gives_the_same_answer_and_an_exact_one_loads_no_model(tmp_path, finish):
    with noisy_peak(count=30, noisy=True, out=tmp_path / "noisy") as study:
        assert Insight(read_run(tmp_path / "noisy")).recommend() == study.recommend()
    finish(Study(SQUARE, 30, direction="maximize", out=tmp_path / "exact"), peak)
    program = """import sys
from sasckt.storage.run_folder import read_run
from sasckt.study.insight import Insight
print(Insight(read_run(sys.argv[1])).recommend().noisy, "scipy" in sys.modules)"""
    printed = subprocess.check_output(
        [sys.executable, "-c", program, tmp_path / "exact"], text=True
    )
    assert printed.split() == ["False", "False"]
