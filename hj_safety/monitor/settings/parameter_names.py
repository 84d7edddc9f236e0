"""Refuses a parameter's name that is a mistake, which ROS would pass over in silence."""

import difflib
from collections.abc import Collection, Iterable

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable

_READ_BY_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides")
_SIMILAR = 0.8  # difflib's ratio, above which a name is taken for a misspelling
_USUAL_GUESSES = {"map_file": "road.file", "map": "road.file", "margin": "safety_margin"}


def foreign_names(names: Iterable[str], known: Collection[str]) -> list[str]:
    """Those that neither the node nor ROS itself reads."""
    return [it for it in names if it not in known and it.partition(".")[0] not in _READ_BY_ROS]


def require_known(names: Iterable[str], known: Collection[str]) -> None:
    """For a section that names the node: nobody else reads it, so any other name is a mistake."""
    for name in foreign_names(names, known):
        raise _refusal(name, _misplaced(name, known) or _nearest(name, known, 0.0))


def require_no_near_miss(names: Collection[str], known: Collection[str]) -> None:
    """For a section with a wildcard, where a name unlike ours may be meant for another node."""
    groups = {it.partition(".")[0] for it in known if "." in it}
    sets_ours = any(it in known for it in names)
    foreign = foreign_names(names, known)
    # With nothing in it for another node, the section can only have been meant for this one.
    all_are_misplaced = all(_misplaced(it, known) for it in foreign)
    for name in foreign:
        in_our_group = "." in name and name.partition(".")[0] in groups
        meant = _nearest(name, known, 0.0 if in_our_group else _SIMILAR)
        # Single words, such as `width`, are too common to be taken for ours.
        if all_are_misplaced or (sets_ours and ("_" in name or "." in name)):
            meant = _misplaced(name, known) or meant
        if meant:
            raise _refusal(name, meant)


def _misplaced(name: str, known: Collection[str]) -> str | None:
    """The parameter that it would be at another indentation, or that it commonly stands for."""
    if _USUAL_GUESSES.get(name) in known:
        return _USUAL_GUESSES[name]
    for ours in known:
        too_shallow = ours.endswith(f".{name}")
        too_deep = name == f"hj_safety.{ours}" or ("." in ours and name.endswith(f".{ours}"))
        if too_shallow or too_deep:
            return ours
    return None


def _nearest(name: str, known: Collection[str], cutoff: float) -> str | None:
    return next(iter(difflib.get_close_matches(name[:100], list(known), 1, cutoff)), None)


def _refusal(name: str, meant: str | None) -> InputError:
    return InputError(f"there is no parameter {printable(name[:100])}; is it {meant}?")
