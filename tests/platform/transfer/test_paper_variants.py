"""Adapters, similarities and MPS: alone, and as the hosts run them."""

import pickle

import numpy as np
import pytest
from scipy.stats import spearmanr
from sklearn.linear_model import LinearRegression
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.tree import DecisionTreeRegressor

from sasckt import Choice, KnowledgeBase, Study, Transfer
from sasckt.problem.space import Space
from sasckt.storage.task import Task
from sasckt.study.engine import Engine
from sasckt.study.runtime import InProcess
from sasckt.study.settings import check_settings
from sasckt.transfer.options import ADAPTERS, SIMILARITIES
from sasckt.transfer.paper import adapters, similarities
from sasckt.transfer.paper.sda import best_shift
from sasckt.transfer.sources.shard import Shard

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SPACE = Space(dict.fromkeys("abcd", (0.0, 1.0)))
OPTIMUM = np.array([0.3, 0.6, 0.4, 0.7])
VARIANTS = {
    **{name: Transfer("ckt", 5, similarity=name) for name in SIMILARITIES[1:]},
    **{name: Transfer("ckt-a", 5, adapter=name) for name in ADAPTERS},
    "online": Transfer("ckt-a", 5, online=True),
    "both": Transfer("ckt-a", 5, similarity="mixture"),
}


def bowl(points, optimum=OPTIMUM):
    return ((points - optimum) ** 2).sum(axis=-1)


def solved(name, optimum):
    """A past run: 30 spread points, and then 50 that close in on the optimum."""
    rng = np.random.default_rng(0)
    near = optimum + np.geomspace(0.3, 0.001, 50)[:, None] * rng.uniform(-1, 1, (50, 4))
    x = np.vstack([rng.random((30, 4)), near.clip(0, 1)])
    return Task(name, SPACE, "minimize", dict(zip(SPACE, x.T, strict=True)), bowl(x, optimum))


def knowledge(folder, **optima):
    kb = KnowledgeBase(folder)
    for name, optimum in optima.items():
        kb._put(solved(name, optimum))
    return kb


@pytest.fixture(scope="module")
def kb(tmp_path_factory):
    made = knowledge(tmp_path_factory.mktemp("kb"), twin=OPTIMUM, far=1 - OPTIMUM[::-1] ** 3)
    made._put(Task("useless", SPACE, "minimize", {n: [0.5] for n in SPACE}, np.ones(1)))
    return made


def finish(study):
    while not study.done:
        trial = study.ask()
        study.tell(trial, bowl(np.array([trial.params[name] for name in SPACE])))
    return study


class Forgetful(InProcess):
    """A host for each file, which gets its jobs by pickle and restarts before each one."""

    def host_sources(self, spec):
        self.spec = spec
        return self

    def run(self, job):
        job = pickle.loads(pickle.dumps(job))
        return [job(Shard([file], self.spec)) for file in self._knowledge._files()]


def test_every_name_in_the_settings_has_its_method():
    assert set(ADAPTERS) == {"sda", *adapters.ADAPTERS}
    assert set(SIMILARITIES) == {"ssrc", *similarities.SIMILARITIES}


@pytest.mark.parametrize("variant", [*VARIANTS, "mps"])
def test_neither_sharding_nor_a_restart_changes_a_run(kb, variant):
    how = {"backbone": "ikaea", "transfer": VARIANTS.get(variant)}
    if variant == "mps":
        how = {"backbone": "mps", "transfer": "none"}
    settings = check_settings(SPACE, 16, knowledge=kb, **how)
    whole = finish(hosted(settings, InProcess(kb)))
    split = finish(hosted(check_settings(SPACE, 16, knowledge=kb, **how), Forgetful(kb)))
    assert whole.trials["value"].tolist() == split.trials["value"].tolist()
    assert whole.competitions.equals(split.competitions)
    assert len(whole.competitions) == (0 if variant == "mps" else 4)


@pytest.mark.parametrize("name", SIMILARITIES)
def test_each_similarity_prefers_the_twin(kb, name):
    transfer = Transfer("ckt", similarity=name)
    study = finish(Study(SPACE, 41, knowledge=kb, backbone="ikaea", transfer=transfer))
    similarity = study.competitions.groupby("source")["similarity"].mean()
    assert similarity["twin"] > similarity["far"]


@pytest.mark.parametrize("online", [False, True])
def test_sda_moves_the_offer_of_a_shifted_source_to_the_target(tmp_path, online):
    shifted = knowledge(tmp_path, shifted=OPTIMUM + np.array([0.15, -0.15, 0.15, -0.15]))
    transfer = Transfer("ckt-a", 2, online=online)
    study = finish(Study(SPACE, 44, knowledge=shifted, backbone="ikaea", transfer=transfer))
    offered = study.trials.query("origin == 'transfer'")["value"]
    assert offered.iloc[0] < 0.3 * (4 * 0.15**2)
    assert online or len(offered) == 1


