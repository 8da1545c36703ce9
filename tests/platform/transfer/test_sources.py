"""Past tasks whose spaces differ from the new one's, and the hosts that hold them."""

import numpy as np
import pytest

from sasckt import Choice, Float, Int, Proposal, Study
from sasckt.problem.space import Space
from sasckt.storage.cache import cache_folder
from sasckt.storage.task import Task
from sasckt.transfer.sources import source_cache
from sasckt.transfer.sources.alignment import align
from sasckt.transfer.sources.ranks import rank_correlation
from sasckt.transfer.sources.shard import Shard
from sasckt.transfer.sources.source import fit_task
from sasckt.transfer.sources.source_models import MOST_ROWS
from sasckt.transfer.sources.spec import SourceSpec

PLANE = {"x": (0.0, 1.0), "y": (0.0, 1.0)}
both_methods = pytest.mark.parametrize("transfer", ["auto", "ckt"])


def bowl(params):
    return (params["x"] - 0.9) ** 2 + (params.get("y", 0.2) - 0.2) ** 2


class Aimless:
    """It promises nothing, so that a similar source wins."""

    def propose(self, history, rng):
        return Proposal(rng.random(history.domain.dim))


@pytest.fixture
def first_offer(knowledge_of, finish):
    def run(task, space, objective, transfer, **options):
        knowledge = knowledge_of(task)
        study = Study(
            space, 30, knowledge=knowledge, backbone=Aimless(), transfer=transfer, **options
        )
        trials = finish(study, objective, trials=13).trials
        return trials[trials["source"] == task.name].iloc[0]

    return run


@both_methods
def test_the_best_point_within_narrower_bounds_is_offered(transfer, past_task, first_offer):
    task = past_task("wide", PLANE, bowl, rows=200)
    offer = first_offer(task, {**PLANE, "x": (0.0, 0.5)}, bowl, transfer)
    rows = [{"x": x, "y": y} for x, y in zip(*task.params.values(), strict=True) if x <= 0.5]
    assert offer["params_x"] <= 0.5
    assert offer["value"] <= min(map(bowl, rows)) + 1e-12


@both_methods
def test_a_source_wholly_outside_offers_the_nearest_bound(transfer, past_task, first_offer):
    task = past_task("beyond", {**PLANE, "x": (0.6, 1.0)}, bowl)
    assert first_offer(task, {**PLANE, "x": (0.0, 0.5)}, bowl, transfer)["params_x"] == 0.5


@both_methods
def test_a_source_is_used_on_what_the_spaces_share(transfer, past_task, first_offer):
    cost = {"gone": -0.5, "ti": 0.0, "al": 0.4, "new": 0.4}

    def objective(params):
        return 3 * bowl(params) + cost[params["alloy"]]

    old = {"x": (0.0, 1.0), "extra": Int(0, 9), "alloy": Choice(["gone", "al", "ti"])}
    new = {**PLANE, "alloy": Choice(["ti", "new", "al"])}
    offer = first_offer(past_task("old", old, objective, rows=90), new, objective, transfer)
    assert offer["params_alloy"] == "ti" and offer["params_x"] == pytest.approx(0.9, abs=0.06)


@both_methods
def test_a_maximized_task_helps_a_minimized_one(transfer, past_task, first_offer):
    task = past_task("accuracy", PLANE, lambda p: 1 - bowl(p), rows=200, direction="maximize")
    assert first_offer(task, PLANE, bowl, transfer)["value"] < 0.005


def test_parameters_match_by_value_or_by_position(past_task):
    task = past_task("t", {"Drop Rate": (0.0, 10.0)}, lambda params: 0, rows=5)
    values = np.array(task.params["Drop Rate"])
    assert align(task, Space({"drop_rate": (0, 20)}), "value")[:, 0] == pytest.approx(values / 20)
    assert align(task, Space({"drop_rate": (0, 20)}), "unit")[:, 0] == pytest.approx(values / 10)
    logs = align(task, Space({"drop_rate": Float(1, 100, log=True)}), "value")[:, 0]
    assert logs == pytest.approx(np.log10(values) / 2)


