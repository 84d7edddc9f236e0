import math

import numpy as np
import pytest

from hj_safety.model.frame import Frame
from hj_safety.tables.site import places
from hj_safety.tables.site.lookup import placed, value_at
from hj_safety.tables.site.table import SiteTable

TOP_SPEED, COURSES, SPEEDS = 4.0, 8, 6


def table_of(value, min_time=None):
    """Its nodes lie in one row, 1 m apart, below a row of absent ones."""
    index = np.full((2, len(value) + 1), -1, np.int32)
    index[0, :-1] = range(len(value))
    min_time = np.zeros(value.shape, np.uint8) if min_time is None else min_time
    numbers = 1.0, TOP_SPEED, 0.0, 0.01, 0.5
    return SiteTable("row", {}, "", Frame(0, 0, 0), *numbers, index, np.int8(value), min_time, 0.0)


def test_the_fastest_safe_speed_is_where_the_lookup_turns_unsafe():
    random = np.random.default_rng(0)
    value = np.clip(random.normal(random.uniform(-120, 0, (40, 1, 1)), 40, (40, 8, 6)), -128, 127)
    table = table_of(value)
    speeds = TOP_SPEED * np.r_[np.linspace(0, 1, 401), np.sqrt(np.linspace(0, 1, SPEEDS))]
    site, found = placed(table, Frame(0, 0, 0)), places.fastest_safe_speeds(table)
    courses = np.arange(COURSES) * math.tau / COURSES
    for node, fastest in enumerate(found):
        safe = [
            v for v in speeds for k in courses if value_at(site, float(node), 0.0, k, v) > -1e-9
        ]
        assert fastest == pytest.approx(max(safe, default=math.nan), abs=0.011, nan_ok=True)
    assert np.isnan(found).any()
    assert TOP_SPEED in found
    np.testing.assert_array_equal(places.can_drive_on(table), ~np.isnan(found))


def test_a_place_is_one_way_if_no_safe_course_has_a_safe_opposite():
    value = np.full((4, COURSES, SPEEDS), -5)
    value[0, [1, 5], 0] = value[1, [1, 2, 3, 4], 0] = value[2, 7] = 5
    assert places.is_one_way(table_of(value)).tolist() == [False, True, True, False]


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_the_least_time_is_from_a_standstill_on_the_best_course(dtype):
    times = np.full((2, COURSES, SPEEDS), np.iinfo(dtype).max, dtype)
    times[:, :, 1], times[0, 2, 0], times[0, 3, 0] = 1, 9, 7
    found = places.least_times(table_of(np.ones(times.shape), times))
    np.testing.assert_array_equal(found, [3.5, math.nan])
