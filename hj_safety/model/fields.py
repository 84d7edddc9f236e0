"""The base class of all input, and the kinds of number in it. SI units and radians."""

import math
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo

# The validation context of input that a person may have typed. Only there does a large angle
# suggest degrees: a program's yaw may simply have wound up.
WRITTEN = {"written": True}

MAX_WRITTEN_ANGLE = 9.5  # rad: a heading plus a whole turn
MAX_SPEED = 200.0


def degrees_error(angle: float) -> ValueError:
    return ValueError(
        f"{angle:g} looks like degrees; angles are radians, so write {math.radians(angle):.4f}"
    )


def _in_radians(angle: float, info: ValidationInfo) -> float:
    if abs(angle) > MAX_WRITTEN_ANGLE and info.context == WRITTEN:
        raise degrees_error(angle)
    return angle


# Strict takes any Python or NumPy number, but neither True nor text.
Number = Annotated[float, Field(strict=True)]
Coordinate = Annotated[float, Field(strict=True, ge=-1e8, le=1e8)]
UnwrappedAngle = Annotated[float, Field(strict=True, ge=-1e6, le=1e6)]
Angle = Annotated[UnwrappedAngle, AfterValidator(_in_radians)]
Size = Annotated[float, Field(strict=True, gt=0, le=1e4)]
Speed = Annotated[float, Field(strict=True, ge=-MAX_SPEED, le=MAX_SPEED)]
Rate = Annotated[float, Field(strict=True, ge=-100, le=100)]
Name = Annotated[str, Field(max_length=1000)]
Position = tuple[Coordinate, Coordinate]


class Record(BaseModel):
    """Immutable, finite, and with no keys but its own."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
