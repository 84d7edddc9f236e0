"""A road from a message or from parameters, which both have the fields of every kind."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.model import roads
from hj_safety.model.frame import Frame
from hj_safety.monitor.geometry import points_of, rigid_of
from hj_safety.monitor.tracks import validated

# Both in the order of their codes in the message.
KINDS = ("none", "straight", "widening", "curve", "crossing", "polygon")
APPLIES_TO = ("footprint", "center")
_SIZES = (
    "y_min",
    "y_max",
    "x_change",
    "y_min_after",
    "r_inner",
    "r_outer",
    "angle_min",
    "angle_max",
)


class _Packed(NamedTuple):
    """A polygon's two columns; as bytes, they are quick to compare."""

    x: Any
    y: Any


def road_of(kind: str, fields: dict[str, Any]) -> roads.Road | None:
    if kind == "none":
        # A forgotten kind must not turn a road into open ground.
        if fields.get("file"):
            raise InputError("it has a file but no kind; set kind to map")
        if any(map(fields.get, ("y_min", "y_max", "r_inner", "r_outer", "corners", "outline"))):
            raise InputError("it has edges but no kind")
        return None
    model = getattr(roads, f"{kind.title()}Road")
    data = {key: value for key, value in fields.items() if key in model.model_fields}
    if kind == "curve" and data["angle_min"] == data["angle_max"] == 0:
        del data["angle_min"], data["angle_max"]
    return validated(model, data)


def decode_road(message: Any) -> roads.Road | None:
    """A road that is sent again is the same object: a long one is slow to vet and to index."""
    if message.kind >= len(KINDS):
        raise InputError(f"there is no kind {message.kind}")
    kind, polygons = KINDS[message.kind], []
    if kind in ("none", "crossing"):
        polygons = [message.corners]
    if kind in ("none", "polygon"):
        polygons += [message.outline, *message.holes]
    pose = None if kind == "none" else rigid_of(message.pose).level()
    sizes = tuple(getattr(message, key) for key in _SIZES)
    packed = tuple(
        _Packed(*(np.asarray(it, float).tobytes() for it in (p.x, p.y))) for p in polygons
    )
    return _decoded(kind, message.applies_to, pose, sizes, packed)


@lru_cache(maxsize=4)
def _decoded(
    kind: str, applies_to: int, pose: Frame | None, sizes: tuple, packed: tuple[_Packed, ...]
) -> roads.Road | None:
    fields = dict(zip(_SIZES, sizes, strict=True))
    polygons = [points_of(_Packed(*map(np.frombuffer, it))) for it in packed]
    if kind in ("none", "crossing"):
        fields["corners"] = polygons.pop(0)
    if polygons:
        fields |= {"outline": polygons[0], "holes": polygons[1:]}
    if pose is not None:
        fields["pose"] = pose._asdict()
    fields["applies_to"] = dict(enumerate(APPLIES_TO)).get(applies_to, applies_to)
    return road_of(kind, fields)


def placed_road(road: roads.Road, frame: Frame) -> roads.Road:
    """The road in the parent of `frame`, which it was measured in."""
    pose = Frame(*frame.to_parent(road.pose.x, road.pose.y, road.pose.yaw))
    return road.model_copy(update={"pose": validated(roads.Pose, pose._asdict())})
