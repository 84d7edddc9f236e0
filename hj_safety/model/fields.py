"""The base class of all input, and the kinds of number in it. SI units and radians."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Coordinate = Annotated[float, Field(ge=-1e8, le=1e8)]
Angle = float
Size = Annotated[float, Field(gt=0, le=1e4)]
Speed = Annotated[float, Field(ge=-200, le=200)]
Rate = Annotated[float, Field(ge=-100, le=100)]
Point = tuple[Coordinate, Coordinate]


class Record(BaseModel):
    """Immutable, finite, and with no keys but its own."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
