"""Whole runs on a real Ray with several nodes. One module, because they share the cluster."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import time
from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest
import ray
from ray.core.generated.autoscaler_pb2 import ClusterConfig

import sasckt
from sasckt.api import execute
from sasckt.cli.job import load_job
from sasckt.errors import ClusterError, StorageError
from sasckt.storage.run_folder import read_run
from sasckt_actors import driver, loop, resources
from sasckt_actors.mapper import ray_map
from sasckt_actors.pickling import pack_users

SPACE = {"x": (0.0, 1.0), "y": (0.0, 1.0)}
CHOICES = ["number", "state", "value", "origin", "source", "move", "params_x", "params_y"]


class Random:
    def initial_design(self, domain, budget, rng):
        return domain.sample(2, rng)

    def propose(self, history, rng):
        return sasckt.Proposal(rng.random(history.domain.dim))


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def knowledge_base(folder, tasks=3):
    kb, rng = sasckt.KnowledgeBase(folder / "kb"), np.random.default_rng(0)
    for task in range(tasks):
        table = pd.DataFrame(rng.random((30, 2)), columns=["x", "y"])
        table["value"] = (table.x - 0.3 - 0.2 * task) ** 2 + (table.y - 0.6) ** 2
        kb.add(f"past-{task}", table, objective="value", direction="minimize", space=SPACE)
    return kb


def in_process(objective, budget, **options):
    study = sasckt.Study(SPACE, budget, **options)
    while not study.done:
        trial = study.ask()
        study.tell(trial, objective(trial.params))
    return study


def test_a_seed_gives_the_same_trials_as_in_process(scene, tmp_path):
    options = {"knowledge": knowledge_base(tmp_path), "backbone": "bo-lcb", "transfer": "ckt"}
    result = sasckt.optimize(scene.probe.value, SPACE, 15, seed=3, **options)
    study = in_process(scene.probe.value, 15, seed=3, **options)
    pd.testing.assert_frame_equal(result.trials[CHOICES], study.trials[CHOICES], check_exact=True)
    pd.testing.assert_frame_equal(result.competitions, study.competitions, check_exact=True)
    assert len(result.competitions) > 0


def test_killing_each_process_changes_no_trial(scene, tmp_path, caplog, capsys):
    kb, probe = knowledge_base(tmp_path), scene.probe
    damaged = tmp_path / "kb" / "tasks" / "broken.parquet"
    damaged.write_bytes(b"PAR1 and no more")
    probe.hold(5, 7, 9)
    run = scene.start(sasckt.optimize, probe, SPACE, 14, knowledge=kb, sources_per_actor=2)

    scene.reach(5)
    assert len(scene.titled("SourceHost")) == 2
    for actor in ("SourceHost", "BackboneHost", "Coordinator"):
        scene.kill(actor)
    shutil.move(tmp_path / "kb", tmp_path / "away")  # A restarted host must not need it.
    probe.release(5)
    orphan = scene.reach(7)
    scene.kill("evaluate")
    assert scene.ends(orphan)
    scene.reach(9).kill()
    result = run.result()

    assert sum(str(damaged) in message for message in caplog.messages) == 1
    assert "sasckt-" not in capsys.readouterr().err + caplog.text  # Its temporary run folder.
    study = in_process(probe.value, 14, knowledge=tmp_path / "away")
    pd.testing.assert_frame_equal(result.trials[CHOICES], study.trials[CHOICES], check_exact=True)
    pd.testing.assert_frame_equal(result.competitions, study.competitions, check_exact=True)
    xs = list(study.trials.params_x)
    assert [call["params"]["x"] for call in probe.calls()] == xs[:8] + xs[7:9] + xs[8:]
    for actor in ("SourceHost", "BackboneHost", "Coordinator"):
        assert all(map(scene.ends, scene.titled(actor)))
    assert not any(is_alive(call["pid"]) for call in probe.calls())


def test_a_bad_evaluation_is_one_failed_trial(scene, tmp_path):
    calls, child = tmp_path / "kinds", tmp_path / "child"

    def objective(params):
        kind = params["kind"]
        with calls.open("a") as file:
            print(kind, file=file)
        print("doing", kind)
        if kind == "raise":
            raise ValueError("no mesh")
        if kind == "exit":
            os._exit(3)
        if kind == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        if kind == "segfault":
            ctypes.string_at(0)
        if kind == "stuck":
            command = f"trap '' TERM; setsid sleep 600 & echo $! > {child}"
            subprocess.run(["sh", "-c", command], check=True)
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            ctypes.PyDLL(None).sleep(600)  # Native code that holds the interpreter's lock.
        return {"nan": float("nan"), "fine": 1.5}[kind]

    errors = {
        "raise": "ValueError: no mesh (test_driver.py, line",
        "exit": "exited with status 3",
        "kill": "exited with status 137",
        "segfault": "signal 11",
        "stuck": "timed out after 3 s",
        "nan": "returned nan",
    }
    space = {"kind": sasckt.Choice([*errors, "fine"])}
    result = sasckt.optimize(objective, space, 40, workers=2, timeout=3, out=scene.out)
    trials = scene.stored().set_index("params_kind")
    for kind, error in errors.items():
        assert trials.state[kind] == "failed"
        assert error in trials.error[kind]
        assert f"doing {kind}" in (scene.out / f"work/{trials.number[kind]}/output.txt").read_text()
    assert (result.best_value, "exhausted" in result.stop_reason) == (1.5, True)
    assert sorted(calls.read_text().split()) == sorted([*errors, "fine"])
    assert not is_alive(int(child.read_text()))


def test_a_run_of_failures_stops_early_with_the_first_error(scene):
    def objective(params):
        return {"drag": params["x"], "lift": 1.0} if params["y"] < 0.5 else 1 / 0

    with pytest.raises(sasckt.SascktError, match=r"(?s)None of 20 .*run again with out=") as error:
        sasckt.optimize(objective, SPACE, 100, backbone=Random(), metric="darg")
    # Only the metric's name was wrong, so the values that were returned need no new evaluation.
    kept = shutil.move(str(error.value).split("out='")[1].rstrip("'."), scene.out)
    trials = sasckt.optimize(objective, SPACE, 20, out=kept, metric="drag").trials
    good = trials.params_y < 0.5
    assert list(trials.value[good]) == list(trials.params_x[good]) and good.any()
    assert trials.error[~good].str.contains("ZeroDivisionError").all() and not good.all()


def test_a_whole_problem_travels_to_the_actors(scene):
    limit, priority = 1.2, os.nice(0)

    def objective(params):
        assert os.nice(0) == priority and params["x"] + params["y"] <= limit
        return {"cost": (params["x"], 0.25), "gain": params["y"], "stress": [params["x"], 0.5]}

    options = {
        "constraints": [lambda params: params["x"] + params["y"] <= limit],
        "objectives": {"cost": "minimize", "gain": "maximize"},
        "outcome_constraints": ["stress >= 0.2"],
        "backbone": Random(),
    }
    result = sasckt.optimize(objective, SPACE, 10, out=scene.out, **options)
    trials = read_run(scene.out).trials
    assert [(t.standard_error, t.standard_errors["stress"]) for t in trials] == [(0.25, 0.5)] * 10
    assert [t.feasible for t in trials] == [t.params["x"] >= 0.2 for t in trials]
    assert list(result.front.number) == list(in_process(objective, 10, **options).front.number)


def test_a_target_ends_the_asking_and_keeps_the_results_under_way(scene):
    probe = scene.probe
    probe.hold(0)
    options = {"backbone": Random(), "workers": 2, "target": 0.05, "patience": 60, "out": scene.out}
    run = scene.start(sasckt.optimize, probe, SPACE, 99, **options)
    scene.reach(1)
    scene.until(lambda: read_run(scene.out).stop)
    probe.release(0)
    trials = run.result().trials
    assert "target" in run.result().stop_reason and set(trials.state) == {"complete"}
    assert len(trials) == len(probe.calls()) and trials.value.iloc[-1] <= 0.05
    assert (trials.value <= 0.05).sum() <= 2  # The other may be the one that was held.


def test_a_run_ends_at_its_deadline_and_resumes(scene, tmp_path, monkeypatch):
    probe, kb = scene.probe, sasckt.KnowledgeBase(tmp_path / "kb")
    options = {"backbone": Random(), "out": scene.out, "knowledge": kb, "remember": "a"}
    probe.hold(2)
    run = scene.start(sasckt.optimize, probe, SPACE, 3, max_time="1h", **options)
    cut_off = scene.reach(2)
    with monkeypatch.context() as patch:  # Less than the hour has passed.
        later = SimpleNamespace(time=lambda: time.time() + 3570, monotonic=time.monotonic)
        patch.setattr("sasckt_actors.driver.time", later)
        patch.setattr("sasckt.study.stopping.time", later)
        result = run.result()
    assert list(result.trials.state) == ["complete", "complete", "running"]
    assert "time is up" in result.stop_reason and "a" not in kb and scene.ends(cut_off)
    xs = list(sasckt.optimize(probe, SPACE, 3, max_time="1h", **options).trials.params_x)
    assert [call["params"]["x"] for call in probe.calls()] == [*xs, xs[2]] and "a" in kb


def test_a_design_that_exhausts_a_nodes_memory_runs_twice(scene, monkeypatch):
    get, probe = ray.get, scene.probe

    def short_of_memory(task, **options):
        answer = get(task, **options)
        if isinstance(answer, tuple) and answer[1].value == 0:  # An evaluation's node and outcome.
            raise ray.exceptions.OutOfMemoryError("The node is low on memory.")
        return answer

    def objective(params):
        probe({"x": params["n"], "y": 0})
        return params["n"]

    monkeypatch.setattr(ray, "get", short_of_memory)
    trials = sasckt.optimize(objective, {"n": sasckt.Int(0, 1)}, 2, backbone=Random()).trials
    assert sorted(call["params"]["x"] for call in scene.probe.calls()) == [0, 0, 1]
    assert "Interrupted 2 times: Ray ended it" in trials.error.dropna().item()


def test_a_node_that_cannot_set_up_the_job_is_left_out(scene, cluster, tmp_path, monkeypatch):
    (tmp_path / "failing_pip.py").write_text(
        "from ray._private.runtime_env.plugin import RuntimeEnvPlugin\n"
        "class Plugin(RuntimeEnvPlugin):\n"
        "    name = 'packages'\n"
        "    async def create(self, *_, **__): raise OSError('no index')\n"
    )
    with monkeypatch.context() as patch:
        patch.setenv("PYTHONPATH", str(tmp_path))
        patch.setenv("RAY_RUNTIME_ENV_PLUGINS", '[{"class": "failing_pip.Plugin"}]')
        patch.setenv("RUNTIME_ENV_RETRY_TIMES", "1")
        broken = cluster.add_node(num_cpus=2, resources={"rig": 2, "broken": 1})
    monkeypatch.setattr(driver, "worker_options", lambda **_: {"runtime_env": {"packages": 1}})
    options = {"backbone": Random(), "knowledge": knowledge_base(tmp_path), "sources_per_actor": 1}
    try:
        run = partial(sasckt.optimize, scene.probe, SPACE, 6, transfer="ckt")
        trials = run(workers=2, resources={"rig": 2}, **options).trials
        assert list(trials.state) == ["complete"] * 6 and len(scene.probe.calls()) == 6
        with pytest.raises(ClusterError, match=r"(?s)No node can start a worker.*no index"):
            run(resources={"broken": 1}, backbone=Random())
    finally:
        cluster.remove_node(broken)


def test_a_lost_node_costs_only_its_running_evaluation(scene, cluster, tmp_path, caplog):
    doomed = cluster.add_node(num_cpus=1, resources={"licence": 1})
    scene.probe.hold(3)
    options = {"backbone": Random(), "out": scene.out, "resources": {"licence": 1}, "workers": 2}
    options |= {"knowledge": knowledge_base(tmp_path), "sources_per_actor": 1, "transfer": "ckt"}
    run = scene.start(sasckt.optimize, scene.probe, SPACE, 6, **options)
    orphan = scene.reach(3)
    raylet = doomed.all_processes["raylet"][0].process.pid

    def a_host_is_doomed():
        """Ray may not have spread the hosts to so new a node. A restart places one anew."""
        hosts = scene.titled("SourceHost")
        if raylet in [host.ppid() for host in hosts]:
            return True
        if len(hosts) == 3:
            hosts[0].kill()
            assert scene.ends(hosts[0])
        return False

    scene.until(a_host_is_doomed)
    with pytest.raises(StorageError, match="in use by another writer"):
        sasckt.Study(SPACE, 6, out=scene.out)
    before = scene.stored()
    cluster.remove_node(doomed, allow_graceful=False)
    assert scene.ends(orphan)
    scene.until(lambda: "for a node: no node has" in caplog.text)
    spare = cluster.add_node(num_cpus=1, resources={"licence": 1})
    trials = run.result().trials
    cluster.remove_node(spare)

    assert "room for 1 of the 2 workers" in caplog.text
    assert list(trials.state) == ["complete"] * 6
    pd.testing.assert_frame_equal(trials[:3], before[:3], check_dtype=False)
    xs = list(trials.params_x)
    assert [call["params"]["x"] for call in scene.probe.calls()] == xs[:4] + xs[3:]
    assert [spare.node_id[:8] in worker for worker in trials.worker] == [False] * 3 + [True] * 3


def test_a_killed_driver_leaves_nothing_running_and_resumes(scene, cluster, tmp_path):
    probe, call = scene.probe, tmp_path / "call"
    options = {"backbone": Random(), "out": scene.out, "resources": {"rig": 1}}
    run = partial(sasckt.optimize, probe, SPACE, 5, address=cluster.address, **options)
    call.write_bytes(pack_users(run, "run"))
    probe.hold(3)
    code = f"import pickle; pickle.load(open({str(call)!r}, 'rb'))()"
    with subprocess.Popen([sys.executable, "-c", code]) as driver:
        try:
            processes = [scene.reach(3), *scene.titled("Coordinator"), *scene.titled("Backbone")]
        finally:
            driver.kill()
    assert all(map(scene.ends, processes))
    xs = list(run().trials.params_x)
    assert [call["params"]["x"] for call in probe.calls()] == xs[:4] + xs[3:]


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=256k", "tmpfs", disk]).returncode:
        pytest.skip("mounting a small disk needs root")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_loses_nothing_that_was_stored(scene, small_disk, caplog, monkeypatch):
    probe, filler, scene.out = scene.probe, small_disk / "filler", small_disk / "run"

    def fill_during(call):
        scene.reach(call)
        with pytest.raises(OSError, match="No space"):
            filler.write_bytes(bytes(2**20))
        probe.release(call)

    probe.hold(2, 4)
    monkeypatch.setattr(loop, "_LEAST_PATIENCE", 180)
    run = scene.start(sasckt.optimize, probe, SPACE, 6, backbone=Random(), out=scene.out)
    fill_during(2)
    scene.until(lambda: "held in memory" in caplog.text)
    filler.unlink()  # In time, so the run goes on by itself.
    scene.reach(4)
    monkeypatch.setattr(loop, "_LEAST_PATIENCE", 0)
    fill_during(4)
    with pytest.raises(StorageError, match=r"part-00000\.parquet: No space left"):
        run.result()
    assert list(scene.stored().state) == ["complete"] * 4 + ["running"]
    assert f"Trial 4 gave {probe.value(probe.calls()[4]['params'])!r}" in caplog.text

    filler.unlink()
    xs = list(sasckt.optimize(probe, SPACE, 6, backbone=Random(), out=scene.out).trials.params_x)
    assert [call["params"]["x"] for call in probe.calls()] == xs[:5] + xs[4:]


def test_a_slow_and_then_broken_backbone_holds_up_and_costs_no_result(scene, tmp_path, caplog):
    thinking, probe = tmp_path / "hold-proposal", scene.probe

    class Slow(Random):
        def propose(self, history, rng):
            if history.count == 4:
                thinking.touch()
                while thinking.exists():
                    time.sleep(0.02)
            if history.count == 5:
                raise ArithmeticError("no idea")
            return super().propose(history, rng)

    probe.hold(2, 4)
    run = scene.start(sasckt.optimize, probe, SPACE, 9, backbone=Slow(), workers=2, out=scene.out)
    scene.until(thinking.exists)
    assert (scene.stored().state == "complete").sum() == 3
    probe.release(2)
    scene.until(lambda: (scene.stored().state == "complete").sum() == 4)
    thinking.unlink()
    scene.until(lambda: "The run stops when its 1 evaluation" in caplog.text)
    probe.release(4)
    with pytest.raises(ArithmeticError, match="no idea"):
        run.result()
    assert list(scene.stored().state) == ["complete"] * 5


def test_two_jobs_share_the_cluster_and_a_knowledge_base(scene, tmp_path):
    kb = sasckt.KnowledgeBase(tmp_path / "kb")

    def on_gpu(params):
        return {"value": params["x"], "gpu": int(os.environ["CUDA_VISIBLE_DEVICES"])}

    counted = ray.put(7.0)

    def with_ray(params):
        return ray.get(counted) + params["x"]

    def job(objective, name, budget=4, **options):
        options |= {"knowledge": kb, "remember": name, "out": tmp_path / name, "transfer": "none"}
        return sasckt.optimize(objective, SPACE, budget, backbone=Random(), **options)

    first = scene.start(job, on_gpu, "a", resources={"gpus": 1, "rig": 1, "memory": "10 MB"})
    second = scene.start(job, with_ray, "b", address="auto")
    assert list(first.result().trials.metrics_gpu) == [0] * 4
    assert list(second.result().trials.value) == list(7 + second.result().trials.params_x)
    assert sorted(kb.names()) == ["a", "b"]
    assert job(on_gpu, "a").best_value == first.result().best_value  # Again: nothing to do.
    assert [len(kb.table(name)) for name in "ab"] == [4, 4]


def test_a_jobs_files_reach_a_node_without_its_disk(scene, tmp_path, monkeypatch):
    folder = tmp_path / "job"
    (folder / "data").mkdir(parents=True)
    (folder / "data" / "offset.txt").write_text("40")
    (folder / "far_neighbour.py").write_text("TWO = 2")
    (folder / "far_model.py").write_text(
        "def f(params):\n"
        "    from far_neighbour import TWO\n"
        "    return int(open('data/offset.txt').read()) + TWO\n"
    )
    (folder / "job.toml").write_text(
        "budget = 2\n[objective]\nfunction = 'far_model.py:f'\n"
        "[space]\nx = { low = 0, high = 1 }\n[resources]\nrig = 1\n"
    )
    job = load_job(folder / "job.toml", out=scene.out)
    monkeypatch.setattr(sys, "path", list(sys.path))
    capture = driver.capture

    def capture_and_hide(*arguments, **options):
        workspace = capture(*arguments, **options)
        folder.rename(tmp_path / "gone")
        folder.mkdir()  # The actors on the driver's node work there.
        return workspace

    monkeypatch.setattr(driver, "capture", capture_and_hide)
    result = execute(job.objective(), job.settings, job.execution, job_folder=folder)
    assert list(result.trials.value) == [42, 42]


def test_a_command_works_in_its_trials_folder_and_keeps_its_logs_on_a_timeout(scene):
    script = "echo at $PWD >&2; test {n} = 1 || sleep 600; echo 2.5"
    command, space = sasckt.Command(["sh", "-c", script]), {"n": sasckt.Int(1, 2)}
    sasckt.optimize(command, space, 2, timeout=3, out=scene.out, resources={"rig": 1})
    trials = scene.stored().set_index("params_n")
    assert trials.value[1] == 2.5
    assert "timed out" in trials.error[2]
    assert f"at {scene.out}/work/{trials.number[2]}" in trials.error[2]
    assert (scene.out / f"work/{trials.number[1]}/stdout.txt").read_text() == "2.5\n"


@pytest.mark.parametrize("wish", [{"cpus": 3}, {"gpus": 2}, {"memory": "9 TB"}, {"rgi": 1}])
def test_an_impossible_request_is_refused(scene, wish):
    with pytest.raises(ClusterError, match=r"resources: no node has .* The most on any node"):
        sasckt.optimize(scene.probe, SPACE, 3, resources=wish)


def test_an_autoscaling_cluster_waits_and_says_so(cluster, caplog, monkeypatch):
    config = ClusterConfig()
    config.node_group_configs.add(name="big", max_count=2, resources={"CPU": 64})
    ray._private.worker.global_worker.gcs_client.report_cluster_config(config.SerializeToString())
    assert resources.Capacity({"CPU": 32}, 2).slots() == 2
    assert "wait for the autoscaler" in caplog.text
    with pytest.raises(ClusterError, match="no node has CPU = 65"):
        resources.Capacity({"CPU": 65}, 2)
    monkeypatch.delattr(ray._private.state.GlobalState, "get_cluster_config")
    assert resources.Capacity({"CPU": 65}, 2).slots() == 2  # Not knowing, it waits.


def test_a_run_does_not_wait_once_its_own_node_has_died(cluster, monkeypatch):
    own, nodes = ray.get_runtime_context().get_node_id(), ray.nodes()
    monkeypatch.setattr(ray, "nodes", lambda: [node for node in nodes if node["NodeID"] != own])
    with pytest.raises(ClusterError, match="Ray has died on this node"):
        resources.Capacity({"CPU": 1}, 1)


def test_the_parallel_map_repeats_a_lost_task(cluster, tmp_path):
    def square(number):
        if number == 2 and not (tmp_path / "crashed").exists():
            (tmp_path / "crashed").touch()
            os._exit(1)
        return number**2

    assert sorted(ray_map(square, range(5), workers=2)) == [0, 1, 4, 9, 16]
