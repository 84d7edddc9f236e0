"""Recorded traffic as one scene for each time step."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import shapely
from pydantic import ValidationError

from hj_safety.errors import InputError
from hj_safety.io.commonroad.lanelets import Cuts
from hj_safety.io.commonroad.tracks import RecordedTrack
from hj_safety.io.maps.local import reach
from hj_safety.io.recorded_car import ego_in, vehicle_with
from hj_safety.io.text.messages import explain
from hj_safety.model.clearance import clearance_now
from hj_safety.model.roads import Lane
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego, Vehicle

STOPPING_TIME = 5.0  # s after the horizon for which paths are kept, to show the room to stop


@dataclass(frozen=True)
class Recording:
    """`planned` is the planning problem's car, if there is one."""

    name: str
    dt: float
    area: shapely.Geometry
    tracks: tuple[RecordedTrack, ...]
    planned: RecordedTrack | None
    lanes: tuple[Lane, ...] = ()

    def vehicles(self) -> dict[int | str, RecordedTrack]:
        """The road users that can be the ego: those that are one shape on one path, nose first."""
        ids = [track.id for track in self.tracks]
        return {
            track.id: track
            for track in self.tracks
            if track.is_rigid and not (track.is_static or track.turn) and ids.count(track.id) == 1
        }

    def scenes(self, ego: int | str | None = None, horizon: float = 5.0) -> Iterator[Scene]:
        """A recorded `ego` looks no farther ahead than its recording goes. The planning problem's
        car does not react, so its scenes end with the first in which it touches an obstacle."""
        track = self._ego(ego)
        for step in range(track.first_step, track.last_step + 1):
            remaining = math.inf if ego is None else max(track.last_step - step, 1) * self.dt
            with self._refusing(step):
                scene = self._scene(track, step, min(horizon, round(remaining, 6)))
            yield scene
            if ego is None and clearance_now(scene.model_copy(update={"road": None})) <= 0:
                return

    def tracked(self, ego: int | str, question: Scene) -> Iterator[Scene]:
        """A recorded vehicle's drive with only present states, and its own way as the route.

        The vehicle's size replaces that in `question`, which gives the limits, margin and horizon.
        """
        track = self._ego(ego)
        with self._refusing(track.first_step):
            own = {"vehicle": vehicle_with(track.shape(), question.vehicle), "route": track.way()}
        question = question.model_copy(update=own)
        steps = range(track.first_step, track.last_step + 1)
        return (self._present(track, step, question) for step in steps)

    def _present(self, ego: RecordedTrack, step: int, question: Scene) -> Scene:
        others = (it for it in self.tracks if it.id != ego.id and it.is_there(step))
        with self._refusing(step):
            keys = {
                "ego": ego_in(ego.state(step, self.dt), question.vehicle),
                "obstacles": tuple(it.present(step, self.dt) for it in others),
            }
            return self._placed(question.model_copy(update=keys), ego, step, self._cuts_with_lanes)

    @contextmanager
    def _refusing(self, step: int) -> Iterator[None]:
        try:
            yield
        except ValidationError as error:
            cause = explain(error, None).cause
            subject = " ".join([error.title, *map(str, error.errors()[0]["loc"][:1])]).lower()
            raise InputError(f"{self.name}: time step {step}: {subject}: {cause}") from None

    def _ego(self, ego: int | str | None) -> RecordedTrack:
        vehicles = self.vehicles()
        if track := self.planned if ego is None else vehicles.get(ego):
            return track
        fault = "has no planning problem" if ego is None else f"has no recorded vehicle {ego}"
        choices = ", ".join(map(str, list(vehicles)[:40])) or "none"
        raise InputError(f"{self.name}: {fault}; the choices for --ego are: {choices}")

    def _scene(self, ego: RecordedTrack, step: int, horizon: float) -> Scene:
        x, y, yaw = ego.poses[step - ego.first_step].round(4).tolist()
        speed = round(float(ego.speeds[step - ego.first_step]), 4)
        car = Vehicle.model_validate(ego.shape())
        steps_ahead = math.ceil((horizon + STOPPING_TIME) / self.dt)
        others = (track for track in self.tracks if track.id != ego.id)
        scene = Scene(
            ego=Ego(x=x, y=y, yaw=math.remainder(yaw, math.tau), speed=speed),
            vehicle=car,
            obstacles=tuple(it for t in others for it in t.obstacles(step, steps_ahead, self.dt)),
            horizon=horizon,
        )
        return self._placed(scene, ego, step, self._cuts)

    @cached_property
    def _cuts(self) -> Cuts:
        return Cuts(self.area)

    @cached_property
    def _cuts_with_lanes(self) -> Cuts:
        return Cuts(self.area, self.lanes)

    def _placed(self, scene: Scene, ego: RecordedTrack, step: int, cuts: Cuts) -> Scene:
        keys = {
            "name": f"{self.name} ego {ego.id} step {step}",
            "road": cuts.around(scene.ego.x, scene.ego.y, reach(scene)),
            "meta": {"step": step, "time": round(step * self.dt, 6)},
        }
        return scene.model_copy(update=keys)
