"""The ground just ahead of the bumper, where sensors lose a person or a box."""

from typing import NamedTuple

from hj_safety.model.frame import Frame
from hj_safety.model.vehicle import Vehicle, half_length_of, half_width_of
from hj_safety.monitor.tracking.detections import Detection


class BlindZone(NamedTuple):
    """It is twice as wide as the car. It reaches back to the car's centre, or as far behind."""

    car: Frame  # of the footprint's centre
    vehicle: Vehicle
    depth: float  # m ahead of the bumper
    is_behind_too: bool = False  # for a car that may reverse

    def hides(self, detection: Detection, place: complex) -> bool:
        """Whether it would be lost at that place. A vehicle is too large to be."""
        vehicle, reach = self.vehicle, max(detection.extent) / 2
        nose, side = half_length_of(vehicle), half_width_of(vehicle)
        ahead, left, _ = self.car.to_local(place.real, place.imag)
        ahead = abs(ahead) if self.is_behind_too else ahead
        is_within = 0 < ahead < nose + self.depth + reach and abs(left) < 2 * side + reach
        return bool(is_within and not detection.is_vehicle)