@pytest.mark.parametrize("adapter", ADAPTERS)
def test_adapters_leave_choices_and_unknown_parameters_alone(kb, adapter):
    space = {**SPACE, "new": (0.0, 1.0), "alloy": Choice(["al", "ti"])}
    transfer = Transfer("ckt-a", 5, adapter=adapter, surrogate=DecisionTreeRegressor())
    study = finish(Study(space, 11, knowledge=kb, backbone="ikaea", transfer=transfer))
    assert np.isfinite(study.competitions["similarity"]).sum() == 4


def test_mps_gains_from_a_twin_at_once_and_is_bo_lcb_without_one(kb):
    def values(backbone, knowledge=None):
        study = Study(SPACE, 12, knowledge=knowledge, backbone=backbone, transfer="none")
        return finish(study).trials["value"].tolist()

    assert values("mps") == values("bo-lcb")
    assert min(values("mps", kb)) < 0.1 * min(values("bo-lcb"))


@pytest.mark.parametrize("shift", [0.0, 0.1, 0.25])
def test_sda_scores_at_least_as_high_as_the_true_shift(shift):
    x, theta = np.random.default_rng(0).random((50, 4)), shift * np.array([1, -1, 1, -1])
    y = bowl(x - theta)

    def score(tried):
        return (1 - np.abs(tried).max()) * spearmanr(bowl(x - tried), y).statistic

    assert score(best_shift(bowl, x, y)) >= max(score(theta) - 0.01, score(0 * theta))


def test_the_maps_do_what_their_definitions_say():
    rng = np.random.default_rng(0)
    start, end = rng.random((40, 4)), 0.5 + rng.normal(size=(40, 4)) * [0.2, 0.1, 0.01, 0.01]
    rebuilt = LinearRegression().fit(start, end).predict(start)
    assert adapters.autoencoder(start, end)(start) == pytest.approx(rebuilt)
    moved = adapters.affine(start, end)(start[:20])
    assert moved.mean(axis=0) == pytest.approx(end[:20].mean(axis=0))
    assert moved.std(axis=0) == pytest.approx(end[:20].std(axis=0), rel=1e-3)
    aligned = adapters.subspace(start, end)(start[:20])
    assert aligned.mean(axis=0) == pytest.approx(end[:20].mean(axis=0))
    assert aligned.std(axis=0)[2:].max() < 0.1 * aligned.std(axis=0)[:2].min()


def test_tca_drops_the_direction_in_which_the_tasks_differ():
    end = 0.5 + np.random.default_rng(0).normal(size=(200, 2)) * 0.1
    start = end + np.array([0.4, 0])
    moved = adapters.transfer_components(start, end)(start)
    assert moved[:, 0] == pytest.approx(0.5, abs=0.05)
    assert moved[:, 1] == pytest.approx(start[:, 1], abs=0.02)


def test_the_distances_are_the_usual_ones():
    a, b = np.random.default_rng(0).random((2, 25, 6))
    kernel = rbf_kernel(np.vstack([a, b]), gamma=0.5)
    signs = np.repeat([1, -1], 25) / 25
    assert similarities.mean_discrepancy(a, b) ** 2 == pytest.approx([signs @ kernel @ signs])
    assert similarities.wasserstein(a, a + 0.1) == pytest.approx([0.1 * 6**0.5])
    wider = 2 * a - a.mean(axis=0)
    assert similarities.wasserstein(a, wider) == pytest.approx([a.var(axis=0).sum() ** 0.5])
    assert similarities.representation_distance(a, wider) == pytest.approx([0])
    assert similarities.nearness(np.array([[3.0], [1], [2]])).tolist() == [0, 1, 0.5]
    assert similarities.nearness(np.array([[3.0]])).tolist() == [1]


def test_mixture_weights_are_the_shares_of_the_points():
    sources = np.array([0.1, 0.5, 0.9])[:, None, None] + np.zeros((3, 5, 8))
    target = np.repeat([[0.1], [0.5]], [15, 5], axis=0) + np.zeros(8)
    logs = np.array([similarities.log_likelihoods(source, target) for source in sources])
    assert similarities.mixture_weights(logs) == pytest.approx([1, 1 / 3, 0])


def hosted(settings, runtime):
    study = Study.__new__(Study)
    study._engine = Engine(settings, runtime).start()
    return study
