"""The reference line, against circles and Shapely."""

import numpy as np
import pytest
import shapely

from hj_safety.model.line import line_through, locate, place_at, project, run_abreast, walk


@pytest.mark.parametrize("curvature", [0.03, -0.01])
def test_a_place_is_projected_on_a_circle(curvature):
    turns = curvature * np.arange(0.0, 60, 2)
    line = line_through((np.exp(1j * turns) - 1) / (1j * curvature), turns)
    for run, left in np.random.default_rng(0).uniform((0, -4), (55, 4), (50, 2)):
        way = np.exp(1j * curvature * run)
        place = (way - 1) / (1j * curvature) + 1j * way * left
        expected = left, curvature * run, curvature / (1 - curvature * left)
        assert project(line, place.real, place.imag) == pytest.approx(expected, abs=1e-3)
        assert run_abreast(line, place.real, place.imag) == pytest.approx(run, abs=0.02)
        assert walk(line, 0, place.real, place.imag) == run // 2


@pytest.mark.parametrize("seed", range(5))
def test_a_polyline_is_shapelys(seed):
    random = np.random.default_rng(seed)
    places = np.cumsum(random.uniform(3, 9, 12) + 1j * random.uniform(-2, 2, 12))
    line, twin = line_through(places), shapely.LineString(np.c_[places.real, places.imag])
    for run in random.uniform(5, twin.length - 5, 20):
        on_it = twin.interpolate(run)
        assert place_at(line, run) == pytest.approx((on_it.x, on_it.y))
        aside = shapely.Point(on_it.x, on_it.y + 1)
        assert locate(line, aside.x, aside.y, 0.0).distance == pytest.approx(twin.distance(aside))
