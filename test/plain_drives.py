"""Short drives through the public Monitor, on plain values."""

import numpy as np
from plain_scenes import CAR, ONE_LANE

from hj_safety import Monitor

ROUTE = [[-50.0, 0.0], [600.0, 0.0]]
STEP = 0.1


def car(x, y=0.0, speed=0.0, yaw=0.0, **more):
    velocity = [speed * np.cos(yaw), speed * np.sin(yaw)]
    return CAR | {"x": x, "y": y, "yaw": yaw, "velocity": velocity, "kind": "car"} | more


def steady(speed):
    return lambda t: {"x": speed * t, "y": 0.0, "speed": speed}


def lane(*line, width=3.5):
    return {"line": [list(it) for it in line], "width": width}


def watched(checker, ego_at, others_at, until, *parameters, road=ONE_LANE, route=ROUTE, **more):
    """The status of each step, for a car that does not obey."""
    monitor, statuses = Monitor(checker, "road_traffic.yaml", *parameters), []
    for k in range(round(until / STEP) + 1):
        t = k * STEP
        news = {} if k else {"road": road, "route": route} | more
        statuses.append(monitor.step(t, ego_at(t), others_at(t), **news))
    return statuses


def initials(statuses):
    return "".join(it.action.value[0] for it in statuses)


def first(statuses, action="escape"):
    return next((it for it in statuses if it.action == action), None)


def obeyed(checker, ego, others_at, until, *parameters, road=ONE_LANE, route=ROUTE):
    """The statuses and the states of a car that follows each trajectory once it has escaped."""
    monitor = Monitor(checker, "road_traffic.yaml", *parameters)
    statuses, states, has_escaped = [], [], False
    for k in range(round(until / STEP) + 1):
        news = {} if k else {"road": road, "route": route}
        statuses.append(status := monitor.step(k * STEP, ego, others_at(k * STEP), **news))
        states.append(ego)
        has_escaped |= status.action == "escape"
        if has_escaped:
            ego = status.result.to_dict()["trajectory"][1]
            del ego["t"]
        else:
            ego = ego | {"x": ego["x"] + ego["speed"] * STEP}
    return statuses, states
