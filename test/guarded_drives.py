"""A driver behind `Monitor.control`, in a kinematic car that shares no code with the product."""

import math
from typing import NamedTuple

from plain_scenes import ONE_LANE

from hj_safety import Monitor

WHEELBASE, CYCLE, CYCLES_A_STEP = 1.156 + 1.423, 0.025, 4
POINT = {"vehicle.model": "point"}


class Moment(NamedTuple):
    t: float
    ego: dict
    wanted: tuple
    given: tuple
    status: object


def moved(ego, accel, steer, wheelbase=WHEELBASE):
    speed = max(ego["speed"] + accel * CYCLE, 0.0)
    run = (ego["speed"] + speed) / 2 * CYCLE
    turn = run * math.tan(steer) / wheelbase
    heading = ego.get("yaw", 0.0) + turn / 2
    return {
        "x": ego["x"] + run * math.cos(heading),
        "y": ego["y"] + run * math.sin(heading),
        "yaw": heading + turn / 2,
        "speed": speed,
        "yaw_rate": turn / CYCLE,
    }


def guarded(checker, ego, driver, others_at, until, *parameters, road=ONE_LANE, **more):
    """Each moment of a drive. `driver(t, ego)` gives the acceleration and the steering angle."""
    monitor, moments = Monitor(checker, *parameters, POINT), []
    wheelbase, news = more.pop("wheelbase", WHEELBASE), {"road": road} | more
    for count in range(round(until / CYCLE)):
        t = count * CYCLE
        if count % CYCLES_A_STEP == 0:
            status, news = monitor.step(t, ego, others_at(t), **news), {}
        wanted = driver(t, ego)
        moments.append(Moment(t, ego, wanted, monitor.control(t, ego, *wanted), status))
        ego = moved(ego, *moments[-1].given, wheelbase)
    return moments


def at(speed, y=0.0):
    return {"x": 0.0, "y": y, "yaw": 0.0, "speed": speed}


def flooring(t, ego):
    return 2.0, 0.0


def coasting(t, ego):
    return 0.0, 0.0


def escapes_in(moments):
    actions = ["none", *(it.status.action for it in moments)]
    return sum(a != "escape" == b for a, b in zip(actions, actions[1:], strict=False))
