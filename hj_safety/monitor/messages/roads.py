"""A road from a message or from parameters, which both have the fields of every kind."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.model import roads
from hj_safety.model.frame import Frame
from hj_safety.monitor.messages.geometry import points_of, rigid_of
from hj_safety.monitor.vetting import about, validated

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

    @classmethod
    def of(cls, polygon: Any) -> "_Packed":
        return cls(*(np.asarray(it, float).tobytes() for it in (polygon.x, polygon.y)))

    def points(self) -> list[tuple[float, float]]:
        return points_of(_Packed(*map(np.frombuffer, self)))


def road_of(kind: str, fields: dict[str, Any]) -> roads.Road | None:
    if kind == "none":
        # A forgotten kind must not turn a road into open ground.
        if fields.get("file"):
            raise InputError("it has a file but no kind; set kind to map")
        if any(map(fields.get, ("y_min", "y_max", "r_inner", "r_outer", "corners", "outline"))):
            raise InputError("it has edges but no kind")
        if fields.get("lanes"):
            raise InputError("it has lanes but no kind")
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
    if len(message.lanes) > roads.MAX_LANES:
        raise InputError(f"lanes: they are more than the limit of {roads.MAX_LANES:,}")
    lanes = tuple((_Packed.of(it.line), it.width) for it in message.lanes)
    return _decoded(kind, message.applies_to, pose, sizes, tuple(map(_Packed.of, polygons)), lanes)


@lru_cache(maxsize=4)
def _decoded(
    kind: str,
    applies_to: int,
    pose: Frame | None,
    sizes: tuple,
    packed: tuple[_Packed, ...],
    lanes: tuple[tuple[_Packed, float], ...],
) -> roads.Road | None:
    fields = dict(zip(_SIZES, sizes, strict=True))
    polygons = [it.points() for it in packed]
    if kind in ("none", "crossing"):
        fields["corners"] = polygons.pop(0)
    if polygons:
        fields |= {"outline": polygons[0], "holes": polygons[1:]}
    if lanes:
        fields["lanes"] = _lanes_of(lanes)
    if pose is not None:
        fields["pose"] = pose._asdict()
    fields["applies_to"] = dict(enumerate(APPLIES_TO)).get(applies_to, applies_to)
    return road_of(kind, fields)


@lru_cache(maxsize=2)
def _lanes_of(packed: tuple[tuple[_Packed, float], ...]) -> tuple[roads.Lane, ...]:
    """They are vetted once, even if the road's pose changes with every message."""
    if sum(len(np.frombuffer(line.x)) for line, _ in packed) > roads.MAX_LANE_POINTS:
        raise InputError(f"lanes: they have more than {roads.MAX_LANE_POINTS:,} points in all")
    lanes = []
    for index, (line, width) in enumerate(packed):
        with about(f"lanes[{index}]"):
            lanes.append(validated(roads.Lane, {"line": line.points(), "width": width}))
    return tuple(lanes)


def placed_road(road: roads.Road, frame: Frame) -> roads.Road:
    """The road in the parent of `frame`, which it was measured in. Its lanes go with it."""
    pose = Frame(*frame.to_parent(road.pose.x, road.pose.y, road.pose.yaw))
    return road.model_copy(update={"pose": validated(roads.Pose, pose._asdict())})
