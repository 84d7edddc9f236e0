"""Scenes that between them call every kernel of the online path."""

from hj_safety.model.scene import Scene

_CAR = {"length": 4.5, "width": 1.8}
_ROAD = {"kind": "straight", "y_min": -1.75, "y_max": 5.25}
_POLYGON = {"kind": "polygon", "outline": [(-50, -2), (200, -2), (200, 6), (-50, 6)]}
_PATH = {"path": [(0, 90, 0, 0), (1, 99, 0, 0)]}

WARM_UP = [
    Scene.model_validate({"ego": {"x": 0, "y": 0, "speed": 20}, "road": road, "obstacles": others})
    for road, others in (
        (_ROAD, [_CAR | {"x": 24, "y": 0}]),
        (_POLYGON, [_CAR | {"x": 24, "y": 0}, _CAR | _PATH]),
        (_ROAD, [_CAR | {"x": 20, "y": 0}, _CAR | {"x": 20, "y": 3.5}]),
        (_ROAD, [_CAR | {"x": 29.55, "y": 0, "width": 12}]),
        (_ROAD, [_CAR | {"x": -9, "y": 0, "speed": 30}, _CAR | {"x": 0, "y": 2.5, "speed": 20}]),
    )
]
WARM_UP += [
    Scene.model_validate(
        {"ego": {"x": 0, "y": -1.15, "speed": 20}, "road": _POLYGON}
        | {"tolerance": tolerance, "safety_margin": tolerance}
    )
    for tolerance in (0.1, 0.0)
]
WARM_UP.append(
    Scene.model_validate(
        {
            "ego": {"x": 0, "y": 0, "speed": 15},
            "road": _ROAD,
            "obstacles": [_CAR | {"x": 96, "y": 0, "yaw": 3.14, "speed": 15}],
        }
    )
)
WARM_UP.append(
    Scene.model_validate(
        {
            "ego": {"x": 0, "y": 0, "speed": 20},
            "vehicle": {"model": "single_track", "reaction_time": 0.1},
            "obstacles": [{"x": 60, "y": 0, "outline": [(0, 0), (1, 1), (1, -1)]}],
            "route": [(k, 0) for k in range(200)],
            "traffic": "yielding",
        }
    )
)
WARM_UP.append(
    Scene.model_validate(
        {"ego": {"x": 0, "y": 0, "speed": 20}, "road": _POLYGON, "others": {"max_brake": 8}}
        | {"tolerance": 0.1, "safety_margin": 2}
    )
)
