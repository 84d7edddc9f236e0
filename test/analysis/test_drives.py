"""Bags, records, step files and scenarios as tracks, against the motion that made them."""

import cmath
import json
import math
from pathlib import Path

import numpy as np
import pytest
from bag_drives import (
    CARLA,
    ODOMETRY,
    OWN,
    PREDICTED,
    SECOND,
    START,
    STEPS,
    TRACKED,
    WALL,
    drive,
    header,
    listing,
    pose,
)
from scenario_files import scenario, tags

from hj_safety import InputError
from hj_safety.analysis.drives import joining
from hj_safety.analysis.drives.reading import logs_of
from hj_safety.analysis.encounters import encounters_in
from hj_safety.evaluation.drive import NO_ROAD
from hj_safety.evaluation.request import Options
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.paths import shipped

BOX = {"length": 4.5, "width": 1.8}
SCAN = "sensor_msgs/msg/LaserScan"


@pytest.fixture(autouse=True)
def workplace(tables_path, tmp_path, monkeypatch):
    """The tables' fixture compiles the tracker."""
    monkeypatch.chdir(tmp_path)


def read(path, values=None, ego=None):
    options = Options((), None, {}, None, False, ego, False, None, None)
    return logs_of(Path(path), options, values or {})


def steps(others=lambda t: [], count=30, start=50.0):
    """A car at 20 m/s along the x axis. `others` gives the list t seconds after the start."""
    return [
        {"t": start + k / 10, "ego": {"x": 2 * k, "y": 0, "speed": 20}, "obstacles": others(k / 10)}
        for k in range(count)
    ]


def from_lines(lines, values=None):
    texts = (it if isinstance(it, str) else json.dumps(it) for it in lines)
    Path("drive.jsonl").write_text("".join(f"{it}\n" for it in texts))
    return read("drive.jsonl", values)


def from_bag(entries, values=None):
    example = pytest.importorskip("hj_safety.evaluation.bags.example", exc_type=ImportError)
    example.write_bag(Path("bag"), sorted(entries, key=lambda it: it[0]))
    return read("bag", values)


def said(found, words):
    return any(words in it for it in found.notes)


@pytest.mark.parametrize("seed", range(6))
def test_each_road_user_has_one_track_of_just_what_was_recorded(seed):
    """The lists are noisy and shuffled, and their ids are missing, steady or new each time."""
    random = np.random.default_rng(seed)
    starts = np.arange(5) * 25 + 1j * random.choice([-12, -6, 6, 12], 5)
    velocities = random.uniform(8, 12, 5) + 0j
    times = np.arange(30) / 10
    places = starts + np.outer(times, velocities) + random.normal(0, 0.05, (30, 5, 2)) @ (1, 1j)

    def others(t):
        row = places[round(t * 10)]
        ids = [{}, {}, {}, {}, {}]
        if seed % 3:
            ids = [{"id": f"{k}" if seed % 3 == 1 else f"{k} at {t}"} for k in range(5)]
        states = ({"x": it.real, "y": it.imag} for it in row)
        entries = [it | ids[k] | BOX | {"speed": velocities[k].real} for k, it in enumerate(states)]
        return [entries[k] for k in random.permutation(5)]

    smoothing = read_parameters(shipped("config") / "road_traffic.yaml")
    (log,) = from_lines(steps(others), smoothing).logs
    assert log.car.times == pytest.approx(50 + times)
    tracks = sorted(log.others, key=lambda it: it.poses[0, 0])
    assert pytest.approx(places) == np.array([it.poses[:, :2] @ (1, 1j) for it in tracks]).T


def test_a_road_user_that_is_knocked_away_keeps_its_track():
    def others(t):
        place = {"x": 40, "y": 0} if t < 1.8 else {"x": 41.5 + 15 * (t - 1.8), "y": 0.5, "yaw": 0.5}
        return [{"id": "van", "speed": 15 * (t >= 1.8)} | place | BOX]

    (log,) = from_lines(steps(others)).logs
    assert [(it.name, len(it.times)) for it in log.others] == [("van", 30)]


def test_an_id_that_is_used_again_elsewhere_does_not_sweep_through_the_car():
    (log,) = from_lines(
        steps(lambda t: [{"id": "a", "x": 21, "y": 9 if t < 1.05 else -9} | BOX])
    ).logs
    assert len(log.others) == 2
    assert encounters_in(log) == []


