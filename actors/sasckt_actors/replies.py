"""How an actor answers: with a value or a clear error, and with what it logged meanwhile."""

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sasckt.errors import SascktError
from sasckt_actors.pickling import pack, unpack

_log = logging.getLogger("sasckt")

Note = tuple[int, str]  # A log record's level and text.


@dataclass(frozen=True)
class Reply:
    value: bytes
    error: SascktError | None
    notes: list[Note]

    def open(self, seen: set[Note] | None = None) -> Any:
        """Log the notes here, but for those in `seen`, and then give the value or raise."""
        for note in self.notes:
            if seen is None or note not in seen:
                _log.log(note[0], "%s", note[1])
            if seen is not None and note[0] >= logging.WARNING:
                seen.add(note)
        if self.error is not None:
            raise self.error
        return unpack(self.value)


class Outbox(logging.Handler):
    """Collects the records of the "sasckt" logger in an actor's process."""

    def __init__(self) -> None:
        super().__init__()
        self._notes: deque[Note] = deque()
        _log.setLevel(logging.INFO)
        _log.addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        self._notes.append((record.levelno, record.getMessage()))

    def reply(self, work: Callable[[], Any]) -> Reply:
        value, error = b"", None
        try:
            value = pack(work())
        except SascktError as raised:
            error = raised
        assert self.lock is not None
        with self.lock:
            notes, self._notes = list(self._notes), deque()
        return Reply(value, error, notes)
