"""What is left out or changed, and above all what is not."""

import cmath
import math

import numpy as np
import pytest
from plain_messages import (
    after,
    at,
    autoware,
    inputs_with,
    objects,
    obstacle,
    obstacles,
    odometry,
    route,
    scene_of,
)
from referee import assert_escape

from hj_safety.errors import InputError
from hj_safety.model.roads import PolygonRoad
from hj_safety.monitor.message_monitor import MessageMonitor
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.paths import shipped

GANTRY = {"length": 0.6, "width": 14.0, "height": 1.0}
PLATE = {"length": 0.5, "width": 0.5, "height": 0.03}


def left_out(entry, parameters=None, **messages):
    """The filter that did so, or None."""
    inputs = inputs_with(parameters, obstacles=obstacles(100, entry), **messages)
    kept = inputs.snapshot(at(100))[0].scene.obstacles
    assert len(kept) + sum(inputs.counts.values()) == 1
    return None if kept else next(iter(+inputs.counts))


@pytest.mark.parametrize("speed", [5, 14, 25, 36])
def test_a_gantry_is_gone_before_the_car_would_have_to_brake_for_it(speed):
    gantry = obstacle(speed**2 / 16 + 0.5 * speed + 2.25, z=5.5, **GANTRY)
    assert left_out(gantry, odometry=odometry(100, speed=speed)) == "overhead"
    assert left_out(gantry, {"filter.headroom": math.inf}) is None


@pytest.mark.parametrize("slope", [0.1, -0.1])
@pytest.mark.parametrize("on_it", [False, True])
def test_a_car_up_or_down_a_slope_counts_at_every_distance(slope, on_it):
    ego = odometry(100, z=100, pitch=-math.atan(slope) * on_it)
    for x in range(5, 200, 5):
        assert left_out(obstacle(x, z=100.75 + slope * x, height=1.5), odometry=ego) is None


@pytest.mark.parametrize("z", [0.0, 1e-6, -0.004])
def test_cars_that_float_over_planar_odometry_count_whatever_its_rounding(z):
    floating = obstacles(100, *(obstacle(x, z=6.75, height=1.5) for x in (15, 25)))
    inputs = inputs_with(odometry=odometry(100, z=z), obstacles=floating)
    assert len(inputs.snapshot(at(100))[0].scene.obstacles) == 2


def test_heights_are_measured_from_the_cars_own_slope():
    uphill = odometry(100, pitch=-math.atan(0.1))
    assert left_out(obstacle(30, z=3 + 5.5, **GANTRY), odometry=uphill) == "overhead"
    assert left_out(obstacle(30, z=5.5, **GANTRY), odometry=uphill) is None
    assert left_out(obstacle(30, z=3.015, **PLATE), odometry=uphill) == "flat"


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        (obstacle(25, z=6.75, height=1.5), "overhead"),
        (obstacle(25, z=-6.0, height=1.5), "below"),
        (obstacle(40, z=0.015, **PLATE), "flat"),
        (obstacle(40, z=0.005, height=0.01, kind=1), None),  # a car with a placeholder height
        (obstacle(40, z=0.015, kind=5, **PLATE), None),  # a pedestrian
        (obstacle(25, z=6.75), None),  # of unknown height
        (obstacle(25, z=100.75, height=1.5), None),  # from another zero
        (obstacle(25, z=math.nan, height=1.5), None),
        (obstacle(25, z=2.7, **GANTRY), None),  # a low bar
        (obstacle(25, z=1.0, length=0.06, width=4.0, height=0.06), None),  # a barrier's arm
        (obstacle(25, z=1.0, **PLATE), None),  # the bed of a lorry
        (obstacle(25, z=0.15, length=1.7, width=0.5, height=0.3), None),  # a person lying
    ],
)
def test_by_height(entry, cause):
    assert left_out(entry) == cause


def test_a_tracker_in_the_plane_is_not_blinded_by_the_cars_altitude():
    for z in (-8, 8):
        assert left_out(obstacle(10, height=1.5), odometry=odometry(100, z=z)) is None


def test_a_route_with_heights_tells_a_far_bridge_from_a_slope():
    far = obstacle(80, z=6.75, height=1.5)
    for slope, cause in ((0.0, None), (0.002, "overhead"), (0.075, None)):
        assert left_out(far, route=route([(x, 0, slope * x) for x in range(100)])) == cause


