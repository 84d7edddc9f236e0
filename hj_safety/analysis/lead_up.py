"""The seconds before an encounter, as scenes with the recorded future."""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.analysis.blows import is_knocked, up_to, velocity_before
from hj_safety.analysis.encounters import Encounter
from hj_safety.analysis.futures import Future, carried_on, thinned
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


class _Blow(NamedTuple):
    time: float  # s on the log's clock
    who: int  # the index of the future that it changed
    without_it: Future


class LeadUp:
    """What the car's collisions did to anybody is left out, since an escape would not have done it.

    `times` are those of the car's states up to the encounter, the latest first.
    """

    def __init__(
        self, log: Log, encounter: Encounter, collisions: list[Encounter], question: Scene
    ) -> None:
        """`collisions` are all of the log. `question` has the vehicle, and the margins to keep."""
        time, other = encounter.time, encounter.other
        self.encounter, self.question, self.road = encounter, question, log.road_at(time)
        self.car = _around(log.car, time)
        if encounter.is_a_collision and is_knocked(log.car, other, time):
            self.car = up_to(self.car, time)
        before = self.car.between(-math.inf, max(time, self.car.times[0]))
        self.times = _evened(before.times)[::-1]
        self.ground = Ground(self.road, before)
        # Where the recorded way ends with the encounter, it does not show the way on.
        self._goes_on = self.car.times[-1] >= time + _WAY_ON
        way = self.car if self._goes_on else carried_on(self.car, self.road)
        self.way = way_through(way.poses[:, :2], way.poses[0, 2])

        near = (it for it in log.others if it is not other and _is_around(it, time))
        self._tracks = [other, *near]
        self._recorded = [self._future_of(it) for it in self._tracks]
        hits = [it for it in collisions if self.times[-1] - 1e-6 <= it.time <= time + LOOK_ON]
        self._blows = [
            _Blow(it.time, self._tracks.index(it.other), self._future_of(it.other, it.time))
            for it in hits
            if it.other in self._tracks and is_knocked(it.other, log.car, it.time)
        ]
        self.is_other_knocked = any(it.who == 0 and it.time >= time for it in self._blows)
        self._hit_before = {it.other for it in hits if it.time <= time}

    def futures_from(self, time: float) -> list[Future]:
        """For a car that leaves its recording at that time. The first is that of the other."""
        futures = list(self._recorded)
        for blow in reversed(self._blows):
            if blow.time >= time:
                futures[blow.who] = blow.without_it
        return futures

    def state_at(self, time: float) -> State:
        return state_at(self.car, time, self.question.vehicle, known_until=math.inf)

    def for_braking(self, time: float) -> Scene:
        return self._for_an_escape(time, route=self.way)

    def for_any_escape(self, time: float) -> Scene:
        by_the_road = self.ground.road and not self._goes_on
        return self._for_an_escape(time, route=None if by_the_road else self.way)

    def for_a_proof(self, time: float) -> Scene | None:
        """None if the recorded car does what the model cannot, and so might do more again.

        Beside the other, only those count who are recorded all through, and not yet hit.
        An edge that the recorded car has crossed is no wall, so then the road does not count.
        """
        state, (other, *rest) = self.state_at(time), self.futures_from(time)
        if not state.is_faithful or time < other.start:
            return None
        horizon = self.encounter.time - time + AFTERMATH
        recorded = [
            it
            for it, track in zip(rest, self._tracks[1:], strict=True)
            if it.start <= time and it.end >= self.encounter.time and track not in self._hit_before
        ]
        road = None if self.ground.was_left else self.road
        keys = {"ego": state.ego, "horizon": horizon, "route": self.way, "road": road}
        vehicle = _shrunk(self.question.vehicle, state.error)
        return self._scene(time, [other, *recorded], vehicle=vehicle, **keys)

    def _future_of(self, track: LoggedTrack, until: float = math.inf) -> Future:
        """Only for the other is it worth asking the map which way it goes on."""
        time = self.encounter.time
        ends = min(until, track.times[-1]) < time + LOOK_ON
        road = self.road if ends and track is self.encounter.other else None
        return Future(_around(track, time), float(self.times[-1]), until, road)

    def _for_an_escape(self, time: float, route: Any) -> Scene:
        state, (other, *rest) = self.state_at(time), self.futures_from(time)
        horizon = max(self.question.horizon, self._clear_until(other) - time)
        margin = self.question.safety_margin + state.error
        there = [other, *(it for it in rest if it.end >= time)]
        keys = {"horizon": horizon, "safety_margin": margin, "route": route}
        keys["road"] = self.ground.road
        return self._scene(time, there, ego=state.ego, **keys)

    def _clear_until(self, other: Future) -> float:
        """One who comes towards the car arrives the later, the sooner the car has stopped."""
        time = self.encounter.time
        yaw = self.car.poses_at(np.array([time]))[0, 2]
        is_oncoming = velocity_before(other.track, time) @ (math.cos(yaw), math.sin(yaw)) < -0.1
        return time + (LOOK_ON if is_oncoming else AFTERMATH)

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
