"""Calls the kernels of tracking, prediction and guidance, for every setting."""

import numpy as np

from hj_safety.control.course import line_of
from hj_safety.model.body_motion import future_poses
from hj_safety.model.line import leg_at, locate, place_at
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego
from hj_safety.monitor.guide import Guide
from hj_safety.monitor.messages import culling
from hj_safety.monitor.observer import Observer
from hj_safety.monitor.prediction.cooperative import meetings_with
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.verify.problem import prepare


def warm_up() -> None:
    culling.compile_kernels()
    settings = settings_of({"predict_along_road": True, "predict_by_kind": True})
    Guide(Observer(settings).lanes, settings)

    scene, others = Scene(ego=Ego(x=0, y=0, speed=10)), [Obstacle(x=20, y=0, radius=1)]
    meetings_with(scene, others, prepare(scene).blank)
    future_poses(others, np.zeros(1))

    line = line_of(np.array([[0.0, 0, 0, 0, 10, 0, 0], [0.1, 1, 0, 0, 10, 0, 0]]))
    locate(line, 0.0, 0.0, 0.0)
    leg_at(line, 0.0)
    place_at(line, 0.0)
