"""The first trials of a run in batches."""

import numpy as np

from sasckt import Choice, Study


def points(trials):
    return np.array([list(trial.params.values()) for trial in trials])


def test_a_first_batch_spans_every_direction_evenly_however_it_is_asked():
    space = dict.fromkeys("abcdefgh", (0.0, 1.0))
    study = Study(space, 48)
    together = points(Study(space, 48).ask_batch(10))
    assert (together == points(study.ask() for _ in range(10))).all()
    assert (together[0] == 0.5).all() and np.linalg.cond(together[1:] - 0.5) < 1.5


def test_the_second_batch_comes_from_the_model():
    study = Study(dict.fromkeys("abcdefgh", (0.0, 1.0)), 48)
    for trial in study.ask_batch(8):
        study.tell(trial, sum(trial.params.values()))
    assert {trial.origin for trial in study.ask_batch(8)} == {"backbone"}


def test_a_noisy_first_plate_larger_than_the_space_repeats_its_designs_evenly():
    study = Study({"recipe": Choice(list("pqr"))}, 20, noisy=True)
    assert sorted(trial.params["recipe"] for trial in study.ask_batch(9)) == list("pppqqqrrr")
    assert not study.done
    assert len(Study({"recipe": Choice(list("pqr"))}, 20).ask_batch(9)) == 3
