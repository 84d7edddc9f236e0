"""Pictures fill their frame and show the speed, whatever the shape of the scene."""

import math
import re

import numpy as np
import pytest
import shapely
from matplotlib.text import Annotation
from PIL import Image
from scipy import ndimage

from hj_safety import Scene
from hj_safety.evaluation.drive import Drive, Step
from hj_safety.io.examples import find_example
from hj_safety.io.scenes import load_scene
from hj_safety.model.motion import SPEED, T, X, Y
from hj_safety.plots.camera import Camera
from hj_safety.plots.check import check_figure, plot_check
from hj_safety.plots.replay import replay_figure
from hj_safety.plots.simulation import plot_run, run_figure
from hj_safety.simulation.loop import simulate
from hj_safety.simulation.parameters import case_of
from hj_safety.simulation.run import Conditions

ROAD = {"kind": "straight", "y_min": -3.5, "y_max": 3.5}
CAR = {"length": 4.5, "width": 1.8}
TOY = {"length": 0.5, "width": 0.3, "min_turn_radius": 0.8, "max_brake": 4, "grip": 5}


def ego(speed, x=0, y=-1.75, **more):
    return {"x": x, "y": y, "speed": speed, **more}


def on_a_road_at(yaw, x=0, y=0):
    """A wall 60 m ahead."""
    wall = {"x": x + 60 * math.cos(yaw), "y": y + 60 * math.sin(yaw), "length": 2, "width": 7}
    road = ROAD | {"pose": {"x": x, "y": y, "yaw": yaw}}
    return Scene(ego=ego(20, x, y, yaw=yaw), road=road, obstacles=[wall | {"yaw": yaw}])


SCENES = {
    "straight": on_a_road_at(0),
    "westward": on_a_road_at(math.pi),
    "northward": on_a_road_at(math.pi / 2),
    "aslant, far from the origin": on_a_road_at(-2.4, 500_000, 5_400_000),
    "curve": Scene(
        ego=ego(18, 0, -100, yaw_rate=0.18),
        road={"kind": "curve", "r_inner": 94.5, "r_outer": 102},
        obstacles=[{"x": 38.9, "y": -92.1, "yaw": 0.4, **CAR}],
    ),
    "crossing": Scene(
        ego=ego(14, -35),
        road={"kind": "crossing", "corners": [(3.5, 3.5), (-3.5, 3.5), (-3.5, -3.5), (3.5, -3.5)]},
        obstacles=[{"x": -1.75, "y": 32, "yaw": -math.pi / 2, "speed": 14, **CAR}],
    ),
    "open ground": Scene(ego=ego(12, yaw=2), obstacles=[{"x": -6, "y": 11, "radius": 1}]),
    "bus": load_scene(find_example("track/vehicles/bus.yaml")),
    "1:10 car": Scene(
        vehicle=TOY,
        ego=ego(3, y=0),
        road=ROAD | {"y_min": -0.6, "y_max": 0.9},
        obstacles=[{"x": 2.5, "y": 0, "radius": 0.15}],
    ),
    "unavoidable": Scene(
        ego=ego(25), road=ROAD, obstacles=[{"x": 20, "y": 0, "length": 2, "width": 7}]
    ),
    "standing": Scene(ego=ego(0), road=ROAD, obstacles=[{"x": 8, "y": -1.75, **CAR}]),
}
REVERSING = Scene(ego=ego(-3), road=ROAD)


def run_of(scene, checker, duration=5.0):
    return simulate(case_of(scene), checker, Conditions(duration=duration))


def pixels_of(figure):
    figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba())[..., :3]


def assert_fills_its_frame(figure):
    inked = (pixels_of(figure) < 250).any(axis=2)
    # No blank band across the picture is a third of an inch wide.
    for blank in (~inked.any(axis=0), ~inked.any(axis=1)):
        assert np.bincount(ndimage.label(blank)[0])[1:].max() < figure.dpi / 3
    boxes = [it.get_window_extent() for it in figure.axes]
    assert sum(it.width * it.height for it in boxes) > 0.4 * inked.size
    # Ground that is no road is white. In a view from above it is the lesser part.
    for ax, box in zip(figure.axes, boxes, strict=True):
        if ax.get_aspect() == 1 and not ax.get_title():
            inside = inked[::-1][round(box.y0) : round(box.y1), round(box.x0) : round(box.x1)]
            assert inside.mean() > 0.45
    words = [*figure.texts, *figure.legends, *(it for ax in figure.axes for it in ax.texts)]
    for box in (it.get_window_extent() for it in words):
        assert figure.bbox.contains(*box.min)
        assert figure.bbox.contains(*box.max)
    for legend in figure.legends:
        assert not any(
            legend.get_window_extent().overlaps(it.get_tightbbox()) for it in figure.axes
        )


