"""The closed loop of a 1:10 car in the workshop, behind a simulated scanner."""

import cmath
from functools import partial

import pytest
from manual import ROOT, blocks_of, output_of, prepare_folder
from PIL import Image

from hj_safety.errors import InputError
from hj_safety.io.examples import find_example
from hj_safety.io.scenes import load_scene, parse_scene
from hj_safety.model.result import Result, Verdict
from hj_safety.monitor.action import Action
from hj_safety.plots.simulation import plot_run
from hj_safety.simulation.loop import drive_scene, require_drivable, simulate
from hj_safety.simulation.parameters import case_of, parameters_in, without_the_road
from hj_safety.simulation.run import Conditions

pytest.importorskip("vehiclemodels")

CALM = Result(verdict=Verdict.AVOIDABLE, reason=""), Action.NONE
WORKSHOP = load_scene(find_example("small_car/careless.yaml"))


def small_case(scene=WORKSHOP):
    return case_of(scene, parameters_in(["small_car.yaml"]))


def test_the_monitor_gets_a_scan_of_the_boxes_in_place_of_their_list():
    sights, conditions = [], Conditions(scan=True, careless=3, duration=0.1)
    drive_scene(small_case().scene, conditions, lambda it: sights.append(it) or CALM)
    seen = sights[0].scene
    assert seen.obstacles == ()
    box = complex(WORKSHOP.obstacles[0].x - seen.ego.x, WORKSHOP.obstacles[0].y - seen.ego.y)
    beam = round((cmath.phase(box) - seen.scan.angle_min) / seen.scan.angle_increment)
    assert abs(box) - 0.25 < seen.scan.ranges[beam] < abs(box) - 0.15


def test_without_the_road_no_parameter_names_the_map():
    scene, parameters = without_the_road(small_case())
    assert scene.road is None
    assert {it: parameters[it] for it in parameters if "road." in it} == {"road.kind": "none"}


@pytest.mark.parametrize(
    ("keys", "conditions", "cause"),
    [
        ({}, {"unmapped": True}, "unmapped needs scan"),
        ({}, {"scan": True, "tracker": True}, "place of the tracker"),
        (
            {"scan": {"angle_min": -1, "angle_increment": 1, "range_max": 9, "ranges": [5, 5, 5]}},
            {},
            "shows one instant",
        ),
    ],
)
def test_what_cannot_be_driven_is_refused(keys, conditions, cause):
    case = small_case(parse_scene({"ego": {"x": 0, "y": 0, "speed": 0}} | keys))
    with pytest.raises(InputError, match=cause):
        require_drivable(case.scene, Conditions(**conditions))


@pytest.mark.long
@pytest.mark.parametrize(("unmapped", "picture"), [(False, "run.png"), (True, "run.gif")])
def test_the_gate_saves_a_driver_who_would_crash(checker, unmapped, picture, tmp_path):
    conditions = Conditions(scan=True, unmapped=unmapped, careless=6, noise=0.01, duration=2.5)
    assert drive_scene(small_case().scene, conditions, lambda sight: CALM).collided
    run = simulate(small_case(), checker, conditions)
    assert not run.collided
    assert run.distance > 3
    assert Action.STOP not in {it.action for it in run.answers}
    plot_run(run, tmp_path / picture)
    assert Image.open(tmp_path / picture).width > 500


@pytest.mark.long
def test_the_tutorials_table_keeps_the_car_out_of_the_dead_end(tables_path, tmp_path):
    """These are its first three commands. The longer drive is cut short."""
    page = ROOT / "docs" / "small-car.md"
    prepare_folder(page, tmp_path)
    run = partial(output_of, tables_path=tables_path, folder=tmp_path)
    generate, with_the_table, without_it = blocks_of(page, "bash")[:3]
    run(generate)
    guided = run(with_the_table.replace("--duration 20", "--duration 10"))
    assert guided.startswith("the site 'workshop' is used\nno collision")
    assert "never stuck" in guided
    unguided = run(without_it)
    assert unguided.startswith("the database has no site\nno collision")
    assert "STUCK" in unguided
