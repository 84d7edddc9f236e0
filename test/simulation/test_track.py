"""The test track. `hj-safety simulate track` drives all of it; these, one case a family."""

import runpy

import pytest

from hj_safety.io.scenes import read_scenes
from hj_safety.model.motion import SPEED
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.monitor.action import Action
from hj_safety.paths import shipped
from hj_safety.simulation.loop import drive_scene, simulate
from hj_safety.simulation.parameters import case_of, parameters_in
from hj_safety.simulation.run import Conditions

TRACK = shipped("examples") / "track"
DANGERS = [path for path in sorted(TRACK.glob("*.jsonl")) if path.stem != "calm"]
RECOMMENDED = parameters_in(["road_traffic.yaml"])
LATE = RECOMMENDED | {"vehicle.reaction_time": 0.2}
SLOW_STEERING = {"vehicle.steer_delay": 0.24, "vehicle.steer_lag": 0.27}
SWEEPS = {
    "point": ({"vehicle.model": "point"}, Conditions(duration=5, tracker=True)),
    "late and noisy": (
        LATE,
        Conditions(duration=5, latency=0.1, noise=0.1, tracker=True, plant="single_track"),
    ),
    "autoware": (parameters_in(["autoware.yaml"]), Conditions(duration=5, plant="single_track")),
    "drift": (RECOMMENDED | SLOW_STEERING, Conditions(duration=5, tracker=True)),
}

pytestmark = pytest.mark.filterwarnings("error::scipy.integrate.ODEintWarning")


@pytest.mark.long
@pytest.mark.parametrize("sweep", SWEEPS)
@pytest.mark.parametrize("path", DANGERS, ids=lambda it: it.stem)
def test_an_escape_is_needed_and_ends_with_no_collision(checker, path, sweep):
    parameters, conditions = SWEEPS[sweep]
    run = simulate(case_of([*read_scenes(path)][-1], parameters), checker, conditions)
    assert run.answers[0].result.verdict == "avoidable"
    assert run.interventions
    assert not run.collided


@pytest.mark.long
@pytest.mark.parametrize("scene", [*read_scenes(TRACK / "calm.jsonl")], ids=lambda it: it.name)
def test_calm_driving_with_noise_causes_no_intervention(checker, scene):
    run = simulate(case_of(scene, LATE), checker, Conditions(latency=0.1, noise=0.1, tracker=True))
    assert not run.interventions
    assert run.least_clearance >= 0.599
    assert ("parked" in scene.name) == (run.least_clearance < 0.601)


def test_a_slow_turn_across_traffic_is_braked_though_the_other_could_stop(checker):
    parameters, conditions = SWEEPS["drift"]
    scene = next(iter(read_scenes(TRACK / "turning.jsonl")))
    run = simulate(case_of(scene, parameters), checker, conditions)
    assert run.least_clearance > 0.2
    assert run.trajectory[:, SPEED].max() < scene.ego.speed + 0.1


@pytest.mark.parametrize("path", DANGERS, ids=lambda it: it.stem)
def test_the_cases_collide_if_the_driver_does_nothing(path):
    calm = Result(verdict=Verdict.AVOIDABLE, reason="", time_to_react=5.0), Action.NONE
    for scene in [*read_scenes(path)][::5]:
        assert drive_scene(scene, Conditions(plant="single_track"), lambda sight: calm).collided, (
            scene.name
        )


def test_the_files_are_what_their_script_writes():
    written = dict(runpy.run_path(TRACK / "write_cases.py")["files"]())
    assert written == {path.name: path.read_text() for path in TRACK.glob("*.jsonl")}


@pytest.mark.long
@pytest.mark.parametrize(("brakes", "lead"), [(2, 1.4), (3, 1.4), (3, 1.9), (3, 2.9), (4, 2.9)])
def test_weak_brakes_stop_behind_a_lead_that_goes_on_braking_gently(checker, brakes, lead):
    late = {"reaction_time": 0.25, "pedal_delay": 0.15, "pedal_lag": 0.15}
    scene = Scene(
        vehicle={"model": "single_track", "max_brake": brakes, "grip": 4, **late},
        ego={"x": 0, "y": 0, "speed": 13.9},
        road={"kind": "straight", "y_min": -1.75, "y_max": 1.75},
        obstacles=[{"x": 16.5, "y": 0, "length": 4.5, "width": 1.8, "speed": 13.9, "accel": -lead}],
    )
    run = simulate(case_of(scene, RECOMMENDED), checker, Conditions(duration=13, tracker=True))
    assert not run.collided
