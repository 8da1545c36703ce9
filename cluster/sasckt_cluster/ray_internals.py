"""Private names of Ray's, for the embedded Ray alone. Any release of Ray may drop one."""

import logging
import pkgutil
from contextlib import AbstractContextManager, nullcontext
from typing import Any
from unittest.mock import patch

_log = logging.getLogger("sasckt")


def find(name: str) -> Any:
    """What a name such as "ray._private.node:Node" stands for, or None if this Ray lacks it."""
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        _log.debug("This release of Ray has no %s.", name)
        return None


def replaced(owner: str, attribute: str, value: object) -> AbstractContextManager[object]:
    """Give an attribute another value during a block, if this Ray has it."""
    found = find(owner)
    return patch.object(found, attribute, value) if hasattr(found, attribute) else nullcontext()
