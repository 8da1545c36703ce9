"""How an actor answers: with a value or a clear error, and with what it logged meanwhile."""

import logging
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sasckt.errors import SascktError
from sasckt_actors.pickling import pack, unpack

_log = logging.getLogger("sasckt")

LogLine = tuple[int, str]  # A log record's level and text.


@dataclass(frozen=True)
class Reply:
    value: bytes
    error: SascktError | None
    lines: list[LogLine]

    def open(self, seen: set[LogLine] | None = None) -> Any:
        """Log the lines here, but for those in `seen`, and then give the value or raise."""
        for line in self.lines:
            if seen is None or line not in seen:
                _log.log(line[0], "%s", line[1])
            if seen is not None and line[0] >= logging.WARNING:
                seen.add(line)
        if self.error is not None:
            raise self.error
        return unpack(self.value)


class LogCollector(logging.Handler):
    """Collects the records of the "sasckt" logger in an actor's process."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: deque[LogLine] = deque()
        _log.setLevel(logging.INFO)
        _log.addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        self._lines.append((record.levelno, record.getMessage()))

    def reply(self, work: Callable[[], Any]) -> Reply:
        value, error = b"", None
        try:
            value = pack(work())
        except SascktError as raised:
            error = raised
        assert self.lock is not None
        with self.lock:
            lines, self._lines = list(self._lines), deque()
        return Reply(value, error, lines)
