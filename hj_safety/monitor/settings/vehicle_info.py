"""Autoware's vehicle description, as the node's parameters."""

import math
from pathlib import Path
from typing import Any

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable
from hj_safety.monitor.settings.ros_yaml import as_type_of, read_plain_sections, read_sections

_SPARE = 0.3  # m above the roof


def vehicle_parameters(path: Path, single_track: bool) -> dict[str, float]:
    """From a vehicle_info.param.yaml, whose base_link is the middle of the rear axle."""
    # ROS never reads this file for us, so plain YAML will do. The other reader names a fault.
    sections = read_plain_sections(path) or read_sections(path)
    sections = [it for it in sections if it.pattern.endswith(("*", "/hj_safety"))]
    given = {name: value for it in sections for name, value in it.values.items()}

    def number(key: str, least: float = 0.0, most: float = 50.0) -> float:
        value: Any = as_type_of(0.0, given.get(key))
        if type(value) not in (int, float) or not least <= value <= most:
            raise InputError(f"{printable(path)}: {key} must be a number from {least} to {most}")
        return float(value)

    base = number("wheel_base", 0.02)
    front, rear = number("front_overhang"), number("rear_overhang")
    side = max(number("left_overhang"), number("right_overhang"))
    offset = (base + front - rear) / 2
    values = {
        "base_link_offset": offset,
        "vehicle.length": rear + base + front,
        "vehicle.width": number("wheel_tread") + 2 * side,
        "vehicle.min_turn_radius": base / math.tan(number("max_steer_angle", 0.01, 1.57)),
        "filter.headroom": number("vehicle_height") + _SPARE,
    }
    if single_track:
        values |= {"vehicle.front_axle": base - offset, "vehicle.rear_axle": offset}
        # The usual estimate: the mass acts as if it sat on the two axles.
        values["vehicle.gyration_radius"] = math.sqrt(max(offset * (base - offset), 0.0))
    return values
