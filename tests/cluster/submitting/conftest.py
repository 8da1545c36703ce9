"""One real head on loopback, with a token, whose Python cannot import sasckt."""

import json
import os
import socket
import subprocess
import sys
import sysconfig
import tempfile
import time
import venv
from contextlib import ExitStack, suppress
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest
import requests
from click.testing import CliRunner

from sasckt.cli import cli

TOKEN = "a-token-for-tests"
# No test needs that server. On a busy machine it times out, and takes the head down with it.
RAY_WITHOUT_CLIENT_SERVER = (
    "from ray.scripts import scripts; scripts.get_ray_client_dependency_error = str; scripts.main()"
)


def free_ports(count):
    with ExitStack() as stack:
        sockets = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [held.getsockname()[1] for held in sockets]


def python_without_sasckt(folder):
    """A new environment that sees every installed package but ours."""
    venv.create(folder / "env", symlinks=True)
    (folder / "packages").mkdir()
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if "sasckt" not in entry.name:
            (folder / "packages" / entry.name).symlink_to(entry)
    (site,) = folder.glob("env/lib/*/site-packages")
    (site / "packages.pth").write_text(str(folder / "packages"))
    return folder / "env/bin/python"


def answers(url):
    with suppress(requests.RequestException):
        return requests.get(url, headers={"Authorization": f"Bearer {TOKEN}"}, timeout=30).ok


@pytest.fixture(scope="session")
def until():
    def until(condition, seconds=300):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline
            time.sleep(0.3)
        return found

    return until


@pytest.fixture(scope="module")
def head(tmp_path_factory, until):
    home = tmp_path_factory.mktemp("head")
    python = python_without_sasckt(home)
    # With this file in its home, Ray does not ask cloud metadata addresses where it runs.
    (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    env = {
        "PATH": f"{Path(sys.executable).parent}:{os.defpath}",  # Its `python` is not Ray's.
        "HOME": str(home),
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": TOKEN,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_DASHBOARD_STARTUP_TIMEOUT_S": "300",  # On a busy machine, the defaults are short.
        "RAY_DASHBOARD_SUBPROCESS_MODULE_WAIT_READY_TIMEOUT": "300",
        "PIP_NO_INDEX": "1",
        "OMP_NUM_THREADS": "1",
    }
    assert subprocess.run([python, "-c", "import sasckt"], env=env, capture_output=True).returncode
    port, dashboard, agent = free_ports(3)
    options = (
        f"--port={port} --dashboard-port={dashboard} --dashboard-agent-listen-port={agent} "
        "--node-ip-address=127.0.0.1 --num-cpus=1 --object-store-memory=100000000 --no-monitor "
        "--min-worker-port=0 --max-worker-port=0"
    )
    start = [
        python,
        "-c",
        RAY_WITHOUT_CLIENT_SERVER,
        "start",
        "--head",
        "--block",
        *options.split(),
    ]
    with tempfile.TemporaryDirectory(prefix="ray", ignore_cleanup_errors=True) as short:
        process = psutil.Popen(start, env=env | {"RAY_TMPDIR": short}, cwd=home)
        try:
            address = f"http://127.0.0.1:{dashboard}"
            until(lambda: process.poll() is not None or answers(f"{address}/api/version"))
            assert process.poll() is None
            yield SimpleNamespace(address=address, home=home, process=process)
        finally:
            with suppress(psutil.NoSuchProcess):
                for member in [process, *process.children(recursive=True)]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
            process.wait()


@pytest.fixture(autouse=True)
def user(tmp_path, monkeypatch):
    """Each test is a new user, who has the token and an empty project folder."""
    for name in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS", "RAY_AUTH_TOKEN_PATH", "XDG_CONFIG_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("RAY_AUTH_TOKEN", TOKEN)
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")


@pytest.fixture
def sasckt_cli():
    """Run a command in this process, and return what it prints; parsed, with --json."""

    def run(*words):
        result = CliRunner().invoke(cli, [*map(str, words)], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout) if "--json" in words else result.stdout

    return run


@pytest.fixture
def write():
    def write(files):
        for name, text in files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text)

    return write
