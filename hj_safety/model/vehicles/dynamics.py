"""What every vehicle model answers."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar

import numpy as np

if TYPE_CHECKING:  # A vehicle asks its model as it is validated.
    from hj_safety.model.vehicle import Ego, Vehicle

GRAVITY = 9.81  # m/s²


class Dynamics(ABC):
    """One vehicle's model, with that vehicle's numbers."""

    name: ClassVar[str]  # the value of `Vehicle.model`
    title: ClassVar[str]  # what a message calls it
    keys: ClassVar[tuple[str, ...]]  # of `Vehicle`, beyond those that every model has
    extra_states: ClassVar[tuple[str, ...]]  # of `Ego`, beyond its pose, speed and yaw rate
    angles: ClassVar[tuple[str, ...]]  # those states that a trajectory adds to its seven columns

    def __init__(self, vehicle: "Vehicle") -> None:
        self.vehicle = vehicle

    # The vehicle

    @abstractmethod
    def require_sense(self) -> None:
        """Raises ValueError, naming the key, if no such car can be modelled."""

    @abstractmethod
    def resized(self, share: float) -> dict[str, float]:
        """The model's own lengths, by their keys, in a body that is `share` times as long."""

    @abstractmethod
    def record_fields(self) -> dict[str, float]:
        """The model's part of the record `Car`, by field. What it leaves out is 0."""

    # Its state

    @abstractmethod
    def require_possible(self, ego: "Ego") -> None:
        """Raises ValueError, naming the key, if one of the extra states is out of its range."""

    @abstractmethod
    def completed(self, ego: "Ego") -> "Ego":
        """With the extra states of a steady turn, for those that are left out."""

    @abstractmethod
    def not_modelled(self, ego: "Ego") -> str | None:
        """Why the model does not hold for this state of a car that goes forward, if so."""

    # Its steering

    @property
    def wheelbase(self) -> float:
        """In m."""
        return self.vehicle.front_axle + self.vehicle.rear_axle

    @abstractmethod
    def steer_for(self, curvature: float) -> float:
        """The angle of the front wheels in a steady turn of that curvature, in rad."""

    @abstractmethod
    def curvature_for(self, steer: float) -> float:
        """The inverse of `steer_for`, in 1/m."""

    @abstractmethod
    def steady_angles(self, speed: np.ndarray, curvature: np.ndarray) -> dict[str, np.ndarray]:
        """Each of `angles` in steady turns, in rad."""

    @abstractmethod
    def pivot(self, if_free: float = 0.0) -> float:
        """The point that moves along the yaw in a slow turn, in m behind the centre.

        A model with no axles leaves the choice to the caller, and answers `if_free`.
        """

    @property
    @abstractmethod
    def turns_on_the_spot(self) -> bool:
        """Whether it can yaw with no speed."""

    # Its pedals

    @abstractmethod
    def time_to_change_accel(self, change: float) -> float:
        """The seconds in which the acceleration can change by so many m/s²."""

    @property
    @abstractmethod
    def pedal_lag_left_out(self) -> float:
        """The part of the vehicle's `pedal_lag` that the model's verdicts know nothing of, in s."""
