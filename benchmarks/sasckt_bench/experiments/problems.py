"""The batch problems and the noisy problems. Each has a split for tuning and one for testing."""

from dataclasses import dataclass, replace

import numpy as np

from sasckt.problem.space import Params
from sasckt_bench.defaults.case import Case
from sasckt_bench.defaults.synthetic import Problem, synthetic_case

BATCH_BUDGET, NOISY_BUDGET = 48, 60


def _in_8d(*shapes: str) -> dict[str, Problem]:
    """Every other problem has unfinished searches as its past, and twisted relatives."""
    problems = (
        Problem(shape, 8, 12, "search" if i % 2 else "solved", drift=bool(i % 2))
        for i, shape in enumerate(shapes)
    )
    return {problem.name: problem for problem in problems}


BATCH = {
    "tuning": _in_8d(
        "ellipsoid", "rosenbrock", "rastrigin", "ackley", "levy", "powers", "sector", "plateau"
    ),
    "test": _in_8d("griewank", "cigar", "zakharov", "styblinski", "cone", "wells"),
}


@dataclass(frozen=True)
class NoisyProblem:
    shape: str
    dim: int
    noise: float  # Its standard deviation, as a share of the median design's regret.
    uneven: bool = False  # Each result has its own deviation, and is told with it.
    mixed: bool = False
    designs: int = 0  # If not 0, the space is a list of only this many designs.

    @property
    def name(self) -> str:
        traits = "-uneven" * self.uneven + "-mixed" * self.mixed + "-list" * bool(self.designs)
        return f"{self.shape}-{self.dim}{traits}"


def _by_name(*problems: NoisyProblem) -> dict[str, NoisyProblem]:
    return {problem.name: problem for problem in problems}


NOISY = {
    "tuning": _by_name(
        NoisyProblem("plateau", 3, 0.1),
        NoisyProblem("bowl", 4, 0.1),
        NoisyProblem("rosenbrock", 2, 0.05),
        NoisyProblem("wells", 2, 0.1),
        NoisyProblem("ridge", 5, 0.1),
        NoisyProblem("plateau", 6, 0.2),
        NoisyProblem("powers", 6, 0.05, mixed=True),
        NoisyProblem("ackley", 3, 0.1, uneven=True),
        NoisyProblem("levy", 3, 0.2, designs=30),
    ),
    "test": _by_name(
        NoisyProblem("wells", 3, 0.1),
        NoisyProblem("plateau", 4, 0.1),
        NoisyProblem("styblinski", 2, 0.1),
        NoisyProblem("griewank", 6, 0.05),
        NoisyProblem("cone", 3, 0.2),
        NoisyProblem("cigar", 8, 0.05),
        NoisyProblem("cone", 6, 0.05, mixed=True),
        NoisyProblem("cigar", 4, 0.1, uneven=True),
        NoisyProblem("styblinski", 3, 0.2, designs=30),
    ),
}


def batch_case(name: str, scenario: str, seed: int) -> Case:
    """`scenario` is "cold", "related" or "strangers"."""
    return synthetic_case({**BATCH["tuning"], **BATCH["test"]}[name], scenario, seed)


def noisy_problem(name: str) -> NoisyProblem:
    return {**NOISY["tuning"], **NOISY["test"]}[name]


def noisy_case(problem: NoisyProblem, scenario: str, seed: int) -> Case:
    """The problem without its noise, which the run adds to the regret."""
    exact = Problem(problem.shape, problem.dim, 12, "sample", mixed=problem.mixed)
    case = synthetic_case(exact, scenario, seed)
    if not problem.designs:
        return case
    points = np.random.default_rng(seed).random((problem.designs, problem.dim))
    designs = [case.space.decode(point) for point in points]
    regrets = [case.measure(design)[1] for design in designs]
    least, typical = min(regrets), float(np.median(regrets))

    def measure(design: Params) -> tuple[float, float]:
        value, regret = case.measure(design)
        return value, (regret - least) / (typical - least)

    return replace(case, measure=measure, candidates=designs)
