"""A private Ray on this machine, which talks and listens on loopback only."""

import logging
import os
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import ray
from ray._private import ray_constants
from ray._private.authentication.authentication_utils import is_token_auth_enabled
from ray._private.node import Node
from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

from sasckt.errors import ClusterError
from sasckt_actors.signals import deferred_signals
from sasckt_cluster.reaper import reaper


@contextmanager
def embedded(cpus: int) -> Iterator[None]:
    """Start Ray with that many CPU slots, whatever the number of cores, and stop it afterwards."""
    with loopback_only(), ExitStack() as afterwards:
        try:
            with deferred_signals():  # A Ray that has half started cannot be stopped.
                afterwards.enter_context(reaper(_start(cpus)))
            yield
        finally:
            ray.shutdown()


def _start(cpus: int) -> list[int]:
    """Returns the IDs of its daemons."""
    try:
        ray.init(
            "local",
            num_cpus=cpus,
            include_dashboard=False,
            log_to_driver=False,
            logging_level=logging.ERROR,
        )
    except Exception as error:  # Ray reports some failures as plain exceptions.
        raise ClusterError(
            f"Ray could not start on this machine: {error}\n"
            "It needs a writable temporary folder with a short path; RAY_TMPDIR names one."
        ) from error
    node: Any = ray._private.worker.global_worker.node
    return [info.process.pid for infos in node.all_processes.values() for info in infos]


@contextmanager
def loopback_only() -> Iterator[None]:
    """Ray nodes that start meanwhile stay on loopback, with a token of their own.

    The environment reaches Ray's daemons, and the patches reach this process, where Ray may have
    been imported long ago. Both are undone, so that a cluster can be joined later.
    """
    variables = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Else Ray aims a socket at a public resolver.
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # Else it builds a new environment under `uv run`.
        "RAY_USAGE_STATS_ENABLED": "0",
    }
    if is_token_auth_enabled():
        variables["RAY_AUTH_TOKEN"] = secrets.token_hex(32)  # Else it writes one to ~/.ray.
    with ExitStack() as stack:
        stack.callback(forget_token)
        for name, value in variables.items():
            stack.callback(_set_variable, name, os.environ.get(name))
            _set_variable(name, value)
        forget_token()
        for name in ("ENABLE_RAY_CLUSTER", "RAY_ENABLE_UV_RUN_RUNTIME_ENV"):
            stack.enter_context(patch.object(ray_constants, name, False))
        # Even when it is switched off, the dashboard's process starts and asks cloud metadata
        # addresses where it is. Nothing here needs it, nor the autoscaler's monitor.
        for name in ("start_api_server", "start_monitor"):
            stack.enter_context(patch.object(Node, name, lambda *_, **__: None))
        yield


def forget_token() -> None:
    """Make Ray read the token again. It keeps the first one that it finds."""
    AuthenticationTokenLoader.instance().reset_cache()


def _set_variable(name: str, value: str | None) -> None:
    if value is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value
