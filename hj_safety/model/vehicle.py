"""The controlled car: its footprint and limits, and its state."""

from pydantic import Field

from hj_safety.model.fields import Angle, Coordinate, Rate, Record, Speed


class Vehicle(Record):
    """Footprint and control limits. A `radius` makes the footprint a disc."""

    length: float = Field(4.5, gt=0, le=50)
    width: float = Field(1.8, gt=0, le=50)
    radius: float | None = Field(None, gt=0, le=25)
    max_brake: float = Field(8.0, ge=0, le=100)
    max_accel: float = Field(3.0, ge=0, le=100)
    grip: float | None = Field(8.0, gt=0, le=100)
    max_yaw_rate: float = Field(1.0, ge=0, le=10)
    min_turn_radius: float = Field(5.0, ge=0, le=1e4)
    reaction_time: float = Field(0.0, ge=0, le=10)


class Ego(Record):
    """The state of the footprint's centre."""

    x: Coordinate
    y: Coordinate
    yaw: Angle = 0.0
    speed: Speed
    yaw_rate: Rate = 0.0
