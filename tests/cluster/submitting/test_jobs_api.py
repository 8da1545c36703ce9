"""Clusters that are absent, silent, too old, or something else."""

import json
import socket
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from sasckt.errors import ClusterError, InputError
from sasckt_cluster import jobs_api
from sasckt_cluster.head_client import HeadClient
from sasckt_cluster.jobs_api import JobsApi
from sasckt_cluster.submit import submit_command


@contextmanager
def server(answer):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = answer(self)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(body).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,)).start()
        try:
            yield f"127.0.0.1:{http.server_port}"
        finally:
            http.shutdown()


def test_a_closed_port_and_a_silent_one(monkeypatch):
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{port.getsockname()[1]}"
        with pytest.raises(ClusterError, match=f"{address} cannot be reached: Connection refused"):
            JobsApi(address)
        port.listen()
        monkeypatch.setattr(jobs_api, "_CONNECT_SECONDS", 0.2)
        with pytest.raises(ClusterError, match="did not answer in time"):
            JobsApi(address)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((200, {"ray_version": "2.9.3"}), r"runs Ray 2\.9\.3, and sasckt needs version 2\.55"),
        ((200, "<html>"), "not as Ray's Jobs API"),
        ((404, {}), "not as Ray's Jobs API"),
    ],
)
def test_an_old_ray_or_another_server(answer, message):
    with server(lambda _: answer) as address, pytest.raises(ClusterError, match=message):
        JobsApi(address)


def test_an_old_python(monkeypatch):
    def answer(request):
        return 200, {"ray_version": "2.100.0"} if "version" in request.path else []

    monkeypatch.setattr(HeadClient, "run", lambda *_, **__: ({"python_version": [3, 10, 4]}, b""))
    with server(answer) as address, pytest.raises(ClusterError, match=r"runs Python 3\.10\.4"):
        submit_command(["--version"], address, name="any")


def test_a_cluster_without_tokens_is_asked_without_ours():
    def answer(request):
        return (401, "") if "Authorization" in request.headers else (200, {"ray_version": "2.61.0"})

    with server(answer) as address:
        assert JobsApi(address).address == f"http://{address}"


@pytest.mark.parametrize("address", ["auto", "ray://127.0.0.1:10001", "http://", "127.0.0.1:port"])
def test_other_kinds_of_address_are_refused(address):
    with pytest.raises(InputError, match="is not an HTTP address"):
        JobsApi(address)


def test_no_address_is_guessed(sasckt_cli):
    with pytest.raises(InputError, match="Which cluster"):
        sasckt_cli("jobs", "list")
