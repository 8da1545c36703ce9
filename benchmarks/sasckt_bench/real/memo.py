"""Arrays that take long to compute, kept in the cache under a hash of what they depend on."""

import hashlib
import io
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from sasckt.storage.cache import cache_folder
from sasckt.storage.files import Folder

Arrays = dict[str, Any]


def remembered(kind: str, inputs: Iterable[Any], compute: Callable[[], Arrays]) -> Arrays:
    """What `compute` gives. `inputs` are arrays and numbers; rename `kind` if `compute` changes."""
    digest = hashlib.sha256(b"".join(np.asarray(part).tobytes() for part in inputs)).hexdigest()
    folder, name = cache_folder("bench-real", kind), f"{digest[:32]}.npz"
    if (folder / name).is_file():
        with np.load(folder / name) as stored:
            return dict(stored)
    arrays, content = compute(), io.BytesIO()
    np.savez(content, **arrays)
    Folder(folder).write(name, content.getvalue())
    return arrays
