"""What holds for a log in any format, against the closed forms from which it was written."""

import json
import math
import random
from pathlib import Path

import numpy as np
import pytest
import shapely
from simulator_logs import (
    ACTORS,
    CAR,
    TIMES,
    TURNING,
    WALKER,
    WRITERS,
    Actor,
    assert_is,
    read,
    refused,
    saved,
    straight,
)

from hj_safety.errors import InputError
from hj_safety.model.roads import MapRoad, PolygonRoad, Pose, StraightRoad

ROAD = StraightRoad(y_min=-3.5, y_max=3.5)


@pytest.fixture(params=WRITERS)
def write(request):
    return WRITERS[request.param]


def spans(log):
    return [(it.name, *it.times[[0, -1]].round(3).tolist()) for it in log.others]


def jumping(actor, when, by, turn=0.0):
    return actor._replace(
        pose=lambda t: (actor.point(t) + by * (t > when), actor.pose(t)[1] + turn * (t > when))
    )


def test_tracks_are_those_of_the_centres_and_a_yaw_has_no_jump(write):
    log = read(write())
    assert_is(log)
    assert log.notes == log.roads == ()


def test_road_users_come_and_go(write):
    leaves = TURNING._replace(is_there=lambda t: t < 1.05)
    comes = Actor("Late", straight(90 + 2j, -10), is_there=lambda t: t > 1.55)
    later = Actor("Later", straight(120 + 2j, -10), is_there=lambda t: t > 2.05)
    log = read(write((CAR, leaves, WALKER, comes, later)))
    assert [it.name for it in log.others] == ["Turning", WALKER.name, "Late", "Later"]
    assert_is(read(write((CAR, leaves, WALKER))), (CAR, leaves, WALKER))
    assert log.others[3].poses[0, :2] == pytest.approx((99, 2), abs=1e-4)


def test_who_is_away_for_a_while_has_two_tracks(write):
    log = read(write((CAR, TURNING._replace(is_there=lambda t: not 0.55 < t < 1.95))))
    assert spans(log) == [("Turning", 0, 0.5), ("Turning", 2, 3)]


@pytest.mark.parametrize(("by", "turn"), [(3.5j, 0), (-2, 0), (500, 0), (0, math.pi)])
@pytest.mark.parametrize("when", [0.05, 1.55, 2.95])
def test_a_teleport_breaks_a_track(write, when, by, turn):
    log = read(write((CAR, jumping(Actor("B", straight(50j, 5)), when, by, turn))))
    assert spans(log) == [("B", 0, round(when - 0.05, 1)), ("B", round(when + 0.05, 1), 3)]
    assert "they jump or are missing: B" in log.notes[-1]


def test_a_crash_to_a_standstill_is_no_teleport(write):
    crashing = Actor("A", lambda t: (40 * min(t, 1.55) + 0j, 0.0))
    assert_is(read(write((crashing, WALKER))), (crashing, WALKER))


def test_a_car_may_be_teleported_only_at_its_start(write):
    assert read(write((jumping(CAR, 0.05, 80), WALKER))).car.times[0] == pytest.approx(0.1)
    assert "Ego, jumps or is missing between 1.5 s and 1.6 s" in refused(
        write((jumping(CAR, 1.55, 80), WALKER))
    )


def test_the_car_is_the_first_vehicle_or_the_one_named(write):
    path = write((WALKER, TURNING, CAR._replace(name="B")))
    assert read(path).car.name == "Turning"
    assert read(path, "B").car.name == "B"
    assert refused(path, "b").endswith(f"choices for --ego are: {WALKER.name}, Turning, B")
    assert "has no car" in refused(write((WALKER,)))


def test_a_size_of_zero_gets_a_stated_one_but_not_the_cars(write):
    log = read(write((CAR, WALKER._replace(length=0.0, width=0.0, height=0.0))))
    assert (log.others[0].length, log.others[0].width) == (0.6, 0.6)
    assert "is given 0.6 m" in log.notes[0]
    assert "has no width" in refused(write((CAR._replace(width=0.0), WALKER)))
    assert "length must be from 0" in refused(write((CAR, WALKER._replace(length=-1.0))))


@pytest.mark.parametrize("form", ["esmini", "osi"])
def test_only_what_is_on_another_level_is_left_out(form):
    crossing = straight(32 - 16j, 10j)
    actors = [CAR, Actor("Level", crossing), Actor("Bridge", crossing, z=6.0)]
    actors += [Actor("Tunnel", crossing, z=-6.0), Actor("Uphill", straight(120 - 1.75j), z=7.0)]
    log = read(WRITERS[form](actors))
    assert [it.name for it in log.others] == ["Level", "Uphill"]
    assert log.notes == ("left out, as flat or on another level: Bridge, Tunnel",)


