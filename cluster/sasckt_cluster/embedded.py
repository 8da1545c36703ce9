"""A private Ray on this machine, which talks and listens on loopback only, with its own token."""

import ipaddress
import os
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import psutil
import ray

from sasckt.errors import ClusterError
from sasckt_actors.priority import worker_variables
from sasckt_actors.signals import deferred_signals
from sasckt_cluster.quiet_init import init_quietly
from sasckt_cluster.ray_internals import find, replaced
from sasckt_cluster.reaper import reaper

# Ray reads these when it is imported. Without the first, it listens on every interface.
_LOOPBACK = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_AUTH_MODE": "token",
}
_CURE = (
    f"Set {' and '.join(f'{name}={value}' for name, value in _LOOPBACK.items())} before this "
    "program starts, or install an earlier Ray."
)


@contextmanager
def embedded(cpus: int) -> Iterator[None]:
    """Start Ray with that many CPU slots, whatever the number of cores, and stop it afterwards."""
    with loopback_only(), ExitStack() as afterwards:
        # Ray would print its raylet's complaints on stdout. We report what they mean for the run.
        afterwards.enter_context(replaced("ray._private.worker", "_worker_logs_enabled", False))
        try:
            with deferred_signals():  # A Ray that has half started cannot be stopped.
                afterwards.enter_context(reaper(_start(cpus)))
            _check_loopback()
            yield
        finally:
            ray.shutdown()


@contextmanager
def loopback_only() -> Iterator[None]:
    """Ray nodes that start meanwhile stay on loopback, with a token of their own.

    The environment reaches Ray's daemons, and the replaced names reach this process, where Ray may
    have been imported long ago. Both are undone, so that a cluster can be joined later.
    """
    variables = {
        **_LOOPBACK,
        **worker_variables(),
        "RAY_AUTH_TOKEN": secrets.token_hex(32),  # Else it writes one to ~/.ray.
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Else it builds a new environment under `uv run`.
        "RAY_USAGE_STATS_ENABLED": "0",
    }
    with ExitStack() as stack:
        stack.callback(reload_authentication)
        for name, value in variables.items():
            stack.callback(_set_variable, name, os.environ.get(name))
            _set_variable(name, value)
        reload_authentication()
        for name in ("ENABLE_RAY_CLUSTER", "RAY_ENABLE_UV_RUN_RUNTIME_ENV"):
            stack.enter_context(replaced("ray._private.ray_constants", name, False))
        # Even when it is switched off, the dashboard's process starts and asks cloud metadata
        # addresses where it is. Nothing here needs it, nor the two monitors.
        for name in ("start_api_server", "start_monitor", "start_log_monitor"):
            stack.enter_context(replaced("ray._private.node:Node", name, lambda *_, **__: None))
        yield


def reload_authentication() -> None:
    """Make this process read the mode and the token again. Ray keeps the first that it finds."""
    if initialize := find("ray._raylet:Config.initialize"):
        initialize("")
    loader = find("ray._raylet:AuthenticationTokenLoader.instance")
    if loader is not None and hasattr(loader(), "reset_cache"):
        loader().reset_cache()


def cores() -> int:
    """The cores that this process may use, within a container's limit if Ray can tell it."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = find("ray._private.utils:get_num_cpus")
    limits = [allowed, count and int(count(override_docker_cpu_warning=True))]
    return min(filter(None, limits), default=1)


def _start(cpus: int) -> list[int]:
    """Returns the IDs of its daemons."""
    before = set(psutil.Process().children())
    try:
        init_quietly("local", num_cpus=cpus, include_dashboard=False)
    except ray.exceptions.AuthenticationError as error:
        raise ClusterError(f"Ray {ray.__version__} could not be given a token. {_CURE}") from error
    except Exception as error:  # Ray reports some failures as plain exceptions.
        raise ClusterError(
            f"Ray could not start on this machine: {error}\n"
            "It needs a writable temporary folder with a short path; RAY_TMPDIR names one."
        ) from error
    return [child.pid for child in set(psutil.Process().children()) - before if _is_rays(child)]


def _is_rays(process: psutil.Process) -> bool:
    """Another thread of the program may have started a process of its own meanwhile."""
    try:
        return any(word.startswith(ray.__path__[0] + os.sep) for word in process.cmdline()[:3])
    except psutil.Error:
        return False


def _check_loopback() -> None:
    host = ray.get_runtime_context().gcs_address.rpartition(":")[0].strip("[]")
    if host != "localhost" and not ipaddress.ip_address(host).is_loopback:
        raise ClusterError(f"Ray {ray.__version__} would be open to the network. {_CURE}")


def _set_variable(name: str, value: str | None) -> None:
    if value is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value
