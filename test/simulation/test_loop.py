"""The closed loop without ROS: the driver, what is seen, and the measure of clearance."""

import numpy as np
import pytest
from families import EVERYDAY, scene_of
from referee import least_distance

from hj_safety import Monitor
from hj_safety.control.command import Command
from hj_safety.control.course import SLIP
from hj_safety.errors import InputError
from hj_safety.io.maps.example import write_lanes
from hj_safety.io.scenes import parse_scene
from hj_safety.model.body_motion import obstacle_poses
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.result import Result, Verdict
from hj_safety.monitor.action import Action
from hj_safety.monitor.prediction.ageing import later
from hj_safety.simulation.loop import drive_scene, simulate
from hj_safety.simulation.parameters import case_of, parameters_in
from hj_safety.simulation.run import Conditions

CAR = {"length": 4.5, "width": 1.8}
CALM = Result(verdict=Verdict.AVOIDABLE, reason="", time_to_react=5.0), Action.NONE
TRUSTED = "road_traffic.yaml"
MODELS = ("point", "single_track")


def blocked(x, half_width=1.75, **more):
    return {
        "ego": {"x": 0, "y": 0, "speed": 20},
        "road": {"kind": "straight", "y_min": -half_width, "y_max": half_width},
        "obstacles": [{"x": x, "y": 0, **CAR}],
        **more,
    }


def run_of(data, checker, parameters=None, **conditions):
    return simulate(case_of(parse_scene(data), parameters), checker, Conditions(**conditions))


@pytest.mark.long
@pytest.mark.parametrize("threshold", [0.3, 1.0])
def test_the_driver_waits_until_the_action_is_to_escape(checker, threshold):
    run = run_of(blocked(80), checker, {"action.escape": threshold})
    due = (80 - 4.5 - 20**2 / 16) / 20 - threshold
    assert due - 0.2 < run.intervened_at <= due
    assert run.to_dict()["warned_at"] < run.intervened_at
    assert run.trajectory[run.trajectory[:, 0] <= run.intervened_at, 4] == pytest.approx(20)
    assert not run.collided


def test_the_driver_drives_on_when_the_action_is_none_again(checker):
    data = blocked(60, vehicle={"model": "single_track"})
    data["obstacles"][0]["speed"] = 8
    run = run_of(data, checker)
    spells = [it.action for it in run.answers]
    released = run.answers[spells.index(Action.NONE, spells.index(Action.ESCAPE))].received_at
    speeds = np.interp([released + 0.5, released + 1], *run.trajectory[:, [0, 4]].T)
    assert speeds[1] == pytest.approx(speeds[0], abs=0.3)
    assert speeds[1] > 3
    assert not run.collided


def test_an_unavoidable_collision_is_reported_at_its_lowered_speed(checker):
    run = run_of(blocked(20), checker)
    assert (run.collided, run.intervened_at) == (True, 0)
    assert run.trajectory[-1, 4] == pytest.approx(np.sqrt(20**2 - 16 * 15.5), abs=1)
    assert run.summary().startswith("COLLISION")


@pytest.mark.parametrize(("model", "lag"), [("point", 0), ("single_track", 8 / 30 / 2)])
def test_the_gate_stops_the_car_when_the_input_is_refused(checker, model, lag):
    data = blocked(80, vehicle={"model": model})
    run = run_of(data, checker, {"timeout": 0.01}, latency=0.05, duration=4, plant="single_track")
    assert run.trajectory[-1, [1, 4]] == pytest.approx([25 + 20 * (0.05 + lag), 0], abs=0.05)


@pytest.mark.long
@pytest.mark.parametrize("model", MODELS)
def test_a_stop_on_a_bend_stays_in_the_lane(checker, model):
    data = {
        "ego": {"x": 0, "y": -80, "speed": 18, "yaw_rate": 18 / 80},
        "road": {"kind": "curve", "r_inner": 78.25, "r_outer": 81.75},
    }
    scene = case_of(parse_scene(data), {"vehicle.model": model}).scene
    monitor = Monitor(checker, {"vehicle.model": model})
    monitor.step(0, scene.ego, [], road=scene.road)  # It then falls silent.
    run = drive_scene(
        scene,
        Conditions(duration=6),
        lambda sight: CALM,
        lambda t, ego, wanted: Command(*monitor.control(t, ego, wanted.accel, wanted.steer)),
    )
    assert run.trajectory[-1, 4] == 0
    assert run.least_clearance > 0.5


