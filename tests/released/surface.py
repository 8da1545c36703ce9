"""The public signatures and flags of the sasckt that Python imports, as plain data.

At a release, `python tests/released/surface.py > tests/released/<version>/surface.json` stores
them. A stored file is never made again.
"""

import inspect
import json

import click

import sasckt
from sasckt import theory
from sasckt.cli import cli
from sasckt.integrations.optuna import SascktSampler
from sasckt.integrations.tune import SascktSearch


def public_objects():
    found = {name: getattr(sasckt, name) for name in sasckt.__all__}
    found |= {f"theory.{name}": getattr(theory, name) for name in theory.__all__}
    return found | {"SascktSampler": SascktSampler, "SascktSearch": SascktSearch}


def members(owner):
    """The public methods and properties that sasckt gives a class."""
    ours = [c for c in reversed(getattr(owner, "__mro__", ())) if c.__module__.startswith("sasckt")]
    return {
        name: member
        for c in ours
        for name, member in vars(c).items()
        if not name.startswith("_") and (callable(member) or hasattr(member, "__get__"))
    }


def arguments(target):
    """None for what is not called, such as a property, or has no signature of its own."""
    if not callable(target) or getattr(target, "_is_protocol", False):
        return None
    if inspect.isclass(target) and issubclass(target, Exception):
        return None
    return [p for p in inspect.signature(target).parameters.values() if p.name != "self"]


def callables():
    found = {}
    for name, target in public_objects().items():
        found[name] = target
        found |= {f"{name}.{key}": member for key, member in members(target).items()}
    return found


def commands(command=cli, path="sasckt"):
    found = {path: command}
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            found |= commands(command.get_command(context, name), f"{path} {name}")
    return found


def signature(target):
    """As text, such as `space`, `budget=100` and, for a keyword-only argument, `*seed=0`."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + f"={p.default!r}" * (p.default is not p.empty)
        for p in arguments(target) or ()
    ]


def flags(command):
    """Each spelling of each option, with `=` if it takes a value and `!` if it is required."""
    return [
        spelling + "=" * (not option.is_flag) + "!" * option.required
        for option in command.params
        if isinstance(option, click.Option)
        for spelling in option.opts + option.secondary_opts
    ]


def surface():
    return {
        "python": {name: signature(target) for name, target in callables().items()},
        "commands": {path: flags(command) for path, command in commands().items()},
    }


if __name__ == "__main__":
    parts = [
        f' "{part}": {{\n' + ",\n".join(f'  "{k}": {json.dumps(v)}' for k, v in rows.items())
        for part, rows in surface().items()
    ]
    print("{\n" + "\n },\n".join(parts) + "\n }\n}")
