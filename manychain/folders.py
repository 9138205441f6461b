"""Where manychain keeps downloads and compiled code."""

import os
import sys
from pathlib import Path


def cache_folder() -> Path:
    """Return the folder in MANYCHAIN_CACHE, or else one in the platform's cache. It need not exist yet."""
    if chosen := os.environ.get("MANYCHAIN_CACHE"):
        return Path(chosen)
    if base := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        return Path(base) / "manychain"
    home = Path(os.path.expanduser("~"))
    return home / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "manychain"
