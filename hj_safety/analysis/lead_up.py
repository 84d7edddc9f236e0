"""The seconds before an encounter, as scenes with the recorded future."""

import math
from typing import Any

import numpy as np

from hj_safety.analysis.encounters import Encounter, first_contact, velocity_before
from hj_safety.analysis.futures import Future, is_knocked, thinned, up_to
from hj_safety.analysis.ground import Ground
from hj_safety.analysis.states import State, state_at
from hj_safety.io.logs.log import Log, LoggedTrack
from hj_safety.io.maps.local import reach
from hj_safety.io.recorded_car import way_through
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Vehicle
from hj_safety.verify.problem import AFTERMATH

LOOK_BACK = 10.0  # s before an encounter that are examined
LOOK_ON = 10.0  # s after it
_WIDEST_STEP = 0.1  # s between two states that are examined
_WAY_ON = 2.0  # s of recorded way after the encounter that a swerve needs to go by


class LeadUp:
    """What a collision did to the two is left out, since it would not have happened in an escape.

    `times` are those of the car's states up to the encounter, the latest first.
    `futures` begins with that of the other.
    """

    def __init__(self, log: Log, encounter: Encounter, question: Scene) -> None:
        """`question` has the vehicle, and the margins that an escape must keep."""
        time, other = encounter.time, encounter.other
        self.encounter, self.question = encounter, question
        self.car, partner = (_around(it, time) for it in (log.car, other))
        self.is_other_knocked = encounter.is_a_collision and is_knocked(other, log.car, time)
        if encounter.is_a_collision and is_knocked(log.car, other, time):
            self.car = up_to(self.car, time)
        if self.is_other_knocked:
            partner = up_to(partner, time)

        before = self.car.between(-math.inf, max(time, self.car.times[0]))
        self.times = _evened(before.times)[::-1]
        self.road = log.road_at(time)
        self.ground = Ground(self.road, before)
        self.way = way_through(self.car.poses[:, :2], self.car.poses[0, 2])
        near = (it for it in log.others if it is not other and _is_around(it, time))
        tracks = [partner, *(_around(it, time) for it in near)]
        self.futures = [Future(it, float(self.times[-1])) for it in tracks]
        self._sure = [it for it in self.futures[1:] if first_contact(before, it.track) is None]

    def state_at(self, time: float) -> State:
        return state_at(self.car, time, self.question.vehicle, known_until=math.inf)

    def for_braking(self, time: float) -> Scene:
        return self._for_an_escape(time, route=self.way)

    def for_any_escape(self, time: float) -> Scene:
        """Where the recorded way ends with the encounter, the road shows the way on."""
        goes_on = self.car.times[-1] >= self.encounter.time + _WAY_ON
        return self._for_an_escape(
            time, route=self.way if goes_on or not self.ground.road else None
        )

    def for_a_proof(self, time: float) -> Scene | None:
        """None if the recorded car does what the model cannot, and so might do more again.

        Beside the other, only those count who are recorded all through, and not yet hit.
        An edge that the recorded car has crossed is no wall, so then the road does not count.
        """
        state, other = self.state_at(time), self.futures[0]
        if not state.is_faithful or time < other.start:
            return None
        horizon = self.encounter.time - time + AFTERMATH
        recorded = [it for it in self._sure if it.start <= time and it.end >= self.encounter.time]
        road = None if self.ground.was_left else self.road
        keys = {"ego": state.ego, "horizon": horizon, "route": self.way, "road": road}
        vehicle = _shrunk(self.question.vehicle, state.error)
        return self._scene(time, [other, *recorded], vehicle=vehicle, **keys)

    def _for_an_escape(self, time: float, route: Any) -> Scene:
        state = self.state_at(time)
        horizon = max(self.question.horizon, self._clear_until() - time)
        margin = self.question.safety_margin + state.error
        there = [self.futures[0], *(it for it in self.futures[1:] if it.end >= time)]
        keys = {"horizon": horizon, "safety_margin": margin, "route": route}
        keys["road"] = self.ground.road
        return self._scene(time, there, ego=state.ego, **keys)

    def _clear_until(self) -> float:
        """One who comes towards the car arrives the later, the sooner the car has stopped."""
        time, other = self.encounter.time, self.futures[0]
        yaw = self.car.poses_at(np.array([time]))[0, 2]
        is_oncoming = velocity_before(other.track, time) @ (math.cos(yaw), math.sin(yaw)) < -0.1
        return max(time + AFTERMATH, other.end if is_oncoming else time)

    def _scene(self, time: float, futures: list[Future], **keys: Any) -> Scene:
        scene = self.question.model_copy(update=keys)
        x, y, far = scene.ego.x, scene.ego.y, reach(scene)
        near = [futures[0], *(it for it in futures[1:] if it.distance_from(x, y) <= far)]
        return scene.model_copy(update={"obstacles": tuple(it.seen_from(time) for it in near)})


def _shrunk(vehicle: Vehicle, by: float) -> Vehicle:
    """A footprint that lies within the recorded one, if no corner is more than `by` m off."""
    sizes = {"length": vehicle.length - 2 * by, "width": max(vehicle.width - 2 * by, 0.01)}
    return vehicle.model_copy(update=sizes)


def _is_around(track: LoggedTrack, time: float) -> bool:
    return bool(track.times[0] <= time + LOOK_ON and track.times[-1] >= time - LOOK_BACK)


def _around(track: LoggedTrack, time: float) -> LoggedTrack:
    """With the nearest row beyond each end, so that one with few rows is there all the time."""
    first = max(int(track.times.searchsorted(time - LOOK_BACK, "right")) - 1, 0)
    last = min(int(track.times.searchsorted(time + LOOK_ON)), len(track.times) - 1)
    return track.between(track.times[first], track.times[last])


def _evened(times: np.ndarray) -> np.ndarray:
    """Fewer of a log with many rows, and more between those of a log with few."""
    times = times[thinned(times)]
    parts = np.ceil(np.diff(times) / _WIDEST_STEP - 0.25).clip(min=1).astype(int)
    spans = zip(times[:-1], times[1:], parts, strict=True)
    evened = np.concatenate(
        [*(np.linspace(a, b, n, endpoint=False) for a, b, n in spans), times[-1:]]
    )
    return evened[evened >= times[-1] - LOOK_BACK]