@pytest.mark.parametrize(
    ("labels", "kept"),
    [([(10, 1.0)], 0), ([(11, 0.8), (0, 0.2)], 0), ([(11, 0.5), (7, 0.5)], 1), ([(11, 0.0)], 1)],
)
def test_autowares_drivable_labels(labels, kept):
    listing = objects(100, autoware(30, labels=labels))
    inputs = inputs_with({"obstacle_type": "autoware_tracked"}, obstacles=listing)
    assert (len(inputs.snapshot(at(100))[0].scene.obstacles), inputs.counts["drivable"]) == (
        kept,
        1 - kept,
    )


def test_the_self_filter_takes_only_what_lies_wholly_in_a_box():
    parts = {"filter.self": [0.5, 1.0, -1.2, 1.2, -2.6, -2.2, -0.2, 0.2]}
    north = {"odometry": odometry(100, yaw=math.pi / 2)}
    assert left_out(obstacle(-1.05, 0.7, radius=0.05), parts, **north) == "self"
    assert left_out(obstacle(0, -2.4, length=0.0, width=0.0), parts, **north) == "self"
    assert left_out(obstacle(-1.15, 0.7, radius=0.25), parts, **north) is None
    assert left_out(obstacle(0, 2.27, radius=0.05), parts, **north) is None
    with pytest.raises(InputError, match="filter.self"):
        settings_of({"filter.self": [1.0, 0.5, -1.0, 1.0]})


@pytest.mark.parametrize("pulls_out", [False, True])
def test_jittering_parked_cars_cause_no_intervention_and_one_that_pulls_out_does(
    checker, pulls_out
):
    values = read_parameters(shipped("config") / "road_traffic.yaml")
    values |= {"road.kind": "straight", "road.y_min": -3.7, "road.y_max": 1.75}
    monitor, random = MessageMonitor(checker, settings_of(values)), np.random.default_rng(1)
    for t in np.arange(0, 6.5, 0.05):
        now, parked = at(100 + t), []
        for x in range(15, 75, 7):
            way = cmath.rect(1.5 * max(t - 1.5, 0) * (pulls_out and x == 50), 0.2)
            shift, jitter = random.normal(size=(2, 2)) @ (1, 1j)
            place = x - 2.6j + way * (t - 1.5) / 2 + 0.03 * shift
            parked.append(obstacle(place.real, place.imag, velocity=way + 0.5 * jitter, id=str(x)))
        monitor.receive("odometry", odometry(100 + t, x=10 * t, speed=10), now)
        monitor.receive("obstacles", obstacles(100 + t, *parked), now)
        if (answer := monitor.answer(now)).action == "escape":
            break
    assert (answer.action == "escape", answer.result.verdict) == (pulls_out, "avoidable")


@pytest.mark.parametrize("side", [-1, 1])
def test_an_escape_clears_a_newcomer_that_creeps(checker, side):
    """Were it to stand, the plainest escape would be to the side that it creeps to."""
    monitor = MessageMonitor(checker, settings_of({"filter.jitter": 0.5}))
    creeping = obstacle(22, -0.5 * side, yaw=side * math.pi / 2, velocity=1.5j * side, length=3.0)
    monitor.receive("odometry", odometry(100, speed=22), at(100))
    monitor.receive("obstacles", obstacles(100, creeping), at(100))
    answer = monitor.answer(at(100))
    assert (answer.action, monitor.inputs.counts["standing"]) == ("escape", 0)
    shape = {"x": 22, "y": -0.5 * side, "yaw": side * math.pi / 2, "length": 3, "width": 1.8}
    truth = {"ego": {"x": 0, "y": 0, "speed": 22}, "obstacles": [shape | {"speed": 1.5}]}
    assert_escape(truth, answer.result)


def arc(radius, angles):
    """On a bend to the left around (0, 100), through the origin."""
    return [(radius * math.sin(it), 100 - radius * math.cos(it)) for it in angles]


