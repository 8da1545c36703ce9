"""What is better."""

from sasckt.errors import unknown

_SIGNS = {"minimize": 1.0, "maximize": -1.0}


def sign_of(direction: str) -> float:
    """The factor that turns the user's values into values to minimize."""
    if not isinstance(direction, str) or direction not in _SIGNS:
        raise unknown("direction", direction, _SIGNS)
    return _SIGNS[direction]
