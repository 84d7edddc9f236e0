"""What the car's sensors report of the true scene. The car's own state is always exact."""

import numpy as np

from hj_safety.control.course import ego_of
from hj_safety.model.motion import T
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.scan import Scan
from hj_safety.model.scene import Scene
from hj_safety.monitor.prediction.ageing import displaced, later
from hj_safety.simulation.run import Conditions
from hj_safety.simulation.scanner import Scanner
from hj_safety.simulation.tracker import tracked


class Perception:
    """A list of obstacles, or else a scan from the centre of the footprint."""

    def __init__(self, scene: Scene, conditions: Conditions) -> None:
        self._scene, self._conditions = scene, conditions
        self._random = np.random.default_rng(conditions.seed)
        self._scanner = None
        if conditions.scan:
            self._scanner = Scanner(scene.road, scene.obstacles, conditions.noise, conditions.seed)

    def seen_from(self, car: np.ndarray) -> Scene:
        """`car` is a row of the course driven."""
        t, ego = float(car[T]), ego_of(car)
        if self._scanner is None:
            obstacles = self._listed(t, complex(ego.x, ego.y))
            return self._scene.model_copy(update={"ego": ego, "obstacles": obstacles})
        scan = Scan(**self._scanner.scan(t, ego.x, ego.y, ego.yaw))
        return self._scene.model_copy(update={"ego": ego, "obstacles": (), "scan": scan})

    def _listed(self, t: float, eye: complex) -> tuple[Obstacle, ...]:
        if self._conditions.tracker:
            obstacles = tracked(self._scene.obstacles, t, eye)
        else:
            obstacles = tuple(later(obstacle, t) for obstacle in self._scene.obstacles)
        if not self._conditions.noise:
            return obstacles
        errors = self._random.normal(0.0, self._conditions.noise, (len(obstacles), 2)).tolist()
        return tuple(displaced(it, *xy) for it, xy in zip(obstacles, errors, strict=True))
