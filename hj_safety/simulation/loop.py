"""The closed loop. `simulate` asks a Checker; the simulator node asks over topics."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.model.clearance import clearance_now
from hj_safety.model.motion import ACCEL, T, X
from hj_safety.model.result import Result
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego
from hj_safety.model.vehicles.car import car_of
from hj_safety.model.vehicles.point import admissible, advance
from hj_safety.monitor.geometry import SECOND
from hj_safety.monitor.monitor import Monitor
from hj_safety.monitor.traffic import displaced, later
from hj_safety.online.checker import Checker
from hj_safety.simulation.driver import INSTANT, Driver, point_at
from hj_safety.simulation.run import Answer, Conditions, Run, verdict_line
from hj_safety.verify.problem import STANDSTILL

STEP = 0.05  # s between two looks at the world
_PARTS = 12  # of a step, when its clearance is measured


class Sight(NamedTuple):
    """At the time `now`, perception reports the scene as it was at `seen_at`."""

    now: float
    seen_at: float
    scene: Scene


def drive_scene(
    scene: Scene,
    conditions: Conditions,
    ask: Callable[[Sight], Result],
    say: Callable[[str], object] = lambda line: None,
) -> Run:
    """Drive a scene, getting each verdict from `ask` and telling `say` of the changes."""
    if scene.target is not None:
        raise InputError("a scene with a target cannot be simulated; use `hj-safety solve`")
    if scene.ego.speed < -STANDSTILL:
        raise InputError("a reversing car cannot be simulated")
    car, driver = _Car(scene, conditions.duration), Driver(scene, conditions.duration + STEP)
    random = np.random.default_rng(conditions.seed)
    answers: list[Answer] = []
    for count in range(math.ceil(conditions.duration / STEP - INSTANT)):
        now = round(count * STEP, 6)
        if (seen_at := now - conditions.latency) >= 0:
            seen = _perceive(scene, car.ego_at(seen_at), seen_at, conditions.noise, random)
            result = ask(Sight(now, seen_at, seen))
            driver.consider(result, seen_at, now, STEP)
            changed = not answers or answers[-1].result.verdict is not result.verdict
            answers.append(Answer(now, seen_at, result))
            if changed or driver.intervened_at == now:
                say(verdict_line(answers[-1]))
            if driver.intervened_at == now:
                say(f"{now:5.2f} s  the driver intervenes")
        car.follow(driver, now + STEP)
        if car.least_clearance <= 0:
            break
    return Run(scene, car.trajectory, tuple(answers), car.least_clearance, driver.intervened_at)


def simulate(
    scene: Scene,
    checker: Checker,
    conditions: Conditions,
    say: Callable[[str], object] = lambda line: None,
) -> Run:
    """The closed loop in one process."""
    monitor = Monitor(checker)

    def ask(sight: Sight) -> Result:
        return monitor.check(sight.scene, round(sight.seen_at * SECOND)).result

    return drive_scene(scene, conditions, ask, say)


def _perceive(scene: Scene, ego: Ego, t: float, noise: float, random: np.random.Generator) -> Scene:
    obstacles = tuple(later(obstacle, t) for obstacle in scene.obstacles)
    if noise:
        errors = random.normal(0.0, noise, (len(obstacles), 2)).tolist()
        obstacles = tuple(displaced(it, *xy) for it, xy in zip(obstacles, errors, strict=True))
    return scene.model_copy(update={"ego": ego, "obstacles": obstacles})


class _Car:
    """Moves by the driver's controls, within its limits, and measures its true clearance."""

    def __init__(self, scene: Scene, duration: float) -> None:
        ego = scene.ego
        self.trajectory = np.array([[0, ego.x, ego.y, ego.yaw, max(ego.speed, 0), 0, ego.yaw_rate]])
        self._scene, self._limits = scene, car_of(scene.vehicle)
        self.least_clearance = clearance_now(scene)

    def ego_at(self, t: float) -> Ego:
        _, x, y, yaw, speed, _, yaw_rate = point_at(self.trajectory, t).tolist()
        return Ego(x=x, y=y, yaw=yaw, speed=speed, yaw_rate=yaw_rate)

    def follow(self, driver: Driver, end: float) -> None:
        rows = [self.trajectory[-1].tolist()]
        while (t := rows[-1][T]) < end - INSTANT:
            x, y, yaw, speed = rows[-1][X:ACCEL]
            accel, yaw_rate, until = driver.controls(t)
            dt = min(until, end) - t
            rows[-1][ACCEL:] = accel, yaw_rate = admissible(
                self._limits, speed, accel, yaw_rate, dt
            )
            rows.append([t + dt, *advance(x, y, yaw, speed, accel, yaw_rate, dt), accel, yaw_rate])
        self.trajectory = np.vstack([self.trajectory[:-1], rows])
        for t in np.linspace(rows[0][T], end, _PARTS + 1)[1:].tolist():
            obstacles = tuple(later(obstacle, t) for obstacle in self._scene.obstacles)
            now = self._scene.model_copy(update={"ego": self.ego_at(t), "obstacles": obstacles})
            self.least_clearance = min(self.least_clearance, clearance_now(now))
