"""`help()` and `--help` explain every argument, since the references are generated from them."""

import inspect
import re
import runpy
from pathlib import Path

import click
import pytest

ROOT = Path(__file__).parents[1]
SURFACE = runpy.run_path(str(ROOT / "tests" / "released" / "surface.py"))
# Optuna and Tune call the methods of their plug-ins, and document them.
PUBLIC = {
    name: target
    for name, target in SURFACE["callables"]().items()
    if not name.startswith(("SascktSampler.", "SascktSearch."))
}
COMMANDS = SURFACE["commands"]()


def unexplained(target):
    text = inspect.getdoc(target) or ""
    if inspect.isclass(target):
        text += f"\n{target.__init__.__doc__}"
    names = [argument.name for argument in SURFACE["arguments"](target) or ()]
    return [
        name
        for name in names
        if not name.startswith("_") and not re.search(rf"(?m)^ +\*{{0,2}}{name}:\s+\S", text)
    ]


def test_a_mention_is_not_an_explanation():
    def example(budget, seed):
        """Spend the `budget` with a seed.

        Args:
            seed: Starts the random numbers.
        """

    assert unexplained(example) == ["budget"]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_explains_itself_and_each_argument(name):
    assert inspect.getdoc(PUBLIC[name])
    assert unexplained(PUBLIC[name]) == []


@pytest.mark.parametrize("path", COMMANDS)
def test_a_command_explains_itself_and_each_flag(path):
    options = [option for option in COMMANDS[path].params if isinstance(option, click.Option)]
    assert COMMANDS[path].help
    assert [option.opts for option in options if not option.help] == []


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"(?m)^::: .*\.(\w+)$", (ROOT / "docs/reference-python.md").read_text())
    assert sorted(listed) == sorted(name.split(".")[-1] for name in SURFACE["public_objects"]())
