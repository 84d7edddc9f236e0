"""Steps of a replay that no monitor has answered, so that a long drive costs nothing."""

import numpy as np

from hj_safety.evaluation.drive import Step
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego

SPEED = 10.0


def step_at(time, action="none", obstacles=(), to_react=None, speed=SPEED, **fields):
    """The car drives along x. An alarm is for the first obstacle."""
    ego = Ego(x=speed * time, y=0.0, speed=speed)
    scene = Scene(ego=ego, obstacles=tuple(Obstacle(**it) for it in obstacles))
    result = Result(
        verdict=Verdict.AVOIDABLE,
        reason="made up",
        time_to_react=to_react or (scene.horizon if action == "none" else 1.0),
        obstacle=0 if obstacles and action != "none" else None,
        trajectory=np.array(
            [[0, ego.x, 0, 0, speed, 0, 0], [2, ego.x + speed, 0, 0, 0, 0, 0]], float
        ),
    )
    return Step(time, {}, scene, result, action)._replace(**fields)
