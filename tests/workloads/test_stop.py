import numpy as np
import pytest

from sasckt import SascktError
from sasckt_workloads import load
from sasckt_workloads.stop import PROBLEMS, knowledge_base, problem
from sasckt_workloads.stop.families import FAMILIES

AT_1_MINUS_2 = {
    "sphere": 5,
    "ellipsoid": 2 + 4,
    "schwefel": 3 + 2,
    "quartic": 1 + 2 * 16,
    "ackley": 20 - 20 * np.exp(-0.2 * 2.5**0.5),
    "rastrigin": 5,
    "griewank": 1 + 5 / 4000 - np.cos(1) * np.cos(2**0.5),
    "levy": 0.5 + (1 + 10 * np.sin(1.25 * np.pi + 1) ** 2) / 16 + 0.25,
}


@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_has_its_known_values(name):
    assert FAMILIES[name].value(np.zeros(7)) == pytest.approx(0, abs=1e-12)
    assert FAMILIES[name].value(np.array([1.0, -2.0])) == pytest.approx(AT_1_MINUS_2[name])


@pytest.mark.parametrize("stop", PROBLEMS, ids=lambda stop: str(stop.number))
def test_sources_lie_as_their_similarity_says(stop):
    target, sources = stop.target(), stop.sources(50)
    gaps = np.array([np.abs(source.optimum - target.optimum).max() for source in sources])
    assert target.optimum.min() == 0 and len(target.space) == stop.dim
    assert all((source.family == stop.family) == stop.same_family for source in sources)
    assert all(((source.optimum >= 0) & (source.optimum <= 1)).all() for source in sources)
    assert (gaps[-1] == 0) == (stop.number <= 8)
    low, high = {"h": (0, 0.2), "m": (0.3, 0.7), "l": (0.75, 1)}[stop.similarity[0]]
    assert low <= gaps.mean() <= high


def test_noise_depends_on_the_seed_and_the_point_alone():
    point = problem(4).target().optimum
    noise = [problem(4).target(seed).value(point) for seed in range(200)]
    assert problem(4).target(7).value(point) == noise[7]
    assert 0 <= min(noise) < 0.05 and 0.95 < max(noise) < 1


def test_the_workload_gives_the_target_or_a_source():
    target = load("stop", {"problem": 9})
    middle = dict.fromkeys(target.space, 0.5)
    expected = 200**2 * ((0.5 - problem(9).target().optimum) ** 2).sum()
    assert target.objective(middle) == pytest.approx(expected)
    source = load("stop", {"problem": 9, "source": 2, "sources": 3})
    assert source.objective(middle) == problem(9).sources(3)[1](middle)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs the option `problem`"),
        ({"problem": 13}, "problem must be"),
        ({"problem": 1, "source": 51}, "source must be"),
        ({"problem": 1, "sed": 1}, "Did you mean 'seed'"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(SascktError, match=message):
        load("stop", options)


def test_an_interrupted_knowledge_base_solves_only_what_it_lacks():
    def interrupted(solve, jobs):
        yield solve(jobs[0])
        raise KeyboardInterrupt

    def counting(solve, jobs):
        counts.append(len(jobs))
        return map(solve, jobs)

    counts = []
    with pytest.raises(KeyboardInterrupt):
        knowledge_base(7, 3, 8, mapper=interrupted)
    tasks = [file.parse() for file in knowledge_base(7, 3, 8, mapper=counting)._files()]
    assert counts == [2] and [len(task) for task in tasks] == [8, 8, 8]
    first = {name: column[0] for name, column in tasks[1].params.items()}
    assert tasks[1].values[0] == problem(7).sources(3)[1](first)
