"""Recorded traffic as one scene for each time step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import shapely
from pydantic import ValidationError

from hj_safety.errors import InputError
from hj_safety.formats.lanelets import road_around
from hj_safety.formats.tracks import Track
from hj_safety.model.clearance import clearance_now
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.reading.messages import explain

STOPPING_TIME = 5.0  # s after the horizon for which paths are kept, to show the room to stop


@dataclass(frozen=True)
class Recording:
    """`planned` is the planning problem's car, if there is one."""

    name: str
    dt: float
    area: shapely.Geometry
    tracks: tuple[Track, ...]
    planned: Track | None

    def vehicles(self) -> dict[int | str, Track]:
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
            try:
                scene = self._scene(track, step, min(horizon, round(remaining, 6)))
            except ValidationError as error:
                cause = explain(error, None).cause
                subject = " ".join([error.title, *map(str, error.errors()[0]["loc"][:1])]).lower()
                raise InputError(f"{self.name}: time step {step}: {subject}: {cause}") from None
            yield scene
            if ego is None and clearance_now(scene.model_copy(update={"road": None})) <= 0:
                return

    def _ego(self, ego: int | str | None) -> Track:
        vehicles = self.vehicles()
        if track := self.planned if ego is None else vehicles.get(ego):
            return track
        fault = "has no planning problem" if ego is None else f"has no recorded vehicle {ego}"
        choices = ", ".join(map(str, list(vehicles)[:40])) or "none"
        raise InputError(f"{self.name}: {fault}; the choices for --ego are: {choices}")

    def _scene(self, ego: Track, step: int, horizon: float) -> Scene:
        x, y, yaw = ego.poses[step - ego.first_step].round(4).tolist()
        speed = round(float(ego.speeds[step - ego.first_step]), 4)
        car = Vehicle.model_validate(ego.shape())
        steps_ahead = math.ceil((horizon + STOPPING_TIME) / self.dt)
        others = (track for track in self.tracks if track.id != ego.id)
        top = abs(speed) + car.max_accel * horizon
        reach = (abs(speed) + top) / 2 * horizon + top**2 / car.max_brake + car.length + 20
        return Scene(
            name=f"{self.name} ego {ego.id} step {step}",
            ego=Ego(x=x, y=y, yaw=math.remainder(yaw, math.tau), speed=speed),
            vehicle=car,
            road=road_around(self.area, x, y, reach),
            obstacles=tuple(it for t in others for it in t.obstacles(step, steps_ahead, self.dt)),
            horizon=horizon,
            meta={"step": step, "time": round(step * self.dt, 6)},
        )
