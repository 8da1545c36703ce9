"""Running OPM Flow, and reading its summary."""

import shutil
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from sasckt.arrays import Array
from sasckt.evaluation.input_files import File
from sasckt.evaluation.program import Program

_CASE = "FIELD"

_ENV = {
    # Flow starts MPI even for one process. Keep it on one thread and off the network.
    "OMP_NUM_THREADS": "1",
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_btl": "self",
    "OMPI_MCA_pml": "ob1",
    # In the shared temporary folder, a Flow that ends can remove what another has just made.
    "OMPI_MCA_orte_tmpdir_base": ".",
    # A survey of the machine's devices takes a tenth of a coarse simulation.
    "HWLOC_COMPONENTS": "-x86,-linuxio,-pci,-opencl,-gl",
    "OMPI_MCA_coll": "basic,self,libnbc",
}

_OPTIONS = (
    "--threads-per-process=1",
    # Steps of the full length wherever Newton's method converges. Steps that adapt to the rates
    # would make the value jump between neighbouring designs; the default control also aborts
    # when all rates are zero.
    "--time-step-control=newtoniterationcount",
    "--time-step-control-target-newton-iterations=100",
    "--full-time-step-initially=true",
    "--newton-max-iterations=60",
    "--maximum-number-of-well-switches=10",
    # Fail the trial, where Flow would go on to simulate another design with one well less.
    "--shut-unsolvable-wells=false",
    # These save time, and move the value far less than the time step does.
    "--matrix-add-well-contributions=true",
    "--max-newton-iterations-with-inner-well-iterations=0",
    "--enable-well-operability-check=false",
    "--tolerance-cnv=0.1",
    "--tolerance-mb=1e-5",
    "--tolerance-wells=1e-3",
    # The log goes to stdout, and the summary is still written.
    "--output-mode=none",
    "--enable-async-ecl-output=false",
)


def missing() -> str | None:
    """What has to be installed on this machine first, and how; None if nothing."""
    if shutil.which("flow") is None:
        return (
            "The reservoir workload needs OPM Flow, and `flow` is not on the PATH. On Debian or "
            "Ubuntu: apt-get install --no-install-recommends libopm-simulators-bin"
        )
    if find_spec("resfo") is None:
        return "The reservoir workload needs the package resfo: pip install 'sasckt[reservoir]'"
    return None


def program(deck: str, max_step: float) -> Program:
    """Flow on a template deck, with time steps of at most `max_step` days."""
    steps = (
        f"--initial-time-step-in-days={max_step}",
        f"--solver-max-time-step-in-days={max_step}",
    )
    template = {f"{_CASE}.DATA": File(deck.encode(), encoding="utf-8")}
    return Program(("flow", *template, *_OPTIONS, *steps), template, _ENV)


def read_summary(folder: Path) -> dict[str, Array]:
    """Each vector at the end of each time step, by names such as TIME, FOPT and WBHP:P1."""
    import resfo

    header = {key.strip(): data for key, data in resfo.read(folder / f"{_CASE}.SMSPEC")}
    steps = [data for key, data in resfo.read(folder / f"{_CASE}.UNSMRY") if key == "PARAMS  "]
    keywords, wells = ([t.decode().strip() for t in header[key]] for key in ("KEYWORDS", "WGNAMES"))
    names = [f"{k}:{w}" if k.startswith("W") else k for k, w in zip(keywords, wells, strict=True)]
    return dict(zip(names, np.array(steps, dtype=float).T, strict=True))