def is_late(result):
    return result.time_to_react < 0.3 and result.clearance > 0.1


@pytest.mark.long
@pytest.mark.parametrize("family", EVERYDAY, ids=lambda it: it.__name__)
def test_an_escape_at_the_last_moment_is_driven_with_late_actuators(checker, family):
    """On linear tyres, as it was certified. Few of these leave room for a plan with reserves."""
    late, driven = parameters_in(["vehicles/car.yaml"]), 0
    for seed in range(40):
        case = case_of(parse_scene(scene_of(family.__name__, seed)), late)
        first = checker.check(case.scene)
        if first.verdict is Verdict.AVOIDABLE and is_late(first):
            run = simulate(case, checker, Conditions(duration=3, plant="single_track"))
            assert not run.collided, seed
            if (driven := driven + 1) == 3:
                break
    assert driven


@pytest.mark.long
@pytest.mark.parametrize("seed", [26, 47, 134, 159])
def test_braking_in_a_late_swerve_does_not_spin_a_car_whose_tyres_saturate(checker, seed):
    run = run_of(scene_of("traffic", seed), checker, parameters_in([TRUSTED]), duration=4)
    assert run.least_clearance > 0.1
    assert abs(run.trajectory[:, SLIP]).max() < 0.1


@pytest.mark.parametrize("seed", [85, 178], ids=["only the stop after it is run into", "outrun"])
def test_an_escape_into_the_way_of_one_who_never_brakes_is_driven(checker, seed):
    run = run_of(scene_of("traffic", seed), checker, parameters_in([TRUSTED]), duration=5)
    assert not run.collided


def test_the_shield_counts_as_an_intervention_and_needs_no_escape(checker):
    run = run_of(blocked(60), checker, parameters_in(["shield.yaml"]), duration=6)
    assert len(run.interventions) == 1
    assert Action.ESCAPE not in {it.action for it in run.answers}
    assert 60 - 4.5 - run.trajectory[-1, 1] == pytest.approx(2.2, abs=0.2)


def test_input_older_than_the_given_timeout_stops_the_car(checker):
    run = run_of(blocked(900), checker, {"timeout": 0.2}, latency=0.3, duration=3)
    assert {it.action for it in run.answers} == {Action.STOP}
    assert "stale" in run.answers[0].result.reason
    assert run_of(blocked(900), checker, latency=0.7, duration=1).intervened_at is None


def test_the_nodes_filters_run(checker):
    data = {
        "ego": {"x": 0, "y": -41.75, "speed": 15, "yaw_rate": 15 / 41.75},
        "road": {"kind": "curve", "r_inner": 36.5, "r_outer": 43.5},
        "obstacles": [{"x": 27.44, "y": -26.65, "yaw": 0.8 - np.pi, "speed": 15, **CAR}],
    }
    plain, along = (
        run_of(data, checker, {"predict_along_road": it}, duration=0.1) for it in (False, True)
    )
    assert (plain.intervened_at, along.intervened_at) == (0, None)


def test_the_monitor_is_told_all_of_a_scene(checker):
    walker = [[0, 45, -4, 0], [4, 49, -4, 0]], [[0, 45, -4, 0], [4, 45, 2, 0]]
    data = blocked(0, 6, route=[[0, 0], [100, 3]], vehicle={"model": "single_track"})
    data["ego"] |= {"yaw_rate": 0.05, "steer": 0.007, "slip": -0.001, "accel": -1}
    data["obstacles"] = [
        {"id": "walker", "radius": 0.3, "paths": walker, "uncertainty": {"position": 0.2}},
        {"id": "rail", "x": 40, "y": 5, "outline": [[0, 0], [9, 0], [9, 0.5]]},
        {"id": "lead", "x": 70, "y": 2, "speed": 5, "accel": -2, "yaw_rate": 0.05, **CAR},
    ]
    told = run_of(data, checker, duration=0.1).answers[0].result
    direct = checker.check(parse_scene(data))
    assert (told.reason, told.time_to_react) == (direct.reason, direct.time_to_react)
    assert told.trajectory == pytest.approx(direct.trajectory, abs=1e-6)


