"""The default transfer, judged by regret over several seeds."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import special_ortho_group
from sklearn.neighbors import KNeighborsRegressor

from sasckt import Choice, Float, Study, Transfer
from sasckt.backbones import BACKBONES
from sasckt.problem.space import Space
from sasckt.storage.task import Task
from sasckt.transfer.auto import portfolio
from sasckt.transfer.auto.blend import Panel
from sasckt.transfer.auto.offers import REASONS
from sasckt.transfer.auto.trust import confidence
from sasckt.transfer.sources.ranks import rank_correlation
from sasckt.transfer.sources.source import fit_task
from sasckt.transfer.sources.spec import SourceSpec

pytestmark = pytest.mark.filterwarnings("error")

SPACE = {f"x{j}": (0.0, 1.0) for j in range(6)}
OPTIMUM = np.array([0.2, 0.8, 0.3, 0.75, 0.15, 0.6])


def valley(optimum, rotation=0):
    axes = special_ortho_group.rvs(6, random_state=rotation) * np.geomspace(1, 30, 6)
    return lambda params: float((((np.array(list(params.values())) - optimum) @ axes) ** 2).sum())


@pytest.fixture(scope="module")
def pasts(past_task):
    rng = np.random.default_rng(0)
    relatives = [valley(OPTIMUM + 0.05 * rng.normal(size=6)) for _ in range(3)]
    strangers = [valley(rng.random(6), rotation) for rotation in range(1, 10)]
    return (
        [past_task(f"relative-{i}", SPACE, f, seed=i) for i, f in enumerate(relatives)],
        [past_task(f"stranger-{i}", SPACE, f, seed=i) for i, f in enumerate(strangers)],
    )


@pytest.fixture(scope="module")
def mixed_past(pasts, knowledge_of):
    return knowledge_of(*pasts[0], *pasts[1])


@pytest.fixture
def runs(finish):
    def run(knowledge, budget=22, **options):
        studies = (Study(SPACE, budget, knowledge=knowledge, seed=s, **options) for s in range(3))
        return [finish(study, valley(OPTIMUM)) for study in studies]

    return run


def regret(studies):
    return np.median([study.best_value for study in studies])


def test_relatives_among_strangers_save_most_of_the_budget(runs, mixed_past):
    warm = runs(mixed_past)
    assert regret(warm) < regret(runs(None)) / 30
    for study in warm:
        won = study.trials.dropna(subset="source")
        assert won["source"].str.startswith("relative").mean() > 0.6
        rounds = study.competitions.query("won")
        assert list(rounds["number"]) == list(won["number"])
        assert list(rounds["reason"]) == [REASONS[move] for move in won["move"]]
        assert not (rounds["external_improvement"] < rounds["internal_improvement"]).any()


def test_misleading_sources_are_soon_dropped(runs, past_task, knowledge_of):
    inverted = [
        past_task(f"t{i}", SPACE, valley(OPTIMUM), direction="maximize", seed=i) for i in range(5)
    ]
    for study in runs(knowledge_of(*inverted)):
        assert (study.trials["origin"][5:] == "transfer").sum() <= 1


def test_the_same_correlation_means_less_among_more_sources():
    few, many = (confidence(np.r_[0.8, np.zeros(others)], 6) for others in (1, 499))
    assert many < 0.2 < 0.6 < few


def test_a_relative_is_found_among_more_sources_than_are_in_play(
    runs, pasts, knowledge_of, monkeypatch
):
    monkeypatch.setattr(portfolio, "_ANCHORS", 2)
    renamed = replace(pasts[0][0], name="stranger-4-relative")
    for study in runs(knowledge_of(renamed, *pasts[1]), budget=14):
        assert study.trials["source"].mode()[0] == "stranger-4-relative"


@pytest.mark.parametrize("backbone", BACKBONES)
def test_any_backbone_gains_with_several_workers(backbone, mixed_past, finish):
    study = Study(SPACE, 16, knowledge=mixed_past, backbone=backbone)
    finish(study, valley(OPTIMUM), workers=3)
    assert not study.trials.filter(like="params_").duplicated().any()
    assert study.best_value < 3  # The median design has about 150.


class Contrary(KNeighborsRegressor):
    def fit(self, x, y):
        return super().fit(x, -y)


@pytest.mark.parametrize(("regressor", "sign"), [(KNeighborsRegressor(3), 1), (Contrary(3), -1)])
def test_a_regressor_of_the_user_s_is_what_models_the_sources(regressor, sign, pasts, knowledge_of):
    study = Study(SPACE, knowledge=knowledge_of(*pasts[0]), transfer=Transfer(surrogate=regressor))
    for point in np.random.default_rng(5).random((20, 6)):
        study.add(design := dict(zip(SPACE, point, strict=True)), valley(OPTIMUM)(design))
    moves = {trial.move for trial in study.ask_batch(6)}
    assert (sign * study.competitions["similarity"]).mean() > 0.3
    assert ("blend" in moves) == (sign > 0)


def test_pooled_sources_know_what_none_knows_alone(past_task):
    space, rng = Space({name: Choice(list("abcdefgh")) for name in "xyz"}), np.random.default_rng(0)
    effects = dict(zip("abcdefgh", rng.normal(size=(8, 3)), strict=True))

    def effect(params):
        return sum(effects[value][j] for j, value in enumerate(params.values()))

    spec, points = SourceSpec(space, model="auto"), rng.random((200, 3))
    tasks = [
        past_task("t", space, lambda p: effect(p) + rng.normal(), 12, seed=i) for i in range(8)
    ]
    sources = [fit_task(task, spec, {}).sources[0] for task in tasks]
    truth = np.array([effect(space.decode(point)) for point in points])
    pooled, alone = (
        rank_correlation(
            Panel(sources, spec.domain, pooling).predict(spec.domain.features(points)).T, truth
        )
        for pooling in (True, False)
    )
    assert pooled.mean() > alone.mean() + 0.2


def test_designs_that_failed_in_the_past_are_passed_over(knowledge_of):
    space = Space({"x": Float(0, 1, step=0.05)})
    worked, failed = {"x": [0.0, 0.1, 0.2, 0.3, 0.4, 0.5]}, {"x": [0.6, 0.7, 0.8, 0.9, 1.0]}
    task = Task("old", space, "maximize", worked, np.array(worked["x"]))
    first = [
        Study(space, knowledge=knowledge_of(past), direction="maximize").ask().params["x"]
        for past in (task, replace(task, failed=failed))
    ]
    assert 0.3 < first[1] <= 0.5 < first[0]


def test_sources_that_nothing_has_tested_get_half_of_a_large_batch(mixed_past):
    origins = [trial.origin for trial in Study(SPACE, 96, knowledge=mixed_past).ask_batch(16)]
    assert origins[:4].count("transfer") == 3 and origins[4:].count("transfer") == 6


def test_choices_alone_are_learnt_from_the_past(past_task, knowledge_of, finish):
    space = {name: Choice(list("abcdef")) for name in "wxyz"}

    def objective(params):
        return sum(
            abs(ord(value) - ord(best)) for value, best in zip(params.values(), "fbea", strict=True)
        )

    knowledge = knowledge_of(*(past_task(f"t{i}", space, objective, seed=i) for i in range(3)))
    assert finish(Study(space, 4, knowledge=knowledge), objective).best_value == 0


def test_optima_that_now_fail_do_not_end_the_run(mixed_past, finish):
    def objective(params):
        return None if params["x0"] < 0.35 else valley(OPTIMUM)(params)

    trials = finish(Study(SPACE, 30, knowledge=mixed_past), objective).trials
    assert len(trials) == 30 and (trials["state"] == "failed").mean() < 0.5
