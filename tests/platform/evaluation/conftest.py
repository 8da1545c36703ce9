import itertools

import pytest

from sasckt import Command


@pytest.fixture
def home(tmp_path):
    """The folder of the user's job."""
    (tmp_path / "home").mkdir()
    return tmp_path / "home"


@pytest.fixture
def run(tmp_path, home):
    """Evaluate a command, or the arguments of one, in a new folder."""
    numbers = itertools.count()

    def evaluate(command, params=None, **options):
        if not isinstance(command, Command):
            command = Command(command, base=home, **options)
        folder = tmp_path / f"trial {next(numbers)}"
        folder.mkdir()
        return command.run(params or {}, folder)

    return evaluate
