"""`{name}` and `{name:format}` in arguments and template files."""

import logging
import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from sasckt.errors import InputError
from sasckt.problem.parameters import Choice
from sasckt.problem.space import Space

_log = logging.getLogger("sasckt")

# Input formats have braces of their own, so only a parameter's name makes a placeholder.
_BRACES = re.compile(r"\{\{([^{}\n]+)\}\}|\{([^{}\n]+)\}")
_WORD = re.compile(r"[^\W\d][\w.-]*")
_TYPO = 0.8  # How alike, by difflib's ratio, a word must be to count as a misspelt parameter.


def fill(text: str, params: Mapping[str, Any]) -> str:
    """Replace the placeholders in one pass, so that a value's own braces stay as they are."""

    def replacement(match: re.Match[str]) -> str:
        name, spec = _split(match[1] or match[2], params)
        if name not in params:
            return match[0]
        return match[0][1:-1] if match[1] else _text(params[name], spec)

    return _BRACES.sub(replacement, text)


def check(texts: list[tuple[str, str]], space: Space, *, all_passed: bool) -> None:
    """Refuse misspelt names and unfit formats in `texts`, which are (where, text) pairs.

    `all_passed` says that the program is given every parameter in another way.
    """
    found = [(where, *entry) for where, text in texts for entry in _placeholders(text, space)]
    used = {name for _, name, _ in found if name in space}
    unused = [] if all_passed else [name for name in space if name not in used]
    by_case = {name.casefold(): name for name in space}
    for where, name, spec in dict.fromkeys(found):
        if name in space:
            _check_format(where, name, spec, space)
            continue
        near = get_close_matches(name.casefold(), by_case, n=1, cutoff=_TYPO)
        if near or unused:
            hint = f"Did you mean {{{by_case[near[0]]}}}?" if near else f"Unused: {unused}."
            raise InputError(
                f"{where}: {{{name}}} is not a parameter. {hint} "
                "For braces that belong to the program, put a space inside them."
            )
    if used and unused:
        _log.warning(
            "No placeholder names %s, so the program finds that only in params.json.",
            ", ".join(unused),
        )


def _placeholders(text: str, space: Space) -> Iterator[tuple[str, str]]:
    """The name and format of each placeholder, and of each word that looks like one."""
    for match in _BRACES.finditer(text):
        if match[2]:
            name, spec = _split(match[2], space)
            variable = text[match.start() - 1 : match.start()] == "$"
            if name in space or (_WORD.fullmatch(name) and " " not in spec and not variable):
                yield name, spec


def _split(inside: str, names: Mapping[str, Any]) -> tuple[str, str]:
    if inside in names or ":" not in inside:
        return inside, ""
    name, _, spec = inside.rpartition(":")
    return name, spec


def _check_format(where: str, name: str, spec: str, space: Space) -> None:
    parameter = space[name]
    for value in parameter.choices if isinstance(parameter, Choice) else [parameter.low]:
        try:
            _text(value, spec)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{where}: {{{name}:{spec}}} cannot show {value!r}: {error}. "
                "Use a Python format, such as .3f or >10."
            ) from None


def _text(value: Any, spec: str) -> str:
    if isinstance(value, bool) or value is None:
        value = {True: "true", False: "false", None: "null"}[value]
    if isinstance(value, float) and not spec and 1e-12 <= abs(value) < 1e-4:
        # Argument parsers take -1e-05 for an option, and YAML takes 1e-05 for text.
        return np.format_float_positional(value)
    return format(value, spec)
