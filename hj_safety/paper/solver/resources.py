"""What a grid needs, against what this machine has."""

from hj_safety.errors import InputError
from hj_safety.machine import available_memory
from hj_safety.paper.solver.grid import Grid
from hj_safety.paper.solver.layout import layout_of
from hj_safety.paper.solver.schemes import Scheme

MAX_CELLS = 500_000_000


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
