"""Join a running cluster from one of its nodes, through Ray's public interface alone."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import ray
from ray.exceptions import AuthenticationError

from sasckt.errors import ClusterError, InputError
from sasckt_actors.signals import deferred_signals
from sasckt_cluster.quiet_init import init_quietly

_TOKEN_CURE = (
    "Run `ray get-auth-token` on the head node, put the token in RAY_AUTH_TOKEN or in "
    "~/.ray/auth_token here, and set RAY_AUTH_MODE=token. If the cluster uses no token, set "
    "RAY_AUTH_MODE=disabled. Then start this program again."
)
_SUBMIT = "To send a job from outside the cluster, use `sasckt submit JOB.toml --address URL`."
_PROBE_SECONDS = 10
# The head speaks gRPC, so it answers this with a frame of that type.
_HTTP2_GREETING, _HTTP2_SETTINGS = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", b"\x04"


@contextmanager
def joined(address: str) -> Iterator[None]:
    """Be a driver of the cluster at "auto" or HOST:PORT, during the block."""
    head = _find_head() if address == "auto" else address
    if head != "auto":
        check_address(head)  # It may have come from RAY_ADDRESS.
        _probe(head)
    try:
        try:
            with deferred_signals():
                init_quietly(head)
        except (AuthenticationError, ConnectionError, RuntimeError, ValueError) as error:
            raise _explained(head, error) from None
        yield
    finally:
        ray.shutdown()


def check_address(address: object) -> None:
    if address in (None, "auto", "local"):
        return
    if isinstance(address, str) and "://" in address:
        raise InputError(
            f"address: {address} is a URL, but a run joins from one of the cluster's own nodes, "
            f'with "auto" or the head\'s HOST:PORT. {_SUBMIT}'
        )
    host, _, port = address.rpartition(":") if isinstance(address, str) else ("", "", "")
    if not host or not port.isdecimal() or not 0 < int(port) < 2**16:
        raise InputError(
            f'address must be "auto" or HOST:PORT, such as "head:6379", not {address!r}.'
        )


def check_running(address: str | None) -> None:
    """Refuse the Ray that the program has started, if a run cannot use it or asks for another."""
    if ray.util.client.ray.is_connected():  # type: ignore[no-untyped-call]
        raise ClusterError(f"This program uses Ray Client, on which a run cannot live. {_SUBMIT}")
    current = ray.get_runtime_context().gcs_address
    if address not in (None, "auto", "local") and not _same_head(str(address), current):
        raise ClusterError(
            f"address: this program is already connected to Ray at {current}, not {address}. "
            "Leave `address` out, or call ray.shutdown() first."
        )


def _same_head(one: str, other: str) -> bool:
    """One head may go by its name, by its IP address, and on its own node by "localhost"."""
    own = {entry.address for entries in psutil.net_if_addrs().values() for entry in entries}

    def resolved(address: str) -> set[tuple[object, str]]:
        host, _, port = address.rpartition(":")
        found: set[object] = {host}
        with suppress(OSError):
            found |= {entry[4][0] for entry in socket.getaddrinfo(host.strip("[]"), None)}
        return {(ip, port) for ip in (found | own if found & own else found)}

    return one == other or bool(resolved(one) & resolved(other))


def _find_head() -> str:
    """The head that "auto" means, so that a dead one is refused at once. Else Ray will look."""
    if (named := os.environ.get("RAY_ADDRESS")) and named != "auto":
        return named
    live = {
        word.partition("=")[2]
        for process in psutil.process_iter(["cmdline"])
        if (words := process.info["cmdline"]) and Path(words[0]).name == "raylet"
        for word in words
        if word.startswith("--gcs-address=")
    }
    last = None
    with suppress(OSError):  # `ray start` notes its cluster here.
        temporary = os.environ.get("RAY_TMPDIR") or os.environ.get("TMPDIR") or "/tmp"
        last = Path(temporary, "ray", "ray_current_cluster").read_text().strip()
    return last if last and (last in live or not live) else min(live, default="auto")


def _probe(head: str) -> None:
    """Ray itself would try a wrong address for minutes."""
    host, _, port = head.rpartition(":")
    try:
        with socket.create_connection((host.strip("[]"), int(port)), _PROBE_SECONDS) as line:
            if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
                return
            line.sendall(_HTTP2_GREETING)
            answer = line.recv(4, socket.MSG_WAITALL)
    except OSError as error:
        raise ClusterError(
            f"The Ray cluster at {head} cannot be reached: {error.strerror or error}. "
            "Check the address, and that `ray status` works there."
        ) from None
    if answer[3:] != _HTTP2_SETTINGS:
        raise ClusterError(
            f"{head} answers, but is not a Ray head. Give the head's own port (usually 6379, not "
            f"the dashboard's 8265). {_SUBMIT}"
        )


def _explained(head: str, error: Exception) -> ClusterError:
    if head == "auto" and isinstance(error, ConnectionError):
        return ClusterError(
            'address: "auto" found no Ray on this machine. Start a node with `ray start`, or '
            f"leave `address` out to use an embedded Ray. {_SUBMIT}"
        )
    if isinstance(error, AuthenticationError):
        return ClusterError(
            f"The Ray cluster at {head} needs its token, and ours is missing or wrong. "
            + _TOKEN_CURE
        )
    cause = str(error.__cause__ or error).strip() or repr(error)
    if "Version mismatch" in cause:
        return ClusterError(
            f"The Ray cluster at {head} cannot be joined. {cause}\n"
            "Install the cluster's versions of Ray and Python here."
        )
    return ClusterError(
        f"The Ray cluster at {head} cannot be joined: {cause.splitlines()[-1]}\n"
        f"Run this on one of its nodes. {_SUBMIT}"
    )
