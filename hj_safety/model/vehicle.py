"""The controlled car as users describe it: its footprint and limits, and its state."""

import math
from typing import Any, Literal

from pydantic import Field, model_serializer, model_validator

from hj_safety.model.fields import Angle, Coordinate, Number, Rate, Record, Speed

GRAVITY = 9.81  # m/s²

SINGLE_TRACK_KEYS = (
    "front_axle",
    "rear_axle",
    "cg_height",
    "gyration_radius",
    "cornering_stiffness",
    "max_steer_rate",
    "max_jerk",
    "max_power",
)
ACTUATOR_KEYS = ("steer_delay", "steer_lag", "pedal_delay", "pedal_lag")
LATEST = 2.0  # s, the longest delay or lag


def _lateness(description: str) -> Any:
    return Field(None, ge=0, le=LATEST, description=description)


class Vehicle(Record):
    """Footprint and control limits. A `radius` makes the footprint a disc.

    SINGLE_TRACK_KEYS are those of the single-track car, and default to a BMW 320i.
    ACTUATOR_KEYS are None where they are not known. `reaction_time` is raised to the delays.
    """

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
        0.0, ge=0, le=10, description="Seconds for which the controls are held first"
    )
    model: Literal["point", "single_track"] = "point"
    front_axle: Number = Field(1.156, ge=0.01, le=25, description="m ahead of the centre")
    rear_axle: Number = Field(1.423, ge=0.01, le=25, description="m behind the centre")
    cg_height: Number = Field(0.614, ge=0, le=10, description="Of the centre of gravity, in m")
    gyration_radius: Number = Field(1.28, ge=0.01, le=25, description="√(yaw inertia / mass), in m")
    cornering_stiffness: Number = Field(
        21.9, ge=1, le=100, description="Side force per unit of axle load and radian of tyre slip"
    )
    max_steer_rate: Number = Field(0.4, gt=0, le=20, description="Of the front wheels, in rad/s")
    max_jerk: Number = Field(30.0, gt=0, le=1000, description="m/s³")
    max_power: Number = Field(84.0, gt=0, le=1e4, description="W/kg")
    steer_delay: Number | None = _lateness("From a command until the wheels start to turn, in s")
    steer_lag: Number | None = _lateness("The steering's time constant from then on, in s")
    pedal_delay: Number | None = _lateness("From a command until the pedals start to act, in s")
    pedal_lag: Number | None = _lateness("The pedals' time constant from then on, in s")

    @model_validator(mode="after")
    def _reacts_no_sooner_than_its_actuators(self) -> "Vehicle":
        delay = max(self.steer_delay or 0.0, self.pedal_delay or 0.0)
        if delay > self.reaction_time:
            object.__setattr__(self, "reaction_time", delay)
        return self

    @model_validator(mode="after")
    def _makes_sense(self) -> "Vehicle":
        if self.model == "point":
            for key in SINGLE_TRACK_KEYS:
                if key in self.model_fields_set:
                    raise ValueError(f"{key} is a key of the single-track car; set model to that")
            return self
        half = half_length_of(self)
        for key in ("front_axle", "rear_axle"):
            if (axle := getattr(self, key)) > half:
                raise ValueError(f"{key} of {axle:g} m is outside the body, which ends at {half:g}")
        for lever, key in ((self.front_axle, "max_brake"), (self.rear_axle, "max_accel")):
            if min(getattr(self, key), self.grip or math.inf) * self.cg_height >= GRAVITY * lever:
                raise ValueError(f"cg_height of {self.cg_height:g} m lifts an axle at {key}")
        return self

    @model_serializer(mode="wrap")
    def _only_its_own_keys(self, handler: Any) -> Any:
        """So that a dumped point car can be read again, and a stored class keeps its name."""
        foreign: tuple[str, ...] = ("model", *SINGLE_TRACK_KEYS) if self.model == "point" else ()
        foreign += tuple(key for key in ACTUATOR_KEYS if getattr(self, key) is None)
        return {key: value for key, value in handler(self).items() if key not in foreign}

    def as_an_ideal_point(self) -> "Vehicle":
        """A point car with this footprint and these limits, which does all at once."""
        left_out = {"model", "reaction_time", *SINGLE_TRACK_KEYS, *ACTUATOR_KEYS}
        return Vehicle(**self.model_dump(exclude=left_out))

    @property
    def max_steer(self) -> float:
        """The single-track car's largest steering angle, in rad."""
        return math.atan2(self.front_axle + self.rear_axle, self.min_turn_radius)


def half_length_of(vehicle: Vehicle) -> float:
    """From the footprint's centre to either end, in m, be it a rectangle or a disc."""
    return vehicle.radius or vehicle.length / 2


def half_width_of(vehicle: Vehicle) -> float:
    """The same, to either side."""
    return vehicle.radius or vehicle.width / 2


class Ego(Record):
    """The state of the footprint's centre. The last three keys are the single-track car's."""

    x: Coordinate
    y: Coordinate
    yaw: Angle = 0.0
    speed: Speed
    yaw_rate: Rate = 0.0
    accel: Rate = 0.0
    steer: Angle | None = Field(None, description="Left out: the angle that gives yaw_rate")
    slip: Number = Field(
        0.0,
        ge=-1,
        le=1,
        description="Of the velocity from the yaw, in rad; left out: as in a steady turn",
    )

    @model_serializer(mode="wrap")
    def _only_a_slip_that_was_given(self, handler: Any) -> Any:
        """So that a dumped state means the same when it is read again."""
        keys = handler(self)
        if "slip" not in self.model_fields_set:
            keys.pop("slip", None)
        return keys

    def require_fit(self, vehicle: Vehicle) -> None:
        """Raises ValueError, naming the key, if that vehicle cannot be in this state."""
        if vehicle.model == "point":
            for key in ("accel", "steer", "slip"):
                if getattr(self, key):
                    raise ValueError(f"ego.{key} needs a vehicle with model: single_track")
        elif abs(self.steer or 0.0) > vehicle.max_steer + 1e-6:
            raise ValueError(
                f"ego.steer of {self.steer:g} rad is past its limit of {vehicle.max_steer:.3f}, "
                "which min_turn_radius sets"
            )
