"""Fitted sources on disk, found by the content of the task and the spec."""

import hashlib
import io
import json
import logging
import uuid
from dataclasses import astuple
from pathlib import Path

import numpy as np

from sasckt.storage.cache import cache_folder
from sasckt.storage.task import TaskFile
from sasckt.surrogates.mean import ARRAY_FIELDS, KernelMean
from sasckt.surrogates.warp import Warp
from sasckt.transfer.sources.decay import Decay
from sasckt.transfer.sources.regret_scale import RegretScale
from sasckt.transfer.sources.source import Source, SourceSpec, fit_source
from sasckt.version import __version__

_log = logging.getLogger("sasckt")

# Raise a model's number when its fit changes, so that older entries are not used.
_REVISIONS = {"paper": 5, "auto": 1}


def load_source(file: TaskFile, spec: SourceSpec) -> Source:
    """The fitted source, from the cache if it is there. A user's regressor is never cached."""
    if spec.regressor is not None:
        return fit_source(file.parse(), spec)
    how = [__version__, spec.model, _REVISIONS[spec.model], spec.align, repr(spec.space)]
    key = hashlib.sha256(json.dumps(how).encode() + file.content).hexdigest()
    path = cache_folder("sources", key[:2], f"{key[2:40]}.bin")
    try:
        return _read(path)
    except FileNotFoundError:
        pass
    except (OSError, ValueError) as error:
        _log.debug("The cached source %s is fitted again: %s", path, error)
    source = fit_source(file.parse(), spec)
    try:
        _write(path, source)
    except OSError as error:
        _log.debug("The source %s was not cached: %s", source.name, error)
    return source


def _write(path: Path, source: Source) -> None:
    """A checksum, a line of JSON, and then the arrays as float64."""
    assert isinstance(source.mean, KernelMean)
    arrays = [source.x, source.y, source.offer, *(getattr(source.mean, f) for f in ARRAY_FIELDS)]
    shapes = [array.shape for array in arrays]
    header = [
        source.name,
        source.mean.kernel,
        astuple(source.warp),
        astuple(source.decay),
        astuple(source.regret_scale),
        shapes,
    ]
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


def _read(path: Path) -> Source:
    content = path.read_bytes()
    if hashlib.sha256(memoryview(content)[32:]).digest() != content[:32]:
        raise ValueError("its checksum does not match")
    stream = io.BytesIO(content)
    stream.seek(32)
    name, kernel, warp, decay, regret_scale, shapes = json.loads(stream.readline())
    x, y, offer, *mean = (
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
    )
