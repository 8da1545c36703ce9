"""Ending a process together with everything that it started."""

import os
import time
import uuid
from contextlib import suppress

import psutil

_GRACE = 1.0  # Seconds in which a solver may hand back its licence, before it is killed.
_KILL_WAIT = 10.0
_POLL = 0.01


class ProcessTree:
    """The processes of one evaluation. Start the first with `mark` added to its environment.

    Parent links alone lose a child whose parent has exited, and a session loses one that calls
    `setsid`. So a process belongs to the tree if it descends from a member, is in a session that
    a member leads, or has inherited the mark. Trees may be nested.
    """

    def __init__(self) -> None:
        self._key = f"SASCKT_TREE_{uuid.uuid4().hex}"
        self.mark = {self._key: "1"}
        self._members: set[psutil.Process] = set()
        self._sessions: set[int] = set()
        self._born = psutil.Process().create_time()

    def add(self, pid: int) -> None:
        """Name a member, just after starting it."""
        with suppress(psutil.Error):
            self._admit(psutil.Process(pid))

    def end(self, grace: float = _GRACE) -> None:
        """Ask every member to stop, and kill what is left after `grace` seconds.

        Nothing is reaped, so the caller can still wait for its own child's exit status.
        """
        if not (alive := self._find()):
            return
        _send(alive, "terminate")
        _wait(alive, grace)
        # A suspended process cannot fork, so this ends even if members keep starting others.
        frozen: set[psutil.Process] = set()
        while found := self._find() - frozen:
            _send(found, "suspend")
            frozen |= found
        _send(frozen, "kill")
        _wait(frozen, _KILL_WAIT)

    def _find(self) -> set[psutil.Process]:
        """The living members."""
        others = {}
        for pid in psutil.pids():
            with suppress(psutil.Error):
                process = psutil.Process(pid)
                if pid != os.getpid() and process.create_time() >= self._born:
                    others[process] = process.ppid()
        joining = {p for p in others if p in self._members or self._is_marked(p)}
        while True:
            for process in joining:
                self._admit(process)
                del others[process]
            parents = {process.pid for process in self._members if process.is_running()}
            joining = {
                process
                for process, parent in others.items()
                if parent in parents or _session(process) in self._sessions
            }
            if not joining:
                return set(filter(_is_alive, self._members))

    def _admit(self, process: psutil.Process) -> None:
        self._members.add(process)
        if _session(process) == process.pid:
            self._sessions.add(process.pid)

    def _is_marked(self, process: psutil.Process) -> bool:
        try:
            return self._key in process.environ()
        except (psutil.Error, OSError):
            return False


def _session(process: psutil.Process) -> int | None:
    try:
        return os.getsid(process.pid)
    except (OSError, AttributeError):  # It has gone, or this is Windows.
        return None


def _is_alive(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _send(processes: set[psutil.Process], action: str) -> None:
    for process in processes:
        with suppress(psutil.Error):
            getattr(process, action)()


def _wait(processes: set[psutil.Process], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    while any(map(_is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(_POLL)
