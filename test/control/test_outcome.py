"""The test of a plan, against a slow twin that measures the same trajectory with Shapely."""

import cmath

import numpy as np
import pytest
import shapely
from shapely import affinity

from hj_safety import Monitor, Scene
from hj_safety.control.order import Outcome, outcome_of, rolled_out
from hj_safety.control.plans import OFFERED, STOPS
from hj_safety.control.rollout import Trial
from hj_safety.model.body_motion import obstacle_poses

WORST = Outcome(np.inf, np.inf, 0.0, 0.0, True)
OWN = Trial(0.0, 0.0, 1.0, 1.0, 0.3, np.inf, 1.0)


def body(x, y, yaw, length, width):
    box = shapely.box(-length / 2, -width / 2, length / 2, width / 2)
    return affinity.translate(affinity.rotate(box, yaw, use_radians=True), x, y)


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_touches_what_a_slow_twin_says(checker, seed):
    random, claims = np.random.default_rng(seed), 0
    speed, t, yaw = random.uniform(5, 25), random.uniform(0.8, 2), random.uniform(1, 5.3)
    pace = random.uniform(3, 12)
    start = complex(speed * t, random.uniform(-2, 2)) - cmath.rect(pace * t, yaw)
    other = {"x": start.real, "y": start.imag, "yaw": yaw, "speed": pace, "length": 5, "width": 2}
    other["yaw_rate"] = random.uniform(-0.1, 0.1)
    ego = {"x": 0, "y": 0, "speed": speed}
    monitor = Monitor(checker, {"shield.enabled": True, "vehicle.model": "single_track"})
    monitor.step(0, ego, [other])
    monitor.control(0, ego, 0.0, 0.0)
    board, obstacle = monitor._guard._planner._board, Scene(ego=ego, obstacles=[other]).obstacles[0]
    board.accounts["is_spared"] = False

    for plan in board.plans[[0, STOPS, STOPS + 1, *range(OFFERED + 1, len(board.plans) - 1, 5)]]:
        touches = outcome_of(board, plan, OWN, True, WORST).touches
        count = rolled_out(board, plan, OWN, np.inf).length
        points = board.points[:count]
        times = np.arange(0, points["t"][-1] + 2.5, 0.02)
        own = np.transpose([np.interp(times, points["t"], points[it]) for it in ("x", "y", "yaw")])
        pairs = [
            it
            for it in zip(own, obstacle_poses(obstacle, times), strict=True)
            if np.hypot(*(it[0] - it[1])[:2]) < 6
        ]
        gap = min((body(*a, 4.5, 1.8).distance(body(*b, 5, 2)) for a, b in pairs), default=1)
        if gap == 0 or gap > 0.25:
            assert touches == (gap == 0)
            claims += 1
    assert claims > 8
