"""Finds a number of a scene by a key such as `obstacles.lead.x`, and sets it."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel

from hj_safety.io.text.messages import describe
from hj_safety.io.text.syntax import Fault, Place, folded
from hj_safety.io.text.tidy import tidy
from hj_safety.model.obstacle import Obstacle, Uncertainty
from hj_safety.model.scene import Others, Scene
from hj_safety.model.vehicle import Vehicle

_NAMES_BY_UNIT = {
    "m": "x y length width radius safety_margin tolerance verge position min_turn_radius"
    " front_axle rear_axle cg_height gyration_radius y_min y_max x_change y_min_after r_inner"
    " r_outer range_min range_max ranges",
    "s": "t horizon until reaction_time steer_delay steer_lag pedal_delay pedal_lag",
    "rad": "yaw steer slip angle_min angle_max angle_increment",
    "m/s": "speed velocity",
    "m/s²": "accel max_brake max_accel max_swerve grip",
    "m/s³": "max_jerk",
    "rad/s": "yaw_rate max_yaw_rate max_steer_rate",
    "1/rad": "cornering_stiffness",
    "W/kg": "max_power",
}
UNITS = {name: unit for unit, names in _NAMES_BY_UNIT.items() for name in names.split()}

# The lists whose rows have columns with names.
_COLUMNS = {
    **dict.fromkeys(("path", "paths"), ("t", "x", "y", "yaw")),
    **dict.fromkeys(("outline", "holes", "corners", "route", "line"), ("x", "y")),
    "speed_plan": ("t", "speed"),
}
# The parts that a scene may lack, and whose keys all have defaults.
_BLANK = {"uncertainty": Uncertainty(), "others": Others()}
_REPLACED_BY_A_PATH = ("x", "y", "yaw", "speed", "accel", "yaw_rate")

_KEY = re.compile(r"[^.\[\]]+(\.[^.\[\]]+|\[-?\d{1,9}\])*")
_STEP = re.compile(r"\[(-?\d+)\]|([^.\[\]]+)")
_INDEX = re.compile(r"-?\d{1,9}")


def locate(key: str, scene: Scene) -> tuple[Place, str]:
    """Where that number is in the scene, and its unit. Raises Fault."""
    place: Place = ()
    node: Any = scene
    name = ""  # of the key or the column that was passed last
    for step in _steps(key, scene):
        if isinstance(node, BaseModel):
            name = _field(node, str(step), place)
            _require_an_effect(node, name, place)
            place, node = (*place, name), getattr(node, name)
            node = _BLANK.get(name) if node is None else node
        elif _is_a_list(node) and name != "meta":
            columns = _COLUMNS.get(name, ()) if node and isinstance(node[0], float) else ()
            index = _obstacle(node, step) if name == "obstacles" else _entry(node, step, columns)
            place, node = (*place, index), node[index]
            name = columns[index] if columns else name
        elif node is None and name not in UNITS:
            raise Fault(f"the scene has no {describe(place)}")
        else:
            raise Fault(f"{describe(place)} has no parts that can be varied")
    if name not in UNITS or not (node is None or isinstance(node, float)):
        raise Fault(f"is not a number that can be varied{_one_within(node, place)}")
    return place, UNITS[name]


def with_number(written: Any, place: Place, value: float) -> Any:
    """A copy of a scene's plain data with that number set. It shares all that is unchanged."""
    if not place:
        return value
    step, rest = place[0], place[1:]
    if isinstance(step, int):
        entries = list(written or (None, None))  # Only a target's interval can be left out.
        entries[step] = with_number(entries[step], rest, value)
        return entries
    keys = written or {}
    return keys | {step: with_number(keys.get(step), rest, value)}


def _steps(key: str, scene: Scene) -> list[int | str]:
    """An index in brackets is an int. One after a dot stays text, since it may be an id."""
    if not _KEY.fullmatch(key):
        raise Fault("is no key; write one such as ego.speed or obstacles.0.x")
    steps = [int(index) if index else word for index, word in _STEP.findall(key)]
    if folded(steps[0]) in map(folded, Scene.model_fields):
        return steps
    if steps[0] in _ids(scene.obstacles):
        return ["obstacles", *steps]
    for part in ("ego", "vehicle", "road"):
        if steps[0] in getattr(type(getattr(scene, part)), "model_fields", ()):
            raise Fault(f"unknown key; did you mean '{part}.{key}'?")
    return steps


def _field(record: BaseModel, word: str, place: Place) -> str:
    """Its own spelling of a key, by the rules for a file."""
    try:
        (name,) = tidy({word: None}, type(record))
    except Fault as fault:
        above = f"{describe(place)}." if place else ""
        raise Fault(fault.cause.replace("mean '", f"mean '{above}")) from None
    return str(name)


def _require_an_effect(record: BaseModel, name: str, place: Place) -> None:
    """A key that another overrides would give the same verdict all along its axis."""
    if isinstance(record, Obstacle) and record.every_path and name in _REPLACED_BY_A_PATH:
        row = describe((*place, "path", 0) if record.path else (*place, "paths", 0, 0))
        raise Fault(f"the obstacle's path replaces its {name}; vary an entry such as {row}.x")
    if isinstance(record, Vehicle) and record.radius and name in ("length", "width"):
        raise Fault(f"the vehicle's radius replaces its {name}; vary vehicle.radius")


def _obstacle(obstacles: Sequence[Obstacle], step: int | str) -> int:
    ids = _ids(obstacles)
    meant = {index for index, it in enumerate(ids) if it == step}
    if (index := _index(obstacles, step)) is not None:
        meant.add(index)
    if len(meant) == 1:
        return meant.pop()
    if meant:
        first, second = sorted(meant)[:2]
        raise Fault(f"may mean obstacles[{first}] or obstacles[{second}]; write one of those")
    if not obstacles:
        raise Fault("the scene has no obstacles")
    nearest = get_close_matches(str(step), [it for it in ids if it], n=1, cutoff=0.4)
    hint = f"did you mean 'obstacles.{nearest[0]}'?" if nearest else _indices(obstacles)
    raise Fault(f"there is no obstacle {step}; {hint}")


def _entry(entries: Sequence[Any], step: int | str, columns: tuple[str, ...]) -> int:
    if folded(step) in columns:
        return columns.index(folded(step))
    if (index := _index(entries, step)) is None:
        hint = f"a row is {', '.join(columns)}" if columns else _indices(entries)
        raise Fault(f"there is no entry {step}; {hint}")
    return index


def _index(entries: Sequence[Any], step: int | str) -> int | None:
    """A negative step counts from the end."""
    if _INDEX.fullmatch(str(step)) and -len(entries) <= int(step) < len(entries):
        return int(step) % len(entries)
    return None


def _indices(entries: Sequence[Any]) -> str:
    return f"they count from 0 to {len(entries) - 1}" if entries else "the list is empty"


def _ids(obstacles: Sequence[Obstacle]) -> list[str | None]:
    return [None if it.id is None else str(it.id) for it in obstacles]


def _is_a_list(node: Any) -> bool:
    return isinstance(node, Sequence) and not isinstance(node, str)


def _one_within(node: Any, place: Place) -> str:
    """A hint at the first number inside a part of a scene, or nothing."""
    if isinstance(node, BaseModel):
        for name, value in node:
            if isinstance(value, float):
                return f"; did you mean {describe((*place, name))!r}?"
    elif _is_a_list(node) and node and place[-1] not in ("meta", "origin"):
        if isinstance(node[0], float):
            return f"; did you mean {describe((*place, 0))!r}?"
        return _one_within(node[0], (*place, 0))
    return ""
