"""Matching names as people type them, and listing them for people to read."""

import unicodedata
from collections.abc import Iterable, Sequence


def fold(text: str) -> str:
    """Text without the differences that typing makes: letter case, width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def find_name(name: str, among: Iterable[str]) -> str | None:
    """The name itself, or else the only one that differs just in case, or in "_" for " "."""
    names = list(among)
    if name in names:
        return name
    wanted = fold(str(name).replace("_", " "))
    alike = [other for other in names if fold(other.replace("_", " ")) == wanted]
    return alike[0] if len(alike) == 1 else None


def first_few(names: Sequence[str], most: int, separator: str = ", ") -> str:
    """At most that many of the names, and a count of the rest: "a, b and 3 more"."""
    rest = len(names) - most
    return separator.join(names[:most]) + f" and {rest:,} more" * (rest > 0)
