"""The options that `optimize` has beyond those of `Study`, checked before Ray starts."""

import math
import os
import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sasckt.checks import is_number, whole_number
from sasckt.errors import InputError, SascktError

MAX_WORKERS = 10_000

_RAY_NAMES = {"cpu": "CPU", "gpu": "GPU", "memory": "memory"}
_BYTES = {"b": 1} | {
    f"{prefix}{suffix}": base**power
    for power, prefix in enumerate("kmgt", start=1)
    for suffix, base in (("", 1000), ("b", 1000), ("i", 1024), ("ib", 1024))
}
_LEAST_MEMORY = 10**6
_LEAST_AMOUNT = 1e-4  # Ray's own resolution.


@dataclass(frozen=True)
class Execution:
    """Made by `check_execution`. `resources` are for one evaluation, under Ray's names."""

    workers: int
    timeout: float | None
    resources: Mapping[str, float]
    address: str | None
    sources_per_actor: int | None
    remember: str | None


def check_system() -> None:
    """Refuse a system on which an objective's processes cannot be started and ended safely."""
    if sys.platform == "win32" or not all(hasattr(os, name) for name in ("fork", "setsid")):
        raise SascktError(
            "`sasckt run` and `sasckt.optimize` need Linux or macOS. On Windows, run them in WSL, "
            "or send the job to a cluster with `sasckt submit`. `sasckt.Study`, `sasckt ask` and "
            "`sasckt tell` work here, and leave the evaluations to you."
        )


def check_execution(
    *,
    workers: int = 1,
    timeout: float | None = None,
    resources: Mapping[str, Any] | None = None,
    address: str | None = None,
    sources_per_actor: int | None = None,
    remember: str | None = None,
) -> Execution:
    if timeout is not None and not (is_number(timeout) and 0 < timeout < math.inf):
        raise InputError(f"timeout must be a number of seconds above 0, not {timeout!r}.")
    if remember is not None and not (isinstance(remember, str) and remember.strip()):
        raise InputError(f"remember must be a task's name, such as 'wing-2027', not {remember!r}.")
    if sources_per_actor is not None:
        sources_per_actor = whole_number("sources_per_actor", sources_per_actor, 1, 10**6)
    return Execution(
        workers=whole_number("workers", workers, 1, MAX_WORKERS),
        timeout=None if timeout is None else float(timeout),
        resources=_resources({} if resources is None else resources),
        address=address,
        sources_per_actor=sources_per_actor,
        remember=remember,
    )


def _resources(given: Mapping[str, Any]) -> dict[str, float]:
    if not isinstance(given, Mapping) or not all(isinstance(k, str) and k for k in given):
        raise InputError(
            f"resources must map names to amounts, such as {{'cpus': 2}}, not {given!r}."
        )
    request: dict[str, float] = {}
    for key, amount in given.items():
        name = _RAY_NAMES.get(key.lower().removeprefix("num_").removesuffix("s"), key)
        if name in request:
            raise InputError(f"resources.{key}: {name} is given twice. Remove one.")
        request[name] = _memory(amount) if name == "memory" else _amount(key, amount)
    return request


def _amount(key: str, amount: Any) -> float:
    if not is_number(amount) or not (amount == 0 or _LEAST_AMOUNT <= amount < math.inf):
        raise InputError(
            f"resources.{key} must be 0, or a number from {_LEAST_AMOUNT}, not {amount!r}."
        )
    if amount > 1 and amount != int(amount):
        raise InputError(f"resources.{key}: above 1, Ray needs a whole number, not {amount}.")
    return float(amount)


def _memory(amount: Any) -> float:
    size = amount
    text = isinstance(amount, str) and re.fullmatch(r"(\d+\.?\d*) *([a-z]+)", amount.lower())
    if text and text[2] in _BYTES:
        size = float(text[1]) * _BYTES[text[2]]
    # A small bare number was surely meant as gigabytes or megabytes.
    if not is_number(size) or not _LEAST_MEMORY <= size < math.inf:
        raise InputError(
            f'resources.memory must be a size such as "4 GiB", or a number of bytes from '
            f"{_LEAST_MEMORY:,}, not {amount!r}."
        )
    return float(int(size))