@pytest.mark.parametrize("scene", [*SCENES.values(), REVERSING], ids=[*SCENES, "unknown"])
def test_the_picture_of_an_answer_fills_its_frame(checker, scene):
    assert_fills_its_frame(check_figure(scene, checker.check(scene), checker))


@pytest.mark.long
@pytest.mark.parametrize("name", SCENES)
def test_the_picture_of_a_run_fills_its_frame_and_keeps_the_car_in_view(checker, name):
    run = run_of(SCENES[name], checker)
    figure, camera = run_figure(run), Camera(run)
    assert_fills_its_frame(figure)
    for t, x, y in run.trajectory[::10, [T, X, Y]]:
        assert shapely.contains_xy(camera.view_at(t).ground, x, y)
    (curve,) = [it for ax in figure.axes for it in ax.lines if it.get_label() == "speed"]
    assert curve.get_xydata().tolist() == run.trajectory[:, [T, SPEED]].tolist()


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_picture_of_a_drive_fills_its_frame(checker, count):
    drive = Drive()
    for number in range(count):
        scene = on_a_road_at(0.7, 30 * number * math.cos(0.7), 30 * number * math.sin(0.7))
        drive.add(Step(10.0 * number, {}, scene, checker.check(scene), "none"))
    figure = replay_figure(drive, "drive", drive.summary())
    assert sum(it.get_aspect() == 1 for it in figure.axes) == 1 + count
    assert_fills_its_frame(figure)


@pytest.mark.parametrize("name", ["straight", "aslant, far from the origin"])
def test_a_braking_escape_shows_its_speed_at_its_places(checker, name):
    """From 20 m/s at 8 m/s², the car stands after 2.5 s and 25 m."""
    scene = SCENES[name]
    ground, panel = check_figure(scene, checker.check(scene), checker).axes
    t, speed = panel.lines[0].get_xydata().T
    assert speed == pytest.approx(np.maximum(20 - 8 * t, 0), abs=0.01)
    marks = {it.get_text(): it.xy[0] for it in ground.texts if isinstance(it, Annotation)}
    assert marks.pop("2.5 s\nstands") == pytest.approx(25, abs=0.05)
    assert len(marks) >= 3
    for words, along in marks.items():
        t, speed = map(float, re.findall(r"[\d.]+", words))
        assert (speed, along) == pytest.approx((20 - 8 * t, 20 * t - 4 * t**2), abs=0.05)


@pytest.mark.long
@pytest.mark.filterwarnings("error")
def test_names_stay_text_and_within_the_picture(checker, tmp_path):
    name = "$\\frac{$ 中 \x1b" + "W" * 150
    wall = {"id": "_$\\frac{$", "x": 20, "y": 0, "radius": 1}
    scene = Scene(name=name, ego=ego(10, y=0), road=ROAD, obstacles=[wall])
    result, run = checker.check(scene), run_of(scene, checker, 0.3)
    plot_check(scene, result, checker, tmp_path / "check.svg")
    assert "$\\frac{$" in (tmp_path / "check.svg").read_text()
    plot_run(run, tmp_path / "run.gif")
    plot_run(run, tmp_path / "run.pdf")
    assert "obstacle _$\\frac{$" in [it.get_text() for it in run_figure(run).legends[0].texts]
    plot_check(scene, result, checker, tmp_path / "check.png")
    with Image.open(tmp_path / "check.png") as picture:
        assert (np.array(picture)[:, -5:] == 255).all()


@pytest.mark.long
def test_an_animation_keeps_the_colours_of_the_picture(checker, tmp_path):
    """Too coarse a palette would merge the road with the shades of the actions."""
    plot_run(run_of(SCENES["straight"], checker, 2.5), tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as animation:
        common = {it for count, it in animation.convert("RGB").getcolors() if count > 2000}
    assert (255, 255, 255) in common
    for shade in ((232, 232, 232), (244, 231, 204), (247, 214, 212)):  # road, warn, escape
        assert np.abs(np.subtract([*common], shade)).max(axis=1).min() <= 4
