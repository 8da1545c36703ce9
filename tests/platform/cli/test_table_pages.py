"""The examples in the page on knowledge bases."""

import re
import shlex
from pathlib import Path

from click.testing import CliRunner

from sasckt.cli import cli

PAGE = Path(__file__).parents[3] / "docs" / "knowledge.md"


def test_the_examples_run_and_print_what_is_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = dict(re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL))
    Path("wing.csv").write_text(blocks["csv"])
    for session in blocks["console"].split("$ sasckt ")[1:]:
        command, *shown = session.splitlines()
        printed = CliRunner().invoke(cli, shlex.split(command), catch_exceptions=False).stdout
        assert set(shown) <= set(printed.splitlines())
    exec(blocks["python"], {})
