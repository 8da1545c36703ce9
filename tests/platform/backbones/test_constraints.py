"""Every backbone and transfer keeps to conditions and constraints, and the default solves them."""

import math

import numpy as np
import pytest

from sasckt import Choice, Float, Int, Study, Transfer
from sasckt.backbones import BACKBONES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BOX = {
    "a": (0.0, 1.0),
    "b": (0.0, 1.0),
    "c": (0.0, 1.0),
    "n": Int(1, 9),
    "cure": Choice(["air", "oven"]),
}
SPACE = BOX | {"heat": Float(50, 150, step=5, when={"cure": "oven"})}
RULES = ["a + b + c == 1", "a <= 0.4", "cure == 'air' or n * heat <= 400"]


def cost(params):
    """Lowest where every rule is broken."""
    return -params["a"] - params["b"] ** 2 - params["n"] * params.get("heat", 60) / 500


def assert_obeyed(study):
    trials = study.trials.rename(columns=lambda name: name.removeprefix("params_"))
    assert np.allclose(trials["a"] + trials["b"] + trials["c"], 1, rtol=0, atol=1e-10)
    assert trials["a"].max() <= 0.4 and not (trials["n"] * trials["heat"] > 400).any()
    assert trials["heat"].isna().tolist() == (trials["cure"] == "air").tolist()
    assert not trials[list(SPACE)].duplicated().any()


@pytest.mark.parametrize("backbone", BACKBONES)
def test_every_backbone_obeys(backbone, finish):
    assert_obeyed(finish(Study(SPACE, 12, constraints=RULES, backbone=backbone), cost, workers=2))


@pytest.mark.parametrize(
    "transfer", ["auto", Transfer("ckt", interval=2), Transfer("ckt-a", interval=2)], ids=str
)
def test_every_transfer_obeys_though_the_past_did_not(transfer, finish, past_task, knowledge_of):
    past = knowledge_of(past_task("unruly", BOX | {"heat": (50.0, 150.0)}, cost))
    study = finish(Study(SPACE, 14, constraints=RULES, knowledge=past, transfer=transfer), cost)
    assert len(study.competitions)
    assert_obeyed(study)


def test_the_default_finds_an_optimum_on_a_face_of_a_mixture(finish):
    best = dict(zip("abcdef", [0.5, 0.3, 0.2, 0, 0, 0], strict=True))

    def loss(params):
        return math.log1p(math.dist(params.values(), best.values()) ** 2) + params["f"]

    study = Study(dict.fromkeys(best, (0.0, 1.0)), 35, constraints="a + b + c + d + e + f == 1")
    assert finish(study, loss).best_value < 1e-3
