"""The controlled car as users describe it: its footprint and limits, and its state."""

import math
from typing import Any, Literal

from pydantic import Field, model_serializer, model_validator

from hj_safety.model.fields import Angle, Coordinate, Number, Rate, Record, Speed
from hj_safety.model.vehicles import DYNAMICS
from hj_safety.model.vehicles.dynamics import Dynamics
from hj_safety.model.vehicles.single_track_dynamics import SingleTrackDynamics

SINGLE_TRACK_KEYS = SingleTrackDynamics.keys
ACTUATOR_KEYS = ("steer_delay", "steer_lag", "pedal_delay", "pedal_lag")
LATEST = 2.0  # s, the longest delay or lag

# The keys of a vehicle and of a state that only some models have, each with one of those models.
_OWNER_OF_KEY = {key: model for model in DYNAMICS.values() for key in model.keys}
_OWNER_OF_STATE = {key: model for model in DYNAMICS.values() for key in model.extra_states}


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
        for key in self._foreign_keys():
            if key in self.model_fields_set:
                title = _OWNER_OF_KEY[key].title
                raise ValueError(f"{key} is a key of the {title}; set model to that")
        self.dynamics.require_sense()
        return self

    @model_serializer(mode="wrap")
    def _only_its_own_keys(self, handler: Any) -> Any:
        """So that a dumped point car can be read again, and a stored class keeps its name."""
        left_out = self._foreign_keys()
        left_out += [key for key in ACTUATOR_KEYS if getattr(self, key) is None]
        if self.model == Vehicle.model_fields["model"].default:
            left_out.append("model")
        return {key: value for key, value in handler(self).items() if key not in left_out}

    def _foreign_keys(self) -> list[str]:
        """Those that only other models have."""
        own = DYNAMICS[self.model].keys
        return [key for key in _OWNER_OF_KEY if key not in own]

    @property
    def dynamics(self) -> Dynamics:
        """Its model, which answers all that differs from one model to another."""
        return DYNAMICS[self.model](self)

    def as_an_ideal_point(self) -> "Vehicle":
        """A point car with this footprint and these limits, which does all at once."""
        left_out = {"model", "reaction_time", *_OWNER_OF_KEY, *ACTUATOR_KEYS}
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
        dynamics = vehicle.dynamics
        for key, owner in _OWNER_OF_STATE.items():
            if key not in dynamics.extra_states and getattr(self, key):
                raise ValueError(f"ego.{key} needs a vehicle with model: {owner.name}")
        dynamics.require_possible(self)

    def as_a_state_of(self, vehicle: Vehicle) -> "Ego":
        """Without the states that its model does not have."""
        foreign = _OWNER_OF_STATE.keys() - vehicle.dynamics.extra_states
        return Ego(**{key: it for key, it in self if key not in foreign}) if foreign else self
