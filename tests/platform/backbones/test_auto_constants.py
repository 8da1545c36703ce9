"""What a changed copy of the default backbone's constants does."""

import pytest

from sasckt import Study
from sasckt.backbones.auto import Auto
from sasckt.backbones.auto.constants import BackboneDefaults
from sasckt.errors import InputError


def moves_of(defaults, finish):
    """A staircase stalls the run, which then draws from the stalled odds too."""
    study = Study({"x": (0.0, 1.0)}, 70, backbone=Auto(defaults), seed=0)
    return set(finish(study, lambda params: round(4 * params["x"])).trials["move"])


def test_a_removed_move_is_not_made_even_after_a_stall(finish):
    removed = {"broad", "coarse", "restart"}
    assert removed <= moves_of(BackboneDefaults(), finish)
    fewer = BackboneDefaults().without("broad").without("coarse").without("restart")
    made = moves_of(fewer, finish)
    assert "spread" in made
    assert not made & removed


def test_an_unknown_move_is_refused():
    with pytest.raises(InputError, match="corse"):
        BackboneDefaults().without("corse")
