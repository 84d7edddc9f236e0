"""The optional libraries that some kinds of file need."""

from importlib.util import find_spec

from hj_safety.errors import InputError

_MODULES = {
    "bag": ("rosbags",),
    "commonroad": ("commonroad", "defusedxml"),
    "map": ("defusedxml", "pyproj"),
}


def require_extra(extra: str, purpose: str) -> None:
    if not all(map(find_spec, _MODULES[extra])):
        raise InputError(
            f"{purpose} needs the `{extra}` extra; "
            f"in a clone of hj_safety, run: pip install '.[{extra}]'"
        )