def test_a_map_is_driven_to_its_dead_end(checker, tmp_path):
    pytest.importorskip("pyproj", reason="the `map` extra is not installed")
    around = np.exp(1j * np.linspace(-0.2, 1.0, 40)) * -1j
    write_lanes(tmp_path / "bend.osm", [(37.5 * around, 42.5 * around, "road")])
    data = {
        "ego": {"x": 0, "y": -40, "speed": 10, "yaw_rate": 0.25},
        "road": {"kind": "map", "file": str(tmp_path / "bend.osm")},
    }
    run = run_of(data, checker, {"vehicle.model": "single_track"}, duration=4.5)
    assert run.intervened_at > 1.5
    assert not run.collided


def test_parameters_override_the_scene_but_not_its_road():
    road = {"road.kind": "straight", "road.y_min": -9.0, "road.y_max": 9.0}
    given = road | {"vehicle.width": 2.0, "base_link_offset": 1.4, "obstacle_type": "carla"}
    scene = parse_scene(blocked(80, vehicle={"length": 5}, safety_margin=0.3))
    case = case_of(scene, given)
    assert (case.scene.vehicle.length, case.scene.vehicle.width) == (5, 2)
    assert (case.scene.safety_margin, case.scene.road) == (0.3, scene.road)
    assert (case.parameters["base_link_offset"], case.parameters.get("obstacle_type")) == (0, None)
    assert case_of(scene.model_copy(update={"road": None}), given).scene.road.y_max == 9


def test_parameters_that_do_not_fit_the_state_are_refused():
    data = {"ego": {"x": 0, "y": 0, "speed": 5, "steer": 0.1}, "vehicle": {"model": "single_track"}}
    with pytest.raises(InputError, match="ego.steer"):
        case_of(parse_scene(data), {"vehicle.model": "point"})


@pytest.mark.parametrize("latency", [0.0, 0.1])
def test_the_clearance_is_the_referees(checker, latency):
    data = blocked(50, 5.25, vehicle={"reaction_time": latency})
    data["obstacles"].append({"x": 62, "y": -6, "yaw": 1.5, "speed": 1, "radius": 0.4})
    run = run_of(data, checker, latency=latency, duration=4)
    assert 0 < run.least_clearance < 2
    assert run.least_clearance == pytest.approx(least_distance(data, run.trajectory), abs=5e-3)


@pytest.mark.parametrize(("tolerance", "collides"), [(0.0, True), (0.1, False)])
def test_a_start_just_over_the_edge_needs_tolerance(tolerance, collides):
    scene = parse_scene(blocked(900, 0.87, tolerance=tolerance))
    assert drive_scene(scene, Conditions(duration=1), lambda sight: CALM).collided == collides


def test_what_is_seen_is_as_late_and_as_noisy_as_asked():
    sights, conditions = [], Conditions(duration=20, latency=0.12, noise=0.1)
    drive_scene(parse_scene(blocked(900)), conditions, lambda it: sights.append(it) or CALM)
    assert [it.scene.ego.x for it in sights] == pytest.approx(
        [20 * (it.now - 0.12) for it in sights]
    )
    errors = np.array([(it.scene.obstacles[0].x - 900, it.scene.obstacles[0].y) for it in sights])
    assert errors.std(axis=0) == pytest.approx([0.1, 0.1], rel=0.15)


def test_the_escape_keeps_its_side_while_noise_moves_the_obstacle(checker):
    data = blocked(50, 5.25, safety_margin=0.3) | {"ego": {"x": 0, "y": 0, "speed": 30}}

    def sides(run):
        escapes = [it.result.trajectory for it in run.answers if it.result.verdict == "avoidable"]
        return {np.sign(np.interp(50, it[:, 1], it[:, 2])) for it in escapes if it[0, 1] < 45}

    for seed in range(3):
        assert len(sides(run_of(data, checker, duration=2, noise=0.05, seed=seed))) == 1


@pytest.mark.parametrize("seed", range(40))
def test_an_obstacle_described_later_has_the_same_future(seed):
    random = np.random.default_rng(seed)
    speed, accel, yaw_rate = random.uniform(-6, 6, 3) * (random.random(3) < 0.75)
    motion = {"x": 1, "y": 2, "yaw": 3, "speed": speed, "accel": accel, "yaw_rate": yaw_rate / 9}
    if seed % 4 == 0:
        motion = {"path": [(t, *random.uniform(-3, 3, 3)) for t in (0.5, 1.0, 2.0)]}
    obstacle, dt, times = Obstacle(**motion, **CAR), random.uniform(0, 3), np.linspace(0, 4, 9)
    expected = obstacle_poses(obstacle, times + dt)
    np.testing.assert_allclose(obstacle_poses(later(obstacle, dt), times), expected, atol=1e-9)
