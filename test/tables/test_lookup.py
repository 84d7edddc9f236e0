"""The stored tables against a closed form, SciPy's interpolation and the direct search."""

import math
from dataclasses import replace

import numpy as np
import pytest
from command_line import hj_safety
from scipy.interpolate import RegularGridInterpolator
from tiny_classes import write_class

from hj_safety import generate
from hj_safety.tables.accuracy import sample_errors
from hj_safety.tables.chart import approach_of, approach_scales, heading_range
from hj_safety.tables.database import StoredClass, load_class, load_database, write_database
from hj_safety.tables.lookup import BLEND, build_library, locate, set_blend, time_at, value_at
from hj_safety.tables.table import VALUE_UNIT


def opened(table, along, across):
    library, blend = build_library([table]), np.zeros(1, BLEND)[0]
    set_blend(library, 0, along, across, blend)
    return library, library.charts[0], blend


def test_interpolation_equals_scipys(tables_path):
    table = load_class(tables_path, "drifting")
    axes = [*(axis.points for axis in table.axes[:5]), table.axes[5].points[1:]]
    scipys = RegularGridInterpolator(axes, table.value[..., 1:].astype(np.float32))
    library, chart, blend = opened(table, 0.0, 0.0)
    lows, highs = np.array([(it[0], it[-1]) for it in axes]).T
    for point in np.random.default_rng(0).uniform(lows, highs, (200, 6)):
        along, across, approach, speed, heading, offset = point
        set_blend(library, 0, along, across, blend)
        node = locate(chart, approach, speed, heading * heading_range(chart, speed))
        found = value_at(library, blend, node, 0.0, -2 * offset)
        assert found == pytest.approx(VALUE_UNIT * scipys(point)[0], abs=1e-3)


@pytest.mark.parametrize("time", [0.4, 0.7, 1.0])
def test_a_fast_car_gains_half_its_grip_times_the_time_squared(tables_path, time):
    """At 40 m/s the car is nearly a point mass, and the nose's swing adds a little."""
    library, chart, blend = opened(load_class(tables_path, "ahead"), 0.0, 0.0)
    scales = approach_scales(chart, 0.0, 40.0, 1.0, 0.0)
    node = locate(chart, approach_of(2.25 + 40 * time, scales), 40.0, 0.0)
    gained = value_at(library, blend, node, 0.0, math.inf) + 0.9
    assert 4 * time**2 < gained < 4 * (1.03 * time + 2.25 / 40) ** 2
    assert time_at(library, blend, node, 4.0) == pytest.approx(time + 4.5 / 40, abs=0.08)


@pytest.mark.long
def test_the_stored_bounds_hold_at_fresh_states(measured_tables):
    for table in load_database(measured_tables).classes:
        assert 0 < sample_errors(table, 300, seed=2).max() <= table.error_bound < 0.2


@pytest.mark.long
def test_measuring_again_exposes_a_bound_that_is_too_small(tmp_path):
    table = load_class(generate(write_class(tmp_path, "tiny"), tmp_path / "a.h5"), "tiny")
    for bound, status in ((5.0, 0), (0.0, 1)):
        write_database(tmp_path / "b.h5", [StoredClass(replace(table, error_bound=bound), "")])
        assert hj_safety("info", tmp_path / "b.h5", "--measure").returncode == status
