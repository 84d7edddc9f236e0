"""A road from a message or from parameters, which both have the fields of every kind."""

from typing import Any

from hj_safety.errors import InputError
from hj_safety.model import roads
from hj_safety.model.frame import Frame
from hj_safety.monitor.geometry import points_of, rigid_of
from hj_safety.monitor.tracks import validated

# Both in the order of their codes in the message.
KINDS = ("none", "straight", "widening", "curve", "crossing", "polygon")
APPLIES_TO = ("footprint", "center")
_SIZES = "y_min y_max x_change y_min_after r_inner r_outer angle_min angle_max"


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
    if message.kind >= len(KINDS):
        raise InputError(f"there is no kind {message.kind}")
    kind, fields = KINDS[message.kind], {key: getattr(message, key) for key in _SIZES.split()}
    if kind in ("none", "crossing"):
        fields["corners"] = points_of(message.corners)
    if kind in ("none", "polygon"):
        fields |= {"outline": points_of(message.outline), "holes": [*map(points_of, message.holes)]}
    if kind != "none":
        fields["pose"] = rigid_of(message.pose).level()._asdict()
    fields["applies_to"] = dict(enumerate(APPLIES_TO)).get(message.applies_to, message.applies_to)
    return road_of(kind, fields)


def placed_road(road: roads.Road, frame: Frame) -> roads.Road:
    """The road in the parent of `frame`, which it was measured in."""
    pose = Frame(*frame.to_parent(road.pose.x, road.pose.y, road.pose.yaw))
    return road.model_copy(update={"pose": validated(roads.Pose, pose._asdict())})
