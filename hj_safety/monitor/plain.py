"""The arguments of `Monitor.step`, which are plain values with a scene's keys."""

import cmath
import math
import pickle
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from pydantic import BaseModel

from hj_safety.errors import InputError
from hj_safety.io.maps import load_map
from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.fields import Number, Record, Speed
from hj_safety.model.frame import Frame
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.roads import MapRoad, Road
from hj_safety.model.scan import Scan
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.monitor.messages.geometry import STEEPEST, Rigid
from hj_safety.monitor.tracking.detections import (
    AT_REST,
    GLANCE,
    Detection,
    Report,
    require_few_in_all,
)
from hj_safety.monitor.vetting import ANY_EGO, about, validated

Value = TypeVar("Value")

_NOWHERE, _ZERO = Rigid(), (0.0, 0.0, 0.0)  # Only the filters of messages read these.
_SIZES = ("length", "width", "radius")


class _Listed(Obstacle):
    velocity: tuple[Speed, Speed] = (0.0, 0.0)


class _Pitch(Record):
    pitch: Number


class PlainEgo(NamedTuple):
    ego: Ego  # with only the keys that the vehicle's model has
    accel: float | None  # m/s², if it was given
    pitch: float


def ego_of(given: Any, vehicle: Vehicle) -> PlainEgo:
    """Raises InputError."""
    with about("ego"):
        keys = _keys_of(given)
        pitch = validated(_Pitch, {"pitch": keys.pop("pitch", 0.0)}).pitch
        if abs(pitch) > STEEPEST:
            raise InputError(f"a pitch of {pitch:g} rad is steeper than any road")
        ego = validated(Ego, keys)
    accel = ego.accel if "accel" in keys else None
    ego = ego.as_a_state_of(vehicle)
    try:
        ego.require_fit(vehicle)
    except ValueError as error:
        raise InputError(str(error)) from None
    return PlainEgo(ego, accel, pitch)


def road_of(given: Any) -> Road | None:
    """Raises InputError, also if it is a map that cannot be read."""
    road = validated(Scene, {"ego": ANY_EGO, "road": given}).road
    if isinstance(road, MapRoad):
        load_map(road)
    return road


def scan_of(given: Any) -> Scan:
    """Raises InputError."""
    return given if isinstance(given, Scan) else validated(Scan, _keys_of(given))


def detections_of(given: Any) -> list[Detection]:
    """A size may be 0, as a tracker's may. Raises InputError, naming the obstacle."""
    if isinstance(given, str | Mapping) or not isinstance(given, Sequence):
        raise InputError("obstacles: they are not a list")
    require_few_in_all(len(given), 0, 0)
    detections, rows, points = [], 0, 0
    for index, it in enumerate(given):
        name = it.get("id") if isinstance(it, Mapping) else getattr(it, "id", None)
        name = str(index if name is None else name)[:100]
        try:
            detections.append(detection := _detection_of(name, it))
        except InputError as error:
            raise InputError(f"obstacle {name}: {error}") from None
        rows += sum(map(len, detection.paths))
        points += len(detection.shape.get("outline", ())) * max(len(detection.paths), 1)
    require_few_in_all(len(detections), rows, points)
    return detections


def _detection_of(name: str, given: Any) -> Detection:
    keys = _keys_of(given)
    has_velocity = "velocity" in keys
    if has_velocity and "speed" in keys:
        raise InputError("has a velocity and also a speed; give one of them")
    empty = [key for key in _SIZES if type(keys.get(key)) in (int, float) and keys[key] == 0]
    it = validated(_Listed, keys | dict.fromkeys(empty, 1.0) if empty else keys)
    velocity = complex(*it.velocity) if has_velocity else None

    shape: dict[str, Any] = {"length": it.length, "width": it.width}
    if it.length is None:
        shape = {"outline": list(it.outline)} if it.outline else {"radius": it.radius}
    shape |= dict.fromkeys(empty, 0.0)
    if it.every_path:
        now, soon = obstacle_poses(it, GLANCE).tolist()
        pose = Frame(*now)
        if velocity is None:
            velocity = complex(soon[0] - now[0], soon[1] - now[1]) / GLANCE[1]
    else:
        assert it.x is not None
        assert it.y is not None
        pose = Frame(it.x, it.y, it.yaw)
    # With a velocity, the acceleration is along that. With a speed, both are along the yaw.
    # A velocity near 0 has no direction: a braking car would else be taken to race off.
    course = cmath.phase(velocity) if velocity and abs(velocity) >= AT_REST else pose.yaw
    along = cmath.rect(1.0, course)
    if velocity is None:
        velocity = it.speed * along
    uncertainty = it.uncertainty.model_dump() if it.uncertainty else None
    report = Report(
        _NOWHERE,
        _ZERO,
        _ZERO,
        _ZERO,
        shape,
        uncertainty=uncertainty,
        cut_off=it.cut_off,
        kind=it.kind,
    )
    return Detection(
        name, pose, velocity, it.accel * along, it.yaw_rate, shape, it.every_path, math.nan, report
    )


def _keys_of(given: Any) -> dict[str, Any]:
    if isinstance(given, BaseModel):
        return {key: getattr(given, key) for key in given.model_fields_set}
    if not isinstance(given, Mapping):
        raise InputError(f"it must be a mapping of keys, not a {type(given).__name__}")
    return dict(given)


class Held(Generic[Value]):
    """An input that holds until it is given again. A broken one is refused for as long."""

    def __init__(self, read: Callable[..., Value], value: Value) -> None:
        self._read, self._value = read, value
        self._fault: str | None = None
        self._given: bytes | None = None

    def give(self, *given: Any) -> None:
        """It is read only if it has changed, since a long road is slow to vet and to index."""
        try:
            fingerprint = pickle.dumps(given)
        except (pickle.PicklingError, TypeError, AttributeError):
            fingerprint = None
        if fingerprint is not None and fingerprint == self._given:
            return
        self._given, self._fault = fingerprint, None
        try:
            self._value = self._read(*given)
        except InputError as error:
            self._fault = str(error)

    def get(self) -> Value:
        """Raises InputError."""
        if self._fault is not None:
            raise InputError(self._fault)
        return self._value
