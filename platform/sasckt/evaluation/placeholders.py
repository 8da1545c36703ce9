"""`{name}` and `{name:format}` in arguments and template files.

A conditional parameter may be absent from a design. `{name|text}` says what to write then.
Otherwise the option, variable or line that would have held only its value is left out.
"""

import logging
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from sasckt.errors import InputError
from sasckt.problem.space import Space

_log = logging.getLogger("sasckt")

# Input formats have braces of their own, so only a parameter's name makes a placeholder.
_BRACES = re.compile(r"\{\{([^{}\n]+)\}\}|\{([^{}\n]+)\}")
_WORD = re.compile(r"[^\W\d][\w.-]*")
_OPTION = re.compile(r"--?[^\W\d][\w.-]*")
_ASSIGNMENT = re.compile(r"[-+\w.]+=(\{.*\})")
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?(\d*)")  # Of a Python format.
_TYPO = 0.8  # How alike, by difflib's ratio, a word must be to count as a misspelt parameter.


@dataclass(frozen=True)
class _Placeholder:
    name: str
    spec: str = ""
    default: str | None = None


@dataclass(frozen=True)
class Filler:
    """Fills in one design. `conditional` names the parameters that may be absent from it."""

    params: Mapping[str, Any]
    conditional: Collection[str] = ()

    def text(self, text: str) -> str:
        """Replace the placeholders in one pass, so that a value's own braces stay as they are."""

        def replacement(match: re.Match[str]) -> str:
            if (found := self._known(match[1] or match[2])) is None:
                return match[0]
            if match[1]:
                return match[0][1:-1]
            if found.name in self.params:
                return _text(self.params[found.name], found.spec)
            width = _WIDTH.match(found.spec)
            return (found.default or "").rjust(int(width[1] or 0) if width else 0)

        return _BRACES.sub(replacement, text)

    def literal(self, text: str) -> str:
        """A text that comes out of filling unchanged."""
        return _BRACES.sub(lambda m: f"{{{m[0]}}}" if m[2] and self._known(m[2]) else m[0], text)

    def template(self, text: str) -> str:
        """Without each line whose placeholders all stand for absent parameters."""
        if all(name in self.params for name in self.conditional):
            return self.text(text)
        mark = "\ufeff" * text.startswith("\ufeff")
        lines = _LINE.findall(text.removeprefix(mark))
        return mark + self.text("".join(line for line in lines if not self._is_void(line)))

    def arguments(self, arguments: Sequence[str]) -> list[str]:
        """Without `--name {absent}` and `name={absent}`. Any other argument keeps its place."""
        filled: list[str] = []
        for previous, argument in zip(["", *arguments], arguments, strict=False):
            if _OPTION.fullmatch(previous) and self._is_absent(argument):
                filled.pop()
            elif not (given := _ASSIGNMENT.fullmatch(argument)) or not self._is_absent(given[1]):
                filled.append(self.text(argument))
        return filled

    def variables(self, env: Mapping[str, str]) -> dict[str, str]:
        """Without those that are only an absent parameter."""
        return {name: self.text(text) for name, text in env.items() if not self._is_absent(text)}

    def _is_absent(self, text: str) -> bool:
        return _BRACES.fullmatch(text) is not None and self._is_void(text)

    def _is_void(self, text: str) -> bool:
        """Whether it has placeholders, and nothing to write in any of them."""
        found = [p for m in _BRACES.finditer(text) if m[2] and (p := self._known(m[2]))]
        return bool(found) and all(p.name not in self.params and p.default is None for p in found)

    def _known(self, inside: str) -> _Placeholder | None:
        found = _parse(inside, self.params, self.conditional)
        return found if found.name in self.params or found.name in self.conditional else None


def conditional_names(space: Space) -> tuple[str, ...]:
    return tuple(name for name, parameter in space.items() if parameter.when)


def check(texts: list[tuple[str, str]], space: Space, *, all_passed: bool) -> None:
    """Refuse misspelt names and unfit formats in `texts`, which are (where, text) pairs.

    `all_passed` says that the program is given every parameter in another way.
    """
    found = [(where, entry) for where, text in texts for entry in _placeholders(text, space)]
    used = {entry.name for _, entry in found if entry.name in space}
    unused = [] if all_passed else [name for name in space if name not in used]
    by_case = {name.casefold(): name for name in space}
    for where, entry in dict.fromkeys(found):
        if entry.name in space:
            _check_format(where, entry, space)
            continue
        near = get_close_matches(entry.name.casefold(), by_case, n=1, cutoff=_TYPO)
        if near or unused:
            hint = f"Did you mean {{{by_case[near[0]]}}}?" if near else f"Unused: {unused}."
            raise InputError(
                f"{where}: {{{entry.name}}} is not a parameter. {hint} "
                "For braces that belong to the program, put a space inside them."
            )
    if used and unused:
        _log.warning(
            "No placeholder names %s, so the program finds that only in params.json.",
            ", ".join(unused),
        )


def _placeholders(text: str, space: Space) -> Iterator[_Placeholder]:
    """Each placeholder, and each word that looks like one."""
    conditional = conditional_names(space)
    for match in _BRACES.finditer(text):
        if match[2]:
            found = _parse(match[2], space, conditional)
            variable = text[match.start() - 1 : match.start()] == "$"
            is_word = _WORD.fullmatch(found.name) and " " not in found.spec and not variable
            if found.name in space or is_word:
                yield found


def _parse(inside: str, names: Collection[str], conditional: Collection[str]) -> _Placeholder:
    if inside in names or inside in conditional:
        return _Placeholder(inside)
    before, bar, default = inside.partition("|")
    if bar and (found := _parse(before, names, conditional)).name in conditional:
        return _Placeholder(found.name, found.spec, default)
    name, colon, spec = inside.rpartition(":")
    return _Placeholder(name, spec) if colon else _Placeholder(inside)


def _check_format(where: str, found: _Placeholder, space: Space) -> None:
    parameter = space[found.name]
    for value in parameter._choices or [parameter._decode(0.0)]:
        try:
            _text(value, found.spec)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{where}: {{{found.name}:{found.spec}}} cannot show {value!r}: {error}. "
                "Use a Python format, such as .3f or >10."
            ) from None


def _text(value: Any, spec: str) -> str:
    if isinstance(value, bool) or value is None:
        value = {True: "true", False: "false", None: "null"}[value]
    if isinstance(value, float) and not spec and 1e-12 <= abs(value) < 1e-4:
        # Argument parsers take -1e-05 for an option, and YAML takes 1e-05 for text.
        return np.format_float_positional(value)
    return format(value, spec)
