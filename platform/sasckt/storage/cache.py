"""Where things that can be computed again are kept."""

import os
from pathlib import Path


def cache_folder(*parts: str) -> Path:
    """A folder under $SASCKT_CACHE, or else under the user's cache. It may not exist yet."""
    root = os.environ.get("SASCKT_CACHE")
    if not root:
        root = f"{os.environ.get('XDG_CACHE_HOME') or Path.home() / '.cache'}/sasckt"
    return Path(root, *parts)
