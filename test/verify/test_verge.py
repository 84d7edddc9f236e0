"""`verge`: ground beside the road counts as road, but a median stays."""

import numpy as np
import pytest
import shapely
from plain_scenes import ahead, scene

from hj_safety import Scene
from hj_safety.model.outline import road_area
from hj_safety.model.verge import with_verge


def strip(low, high, start=-50, end=400):
    return [[start, low], [end, low], [end, high], [start, high]]


ROADS = [
    {"kind": "straight", "y_min": -1.75, "y_max": 2.6},
    {"kind": "widening", "y_min": -1.75, "y_max": 2.6, "x_change": 900, "y_min_after": -3},
    {"kind": "curve", "r_inner": 1e5 - 2.6, "r_outer": 1e5 + 1.75, "pose": {"y": 1e5}},
    {"kind": "crossing", "corners": [[910, 2.6], [900, 2.6], [900, -1.75], [910, -1.75]]},
    {"kind": "polygon", "outline": strip(-1.75, 2.6)},
]


def ask(checker, data):
    return checker.check(Scene.model_validate(data))


@pytest.mark.parametrize("road", ROADS, ids=lambda it: it["kind"])
def test_an_escape_may_use_the_verge_and_says_so(checker, road):
    data = scene(25, ahead(30), road=road)
    assert ask(checker, data).verdict != "avoidable"
    result = ask(checker, data | {"verge": 0.6})
    assert (result.verdict, result.assumes) == ("avoidable", ("verge",))
    assert 2.6 < result.trajectory[:, 2].max() + 0.9 < 3.2
    assert ask(checker, scene(25, road=road, verge=0.6)).assumes == ()


def test_an_escape_prefers_the_road_itself(checker):
    road = {"kind": "straight", "y_min": -2.2, "y_max": 3.4}
    result = ask(checker, scene(25, ahead(30, y=0.3), road=road, verge=2))
    assert result.verdict == "avoidable"
    assert result.trajectory[:, 2].min() - 0.9 > -2.2
    assert result.trajectory[:, 2].max() + 0.9 < 3.4


@pytest.mark.parametrize("median", [0.2, 0.5, 0.95])
@pytest.mark.parametrize("applies_to", ["footprint", "center"])
def test_it_opens_no_way_across_a_median(checker, median, applies_to):
    hole = strip(1.2, 1.2 + median, -20, 390)
    road = {"kind": "polygon", "outline": strip(-1, 7), "holes": [hole], "applies_to": applies_to}
    result = ask(checker, scene(22, ahead(26, width=3), road=road, verge=0.5))
    assert result.verdict != "avoidable"


def test_it_covers_an_island_and_a_gap_in_the_drawing(checker):
    for hole in (strip(-0.3, 0.3, 30, 36), strip(0, 0.05, 10, 300)):
        road = {"kind": "polygon", "outline": strip(-3, 3), "holes": [hole]}
        assert (
            ask(checker, scene(20, road=road, verge=0.5, route=[[0, 0], [9, 0]])).time_to_react == 5
        )


@pytest.mark.parametrize("seed", range(8))
def test_it_is_all_within_that_distance_but_for_thin_cores_that_keep_two_sides_apart(seed):
    """Two winding carriageways, joined at one end, with a median of a changing width."""
    random = np.random.default_rng(seed)
    x = np.linspace(0, 120, random.integers(8, 200))
    middle = 10 * np.sin(x / random.uniform(15, 40))
    half = np.interp(x, np.linspace(0, 120, 6), random.uniform(0.12, 0.9, 6))
    sides = np.r_[np.c_[x, middle - 5], np.c_[x, middle + 5][::-1]]
    median = np.r_[np.c_[x, middle - half], np.c_[x, middle + half][::-1]]
    area = shapely.Polygon(sides).difference(shapely.Polygon(median) & shapely.box(5, -99, 121, 99))
    road = {"kind": "polygon", "outline": area.exterior.coords[:-1]}
    verge = random.uniform(0.2, 1.0)
    grown, error = with_verge(Scene(ego={"x": 0, "y": 0, "speed": 0}, road=road, verge=verge), 99)
    grown = road_area(grown, (-99, -99, 299, 99))
    assert area.buffer(verge + error).covers(grown)
    assert area.buffer(verge, quad_segs=32).difference(grown).buffer(-0.06).is_empty
    assert len(shapely.get_parts(grown & shapely.box(7, -99, 118, 99))) >= 2
    crossing = [
        shapely.LineString([(it, np.interp(it, x, middle) + side) for side in (-2, 2)])
        for it in np.arange(7, 118, 0.13)
    ]
    assert not shapely.covers(grown, crossing).any()