@pytest.mark.parametrize(
    "turned", [{"yaw": math.pi, "speed": -20}, {"yaw": math.pi / 2, "length": 1.8, "width": 9.0}]
)
def test_a_box_that_a_tracker_turns_does_not_swing_into_the_car(turned):
    def others(t):
        lorry = {"id": "lorry", "x": 20 * t, "y": 3, "speed": 20, "length": 9.0, "width": 1.8}
        return [lorry | turned if t == 1 else lorry]

    (log,) = from_lines(steps(others)).logs
    assert encounters_in(log) == []
    assert all(abs(np.sin(it.poses[:, 2])).max() < 1e-9 or len(it.times) == 1 for it in log.others)


def test_a_box_keeps_the_size_with_which_it_came_nearest():
    """Its rear stays at 40 m, while more and more of it is seen."""

    def others(t):
        length = 3 + min(t, 1.5)
        return [{"x": 40 + length / 2, "y": 0, "length": length, "width": 1.8}]

    found = from_lines(steps(others))
    (hit,) = encounters_in(found.logs[0])
    assert hit.time == pytest.approx(50 + (40 - 2.25) / 20, abs=1e-3)
    assert said(found, "the size of 1 of the obstacles changes")


def test_positions_give_the_velocity_of_what_has_none():
    (log,) = from_lines(steps(lambda t: [{"id": 1, "x": 30 + 8 * t, "y": 5} | BOX])).logs
    assert log.others[0].velocities == pytest.approx(np.tile([8, 0], (30, 1)))


@pytest.mark.parametrize("speed", [20, 0])
def test_the_cars_own_body_is_no_collision_but_what_it_runs_over_is(speed):
    def others(t):
        own = {"id": "hero", "x": 20 * t, "y": 0, "speed": speed} | BOX
        return [own] + [{"id": "seen late", "x": 21, "y": 0, "radius": 0.3}] * (t == 1)

    found = from_lines(steps(others))
    assert [it.other.name for it in encounters_in(found.logs[0])] == ["seen late"]
    assert said(found, "obstacle hero: left out")


def test_a_bad_line_is_named_and_its_road_holds():
    lines, road = steps(), {"kind": "straight", "y_min": -2, "y_max": 2}
    lines[3] = lines[3] | {"ego": {"x": 6, "y": 0}, "road": road}
    found = from_lines([*lines[:8], "{oops", *lines[8:]])
    (log,) = found.logs
    assert found.fault.startswith("line 4: ego: speed")
    assert "without 2 of its lines" in found.fault
    assert (len(log.car.times), log.road_at(50.1), log.road_at(51).y_max) == (29, None, 2)


def test_a_repeated_line_replaces_the_last_and_a_late_one_is_left_out():
    lines = steps()
    again = lines[9] | {"ego": {"x": 18, "y": 0.1, "speed": 20}}
    found = from_lines([*lines[:10], again, *lines[10:20], lines[17], *lines[20:]])
    (log,) = found.logs
    assert (len(log.car.times), log.car.poses[9, 1], found.fault) == (30, 0.1, None)
    assert said(found, "1 of its steps left out: an older line")


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (50, "goes back from 52.90 s to 50.00 s"),
        (53, "not where its speed"),
        (60, "no usable step"),
    ],
)
def test_the_car_hits_nothing_on_its_way_back_to_the_start(start, cause):
    """The post stands where the first run went, but only as the second one begins."""

    def post(when):
        return lambda t: [{"id": "post", "x": 30, "y": 0, "radius": 0.2}] * when(t)

    found = from_lines(
        [*steps(post(lambda t: t > 2.5)), *steps(post(lambda t: t < 0.3), 30, start)]
    )
    assert [it.car.times[0] for it in found.logs] == [50, start]
    assert [encounters_in(it) for it in found.logs] == [[], []]
    assert said(found, cause)


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (steps(count=1), "no two steps that follow each other"),
        ([it | {"t": it["t"] * 1000} for it in steps()], "is its time in seconds"),
        ([{"ego": {"x": 0, "y": 0, "speed": 1}}], "none of its steps can be used: line 1: t: is"),
    ],
)
def test_what_holds_no_drive_is_refused(lines, cause):
    with pytest.raises(InputError, match=cause):
        from_lines(lines)


