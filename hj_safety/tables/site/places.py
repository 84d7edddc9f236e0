"""What a site's tables say of each place, over all courses. Each array has one entry a node."""

import numpy as np

from hj_safety.tables.site.table import SiteTable


def passing_speeds(table: SiteTable) -> np.ndarray:
    """The fastest speed in m/s that is safe both on some course and on its opposite.

    One course alone says little, since a car that points out of a corner is safe there at a speed
    at which it could never have come in. The opposite course stands for the way in, driven
    backwards. It is NaN where no speed is safe both ways, as in a dead end.
    """
    half, best = table.value.shape[1] // 2, np.full(len(table.value), np.nan)
    for course in range(half):
        there, back = (_fastest_safe(table, it) for it in (course, course + half))
        best = np.fmax(best, np.minimum(there, back))
    return best


def can_drive_on(table: SiteTable) -> np.ndarray:
    """Whether any course and speed is safe."""
    return table.value.max(axis=(1, 2)) >= 0


def least_times(table: SiteTable) -> np.ndarray:
    """In s, from a standstill on the best course. NaN where the goal cannot be reached."""
    counts = table.min_time[:, :, 0].min(axis=1)
    return np.where(counts < np.iinfo(counts.dtype).max, counts * table.time_unit, np.nan)


def _fastest_safe(table: SiteTable, course: int) -> np.ndarray:
    """In m/s. NaN where no speed is safe."""
    value = table.value[:, course]
    nodes, top = np.arange(len(value)), value.shape[1] - 1
    last = top - (value[:, ::-1] >= 0).argmax(axis=1)
    here, beyond = (value[nodes, it].astype(float) for it in (last, np.minimum(last + 1, top)))
    # As the lookup interpolates, the value passes zero between these two speeds.
    share = np.divide(here, here - beyond, out=np.zeros_like(here), where=last < top)
    return np.where(here >= 0, table.top_speed * np.sqrt((last + share) / top), np.nan)
