"""Options that list names."""

from collections.abc import Collection

from sasckt.errors import unknown


def name_list(option: str, text: str, known: Collection[str]) -> list[str]:
    """The distinct names in a text that separates them by commas."""
    names = list(dict.fromkeys(name.strip() for name in text.split(",")))
    for name in names:
        if name not in known:
            raise unknown(option, name, known)
    return names
