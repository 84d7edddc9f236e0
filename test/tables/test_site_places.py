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


def test_the_passing_speed_is_where_the_lookup_turns_unsafe_one_way_or_the_other():
    random = np.random.default_rng(0)
    falls = random.uniform(0, 25, (40, COURSES, SPEEDS)).cumsum(axis=2)
    table = table_of(np.maximum(random.normal(0, 40, (40, COURSES, 1)) - falls, -128))
    speeds = TOP_SPEED * np.r_[np.linspace(0, 1, 201), np.sqrt(np.linspace(0, 1, SPEEDS))]
    site, found = placed(table, Frame(0, 0, 0)), places.passing_speeds(table)

    def passes(x, speed):
        courses = np.arange(COURSES) * math.tau / COURSES
        safe = [value_at(site, x, 0.0, it, speed) > -1e-9 for it in courses]
        return any(safe[it] and safe[it - COURSES // 2] for it in range(COURSES))

    for node, fastest in enumerate(found):
        expected = max((it for it in speeds if passes(float(node), it)), default=math.nan)
        assert fastest == pytest.approx(expected, abs=0.021, nan_ok=True)
    assert 5 < np.isnan(found).sum() < 35


def test_a_place_with_one_safe_course_can_be_left_but_not_passed():
    value = np.full((4, COURSES, SPEEDS), -5)
    value[0, [1, 5]] = value[1, [1, 2, 3, 4]] = 5
    value[2, 7, 0] = 0
    table = table_of(value)
    np.testing.assert_array_equal(places.passing_speeds(table), [TOP_SPEED, *[math.nan] * 3])
    assert places.can_drive_on(table).tolist() == [True, True, True, False]


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_the_least_time_is_from_a_standstill_on_the_best_course(dtype):
    times = np.full((2, COURSES, SPEEDS), np.iinfo(dtype).max, dtype)
    times[:, :, 1], times[0, 2, 0], times[0, 3, 0] = 1, 9, 7
    found = places.least_times(table_of(np.ones(times.shape), times))
    np.testing.assert_array_equal(found, [3.5, math.nan])
