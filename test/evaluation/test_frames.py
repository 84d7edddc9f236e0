"""A format that only gives frames is replayed as if a program had called the monitor itself."""

import pytest

from hj_safety import InputError, Monitor
from hj_safety.evaluation.drive import NO_ROAD
from hj_safety.evaluation.frames import DriveFrame, Frames, States
from hj_safety.evaluation.replay import Replay

ROAD = {"kind": "straight", "y_min": -1.5, "y_max": 1.5}
WALL = {"id": "wall", "x": 62, "y": 0, "length": 4.5, "width": 1.8}


def approach(**more):
    return [States(k / 5, {"x": 4 * k, "y": 0, "speed": 20}, [WALL], **more) for k in range(9)]


def test_each_driver_gets_a_new_monitor_with_the_size_of_its_car(checker):
    frames, expected = [], []
    for length in (4.0, 12.0):
        own = {"vehicle.length": length}
        monitor = Monitor(checker, {"horizon": 4.0}, own)
        for it in approach(road=ROAD, parameters=own):
            frames.append(DriveFrame(len(frames) / 5, {}, it, driver=str(length)))
            expected.append(monitor.step(it.t, it.ego, it.obstacles, ROAD))
    steps = list(Replay(Frames(frames, len(frames), []), checker, {"horizon": 4.0}))
    assert {it.action for it in steps} >= {"warn", "escape"}
    assert [(it.scene, it.action, it.cause, it.result.time_to_react) for it in steps] == [
        (it.scene, it.action, it.cause, it.result.time_to_react) for it in expected
    ]


def test_a_drive_with_no_road_has_that_of_the_parameters(checker):
    frames = [DriveFrame(it.t, {}, it, place="log.csv:2") for it in approach()[:2]]
    for values, y_max in (({f"road.{key}": it for key, it in ROAD.items()}, 1.5), ({}, None)):
        drive = Frames(frames, 2, [])
        roads = [it.scene.road for it in Replay(drive, checker, values)]
        assert [it and it.y_max for it in roads] == [y_max] * 2
        assert drive.notes == ([] if y_max else [NO_ROAD])


def test_a_frame_with_a_fault_is_a_stop_that_names_its_place(checker):
    frames = [DriveFrame(it.t, {}, it, place=f"log.csv:{k}") for k, it in enumerate(approach())]
    frames[1] = frames[1]._replace(fault="a cell is empty")
    replay = Replay(Frames(frames[:3], 3, []), checker, {})
    assert [it.action == "stop" for it in replay] == [False, True, False]
    with pytest.raises(InputError, match="^log.csv:1: a cell is empty$"):
        replay.require_no_refusal()
