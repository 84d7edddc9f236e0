"""Which cells of an occupancy map are free, whether it came in a file or in a message."""

import hashlib
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.errors import InputError
from hj_safety.io.maps.lanes import MAX_COORDINATE
from hj_safety.model.frame import Frame

MAX_CELLS = 64_000_000
FINEST_CELL, COARSEST_CELL = 1e-3, 10.0  # m

# A digest rounds to binary fractions, since a number that someone typed seldom lies between two.
_STEPS_PER_METRE, _STEPS_PER_UNIT = 2**14, 2**22


class Occupancy(NamedTuple):
    """`free[j, i]` is the square from (i, j) to (i + 1, j + 1) times `cell`, in the frame `origin`.

    So its rows start at the lowest y. A cell that is not free is a wall, as is all beyond the map.
    """

    free: np.ndarray  # bool (rows, columns)
    cell: float  # m
    origin: Frame  # in the road's own frame

    def digest(self) -> str:
        """The same for a map's file and for the message that map_server makes of it."""
        x, y, yaw = self.origin
        place = [round(it * _STEPS_PER_METRE) for it in (x, y)]
        heading = [round(it * _STEPS_PER_UNIT) for it in (math.cos(yaw), math.sin(yaw))]
        layout = [*self.free.shape, float(np.float32(self.cell)), *place, *heading]
        return hashlib.sha256(repr(layout).encode() + np.packbits(self.free).tobytes()).hexdigest()


def occupancy_of_grid(
    data: ArrayLike, width: int, height: int, resolution: float, origin: Frame
) -> Occupancy:
    """From the fields of a nav_msgs/OccupancyGrid. Only the value 0 is free. Raises InputError."""
    require_few_cells(width, height)
    values = np.asarray(data)
    if values.size != width * height:
        raise InputError(f"has {values.size:,} values for {width:,} by {height:,} cells")
    # The message has only a float32, whose shortest decimal is what the map's file says.
    cell = float(str(np.float32(resolution)))
    return checked(Occupancy(values.reshape(height, width) == 0, cell, origin))


def require_few_cells(width: int, height: int) -> None:
    """Raises InputError."""
    if width * height > MAX_CELLS:
        raise InputError(
            f"has {width:,} by {height:,} cells, more than the limit of {MAX_CELLS:,}; "
            "crop it, or use larger cells"
        )


def checked(occupancy: Occupancy) -> Occupancy:
    """The same map. Raises InputError if it cannot be a road."""
    free, cell, (x, y, yaw) = occupancy
    require_few_cells(*free.shape[::-1])
    if not FINEST_CELL <= cell <= COARSEST_CELL:
        raise InputError(
            f"has a resolution of {cell:g}, which must be from {FINEST_CELL:g} to "
            f"{COARSEST_CELL:g} m a cell"
        )
    if not (abs(x) <= MAX_COORDINATE and abs(y) <= MAX_COORDINATE and math.isfinite(yaw)):
        raise InputError("has an origin that is not a number, or is out of range")
    if not free.any():
        raise InputError("has no free cell")
    return occupancy
