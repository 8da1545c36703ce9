"""`remember`: a finished run joins the knowledge base, but is never a source for itself."""

import logging

from sasckt.errors import DamagedError, InputError, SascktError
from sasckt.storage.files import Folder
from sasckt.storage.run_folder import StoredRun, read_run
from sasckt.study.settings import Settings

_log = logging.getLogger("sasckt")

_RECORD = "remembered.json"  # In the run folder: the names that this run has been given.


class Memory:
    """`name` is the option `remember`. `knowledge` is the run's, without its own tasks."""

    def __init__(self, settings: Settings, name: str | None) -> None:
        self._all, self._name = settings.knowledge, name
        self._run = run = None if settings.out is None else Folder(settings.out)
        recorded = run.read_json(_RECORD) if run and run.exists(_RECORD) else {}
        self._own: list[str] = recorded.get("names", [])
        self._emptied: list[str] = recorded.get("emptied", [])  # Removed for lack of results.
        self.knowledge = self._all
        if self._all is not None and self._own:
            self.knowledge = self._all._without(self._own)

    def check(self) -> None:
        """Refuse now what `store` would refuse after the budget is spent."""
        if self._name is None:
            return
        if self._all is None:
            raise InputError("remember needs a knowledge base to add to. Set `knowledge` too.")
        if self._name in self._all and self._name not in self._own:
            raise InputError(
                f"remember: {self._all._folder} already has a task {self._name!r} from elsewhere. "
                "Choose another name, or remove that task with `sasckt kb remove`."
            )

    def store(self) -> None:
        """Add the run, or bring its task up to date."""
        self.check()
        if self._name is None:
            return
        assert self._all is not None and self._run is not None
        again = self._name in self._own
        if not again:
            self._own = [*self._own, self._name]
            self._write()  # First, so that after a crash the task is still known to be this run's.
        try:
            self._all.add(self._name, self._run.location, replace=again)
        except InputError:  # Another run has just taken the name.
            if not again:
                self._own.pop()
                self._write()
            raise

    def follow(self) -> None:
        """After a correction, bring the tasks that this run has become up to date."""
        for name in self._own:
            if self._all is None or not self._update(name):
                _log.warning(
                    "This run was remembered as %r, which does not have the correction. Add it "
                    "again with `sasckt kb add KB %s --name NAME --replace`.",
                    name,
                    self._run,
                )

    def keep_up(self) -> None:
        """The same after a further result, which is stored already and so must not raise."""
        for name in self._own if self._all is not None else ():
            try:
                self._update(name)
            except SascktError as error:
                _log.warning("The result is stored, but the task %r lacks it. %s", name, error)

    def _update(self, name: str) -> bool:
        """False if another task has that name now. One that the user has removed stays away."""
        assert self._all is not None and self._run is not None
        is_there = name in self._all
        if not is_there and name not in self._emptied:
            return True
        run = read_run(self._run.location)
        if is_there and not self._is_from(run, name):
            return False
        if run.standing.designs:
            self._all.add(name, self._run.location, replace=True)
            if name in self._emptied:
                self._emptied.remove(name)
                self._write()
        elif is_there:
            self._emptied.append(name)
            self._write()
            self._all.remove(name)
        return True

    def _is_from(self, run: StoredRun, name: str) -> bool:
        """Whether the task has only results that the run has, or once had."""
        assert self._all is not None
        values = {trial.value for trial in run.trials}
        values |= {old["value"] for trial in run.trials for old in trial.amendments}
        try:
            return set(self._all._get(name).values.tolist()) <= values
        except DamagedError:
            return True

    def _write(self) -> None:
        assert self._run is not None
        emptied = {"emptied": self._emptied} if self._emptied else {}
        self._run.write_json(_RECORD, {"names": self._own, **emptied})
