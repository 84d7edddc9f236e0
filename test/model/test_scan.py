"""How a scan is read, and the border that is drawn round what it has seen."""

import array
import copy
import json
import math
import pickle

import numpy as np
import pytest
import shapely
from adversaries.scans import Scanner, free_ground

from hj_safety import InputError, Scene, load_scene
from hj_safety.io.scenes import parse_scene, scene_json
from hj_safety.model.readings import MAX_BEAMS
from hj_safety.model.scan import Scan
from hj_safety.model.scan_outline import outline_of
from hj_safety.model.strips import ROUGHEST, strips
from hj_safety.model.vehicle import Vehicle

EGO = {"x": 0, "y": 0, "speed": 1}
CAR = Vehicle(length=0.58, width=0.31, min_turn_radius=0.75)
KEYS = {"angle_min": -2.35, "angle_increment": 4.7 / 1079, "range_max": 15.0, "x": 0.1}
ANGLES = np.linspace(-2.35, 2.35, 1080)
ODD = [1.0, math.inf, -math.inf, math.nan, 2.5]


def read(ranges, **keys):
    return parse_scene({"ego": EGO, "scan": KEYS | keys | {"ranges": ranges}})


def hall(random):
    walls = [{"x": 4, "y": y, "length": 20, "width": 0.2} for y in (-1.3, 1.3)]
    places = random.uniform((1, -1), (8, 1), (3, 2)).tolist()
    return walls + [{"x": x, "y": y, "yaw": x, "length": 0.3, "width": 0.3} for x, y in places]


def lines_of(rows):
    half, x, y, yaw = rows.T
    ends = (x + 1j * y)[:, None] + (half * np.exp(1j * yaw))[:, None] * (-1, 1)
    return shapely.multilinestrings(np.stack([ends.real, ends.imag], -1))


@pytest.mark.parametrize(
    "given",
    [
        tuple(ODD),
        np.array(ODD),
        np.array(ODD, np.float32),
        np.array(ODD).repeat(2)[::2],
        array.array("f", ODD),
        np.ma.masked_equal([1.0, math.inf, -math.inf, 7.0, 2.5], 7.0),
        [1, "inf", "-Infinity", None, np.float32(2.5)],
    ],
)
def test_ranges_mean_the_same_in_any_container(given):
    assert read(given) == read(ODD) != read(ODD[::-1])


def test_a_scan_survives_json_pickles_and_copies():
    scene = read(ODD, range_min=0.05)
    strict = json.loads(scene_json(scene), parse_constant=pytest.fail)
    twins = parse_scene(strict), Scene(**scene.model_dump()), pickle.loads(pickle.dumps(scene))
    for twin in (*twins, copy.deepcopy(scene)):
        assert twin == scene
        assert hash(twin.scan) == hash(scene.scan)
        np.testing.assert_array_equal(twin.scan.ranges, ODD)


@pytest.mark.parametrize(
    ("name", "ranges"),
    [
        ("a.yaml", "[1, .inf, -.inf, .nan, 2.5]"),
        ("a.yaml", "[1, inf, -inf, null, 2.5]"),
        ("a.json", "[1, Infinity, -Infinity, NaN, 2.5]"),
    ],
)
def test_a_file_may_spell_out_what_is_not_finite(tmp_path, name, ranges):
    text = json.dumps({"ego": EGO, "scan": KEYS | {"ranges": "here"}})
    (tmp_path / name).write_text(text.replace('"here"', ranges))
    assert load_scene(tmp_path / name).scan == read(ODD).scan


def test_a_scan_keeps_its_own_copy_of_the_caller_s_buffer():
    buffer = np.array(ODD)
    scene = read(buffer)
    buffer[0] = 9.0
    assert scene == read(ODD)


@pytest.mark.parametrize(
    ("ranges", "keys", "cause"),
    [
        ([], {}, "empty"),
        ([math.nan, 0.0, -1.0, 16.0], {}, "no valid beam"),
        ([0.1], {"range_min": 0.2}, "no valid beam"),
        ([1.0], {"range_min": 20.0}, "less than its range_max"),
        ([1.0] * 1080, {"angle_increment": 0.25}, "degrees"),
        ([1.0, 1.0], {"angle_increment": 0.0}, "one way"),
        ([1.0], {"angle_min": -135.0}, "degrees"),
        ([1.0, True], {}, "reading 1"),
        ([1.0, "far"], {}, "reading 1"),
        ([10**400], {}, "too large"),
        (np.ones((2, 2)), {}, "list of distances"),
        (np.ones(2, complex), {}, "reading 0"),
        ("1 2", {}, "list of distances"),
        (np.ones(MAX_BEAMS + 1), {"angle_increment": 1e-4}, "limit of 20,000"),
    ],
)
def test_a_broken_scan_is_refused_with_its_cause(ranges, keys, cause):
    with pytest.raises(InputError, match=f"scan.*{cause}"):
        read(ranges, **keys)


