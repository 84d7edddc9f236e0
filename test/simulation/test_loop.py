"""The closed loop without ROS. The referee drives each run's controls again."""

import runpy

import numpy as np
import pytest
from referee import least_distance

from hj_safety.formats.scenes import parse_scene, read_scenes
from hj_safety.model.bodies import obstacle_poses
from hj_safety.model.obstacle import Obstacle
from hj_safety.model.result import Result, Verdict
from hj_safety.monitor.traffic import later
from hj_safety.paths import shipped
from hj_safety.simulation.examples import scene_files
from hj_safety.simulation.loop import drive_scene, simulate
from hj_safety.simulation.run import Conditions

CAR = {"length": 4.5, "width": 1.8}
TRACK = shipped("examples") / "track"
PERCEPTION = {
    "exact": (Conditions(), 0.0, 0.0),
    "late and noisy": (Conditions(latency=0.1, noise=0.1), 0.1, 0.4),
}


def blocked(x, half_width=1.75, **more):
    return {
        "ego": {"x": 0, "y": 0, "speed": 20},
        "road": {"kind": "straight", "y_min": -half_width, "y_max": half_width},
        "obstacles": [{"x": x, "y": 0, **CAR}],
        **more,
    }


@pytest.mark.parametrize("perception", PERCEPTION)
@pytest.mark.parametrize("path", scene_files(TRACK), ids=lambda it: it.name)
def test_no_track_case_ends_in_a_collision(checker, path, perception):
    conditions, reaction_time, margin = PERCEPTION[perception]
    for scene in read_scenes(path):
        data = scene.model_dump(exclude_none=True) | {"safety_margin": margin}
        data["vehicle"]["reaction_time"] = reaction_time
        run = simulate(parse_scene(data), checker, conditions)
        assert run.answers[0].result.verdict == "avoidable", scene.name
        assert not run.collided, scene.name
        assert run.least_clearance <= least_distance(data, run.trajectory) + 1e-3, scene.name
        assert (run.intervened_at is None) == (path.stem == "calm"), scene.name


def test_the_track_files_are_what_their_script_writes():
    written = dict(runpy.run_path(TRACK / "write_cases.py")["files"]())
    assert written == {path.name: path.read_text() for path in TRACK.glob("*.jsonl")}


def test_the_track_cases_collide_if_the_driver_does_nothing():
    calm = Result(verdict=Verdict.AVOIDABLE, reason="", time_to_react=5.0)
    for path in scene_files(TRACK):
        for scene in read_scenes(path):
            run = drive_scene(scene, Conditions(), lambda sight: calm)
            assert run.collided == (path.stem != "calm"), scene.name


def test_the_driver_waits_until_the_time_to_react_is_nearly_spent(checker):
    run = simulate(parse_scene(blocked(80)), checker, Conditions())
    last_moment = (80 - 4.5 - 20**2 / 16) / 20
    assert last_moment - 0.5 < run.intervened_at < last_moment
    assert run.trajectory[-1, 4] < 1
    assert not run.collided


def test_an_unavoidable_collision_is_reported_at_its_lowered_speed(checker):
    run = simulate(parse_scene(blocked(20)), checker, Conditions())
    assert (run.collided, run.intervened_at) == (True, 0)
    assert run.trajectory[-1, 4] == pytest.approx(np.sqrt(20**2 - 16 * 15.5), abs=1)
    assert run.summary().startswith("COLLISION")


def test_the_driver_brakes_when_there_is_no_verdict():
    nothing = Result(verdict=Verdict.UNKNOWN, reason="no input")
    run = drive_scene(parse_scene(blocked(80)), Conditions(), lambda sight: nothing)
    assert run.trajectory[-1, [1, 4]] == pytest.approx([25, 0], abs=0.01)


def test_what_is_seen_is_as_late_and_as_noisy_as_asked():
    sights, calm = [], Result(verdict=Verdict.AVOIDABLE, reason="", time_to_react=5.0)
    conditions = Conditions(duration=20, latency=0.12, noise=0.1)
    drive_scene(parse_scene(blocked(900)), conditions, lambda it: sights.append(it) or calm)
    assert [it.scene.ego.x for it in sights] == pytest.approx(
        [20 * (it.now - 0.12) for it in sights]
    )
    errors = np.array([(it.scene.obstacles[0].x - 900, it.scene.obstacles[0].y) for it in sights])
    assert errors.std(axis=0) == pytest.approx([0.1, 0.1], rel=0.15)


def test_the_escape_keeps_its_side_while_noise_moves_the_obstacle(checker):
    data = blocked(50, 5.25, safety_margin=0.3) | {"ego": {"x": 0, "y": 0, "speed": 30}}
    scene = parse_scene(data)

    def sides(run):
        escapes = [it.result.trajectory for it in run.answers if it.result.verdict == "avoidable"]
        return {np.sign(np.interp(50, it[:, 1], it[:, 2])) for it in escapes if it[0, 1] < 45}

    for seed in range(5):
        assert (
            len(sides(simulate(scene, checker, Conditions(duration=2, noise=0.05, seed=seed)))) == 1
        )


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
