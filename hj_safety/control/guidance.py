"""What the monitor tells the guard about one instant. It holds all that the guard needs."""

import math
from typing import NamedTuple

import numpy as np

from hj_safety.control.outcome import Room
from hj_safety.control.surroundings import Surroundings
from hj_safety.model.frame import Frame
from hj_safety.model.line import NO_LINE
from hj_safety.model.vehicle import Vehicle
from hj_safety.tables.site.lookup import NO_SITE, Site

NO_COURSE = np.empty((0, 7))
ROAD, INPUT, SCAN, UNSEEN = "road", "input", "scan", "unseen"  # the causes that are no obstacle


class Limits(NamedTuple):
    """The commands that are safe until the next instant. Braking is never limited."""

    max_accel: float = math.inf  # m/s²
    min_steer: float = -math.inf  # rad
    max_steer: float = math.inf  # rad


class Guidance(NamedTuple):
    """Times are in s on the guard's clock. Lines are as in `model/line.py`."""

    t: float
    expires: float  # after which the monitor counts as silent
    vehicle: Vehicle
    refusal: str = ""  # why the monitor's input cannot be trusted, if so
    lane: np.ndarray = NO_LINE  # the route or the lane; empty if neither is known
    road_line: np.ndarray = NO_LINE  # the road's own line through the car, if that is another
    escape: np.ndarray = NO_COURSE  # the monitor's, if one is due
    is_certified: bool = False  # whether that is an escape, and not the fallback
    cause: str = ""  # what it is for
    trusts_driver: bool = True  # If so, its commands are tested only around an escape.
    may_swerve: bool = True
    held_for: float = 0.3  # s for which a command is taken to be held
    room: Room = Room(0.0, 0.0, 0.0, 0.0)
    surroundings: Surroundings = Surroundings()
    names: tuple[str, ...] = ()  # of the futures' owners
    limits: Limits = Limits()  # only from a sender that gives no surroundings
    reverse_speed: float = 0.0  # m/s up to which the car may back away; 0 for not at all
    base_link_offset: float = 0.0  # m from where a point car turns, forward to its centre
    among_walls: bool = False  # If so, the car has no lane, and `walls/` tests its commands.
    site: Site = NO_SITE  # in the frame of the drive
    # A message carries these in place of the site, which the gate has in its own database.
    site_key: str = ""
    road_frame: Frame = Frame(0.0, 0.0, 0.0)
