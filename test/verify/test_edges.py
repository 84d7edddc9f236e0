"""The road's edges: what `tolerance` moves, the ending on a polygon, and the centre's rule."""

import numpy as np
import pytest
from plain_scenes import ahead, scene

from hj_safety import Scene
from hj_safety.paper.descent import certify_controls
from hj_safety.verify.problem import prepare
from hj_safety.verify.verdict import rule_out


def strip(low, high, start=-50, end=400):
    return [[start, low], [end, low], [end, high], [start, high]]


def roads(low, high):
    """The same road in every kind that can be straight."""
    return [
        {"kind": "straight", "y_min": low, "y_max": high},
        {"kind": "widening", "y_min": low, "y_max": high, "x_change": 900, "y_min_after": low - 1},
        {"kind": "curve", "r_inner": 1e5 - high, "r_outer": 1e5 - low, "pose": {"y": 1e5}},
        {"kind": "crossing", "corners": [[910, high], [900, high], [900, low], [910, low]]},
        {"kind": "polygon", "outline": strip(low, high)},
    ]


def drifts_clear(road, sideways, **keys):
    """Whether a car may move that far to the left, and run on there."""
    turn = sideways / 10
    rows = [(0.1, 0, turn)] * 10 + [(0.1, 0, -turn)] * 10 + [(0.1, -8, 0)] * 12 + [(0.1, -4, 0)]
    data = scene(10, road=road, horizon=3.3, **keys)
    return certify_controls(Scene.model_validate(data), np.array(rows)).fault is None


@pytest.mark.parametrize("road", roads(-0.89, 1.9), ids=lambda it: it["kind"])
def test_tolerance_moves_only_the_edge_that_the_car_is_over(road):
    assert drifts_clear(road, -0.2, tolerance=0.3)
    assert not drifts_clear(road, -0.35, tolerance=0.3)
    assert drifts_clear(road, 0.85, tolerance=0.3)
    assert not drifts_clear(road, 1.1, tolerance=0.3)


@pytest.mark.parametrize("road", roads(-1.0, 1.9), ids=lambda it: it["kind"])
def test_tolerance_waives_the_margin_only_at_the_near_edge(road):
    keys = {"tolerance": 0.1, "safety_margin": 0.3}
    assert drifts_clear(road, -0.05, **keys)
    assert drifts_clear(road, 0.6, **keys)
    assert not drifts_clear(road, 0.85, **keys)


@pytest.mark.parametrize("median", [0.05, 0.25, 0.5])
@pytest.mark.parametrize("y", [-0.86, 0.86], ids=["over the kerb", "over the median"])
@pytest.mark.parametrize("tolerance", [0.0, 0.3, 1.0])
def test_neither_tolerance_nor_the_fallback_crosses_a_median(checker, median, y, tolerance):
    hole = strip(1.75, 1.75 + median, -20, 390)
    road = {"kind": "polygon", "outline": strip(-1.75, 5.75), "holes": [hole]}
    data = scene(22, ahead(26, width=2.5), road=road, tolerance=tolerance)
    data["ego"]["y"] = y
    result = checker.check(Scene.model_validate(data))
    assert result.verdict != "avoidable"
    assert result.trajectory[:, 2].max() + 0.9 <= 1.75 + median


def test_a_car_over_a_median_may_stay_over_it(checker):
    road = {"kind": "polygon", "outline": strip(-3, 5), "holes": [strip(0.87, 1.0, -20, 60)]}
    result = checker.check(Scene.model_validate(scene(20, road=road, tolerance=0.3)))
    assert (result.time_to_react, result.assumes) == (5, ("tolerance",))


@pytest.mark.parametrize("road", roads(-5, 8), ids=lambda it: it["kind"])
@pytest.mark.parametrize(("yaw", "verdict"), [(0.15, "avoidable"), (0.6, "unknown")])
def test_an_escape_ends_along_any_road(checker, road, yaw, verdict):
    data = scene(8, road=road, horizon=0.2)
    data["ego"]["yaw"] = yaw
    assert checker.check(Scene.model_validate(data)).verdict == verdict


def test_a_rough_edge_has_the_direction_of_its_chord():
    teeth = [[x, 0.7 * (x % 2)] for x in range(-50, 500)]
    outline = [[x, y - 4] for x, y in teeth] + [[x, y + 4] for x, y in teeth[::-1]]
    for yaw, is_along in ((0.0, True), (0.3, False)):
        data = scene(3, road={"kind": "polygon", "outline": outline}, horizon=0.1)
        data["ego"]["yaw"] = yaw
        fault = certify_controls(Scene.model_validate(data), np.array([(0.1, 0, 0)])).fault
        assert (fault is None) == is_along


@pytest.mark.parametrize("points", [1, 100])
@pytest.mark.parametrize(("end", "verdict"), [(20, "unavoidable"), (39.2, "avoidable")])
def test_a_polygon_may_apply_to_the_centre(checker, points, end, verdict):
    xs = np.linspace(-10, end, points + 1).tolist()
    outline = [[x, -2] for x in xs] + [[x, 2] for x in xs[::-1]]
    road = {"kind": "polygon", "outline": outline, "applies_to": "center"}
    result = checker.check(Scene.model_validate(scene(25, road=road)))
    assert result.verdict == verdict
    if verdict == "unavoidable":
        assert result.impact_speed == pytest.approx((25**2 - 2 * 8 * end) ** 0.5, abs=0.1)


def is_proved_closed(outline):
    road = {"kind": "polygon", "outline": outline, "applies_to": "center"}
    closed = Scene.model_validate(scene(20, road=road))
    return rule_out(closed, prepare(closed), until=1.0, suspect=0) is not None


@pytest.mark.parametrize("half_gap", [4e-5, 2e-4])
def test_a_gap_that_only_the_centre_fits_through_is_never_proved_closed(half_gap):
    left = [[-10, 3], [10, 3], [10, half_gap], [11, half_gap], [11, 3], [200, 3]]
    assert not is_proved_closed(left + [[x, -y] for x, y in reversed(left)])
    assert is_proved_closed(strip(-3, 3, -10, 10))
