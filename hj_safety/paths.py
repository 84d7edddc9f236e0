"""Where hj_safety keeps what it generates, and where its shipped files are."""

import os
from pathlib import Path

PACKAGE = Path(__file__).parent


def cache_directory() -> Path:
    """`$HJ_SAFETY_CACHE`, else `hj_safety` in the user's cache folder."""
    if chosen := os.environ.get("HJ_SAFETY_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "hj_safety"


def default_tables() -> Path:
    """The database used when none is named."""
    return Path(os.environ.get("HJ_SAFETY_TABLES") or cache_directory() / "tables.h5")


def shipped(name: str) -> Path:
    """A top-level file or folder of the project, such as `lookup`.

    An installed package carries these under `share/`; a checkout has them beside the package.
    """
    installed = PACKAGE / "share" / name
    return installed if installed.exists() else PACKAGE.parent / name
