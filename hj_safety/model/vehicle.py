"""The controlled car: its footprint and limits, and its state."""

from pydantic import Field

from hj_safety.model.fields import Angle, Coordinate, Number, Rate, Record, Speed


class Vehicle(Record):
    """Footprint and control limits. A `radius` makes the footprint a disc."""

    length: Number = Field(4.5, gt=0, le=50, description="m")
    width: Number = Field(1.8, gt=0, le=50, description="m")
    radius: Number | None = Field(None, gt=0, le=25, description="m")
    max_brake: Number = Field(8.0, ge=0, le=100, description="m/s², as a positive number")
    max_accel: Number = Field(3.0, ge=0, le=100, description="m/s²")
    grip: Number | None = Field(
        8.0, gt=0, le=100, description="Radius of the friction circle in m/s²; null for none"
    )
    max_yaw_rate: Number = Field(1.0, ge=0, le=10, description="rad/s")
    min_turn_radius: Number = Field(5.0, ge=0, le=1e4, description="m; 0 for no such limit")
    reaction_time: Number = Field(
        0.0, ge=0, le=10, description="Seconds for which speed and yaw rate are held first"
    )


class Ego(Record):
    """The state of the footprint's centre."""

    x: Coordinate
    y: Coordinate
    yaw: Angle = 0.0
    speed: Speed
    yaw_rate: Rate = 0.0
