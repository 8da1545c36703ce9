"""The errors that users see. Each message names the thing, the cause and the cure."""

from collections.abc import Collection
from difflib import get_close_matches


class SascktError(Exception):
    """Base of every error that the command line shows without a traceback."""


class InputError(SascktError, ValueError):
    """An option, a space, a job file or a table is wrong."""


class StorageError(SascktError):
    """A knowledge base or run folder cannot be read or written."""


class DamagedError(StorageError):
    """A stored file was read, but does not hold what it should. Trying again will not help."""


class AccessError(StorageError):
    """The disk or the store failed to read or write. That may pass."""


class ClusterError(SascktError):
    """Ray cannot be reached, or cannot run what was asked."""


class StudyFinished(SascktError):
    """`Study.ask` has nothing more to offer. The message says why."""


def unknown(what: str, given: object, known: Collection[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one as a hint."""
    near = get_close_matches(str(given), list(known), n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    return InputError(f"{what}: {given!r} is unknown.{hint} Choose from: {', '.join(known)}.")