def test_a_drive_past_the_limit_is_refused_where_it_passes_it(monkeypatch):
    monkeypatch.setattr(joining, "MAX_STATES", 10)
    with pytest.raises(InputError, match="limit of 10 states .* reaches at 51 s"):
        from_lines(steps())


def test_what_is_not_known_or_not_used_is_said():
    scan = {"angle_min": 0, "angle_increment": 0.1, "range_max": 9, "ranges": [5, 5]}
    found = from_lines([it | {"scan": scan} for it in steps()])
    assert NO_ROAD in found.notes
    assert said(found, "laser scans are not analysed")
    assert said(found, "taken to be 4.5 m by 1.8 m")
    sized = from_lines(steps(), {"vehicle.length": 5.0})
    assert (sized.logs[0].car.length, sized.notes) == (5.0, [NO_ROAD])


@pytest.mark.parametrize("kind", [OWN, CARLA, TRACKED, PREDICTED])
def test_a_bag_of_any_stack_gives_the_contact_of_the_closed_form(kind):
    values = {"base_link_offset": 1.4, "vehicle.length": 5.0}
    (log,) = from_bag(drive(kind, steps=30), values).logs
    (hit,) = encounters_in(log)
    assert hit.time == pytest.approx((WALL - 2.25 - 2.5 - 1.4) / 20, abs=1e-3)
    assert (len(log.others), log.road_at(1.0).y_max) == (1, 1.5)