def bend_as(kind, folder):
    angles = np.linspace(-0.5, 2.5, 40)
    if kind == "curve":
        ring = {"road.r_inner": 94.75, "road.r_outer": 101.75, "road.pose.y": 100}
        return settings_of({"predict_along_road": True, "road.kind": kind} | ring)
    if kind == "polygon":
        settings = settings_of({"predict_along_road": True})
        road = PolygonRoad(outline=arc(101.75, angles) + arc(94.75, angles[::-1]))
        return settings._replace(scene=settings.scene.model_copy(update={"road": road}))
    pytest.importorskip("pyproj", reason="the extra `map` is not installed")
    parts = []
    for way, radius in enumerate((101.75, 98.25, 94.75), start=1):
        for k, (x, y) in enumerate(arc(radius, angles), start=100 * way):
            tags = f'<tag k="local_x" v="{x}"/><tag k="local_y" v="{y}"/>'
            parts.append(f'<node id="{k}" lat="" lon="">{tags}</node>')
        nodes = "".join(f'<nd ref="{100 * way + k}"/>' for k in range(len(angles)))
        parts.append(f'<way id="{way}">{nodes}</way>')
    for way in (1, 2):
        sides = f'<member type="way" ref="{way}" role="right"/>'
        sides += f'<member type="way" ref="{way + 1}" role="left"/>'
        tags = '<tag k="type" v="lanelet"/><tag k="subtype" v="road"/>'
        parts.append(f'<relation id="{10 + way}">{sides}{tags}</relation>')
    (folder / "bend.osm").write_text(f"<osm>{''.join(parts)}</osm>")
    file = str(folder / "bend.osm")
    return settings_of({"predict_along_road": True, "road.kind": "map", "road.file": file})


@pytest.mark.parametrize("kind", ["curve", "polygon", "map"])
def test_oncoming_traffic_follows_a_bend_and_keeps_its_drift(checker, kind, tmp_path):
    def answer(drift, settings):
        monitor, ((x, y),) = MessageMonitor(checker, settings), arc(96.5, [0.3])
        yaw = 0.3 + math.pi + drift
        monitor.receive("odometry", odometry(100, speed=15, yaw_rate=0.15), at(100))
        oncoming = obstacle(x, y, yaw, cmath.rect(15, yaw))
        monitor.receive("obstacles", obstacles(100, oncoming), at(100))
        return monitor.answer(at(100))

    settings = bend_as(kind, tmp_path)
    calm = answer(0, settings)
    for t in (1, 3, 5):
        assert abs(after(calm.scene.obstacles[0], t) - 100j) == pytest.approx(96.5, abs=0.25)
    assert calm.action == "none"
    drifting = answer(0.15, settings).scene.obstacles[0]
    assert abs(after(drifting, 1) - 100j) == pytest.approx(96.5 + 2.25, abs=0.2)
    straight_on = answer(0, settings._replace(predict_along_road=False)).scene.obstacles[0]
    assert abs(after(straight_on, 3) - 100j) > 105


def test_traffic_goes_straight_through_a_junction_with_rounded_corners():
    corner = [12.5 + 12.5j - cmath.rect(9, it) for it in np.linspace(math.pi / 2, 0, 9)]
    outline = [it * 1j**k for k in range(4) for it in (90 + 3.5j, *corner, 3.5 + 90j)]
    settings = settings_of({"predict_along_road": True})
    road = PolygonRoad(outline=[(it.real, it.imag) for it in outline])
    inputs = inputs_with(obstacles=obstacles(100, obstacle(30, 1.75, math.pi, -10)))
    inputs.settings = settings._replace(scene=settings.scene.model_copy(update={"road": road}))
    (seen,) = inputs.snapshot(at(100))[0].scene.obstacles
    assert after(seen, 5) == pytest.approx(-20 + 1.75j)


def test_a_size_of_zero_gets_the_least_size():
    listing = obstacles(100, obstacle(30, length=0.0, width=0.0), obstacle(40, width=0.0))
    sizes = [(it.length, it.width) for it in scene_of(obstacles=listing).obstacles]
    assert sizes == [(0.6, 0.6), (4.5, 0.6)]


@pytest.mark.parametrize(
    "broken", [{"velocity": 500}, {"accel": 500}, {"yaw_rate": 500}, {"length": 2e4}], ids=str
)
def test_the_filter_hides_no_broken_report_and_remembers_none(checker, broken):
    monitor = MessageMonitor(checker, settings_of({"filter.jitter": 0.5, "tracker.memory": 0.8}))
    refused = []
    for k in range(12):
        t = 100 + k / 10
        listed = [obstacle(90 + k / 2, **{"velocity": 5} | (broken if k == 8 else {}))] * (k <= 8)
        monitor.receive("odometry", odometry(t, speed=0), at(t))
        monitor.receive("obstacles", obstacles(t, *listed), at(t))
        refused += [k] * (monitor.answer(at(t)).scene is None)
    assert refused == [8]
