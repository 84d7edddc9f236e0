"""Whether the objects' heights and the car's are measured from the same zero.

If they are not, everything on the road seems to be overhead or below, and would be left out.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

_WITNESS_RANGE = 60.0  # m; farther off, the road's own slope explains any height
_ON_THE_ROAD = 1.0  # m from the car's plane to an underside, at the car
_SLOPE = 0.02  # by which the road may leave that plane
_WIDEST_BRIDGE = 20.0  # m along the car's heading
_RECENT = 5.0  # s for which an object on the road vouches for odometry that has heights


class Witness(NamedTuple):
    """An object that could be a road user, and so should stand on some road."""

    ahead: float  # m along the car's heading
    distance: float  # m
    elevation: float  # m of its underside above the car's plane


class HeightCheck:
    """Once heights are doubted, they stay so until an object is seen on the car's own level."""

    def __init__(self) -> None:
        self.trusted = True
        self._level_at = -math.inf  # s, when an object was last seen there

    def update(
        self, t: float, witnesses: Sequence[Witness], headroom: float, is_planar: bool
    ) -> None:
        """With a list at time `t`, in s. `is_planar` says that the odometry has no height.

        An object is adrift if it is more than `headroom` m above or below the car's plane.
        """
        near = [it for it in witnesses if it.distance <= _WITNESS_RANGE]
        if any(abs(it.elevation) <= _ON_THE_ROAD + _SLOPE * it.distance for it in near):
            self.trusted = True
            self._level_at = t
            return
        adrift = [it.ahead for it in near if abs(it.elevation) > headroom]
        if len(adrift) < 2:
            return  # One alone is a car on a bridge.
        fit_on_a_bridge = max(adrift) - min(adrift) <= _WIDEST_BRIDGE
        is_vouched_for = 0 <= t - self._level_at <= _RECENT
        if is_planar or not (fit_on_a_bridge or is_vouched_for):
            self.trusted = False
