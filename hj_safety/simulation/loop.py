"""The closed loop: a driver, the monitor and its gate, and a plant.

`simulate` has the monitor and the gate in its own process. The simulator node uses topics.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from hj_safety.control.command import CYCLE, Command
from hj_safety.control.course import INSTANT, ego_of, point_at
from hj_safety.control.guard import Guard
from hj_safety.errors import InputError
from hj_safety.io.maps import is_walled
from hj_safety.io.text.extras import require_extra
from hj_safety.model.motion import T
from hj_safety.model.result import Result
from hj_safety.model.scene import Scene
from hj_safety.model.start import STANDSTILL
from hj_safety.model.vehicle import Ego
from hj_safety.monitor.action import Action
from hj_safety.monitor.guide import Guide
from hj_safety.monitor.message_monitor import MessageMonitor
from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.online.checker import Checker
from hj_safety.simulation.careless import CarelessDriver
from hj_safety.simulation.contact import Gauge
from hj_safety.simulation.driver import Driver
from hj_safety.simulation.messages import clock_at, messages_of, route_message
from hj_safety.simulation.parameters import Case, allowing_for, without_the_road
from hj_safety.simulation.perception import Perception
from hj_safety.simulation.point_car import PointCar
from hj_safety.simulation.run import STEP, Conditions, Reply, Run, faults, news


class Sight(NamedTuple):
    """At the time `now`, perception reports the scene as it was at `seen_at`."""

    now: float
    seen_at: float
    scene: Scene


class Plant(Protocol):
    driven: np.ndarray

    def drive(self, command: Command) -> None: ...


def require_drivable(scene: Scene, conditions: Conditions) -> None:
    if scene.target is not None:
        raise InputError("a scene with a target cannot be simulated; use `hj-safety solve`")
    if scene.scan is not None:
        raise InputError(
            "a scan shows one instant, so it cannot be simulated; "
            "give the scene a road or obstacles in its place, and add --scan"
        )
    if conditions.scan and conditions.tracker:
        raise InputError("a scan takes the place of the tracker; choose one of them")
    if conditions.unmapped and not conditions.scan:
        raise InputError("unmapped needs scan, since nothing else would show the walls")
    if scene.ego.speed < -STANDSTILL:
        raise InputError("a reversing car cannot be simulated")
    if scene.vehicle.model == "single_track":
        require_extra("plant", "simulating a single-track car")
    elif conditions.plant == "drift":
        raise InputError("the drift plant needs a vehicle with model: single_track")


def drive_scene(
    scene: Scene,
    conditions: Conditions,
    ask: Callable[[Sight], tuple[Result, Action]],
    gate: Callable[[float, Ego, Command], Command] = lambda t, ego, wanted: wanted,
    say: Callable[[str], object] = lambda line: None,
) -> Run:
    """Drive a scene, getting each result and action from `ask` and telling `say` of the changes.

    From the first answer on, each of the driver's commands goes through `gate`.
    """
    require_drivable(scene, conditions)
    car, driver = _plant(scene, conditions), _driver(scene, conditions)
    worth_telling = faults if conditions.careless else news
    gauge, perception = Gauge(scene), Perception(scene, conditions)
    answers: list[Reply] = []
    for count in range(math.ceil(conditions.duration / STEP - INSTANT)):
        now, answer, is_changed = round(count * STEP, 6), None, False
        if (seen_at := now - conditions.latency) >= 0:
            seen = perception.seen_from(point_at(car.driven, seen_at))
            answer = ask(Sight(now, seen_at, seen))
        for cycle in range(round(STEP / CYCLE)):
            command = wanted = driver.wants(car.driven[-1])
            if answer:
                command = gate(round(now + cycle * CYCLE, 6), ego_of(car.driven[-1]), wanted)
            is_changed |= command != wanted
            driver.sent(float(car.driven[-1, T]), command)
            car.drive(command)
        if is_changed:
            driver.start_anew(car.driven[-1])
        if answer:
            reply = Reply(now, seen_at, *answer, is_changed, seen.scan)
            for line in worth_telling(reply, answers[-1] if answers else None):
                say(line)
            answers.append(reply)
        gauge.measure(car.driven, now, now + STEP)
        if gauge.least <= 0:
            break
    return Run(scene, car.driven, tuple(answers), gauge.least, conditions)


def simulate(
    case: Case,
    checker: Checker,
    conditions: Conditions,
    say: Callable[[str], object] = lambda line: None,
) -> Run:
    """The closed loop in one process, through the node's own handling of messages."""
    told = without_the_road(case) if conditions.unmapped else case
    settings = settings_of(allowing_for(conditions.latency, told.parameters))
    road = settings.scene.model_copy(update={"road": told.scene.road})
    match = checker._sites.of(told.scene.road, told.scene.vehicle)
    if checker._sites.tables or is_walled(told.scene.road):
        say(match.note)
    monitor = MessageMonitor(checker, settings._replace(scene=road))
    monitor.receive("route", route_message(case.scene), Now(clock_at(0.0), 0.0, True))
    guide = Guide(monitor.inputs.observer.lanes, monitor.settings, checker._sites)
    guard = Guard(case.scene.vehicle)

    def ask(sight: Sight) -> tuple[Result, Action]:
        now = Now(clock_at(sight.now), sight.now, True)
        for name, message in messages_of(sight.scene, sight.seen_at).items():
            monitor.receive(name, message, now)
        answer = monitor.answer(now)
        t = (answer.stamp - clock_at(0.0)) / SECOND
        guard.take(guide.guidance(answer, t, monitor.settings))
        return answer.result, answer.action

    def gate(t: float, ego: Ego, wanted: Command) -> Command:
        return guard.rule(t, ego, wanted).command

    return replace(drive_scene(case.scene, conditions, ask, gate, say), site=match.table)


def _driver(scene: Scene, conditions: Conditions) -> Driver | CarelessDriver:
    if conditions.careless:
        return CarelessDriver(scene.vehicle, conditions.careless, conditions.seed)
    return Driver(scene, conditions.duration + 2 * STEP)


def _plant(scene: Scene, conditions: Conditions) -> Plant:
    if scene.vehicle.model == "point":
        return PointCar(scene)
    from hj_safety.simulation.plant import SingleTrackCar  # It needs an extra.

    return SingleTrackCar(scene, drift=conditions.plant != "single_track")
