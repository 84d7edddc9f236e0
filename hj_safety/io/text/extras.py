"""The optional libraries that some kinds of file need."""

import json
import shlex
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, distribution
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote, urlparse

from hj_safety.errors import InputError

_MODULES = {
    "bag": ("mcap", "rosbags"),
    "commonroad": ("commonroad", "defusedxml"),
    "highway": ("highway_env",),
    "map": ("defusedxml", "pyproj"),
    "osi": ("betterosi", "lz4", "mcap"),
    "plant": ("vehiclemodels",),
}


def require_extra(extra: str, purpose: str, also: str = "") -> None:
    """`also` is a module of the extra that only this purpose needs."""
    if not all(map(find_spec, filter(None, (*_MODULES[extra], also)))):
        raise InputError(f"{purpose} needs the `{extra}` extra; {_remedy(extra)}")


def _remedy(extra: str) -> str:
    """The package is not on PyPI, so the command names the folder or wheel that it came from."""
    with suppress(PackageNotFoundError, ValueError, KeyError):
        origin = json.loads(distribution("hj-safety").read_text("direct_url.json") or "")
        address = urlparse(origin["url"])
        if address.scheme == "file" and (source := Path(unquote(address.path))).exists():
            editable = "-e " if origin.get("dir_info", {}).get("editable") else ""
            return f"run: pip install {editable}{shlex.quote(f'{source}[{extra}]')}"
    return f"in a clone of hj_safety, run: pip install '.[{extra}]'"
