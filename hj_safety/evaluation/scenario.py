"""The frames of a CommonRoad scenario."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hj_safety.evaluation.frames import DriveFrame, Frames, States
from hj_safety.io.commonroad.recording import Recording
from hj_safety.model.scene import Scene
from hj_safety.monitor.settings.parameters import values_for


def foreseen_frames(recording: Recording, ego: int | str | None, horizon: float) -> Frames:
    """Each is a scene with the recorded future. Raises InputError."""
    frames = [DriveFrame(it.meta["time"], it.meta, it) for it in recording.scenes(ego, horizon)]
    return Frames(frames, len(frames), notes=[])


def tracked_frames(recording: Recording, drivers: Sequence[int | str], question: Scene) -> Frames:
    """Only present states, as a tracker has them, for one driver after the other.

    `question` gives the car's limits, the margin and the horizon. Raises InputError.
    """
    drives = {it: recording.tracked(it, question) for it in drivers}
    length = sum(len(recording.vehicles()[it].poses) for it in drivers)
    return Frames(_one_after_the_other(drives, recording.dt), length, notes=[])


def _one_after_the_other(
    drives: Mapping[int | str, Iterator[Scene]], dt: float
) -> Iterator[DriveFrame]:
    done = 0
    for driver, scenes in drives.items():
        for index, scene in enumerate(scenes):
            time = round(done * dt, 6)
            states = States(time, scene.ego, scene.obstacles, scene.road)
            if index == 0:
                # The recorded vehicle's size replaces any other.
                own: dict[str, Any] = values_for(scene) | {"vehicle_info": ""}
                states = states._replace(plan={"route": scene.route}, parameters=own)
            keys = {"ego": driver, "step": scene.meta["step"]}
            yield DriveFrame(time, keys, states, driver=driver)
            done += 1