@pytest.mark.parametrize("seed", range(5))
def test_strips_cover_every_leg_of_their_lines(seed):
    random = np.random.default_rng(seed)
    steps = 0.01 * np.exp(1j * random.normal(0, 0.1, 500).cumsum())
    points = steps.cumsum() + random.normal(0, 0.01, (500, 2)) @ (1, 1j)
    points[[100, 102, 103, 499]] = math.nan
    half_length, x, y, yaw, half_width = strips(points, np.full(500, 0.02)).T
    samples = np.concatenate([points, (points[1:] + points[:-1]) / 2])
    local = (samples[~np.isnan(samples), None] - x - 1j * y) * np.exp(-1j * yaw)
    inside = (abs(local.real) <= half_length + 1e-9) & (abs(local.imag) <= half_width + 1e-9)
    assert inside.any(axis=1).all()
    assert half_width.max() <= ROUGHEST * 0.02
    assert len(x) < 40


@pytest.mark.parametrize("noise", [0.0, 0.01, 0.02])
@pytest.mark.parametrize("seed", range(3))
def test_few_rows_pass_near_every_hit_and_fence_the_car_in(seed, noise):
    random = np.random.default_rng(seed)
    ranges = Scanner(KEYS, 1080).scan(hall(random))["ranges"] + random.normal(0, noise, 1080)
    hits, unseen, error = outline_of(Scan(**KEYS, ranges=ranges), CAR, 0.03)
    points = 0.1 + ranges[ranges < 15] * np.exp(1j * ANGLES[ranges < 15])
    assert lines_of(hits).distance(shapely.points(points.real, points.imag)).max() <= error + 1e-9
    assert error < 0.03
    assert len(hits) + len(unseen) < 100

    assert lines_of(unseen).distance(shapely.box(-0.29, -0.155, 0.29, 0.155)) > 0.03 + error
    fence = lines_of(np.vstack([hits, unseen])).buffer(1.01 * error)
    parts = shapely.get_parts(shapely.box(-20, -20, 20, 20).difference(fence))
    (own,) = parts[shapely.contains_xy(parts, 0, 0)]
    assert shapely.box(-1.2, -1.25, 15.1, 1.25).covers(own)


def test_a_scanner_may_turn_either_way_and_be_mounted_backwards():
    things = hall(np.random.default_rng(0))
    turned = {"angle_min": math.pi + 2.35, "angle_increment": -4.7 / 1079, "yaw": -math.pi}
    one, other = (
        free_ground(Scan(**Scanner(keys, 1080).scan(things)), CAR) for keys in (KEYS, KEYS | turned)
    )
    assert one.area > 5
    assert one.symmetric_difference(other).area < 0.01 * one.area


@pytest.mark.parametrize("count", [359, 360, 361, 365])
def test_a_whole_turn_has_no_blind_sector_even_if_it_overlaps(count):
    scan = Scan(angle_min=0, angle_increment=math.tau / 360, range_max=9, ranges=[2.0] * count)
    assert free_ground(scan, CAR).covers(shapely.Point(0, 0).buffer(1.8))


@pytest.mark.parametrize("discarded", [math.nan, 0.0, 15.5, 0.05])
def test_a_dropout_is_free_only_where_it_is_narrower_than_the_thinnest_thing(discarded):
    """A return at 0.05 m is from the car itself."""
    ranges = np.full(1080, math.inf)
    ranges[535:545] = discarded
    free = free_ground(Scan(**KEYS, ranges=ranges), CAR)
    narrow_until = 0.1 + 0.25 * 0.31 / (11 * KEYS["angle_increment"])
    assert free.covers(shapely.LineString([(0, 0), (narrow_until - 0.15, 0)]))
    assert not free.intersects(shapely.LineString([(narrow_until, 0), (15, 0)]))
    assert free.covers(shapely.Point(14, 2))


def test_a_blind_sector_has_only_a_thin_skin():
    scan = Scan(angle_min=-1.57, angle_increment=0.01, range_max=5, ranges=[4.0] * 315, x=0.29)
    behind = free_ground(scan, CAR).intersection(shapely.box(-9, -9, 0.25, 9))
    assert behind.covers(shapely.box(-0.33, -0.2, 0.25, 0.2))
    assert shapely.box(-0.39, -0.255, 0.25, 0.255).covers(behind)


@pytest.mark.parametrize("yaw", [0.0, 2.0])
def test_a_memory_frees_nothing_beyond_its_reach_or_ahead_whoever_filled_it_in(yaw):
    remembered = {"free": [100.0] * 90, "hits": [math.inf] * 90}
    keys = KEYS | {"angle_min": math.pi - yaw, "x": 0.0, "yaw": yaw}
    free = free_ground(Scan(**keys, ranges=[10.0], remembered=remembered), CAR)
    assert free.covers(shapely.box(-1, -1, 0, 1))
    assert shapely.Point(0, 0).buffer(3 * math.hypot(0.58, 0.31) + 0.01).covers(free)
    assert not free.intersects(shapely.box(0.295, -0.15, 9, 0.15))
