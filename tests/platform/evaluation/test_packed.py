"""A script's objective in its own process, without Ray."""

import subprocess
import sys

import pytest

SCRIPT = """
import functools, multiprocessing, os, sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

@dataclass
class Case:
    load: float

def doubled(function):
    @functools.wraps(function)
    def wrapper(case):
        return Case(2 * function(case))
    return wrapper

@doubled
def solve(case):
    return case.load + 1

def objective(params):
    assert multiprocessing.get_start_method() == METHOD
    with multiprocessing.Pool(1) as pool:
        case = pool.apply(solve, [Case(params["x"])])
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(solve, case).result().load

METHOD = {method!r}
if __name__ == "__main__":
    import cloudpickle
    from sasckt.evaluation.isolated import Isolated
    from sasckt.evaluation.packed import PackedObjective

    multiprocessing.set_start_method(METHOD)
    packed = PackedObjective.here(cloudpickle.dumps(objective))
    process = Isolated(packed, None, os.getcwd(), sys.path, os.environ)
    outcome = process.evaluate({{"x": 1.0}}, process.scratch, 200)
    process.close()
    print(outcome.error or outcome.value)
"""


@pytest.mark.parametrize(
    ("method", "start"), [("fork", ["job.py"]), ("spawn", ["job.py"]), ("forkserver", ["-mjob"])]
)
def test_an_objective_may_hand_its_scripts_functions_to_a_pool(tmp_path, method, start):
    (tmp_path / "job.py").write_text(SCRIPT.format(method=method))
    assert subprocess.check_output([sys.executable, *start], cwd=tmp_path, text=True) == "10.0\n"
