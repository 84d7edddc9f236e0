"""Autoware's vehicle description, as the node's parameters."""

import math
from pathlib import Path
from typing import Any

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable, read_text
from hj_safety.model.vehicle import Vehicle
from hj_safety.monitor.settings.plain_yaml import as_type_of, parse_plain
from hj_safety.monitor.settings.ros_yaml import read_sections

_SALOON = Vehicle()  # the default car, from which what the file leaves out is scaled
_SPARE = 0.3  # m above a saloon's roof
_FASTEST_TURN = 10.0  # rad/s, the most that a `Vehicle` may have


def vehicle_parameters(path: Path, single_track: bool) -> dict[str, float]:
    """From a vehicle_info.param.yaml, whose base_link is the middle of the rear axle."""
    # ROS never reads this file for us, so plain YAML will do. The other reader names a fault.
    text = read_text(path)
    sections = parse_plain(text).sections or read_sections(path, text)
    sections = [it for it in sections if it.pattern.endswith(("*", "/hj_safety"))]
    given = {name: value for it in sections for name, value in it.values.items()}

    def number(key: str, least: float = 0.0, most: float = 50.0) -> float:
        value: Any = as_type_of(0.0, given.get(key))
        if type(value) not in (int, float) or not least <= value <= most:
            raise InputError(f"{printable(path)}: {key} must be a number from {least} to {most}")
        return float(value)

    base = number("wheel_base", 0.02)
    # Autoware takes overhangs below 0 too. Our footprint must reach both axles.
    front, rear = (max(number(f"{it}_overhang", -base / 2), 0.0) for it in ("front", "rear"))
    tread = number("wheel_tread")
    side = max(number(f"{it}_overhang", -tread / 2) for it in ("left", "right"))
    length, offset = rear + base + front, (base + front - rear) / 2
    scale = base / (_SALOON.front_axle + _SALOON.rear_axle)
    shrink = min(scale, 1.0)
    values = {
        "base_link_offset": offset,
        "vehicle.length": length,
        "vehicle.width": tread + 2 * side,
        "vehicle.min_turn_radius": base / math.tan(number("max_steer_angle", 0.01, 1.57)),
        # With the same grip, the times of a motion go with the square root of its lengths.
        "vehicle.max_yaw_rate": min(_SALOON.max_yaw_rate / math.sqrt(shrink), _FASTEST_TURN),
        "filter.headroom": number("vehicle_height") + _SPARE * shrink,
    }
    if single_track:
        # With no overhang, rounding could put an axle outside the body.
        values |= _mass(min(base - offset, length / 2), min(offset, length / 2), scale)
    return values


def _mass(front_axle: float, rear_axle: float, scale: float) -> dict[str, float]:
    """Of a car with `scale` times a saloon's wheelbase, and axles so many m from its centre."""
    # It is no higher over its nearer axle than a saloon is, so it lifts the other no sooner.
    nearer = max(min(front_axle, rear_axle), 0.0) / min(_SALOON.front_axle, _SALOON.rear_axle)
    return {
        "vehicle.front_axle": front_axle,
        "vehicle.rear_axle": rear_axle,
        "vehicle.cg_height": _SALOON.cg_height * min(scale, nearer),
        # The usual estimate: the mass acts as if it sat on the two axles.
        "vehicle.gyration_radius": math.sqrt(max(front_axle * rear_axle, 0.0)),
    }
