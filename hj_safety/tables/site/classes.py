"""A site class: one mapped place, one car, and the grid on which they are solved."""

import hashlib
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator, model_validator

from hj_safety.errors import InputError
from hj_safety.io import maps
from hj_safety.io.text.records import read_record
from hj_safety.model.fields import MAX_SPEED, Number, Position, Record
from hj_safety.model.roads import CurveRoad, MapRoad, PolygonRoad, Road
from hj_safety.model.scene import MAX_TARGET_BOXES, TargetBox
from hj_safety.model.vehicle import Vehicle, half_length_of, half_width_of

# Raise this when a change to a site's solver or error measurement changes their results.
SITE_REVISION = 3

CELLS_IN_A_WIDTH = 2.5  # of the car, unless the class gives a cell

Target = Annotated[
    tuple[TargetBox, ...], Field(min_length=1, max_length=MAX_TARGET_BOXES, fail_fast=True)
]


class SiteGrid(Record):
    """Half the cell gives about half the error, and four times the size."""

    cell: Number | None = Field(
        None, ge=0.005, le=50, description="m between nodes; left out: 0.4 of the car's width"
    )
    courses: int = Field(48, ge=16, le=128, multiple_of=4, description="In a full turn")


class SiteClass(Record):
    """The contents of a class file with `kind: site`.

    As in a scene, `start` and `target` are given in the frame in which `road.pose` places the road.
    """

    kind: Literal["site"]
    name: str = Field(pattern=r"^[A-Za-z0-9_][A-Za-z0-9_-]{0,63}$")
    description: str = ""
    road: Road
    vehicle: Vehicle = Vehicle()
    top_speed: Number = Field(ge=0.01, le=MAX_SPEED, description="m/s")
    start: Position | None = Field(
        None, description="A place on the ground to solve; left out: that with the longest walls"
    )
    target: Target | None = Field(None, description="Boxes, for the centre of the footprint")
    grid: SiteGrid = SiteGrid()
    error_samples: int = Field(200, ge=10, le=100_000)

    @field_validator("road")
    @classmethod
    def _is_bounded(cls, road: Road) -> Road:
        if not isinstance(road, MapRoad | PolygonRoad | CurveRoad):
            raise ValueError(
                f"a {road.kind} road has no end, and a site must be bounded; "
                "give a map, a polygon or a curve"
            )
        return road

    @model_validator(mode="after")
    def _can_be_solved(self) -> "SiteClass":
        if self.vehicle.max_brake == 0:
            raise ValueError("a site needs a vehicle that can brake; set max_brake above 0")
        if self.target and self.vehicle.max_accel == 0:
            raise ValueError("a target needs a vehicle that can speed up; set max_accel above 0")
        if self.cell > (coarsest := 0.75 * self.breadth):
            raise ValueError(
                f"a grid.cell of {self.cell:g} m could step over a wall; "
                f"make it at most {coarsest:.3g} m, which is 3/4 of the car's width"
            )
        return self

    @property
    def breadth(self) -> float:
        """The shorter side of the footprint, in m. The value is cut off there, on either side."""
        return 2 * min(half_length_of(self.vehicle), half_width_of(self.vehicle))

    @property
    def cell(self) -> float:
        """In m."""
        return self.grid.cell or self.breadth / CELLS_IN_A_WIDTH

    @property
    def pivot(self) -> float:
        """In m behind the centre of the footprint."""
        return self.vehicle.dynamics.pivot()

    def fingerprint(self) -> str:
        """Changes whenever the solved tables would. It covers a map's content, and not its path."""
        keys = self.model_dump_json(exclude={"road": {"file"}})
        text = f"{SITE_REVISION} {keys} {maps.road_digest(self.road)}"
        return hashlib.sha256(text.encode()).hexdigest()


def read_site_class(path: Path) -> SiteClass:
    """Finds the map beside the class file, and reads it, so that a bad map is refused at once."""
    site = read_record(path, SiteClass)
    if not isinstance(site.road, MapRoad):
        return site
    road = site.road.model_copy(update={"file": str(path.absolute().parent / site.road.file)})
    try:
        maps.load_map(road)
    except InputError as error:
        raise InputError(f"{path}: road.file: {error}") from None
    return site.model_copy(update={"road": road})
