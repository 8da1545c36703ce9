import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import ray
from ray._common.usage.usage_constants import CLUSTER_METADATA_KEY
from ray._private.ray_constants import KV_NAMESPACE_CLUSTER
from ray.cluster_utils import Cluster

import sasckt_cluster
from sasckt.errors import ClusterError
from sasckt_cluster.connect import connect
from sasckt_cluster.embedded import cores, loopback_only, reload_authentication

SCRIPT = """
import multiprocessing, os, signal
import psutil, threadpoolctl  # The latter sets a variable.
import sasckt
import ray  # Before `optimize`, so Ray has already read its environment.

before, handler, priority = dict(os.environ), signal.getsignal(signal.SIGTERM), os.nice(1)

def scaled(x):
    import neighbour
    return neighbour.SCALE * x

def objective(params):
    assert {k: v for k, v in os.environ.items() if not k.startswith("SASCKT_TREE")} == before
    assert os.nice(0) == priority
    print("from the objective")
    with multiprocessing.Pool(1) as pool:
        return pool.apply(scaled, [params["x"]])

class Inspector:
    def propose(self, history, rng):
        raylet = psutil.Process().parent().environ()
        assert raylet["RAY_AUTH_MODE"] == "token" and len(raylet["RAY_AUTH_TOKEN"]) == 64
        assert {os.getpriority(os.PRIO_PROCESS, t.id) for t in psutil.Process().threads()} == {
            priority
        }
        return sasckt.Proposal(rng.random(1))

result = sasckt.optimize(objective, {"x": (1.0, 2.0)}, 3, backbone=Inspector(), progress=False)
assert list(result.trials.value) == list(3 * result.trials.params_x), result.trials.error
assert list(result.trials.origin)[-1] == "backbone"
assert (ray.is_initialized(), signal.getsignal(signal.SIGTERM)) == (False, handler)
assert ray._private.ray_constants.ENABLE_RAY_CLUSTER
assert "RAY_AUTH_TOKEN" not in os.environ and os.environ["RAY_AUTH_MODE"] == "disabled"
"""


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_an_embedded_run_stays_on_loopback_and_leaves_the_user_alone(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "neighbour.py").write_text("SCALE = 3")
    (tmp_path / "home").mkdir()
    calls = "trace=connect,bind,sendto,sendmsg,sendmmsg"
    trace = ["strace", "--seccomp-bpf", "-fqq", "-s0", "-e", calls, "-o", tmp_path / "trace"]
    variables = {"HOME": str(tmp_path / "home"), "RAY_AUTH_MODE": "disabled"}
    run = subprocess.run(
        [*trace, sys.executable, tmp_path / "script.py"],
        env=os.environ | variables | {"PYTHONUSERBASE": sys.prefix},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "from the objective\n" * 3)
    pattern = r'(?:inet_addr\(|AF_INET6, )"([^"]+)"'
    addresses = set(re.findall(pattern, (tmp_path / "trace").read_text()))
    assert addresses & {"127.0.0.1", "::ffff:127.0.0.1"}
    assert addresses <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}
    assert not list((tmp_path / "home").iterdir())


def test_the_embedded_ray_does_without_private_names(monkeypatch):
    monkeypatch.delattr(ray._private.utils, "get_num_cpus")
    monkeypatch.delattr(ray._private.node.Node, "start_monitor")
    monkeypatch.delattr(ray._private.ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV")
    monkeypatch.delattr(ray._raylet, "Config")
    with loopback_only():
        assert cores() >= 1 and not ray._private.ray_constants.ENABLE_RAY_CLUSTER


def test_joining_and_submitting_name_nothing_private_of_rays():
    sources = Path(sasckt_cluster.__file__).parent.glob("*.py")
    naming = {path.name for path in sources if re.search(r"\bray\._[a-z]", path.read_text())}
    assert naming == {"embedded.py", "ray_internals.py"}


class TestJoining:
    @pytest.fixture(scope="class")
    @staticmethod
    def head():
        folder = tempfile.mkdtemp(prefix="ray")  # Ray's sockets need a short path.
        with loopback_only(), pytest.MonkeyPatch.context() as patch:
            patch.setenv("RAY_TMPDIR", folder)
            cluster = Cluster(True, head_node_args={"num_cpus": 0})
            yield cluster.head_node
            cluster.shutdown()
        shutil.rmtree(folder, ignore_errors=True)

    @staticmethod
    def refusal(address):
        with pytest.raises(ClusterError) as refused, connect(address):
            pass
        assert not ray.is_initialized()
        return str(refused.value)

    def test_auto_joins_this_nodes_cluster(self, head):
        with connect("auto") as home:
            assert (home, ray.get_runtime_context().gcs_address) == ("joined", head.gcs_address)
            with connect(f"localhost:{head.gcs_address.rpartition(':')[2]}") as inner:
                assert inner == "running"
            assert ray.is_initialized()
            with pytest.raises(ClusterError, match="already connected"), connect("127.0.0.1:1"):
                pass
        assert not ray.is_initialized()

    def test_a_closed_port(self, head):
        with socket.socket() as closed:
            closed.bind(("127.0.0.1", 0))
            assert "cannot be reached" in self.refusal(f"127.0.0.1:{closed.getsockname()[1]}")

    def test_a_port_that_is_not_rays(self, head):
        with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as web:
            threading.Thread(target=web.handle_request).start()
            assert "the head's own port" in self.refusal(f"127.0.0.1:{web.server_port}")

    def test_a_wrong_token(self, head, monkeypatch):
        with monkeypatch.context() as patch:
            patch.setenv("RAY_AUTH_TOKEN", "wrong")
            patch.setattr(ray._private.ray_constants, "NUM_REDIS_GET_RETRIES", 1)  # Only for speed.
            reload_authentication()
            assert "ray get-auth-token" in self.refusal(head.gcs_address)
        reload_authentication()

    def test_another_version(self, head):
        store, place = head.get_gcs_client(), {"namespace": KV_NAMESPACE_CLUSTER}
        real = store.internal_kv_get(CLUSTER_METADATA_KEY, **place)
        older = json.dumps(json.loads(real) | {"ray_version": "2.9.0"}).encode()
        store.internal_kv_put(CLUSTER_METADATA_KEY, older, True, **place)
        try:
            message = self.refusal(head.gcs_address)
        finally:
            store.internal_kv_put(CLUSTER_METADATA_KEY, real, True, **place)
        assert all(text in message for text in ("2.9.0", ray.__version__, "Install"))
