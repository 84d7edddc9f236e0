"""Made-up drives, written as esmini, an OSI writer and a user's script write them."""

import cmath
import math
import struct
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pytest

from hj_safety.errors import InputError
from hj_safety.io.logs.reading import read_log

TIMES = [step / 10 for step in range(31)]
REAR = 1.4  # m from esmini's reference point to the centre

ESMINI_BLOCK = (
    "Entity_Name [-], Entity_ID [-], Current_Speed [m/s], Wheel_Angle [deg], Wheel_Rotation [-], "
    "bb_x [m], bb_y [m], bb_z [m], bb_length [m], bb_width [m], bb_height [m], "
    "World_Position_X [m], World_Position_Y [m], World_Position_Z [m], Vel_X [m/s], Vel_Y [m/s], "
    "lane_id, World_Heading_Angle [rad], Heading_Angle_Rate [rad/s], Road_Curvature [1/m], "
    "collision_ids"
)


class Actor(NamedTuple):
    """`pose` gives its centre as x + iy and its yaw at a time. `z` is that of its underside."""

    name: str
    pose: Callable[[float], tuple[complex, float]]
    length: float = 4.5
    width: float = 1.8
    kind: str = "car"
    is_there: Callable[[float], bool] = lambda t: True
    z: float = 0.0
    height: float = 1.5

    def point(self, t, offset=0j):
        place, yaw = self.pose(t)
        return place + offset * cmath.rect(1, yaw)

    def velocity(self, t, offset=0j):
        return (self.point(t + 1e-6, offset) - self.point(t - 1e-6, offset)) / 2e-6


def straight(start, velocity=0j):
    return lambda t: (start + velocity * t, cmath.phase(velocity))


def circling(centre, radius, rate, start=0.0):
    return lambda t: (centre + cmath.rect(radius, start + rate * t), start + rate * t + math.pi / 2)


CAR = Actor("Ego", straight(10 - 1.75j, 15))
TURNING = Actor("Turning", circling(40 + 20j, 15, 0.5, start=1.0), 5.0, 2.0)
WALKER = Actor("Fußgänger", straight(70 - 6j, 1.25j), 0.5, 0.6, "pedestrian")
ACTORS = (CAR, TURNING, WALKER)


def esmini_text(actors=ACTORS, times=TIMES):
    at_first = sum(it.is_there(times[0]) for it in actors)
    titles = (f"#{n + 1} {it}" for n in range(at_first) for it in ESMINI_BLOCK.split(", "))
    lines = ["esmini GIT REV: N/A", "Scenario File Name: a.xosc", f"Number of Vehicles: {at_first}"]
    lines.append(f"Index [-], TimeStamp [s], {', '.join(titles)}, ")
    for index, t in enumerate(times):
        blocks = (_esmini_block(it, n, t) for n, it in enumerate(actors) if it.is_there(t))
        lines.append(f"{index}, {t:f}, {''.join(blocks)}")
    return "\n".join(lines) + "\n"


def _esmini_block(it, number, t):
    offset = complex(REAR, 0.1)
    place, velocity, yaw = it.point(t, -offset), it.velocity(t, -offset), it.pose(t)[1]
    rate = (it.pose(t + 1e-6)[1] - yaw) / 1e-6
    numbers = [abs(velocity), 0, 0, offset.real, offset.imag, it.height / 2, it.length, it.width]
    numbers += [it.height, place.real, place.imag, it.z, velocity.real, velocity.imag, -1]
    numbers += [yaw % math.tau, rate, 0]
    return f"{it.name}, {number}, {''.join(f'{it:f}, ' for it in numbers)}, "


def plain_rows(actors=ACTORS, times=TIMES):
    return [
        {
            "time": t,
            "id": it.name,
            "x": it.point(t).real,
            "y": it.point(t).imag,
            "yaw": math.remainder(it.pose(t)[1], math.tau),
            "length": it.length,
            "width": it.width,
            "vx": it.velocity(t).real,
            "vy": it.velocity(t).imag,
            "kind": it.kind,
        }
        for t in times
        for it in actors
        if it.is_there(t)
    ]


def plain_text(rows):
    cells = ([f"{it:f}" if isinstance(it, float) else str(it) for it in r.values()] for r in rows)
    return "".join(f"{','.join(it)}\n" for it in (rows[0], *cells))


def ground_truths(actors=ACTORS, times=TIMES):
    """The ids count from 10, and the names stand where esmini puts them."""
    osi = pytest.importorskip("betterosi", reason="needs the `osi` extra")
    return [
        osi.GroundTruth(
            timestamp=osi.Timestamp(seconds=int(t), nanos=round(t % 1 * 1e9)),
            moving_object=[
                _moving(osi, it, n, t) for n, it in enumerate(actors, 10) if it.is_there(t)
            ],
        )
        for t in times
    ]


def _moving(osi, it, number, t):
    (place, yaw), velocity, types = it.pose(t), it.velocity(t), osi.MovingObject.Type
    classification = osi.MovingObject.VehicleClassification
    return osi.MovingObject(
        id=osi.Identifier(value=number),
        base=osi.BaseMoving(
            dimension=osi.Dimension3d(length=it.length, width=it.width, height=it.height),
            position=osi.Vector3d(x=place.real, y=place.imag, z=it.z + it.height / 2),
            orientation=osi.Orientation3d(yaw=math.remainder(yaw, math.tau)),
            velocity=osi.Vector3d(x=velocity.real, y=velocity.imag),
        ),
        type=types.PEDESTRIAN if it.kind == "pedestrian" else types.VEHICLE,
        vehicle_classification=classification(type=classification.Type.CAR),
        source_reference=[osi.ExternalReference(identifier=[f"entity_name:{it.name}"])],
    )


def osi_bytes(messages):
    packed = [it.to_binary() for it in messages]
    return b"".join(struct.pack("<I", len(it)) + it for it in packed)


def saved(contents, name="log.csv"):
    """In the working folder."""
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return path


WRITERS = {
    "esmini": lambda *given: saved(esmini_text(*given)),
    "plain": lambda *given: saved(plain_text(plain_rows(*given))),
    "osi": lambda *given: saved(osi_bytes(ground_truths(*given)), "log.osi"),
}


def read(path, ego=None, road=None):
    return read_log(path, ego, road)


def refused(path, ego=None, road=None):
    """The message, which must be one line that names the file."""
    with pytest.raises(InputError) as caught:
        read(path, ego, road)
    (line,) = str(caught.value).splitlines()
    assert line.startswith(str(path))
    return line


def assert_is(log, actors=ACTORS, times=TIMES, error=1e-4):
    """It has these actors' true states, and the first as its car."""
    tracks = {it.name: it for it in (log.car, *log.others)}
    assert log.car.name == actors[0].name
    assert len(tracks) == len(actors) == 1 + len(log.others)
    for actor in actors:
        track, own = tracks[actor.name], [t for t in times if actor.is_there(t)]
        assert track.times == pytest.approx(own)
        assert (track.length, track.width) == (actor.length, actor.width)
        assert track.poses[:, :2] @ (1, 1j) == pytest.approx(list(map(actor.point, own)), abs=error)
        assert track.poses[:, 2] == pytest.approx([actor.pose(t)[1] for t in own], abs=error)
        velocities = list(map(actor.velocity, own))
        assert track.velocities @ (1, 1j) == pytest.approx(velocities, abs=error)
