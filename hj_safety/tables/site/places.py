"""What a site's tables say of each place, over all courses. Each array has one entry a node."""

import numpy as np

from hj_safety.tables.site.table import SiteTable


def fastest_safe_speeds(table: SiteTable) -> np.ndarray:
    """In m/s, on the best course. NaN where the car cannot drive on at any speed."""
    nodes, courses, speeds = table.value.shape
    best = np.full(nodes, np.nan)  # as a place on the axis of the speeds
    for course in range(courses):
        value = table.value[:, course]
        safe = np.flatnonzero((value >= 0).any(axis=1))
        last = speeds - 1 - (value[safe, ::-1] >= 0).argmax(axis=1)
        here = value[safe, last].astype(float)
        beyond = value[safe, np.minimum(last + 1, speeds - 1)]
        # As the lookup interpolates, the value passes zero between these two speeds.
        share = np.divide(here, here - beyond, out=np.zeros_like(here), where=beyond < 0)
        best[safe] = np.fmax(best[safe], last + share)
    return table.top_speed * np.sqrt(best / (speeds - 1))


def can_drive_on(table: SiteTable) -> np.ndarray:
    """Whether any course and speed is safe."""
    return table.value.max(axis=(1, 2)) >= 0


def is_one_way(table: SiteTable) -> np.ndarray:
    """Whether some course is safe, but none together with its opposite, as in a dead end."""
    safe = table.value.max(axis=2) >= 0
    both_ways = safe & np.roll(safe, safe.shape[1] // 2, axis=1)
    return safe.any(axis=1) & ~both_ways.any(axis=1)


def least_times(table: SiteTable) -> np.ndarray:
    """In s, from a standstill on the best course. NaN where the goal cannot be reached."""
    counts = table.min_time[:, :, 0].min(axis=1)
    return np.where(counts < np.iinfo(counts.dtype).max, counts * table.time_unit, np.nan)