def test_a_cut_is_named_or_leaves_only_true_states(write):
    path = write(ACTORS, TIMES[:6])
    whole, unseen = path.read_bytes(), 0
    cuts = random.Random(0).sample(range(len(whole) // 2, len(whole)), 60)
    for cut in cuts:
        try:
            log = read(saved(whole[:cut], path))
        except InputError as error:
            assert "cut off" in str(error), cut  # noqa: PT017
            continue
        unseen += 1
        for track, actor in zip((log.car, *log.others), ACTORS, strict=True):
            true = [actor.point(t) for t in track.times]
            assert track.poses[:, :2] @ (1, 1j) == pytest.approx(true, abs=1e-4)
    assert unseen < len(cuts) / 10  # Only a cut at the end of a row cannot be seen.


def test_damage_gives_a_log_of_finite_numbers_or_a_message(write):
    path, chance, refusals = write(ACTORS, TIMES[:8]), random.Random(1), 0
    whole = path.read_bytes()
    for _ in range(80):
        damaged = bytearray(whole)
        for _ in range(3):
            damaged[chance.randrange(len(whole))] = chance.choice(b'\0\n",-9e\x7f\xff')
        try:
            log = read(saved(bytes(damaged), path))
        except InputError:
            refusals += 1
            continue
        for it in (log.car, *log.others):
            assert np.isfinite([*it.poses.flat, *it.velocities.flat, it.length, it.width]).all()
            assert (np.diff(it.times) > 0).all()
    assert refusals > 10


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [
        ("formats.MAX_BYTES", 100, "is larger than the limit"),
        ("states.MAX_STATES", 92, "limit of 92 states"),
        ("states.MAX_ROAD_USERS", 2, "limit of 2 road users"),
    ],
)
def test_limits(write, monkeypatch, limit, value, cause):
    monkeypatch.setattr(f"hj_safety.io.logs.{limit}", value)
    assert cause in refused(write())


def test_a_file_that_is_missing_empty_or_something_else():
    assert "cannot be read" in refused(Path("none.osi"))
    assert refused(saved("")).endswith("is empty")
    assert "is no log" in refused(saved("a,b\n1,2\n"))


def street(x_min, x_max):
    return PolygonRoad(outline=((x_min, -4), (x_max, -4), (x_max, 4), (x_min, 4)))


@pytest.mark.parametrize(
    ("road", "note"),
    [
        (ROAD, ""),
        (street(0, 60), "first at 1.3 s"),  # It runs off early, and goes on for long.
        (street(150, 300), "first at 0.0 s"),  # It comes from a car park.
    ],
)
def test_a_car_that_leaves_or_joins_the_road_lies_on_its_map(road, note):
    log = read(
        WRITERS["plain"]([Actor("A", straight(10 - 1.75j, 40))], [*TIMES, 3.9, 4.7]), road=road
    )
    assert log.road_at(1.0) is road
    assert note in "".join(log.notes)
    assert len(log.notes) == bool(note)


@pytest.mark.parametrize(
    "pose", [Pose(y=8), Pose(x=30, yaw=1.5), Pose(x=12, yaw=-0.8), Pose(y=5e6)]
)
def test_a_log_in_another_frame_does_not(pose):
    road = ROAD.model_copy(update={"pose": pose})
    assert "does not lie on its map" in refused(WRITERS["plain"](), road=road)


def footprints(track, times):
    x, y, yaw = track.poses_at(times).T
    corners = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2
    corners = corners.real * track.length + 1j * corners.imag * track.width
    points = (x + 1j * y)[:, None] + np.exp(1j * yaw)[:, None] * corners
    return shapely.polygons(np.stack([points.real, points.imag], axis=-1))


@pytest.mark.long
def test_esminis_own_logs_touch_when_stated_and_lie_on_no_other_town(shared):
    pytest.importorskip("pyclothoids", reason="needs the `map` extra")
    folder = shared / "logs"
    for case in map(json.loads, (folder / "expected.jsonl").read_text().splitlines()):
        log = read(folder / case["log"], road=MapRoad(file=str(folder / case["map"])))
        (other,) = (it for it in log.others if it.name == case["other"])
        times = case["time"] + np.array([-0.03, 0.03])
        touch = shapely.intersects(footprints(log.car, times), footprints(other, times))
        assert (touch.tolist(), log.notes) == ([False, True], ())
    town = MapRoad(file=str(folder / "Town01.xodr"))
    assert "does not lie on its map" in refused(folder / "CCRs.csv", road=town)
