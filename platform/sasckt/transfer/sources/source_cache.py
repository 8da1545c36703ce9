"""Fitted tasks on disk, found by the content of the task and by how it is fitted."""

import hashlib
import io
import json
import logging
import uuid
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from sasckt.arrays import Array
from sasckt.backbones.goal.scales import MetricScale, ParameterScale
from sasckt.checks import Context
from sasckt.names import find_name
from sasckt.storage.cache import cache_folder
from sasckt.storage.task import TaskFile
from sasckt.surrogates.mean import ARRAY_FIELDS, KernelMean
from sasckt.surrogates.warp import Warp
from sasckt.transfer.sources.decay import Decay
from sasckt.transfer.sources.regret_scale import RegretScale
from sasckt.transfer.sources.source import FittedTask, Source, fit_task
from sasckt.transfer.sources.spec import SourceSpec
from sasckt.version import __version__

_log = logging.getLogger("sasckt")

_REVISION = 7  # Raise it when a fit changes, so that older entries are not used.


def load_task(file: TaskFile, spec: SourceSpec) -> FittedTask:
    """The fitted task, from the cache if it is there. A user's regressor is never cached.

    Each run has another context, so only its values for the task's own parameters key the cache.
    """
    fitted = _load(file, spec, {})
    named = {find_name(name, fitted.others): value for name, value in spec.context.items()}
    context = {name: value for name, value in named.items() if name is not None}
    return _load(file, spec, context) if context else fitted


def _load(file: TaskFile, spec: SourceSpec, context: Context) -> FittedTask:
    if spec.regressor is not None:
        return fit_task(file.parse(), spec, context)
    how = json.dumps([__version__, _REVISION, spec.key, context])
    key = hashlib.sha256(how.encode() + file.content).hexdigest()
    path = cache_folder("sources", key[:2], f"{key[2:40]}.bin")
    try:
        return _read(path)
    except FileNotFoundError:
        pass
    except (OSError, ValueError) as error:
        _log.debug("The cached source %s is fitted again: %s", path, error)
    fitted = fit_task(file.parse(), spec, context)
    try:
        _write(path, fitted)
    except OSError as error:
        _log.debug("The source %s was not cached: %s", fitted.name, error)
    return fitted


def _write(path: Path, fitted: FittedTask) -> None:
    """A checksum, a line of JSON, and then each source's arrays as float64."""
    headers, arrays = [], list[Array]()
    for source in fitted.sources:
        assert isinstance(source.mean, KernelMean)
        own = [source.x, source.y, source.offer, source.failed, source.inputs.growth]
        own += [getattr(source.mean, field) for field in ARRAY_FIELDS]
        parts: list[Any] = [source.warp, source.decay, source.regret_scale, source.output]
        headers.append(
            [source.metric, source.mean.kernel, [a.shape for a in own], *map(astuple, parts)]
        )
        arrays += own
    header = [fitted.name, fitted.notes, dict(fitted.context), fitted.others, headers]
    body = b"".join(
        [json.dumps(header).encode(), b"\n", *(a.astype("<f8").tobytes() for a in arrays)]
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}")
    try:
        draft.write_bytes(hashlib.sha256(body).digest() + body)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _read(path: Path) -> FittedTask:
    content = path.read_bytes()
    if hashlib.sha256(memoryview(content)[32:]).digest() != content[:32]:
        raise ValueError("its checksum does not match")
    stream = io.BytesIO(content)
    stream.seek(32)
    name, notes, context, others, headers = json.loads(stream.readline())
    sources = [_read_source(name, header, stream) for header in headers]
    return FittedTask(name, sources, notes, context, others)


def _read_source(name: str, header: list[Any], stream: io.BytesIO) -> Source:
    metric, kernel, shapes, warp, decay, regret_scale, output = header
    x, y, offer, failed, growth, *mean = (
        np.frombuffer(stream.read(8 * int(np.prod(shape))), "<f8").reshape(shape)
        for shape in shapes
    )
    return Source(
        name,
        x,
        y,
        offer,
        KernelMean(kernel, *mean),
        Warp(*warp),
        Decay(*decay),
        RegretScale(*regret_scale),
        failed,
        ParameterScale(growth),
        MetricScale(*output),
        metric,
    )