@both_methods
def test_useless_and_damaged_sources_are_named_and_skipped(
    transfer, past_task, knowledge_of, finish, caplog
):
    knowledge = knowledge_of(
        past_task("single", PLANE, bowl, rows=1),
        past_task("flat", PLANE, lambda params: 1),
        past_task("foreign", {"z": (0, 1)}, lambda params: params["z"]),
        past_task("torn", PLANE, bowl),
        past_task("good", PLANE, bowl),
    )
    [torn] = knowledge._folder.local.glob("tasks/torn*")
    torn.write_bytes(torn.read_bytes()[:200])
    study = finish(Study(PLANE, 12, knowledge=knowledge, transfer=transfer), bowl)
    assert set(study.competitions["source"]) == {"good"}
    for reason in ("single: it has 1 row", "flat: all its values", "foreign: none", torn.name):
        assert reason in caplog.text


@pytest.mark.parametrize("model", ["auto", "paper"])
def test_a_huge_source_is_thinned_and_keeps_its_best(model, past_task):
    task = past_task("huge", PLANE, bowl, rows=50_000)
    source = fit_task(task, SourceSpec(Space(PLANE), model=model), {}).sources[0]
    assert len(source.y) == MOST_ROWS and source.y.min() == task.values.min()
    assert source.offer == pytest.approx([0.9, 0.2], abs=0.01)


@pytest.mark.parametrize("model", ["auto", "paper"])
def test_predictions_are_the_same_in_any_shard_and_from_the_cache(
    model, past_task, knowledge_of, monkeypatch, tmp_path
):
    monkeypatch.setenv("SASCKT_CACHE", str(tmp_path))
    tasks = [
        past_task(f"t{i}", PLANE, lambda p: bowl(p) ** 0.7, 20 + 7 * i, seed=i) for i in range(6)
    ]
    files, spec = list(knowledge_of(*tasks)._files()), SourceSpec(Space(PLANE), model=model)
    points = np.random.default_rng(0).random((9, 2))
    whole = Shard(files, spec)
    expected = whole.observe(points).predictions
    one_by_one = np.array([source.mean.predict(points) for source in whole.sources])
    assert expected == pytest.approx(one_by_one, abs=1e-6)

    next(cache_folder("sources").glob("*/*")).write_bytes(b"torn")
    fitted = []
    monkeypatch.setattr(source_cache, "fit_task", lambda *a: fitted.append(a) or fit_task(*a))
    parts = [Shard(files[:1], spec), Shard(files[1:], spec)]
    parts[1].observe(points[:4])
    assert (np.vstack([part.observe(points).predictions for part in parts]) == expected).all()
    assert len(fitted) == 1


@pytest.mark.filterwarnings("error")
@both_methods
def test_the_largest_float_as_a_penalty_does_not_spoil_a_source(transfer, past_task, first_offer):
    task = past_task("t", PLANE, lambda p: np.finfo(float).max if p["x"] < 0.2 else bowl(p), 100)
    assert first_offer(task, PLANE, bowl, transfer)["value"] < 0.02


def test_a_converged_source_still_ranks_far_points():
    def funnel(x):
        return -np.exp(-8 * np.sqrt(((x - 0.4) ** 2).mean(axis=1)))

    rng, names = np.random.default_rng(0), [f"x{j}" for j in range(15)]
    closing_in = 0.4 + np.geomspace(0.1, 0.005, 350)[:, None] * rng.normal(size=(350, 15))
    x, far = np.vstack([rng.random((50, 15)), closing_in.clip(0, 1)]), rng.random((200, 15))
    space = Space(dict.fromkeys(names, (0.0, 1.0)))
    task = Task("t", space, "minimize", dict(zip(names, x.T.tolist(), strict=True)), funnel(x))
    predictions = fit_task(task, SourceSpec(space), {}).sources[0].mean.predict(far)
    assert rank_correlation(predictions[None], funnel(far)) > 0.7
