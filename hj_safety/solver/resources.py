"""What a grid needs, against what this machine has."""

import os
from contextlib import suppress
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.solver.grid import Grid
from hj_safety.solver.layout import layout_of
from hj_safety.solver.schemes import Scheme

MAX_CELLS = 500_000_000


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def available_memory() -> float:
    """Bytes: the least of the machine's memory, its container's and this process's limit."""
    limits = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def require_room(grid: Grid, scheme: Scheme, kept_per_cell: int = 0) -> None:
    """Refuse a grid whose sweep, with that many more bytes for each cell, would not fit."""
    layout = layout_of(grid, scheme.reach)
    planes = layout.yaws * (1 + layout.speeds * (max(scheme.stages, 2) + 1))
    needed = 4 * layout.size * planes + kept_per_cell * grid.cells
    available = available_memory()
    if needed > 0.9 * available:
        cause = f"and this machine has {available / 1e9:,.1f} GB"
    elif grid.cells > MAX_CELLS:
        cause = f"and is over the limit of {MAX_CELLS:,} cells"
    else:
        return
    raise InputError(
        f"the grid of {grid} points would need {needed / 1e9:,.1f} GB of memory, {cause}; "
        "give it fewer points"
    )
