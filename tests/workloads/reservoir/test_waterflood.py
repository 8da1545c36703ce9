import os
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

from sasckt import Command, SascktError, Study
from sasckt.cli.job import load_job
from sasckt_workloads import load
from sasckt_workloads.reservoir import flow
from sasckt_workloads.reservoir.deck import INJECTORS, PRODUCERS, WELLS
from sasckt_workloads.reservoir.options import Options
from sasckt_workloads.reservoir.waterflood import Waterflood

EXAMPLES = Path(__file__).parents[3] / "examples/reservoir"


@pytest.fixture(scope="module")
def simulate(simulator, tmp_path_factory):
    """The design, outcome and summary at a point of the unit box, on a small grid."""

    def at(point, **options):
        waterflood = Waterflood(Options(**{"grid": 9, **options}), diagnostics=True)
        params = waterflood.space.decode(np.broadcast_to(point, len(waterflood.space)))
        folder = tmp_path_factory.mktemp("flow")
        outcome = pickle.loads(pickle.dumps(waterflood)).run(params, folder)
        assert outcome.error is None
        return params, outcome, flow.read_summary(folder)

    return at


@pytest.fixture(scope="module")
def flood(simulate):
    point = np.random.default_rng(0).uniform(0.4, 0.6, 45)
    return simulate(point, oil_price=400, water_cost=20, injection_cost=10, discount_rate=0.1)


def test_the_value_follows_from_the_summary(flood):
    _, outcome, summary = flood
    value = day = earned = 0
    vectors = (summary[name] for name in ("TIME", "FOPT", "FWPT", "FWIT"))
    for now, oil, water, injected in zip(*vectors, strict=True):
        total = 400 * oil - 20 * water - 10 * injected
        value += (total - earned) / 1.1 ** ((day + now) / 2 / 365.25)
        day, earned = now, total
    assert day == 1800
    assert outcome.value == pytest.approx(value, rel=1e-9)
    assert 0.7 * earned < value < 0.95 * earned
    assert outcome.metrics == {"oil": oil, "water": water, "injected": injected}


def test_volumes_balance(flood):
    _, _, summary = flood
    pores = 1000 * 1000 * 20 * 0.2
    oil = summary["FOIP"] + summary["FOPT"]
    water = summary["FWIP"] + summary["FWPT"] - summary["FWIT"]
    assert oil == pytest.approx(0.8 * pores / 1.1, rel=1e-4)
    assert water == pytest.approx(0.2 * pores, rel=1e-4)
    assert summary["FWPT"][-1] > 0.1 * pores


def test_each_well_follows_its_rate_in_each_period(flood):
    params, _, summary = flood
    ends = np.isin(summary["TIME"], 360 * np.arange(1, 6))
    for vector, wells in (("WLPT", PRODUCERS), ("WWIT", INJECTORS)):
        for well in wells:
            rates = np.diff(summary[f"{vector}:{well}"][ends], prepend=0) / 360
            assert rates == pytest.approx([params[f"{well}_{p}"] for p in range(1, 6)], rel=1e-3)


def test_the_best_rates_are_neither_none_nor_all(simulate):
    none, half, full = (simulate(u, max_step_days=120)[1].value for u in (0.0, 0.5, 1.0))
    assert none == 0 < full < half


def test_pressure_limits_hold(simulate):
    for idle in (PRODUCERS, INJECTORS):
        point = np.tile([float(well not in idle) for well in WELLS], 2)
        summary = simulate(point, periods=2, max_step_days=120)[2]
        pressures = [summary[f"WBHP:{well}"][-1] for well in WELLS if well not in idle]
        assert pressures == pytest.approx([500 if idle is PRODUCERS else 100] * len(pressures))


def test_the_default_time_step_is_near_convergence(simulate):
    long, default, short = (simulate(0.5, max_step_days=days)[1].value for days in (120, 30, 10))
    assert abs(default - short) < min(0.015 * short, abs(long - short) / 3)


@pytest.mark.parametrize("example", ["job.toml", "own-deck/job.toml"])
def test_parallel_trials_share_no_temporary_folder(example, simulator, tmp_path, monkeypatch):
    (tmp_path / "unusable").touch()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "unusable"))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    job = load_job(EXAMPLES / example, knowledge=tmp_path / "kb")
    space, objective = job.settings.space, job.objective()
    if isinstance(objective, Command):
        objective = objective._checked(space, job.settings.metric)
    assert objective.run(space.decode(np.full(len(space), 0.5)), tmp_path / "trial").error is None


def test_a_failed_simulation_is_a_failed_trial_with_its_log(simulator, tmp_path):
    workload = load("reservoir", {"grid": 5, "periods": 1})
    outcome = workload.objective.run(dict.fromkeys(workload.space, "fast"), tmp_path)
    assert outcome.value is None
    assert "flow exited" in outcome.error
    assert b"WCONPROD" in outcome.logs["stdout.txt"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gird": 25}, "Did you mean 'grid'"),
        ({"grid": 100_000}, "grid: .* 400"),
        ({"grid": 2.5}, "grid: .* integer"),
        ({"field": "fractured"}, "channelled"),
        ({"discount_rate": 8}, "discount_rate"),
        ({"oil_price": float("nan")}, "oil_price"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(SascktError, match=message):
        load("reservoir", options)


def test_a_missing_simulator_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(SascktError, match="apt-get install"):
        load("reservoir", {})


def test_a_missing_reader_says_how_to_install_it(simulator, monkeypatch):
    monkeypatch.setitem(sys.modules, "resfo", None)
    with pytest.raises(SascktError, match=r"sasckt\[reservoir\]"):
        load("reservoir", {})


def test_the_example_of_the_workload(simulator, tmp_path):
    job = load_job(EXAMPLES / "job.toml", knowledge=tmp_path / "kb")
    space = job.settings.space
    assert (len(space), job.settings.direction) == (45, "maximize")
    assert job.objective().run(space.decode(np.full(45, 0.5)), tmp_path).value > 1e8


def test_the_example_of_a_users_deck(simulator, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    job = load_job(EXAMPLES / "own-deck/job.toml")
    command = job.objective()._checked(job.settings.space, job.settings.metric)
    outcome = command.run(dict(zip(job.settings.space, (50, 100, 150, 0), strict=True)), tmp_path)
    assert outcome.metrics["FWIT"] == pytest.approx(300 * 730, rel=1e-4)
    assert 0 < outcome.value < 315 * outcome.metrics["FOPT"]
    assert "FIELD.UNSMRY" in outcome.logs


def test_the_field_s_injection_can_be_limited_in_every_period(simulator):
    workload = load("reservoir", {"grid": 5, "periods": 2, "max_injection": 600})
    study, totals = Study(workload.space, 6), []
    while not study.done:
        rates = study.ask().params
        totals += [sum(rates[f"{well}_{period}"] for well in INJECTORS) for period in (1, 2)]
    assert 400 < max(totals) <= 600
    assert load("reservoir", {"grid": 5}).space.constraints == ()