def test_a_list_in_a_sensors_frame_is_placed_as_of_its_own_stamp():
    """The sensor looks left from 1 m ahead. Its lists come 80 ms late, and are not smoothed."""
    quarter = {"z": math.sin(math.pi / 4), "w": math.cos(math.pi / 4)}
    mount = {"translation": {"x": 1.0}, "rotation": quarter}
    joint = {"header": header(START, "car"), "child_frame_id": "lidar", "transform": mount}
    entries = [(START, "/tf_static", "tf2_msgs/msg/TFMessage", {"transforms": [joint]})]
    entries += [it for it in drive(steps=STEPS + 1) if it[2] == ODOMETRY]
    ys = 300 + 0.1 * (np.arange(STEPS) % 2)  # out of the car's reach, where a replay looks no more
    for step, y in enumerate(ys):
        stamp = START + step * SECOND // 10 + SECOND // 20
        seen = (complex(WALL, y) - (2 * step + 1) - 1) / cmath.rect(1, math.pi / 2)
        post = {"id": "post", "pose": pose(seen.real, seen.imag), "radius": 0.5}
        fields = {"header": header(stamp, "lidar"), "obstacles": [post]}
        entries.append((stamp + 8 * SECOND // 100, "/objects", OWN, fields))
    (log,) = from_bag(entries, {"filter.jitter": 0.5, "tracker.memory": 0.8}).logs
    (post,) = log.others
    assert post.poses[:, :2] == pytest.approx(np.column_stack([np.full(STEPS, WALL), ys]))
    assert post.times == pytest.approx(np.arange(STEPS) / 10, abs=1e-5)
    assert log.car.poses_at(post.times[1:])[:, 0] == pytest.approx(
        1 + 20 * post.times[1:], abs=1e-3
    )


def test_a_bag_that_loops_is_two_stretches_on_the_recorders_time():
    later = START + 5 * SECOND
    found = from_bag([*drive(start=100 * SECOND), *drive(start=50 * SECOND, logged=later)])
    first, second = (it.car for it in found.logs)
    assert (len(first.times), len(second.times)) == (STEPS, STEPS)
    assert second.times[0] >= first.times[-1]


def scans():
    fields = {"angle_increment": 0.1, "angle_max": 0.1, "range_max": 9.0, "ranges": [5.0, 5.0]}
    stamps = (START + step * SECOND // 10 for step in range(STEPS))
    return [(it + 3, "/scan", SCAN, {"header": header(it, "car")} | fields) for it in stamps]


def test_a_scan_beside_the_obstacles_gets_a_note():
    found = from_bag([*drive(), *scans()])
    assert said(found, "laser scans are not analysed")
    assert not said(found, "--scan")


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        ([*(it for it in drive() if it[2] != OWN), *scans()], "scans cannot be analysed"),
        (list(drive(frame="nowhere")), "none of its steps can be used: obstacles: frame 'nowhere'"),
    ],
)
def test_a_bag_with_no_usable_list_does_not_pass_for_a_calm_one(entries, cause):
    with pytest.raises(InputError, match=cause):
        from_bag(entries)


def test_a_record_of_an_intervention_brings_its_own_car(tmp_path):
    pytest.importorskip("rosbags", reason="needs the `bag` extra")
    from hj_safety.evaluation.records.calls import Call
    from hj_safety.evaluation.records.folder import save_record
    from hj_safety.io.bags.decoding import layouts_in
    from hj_safety.io.bags.layouts import known_types, message_of
    from hj_safety.monitor.messages.freshness import Now

    def call(name, stamp, fields=None, **values):
        data = fields and bytes(store.serialize_cdr(message_of(kinds[name], fields), kinds[name]))
        return Call(name, Now(stamp, (stamp - START) / SECOND, False), data, values or None)

    def used_by(kind):
        inner = (used_by(it.kind) for it in layouts[kind] if it.kind in layouts)
        return {kind: layouts[kind]} | {name: it for part in inner for name, it in part.items()}

    store = known_types()
    kinds = {"odometry": ODOMETRY, "obstacles": OWN, "status": "hj_safety/msg/SafetyStatus"}
    calls = [call("intervention", START, cause="wall", reason="why")]
    calls.append(call("parameters", START, **{"vehicle.length": 5.0, "vehicle.max_brake": 6.0}))
    for step, (_, _, _, odometry) in enumerate(it for it in drive(steps=30) if it[2] == ODOMETRY):
        stamp = START + step * SECOND // 10
        calls.append(call("odometry", stamp, odometry))
        calls.append(call("obstacles", stamp, {"header": header(stamp)} | listing(OWN, WALL)))
        done = stamp + SECOND // 50  # The node goes on receiving while it checks.
        calls += [call("answer", stamp), call("odometry", done, odometry)]
        calls.append(call("status", done, {"header": header(stamp)}))
    layouts = layouts_in(store)
    types = {name: (used_by(kind), kind) for name, kind in kinds.items()}
    found = read(save_record(calls, types, tmp_path, 1e9))
    (hit,) = encounters_in(found.logs[0])
    assert hit.time == pytest.approx((WALL - 2.25 - 2.5) / 20, abs=1e-3)
    assert (found.parameters["vehicle.max_brake"], found.notes) == (6.0, [NO_ROAD])


def from_scenario(text, ego=None):
    pytest.importorskip("commonroad", reason="needs the `commonroad` extra")
    Path("scenario.xml").write_text(text)
    return read("scenario.xml", ego=ego)


@pytest.mark.parametrize(("ego", "end"), [("8", 3.0), (None, 2.3)])
def test_a_scenario_has_a_recorded_car_or_the_planned_one_until_its_contact(ego, end):
    found = from_scenario(scenario(wall_at=50), ego)
    (log,) = found.logs
    (hit,) = encounters_in(log)
    assert (hit.other.name, hit.time) == ("7", pytest.approx((50 - 4.5) / 20, abs=1e-3))
    assert log.car.times[-1] == pytest.approx(end)
    assert said(found, "the planning problem's") == (ego is None)
    assert {y for _, y in log.road_at(1.0).outline} == {-1.75, 1.75}


def test_a_scenario_refuses_another_car_and_an_obstacle_that_is_a_set():
    with pytest.raises(InputError, match="--ego are: 8"):
        from_scenario(scenario(), "van")
    sets = "".join(
        tags(
            occupancy=tags(
                shape=tags(circle=tags(radius=step, center=tags(x=50, y=9))), time=tags(exact=step)
            )
        )
        for step in (1, 2)
    )
    phantom = f'<phantomObstacle id="6">{tags(occupancySet=sets)}</phantomObstacle>'
    with pytest.raises(InputError, match="obstacle 6 is a set"):
        from_scenario(scenario().replace("<planningProblem", f"{phantom}<planningProblem"))
