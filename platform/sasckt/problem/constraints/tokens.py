"""The words, numbers and signs of a constraint's text."""

import re
from typing import NamedTuple

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<word>[^\W\d][\w.]*)
      | `(?P<name>[^`]*)`
      | (?P<text>'[^']*'|"[^"]*")
      | (?P<sign>\*\*|//|[<>=!]=|[-+*/%<>()\[\],≤≥≠−×])""",
    re.VERBOSE,
)
_SPACES = re.compile(r"\s*")
_TYPESET = {"≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "×": "*"}
_KEYWORDS = ("and", "or", "not", "in")
_CURES = {
    "=": "Write ==, <= or >= to compare.",
    "^": "Write ** for a power.",
    "&": "Write the word and.",
    "|": "Write the word or.",
    "!~": "Write the word not.",
    "'\"`": "Close it with a second one.",
    "‘’“”": "Use straight quotes.",
    "{}": "Put a list between [ and ].",
}


class Token(NamedTuple):
    kind: str  # "number", "word", "name" (between backticks), "text", "sign" or "end".
    text: str
    start: int


class Fault(Exception):
    """What is wrong at a place in the text, and the cure."""

    def __init__(self, place: int, problem: str) -> None:
        super().__init__(problem)
        self.place = place


def tokenize(text: str) -> list[Token]:
    tokens: list[Token] = []
    at = 0
    while (spaces := _SPACES.match(text, at)) and (at := spaces.end()) < len(text):
        if (match := _TOKEN.match(text, at)) is None:
            usual = "Put a name that has such a sign between backticks."
            cure = next((cure for signs, cure in _CURES.items() if text[at] in signs), usual)
            raise Fault(at, f"{text[at]!r} cannot stand here. {cure}")
        kind = str(match.lastgroup)
        content = match[kind]
        if kind == "text":
            content = content[1:-1]
        elif kind == "sign" or (kind == "word" and content in _KEYWORDS):
            kind, content = "sign", _TYPESET.get(content, content)
        tokens.append(Token(kind, content, at))
        at = match.end()
    return [*tokens, Token("end", "", len(text))]
