"""From a Lanelet2 map's nodes to metres, as Autoware's map loader does it."""

import logging
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field, model_validator
from pyproj import Proj, Transformer

from hj_safety.errors import InputError
from hj_safety.model.fields import Number, Record
from hj_safety.model.roads import Latitude, Longitude
from hj_safety.reading.records import read_record
from hj_safety.reading.text import printable

_SQUARE = 1e5  # m, the side of an MGRS square


class Nodes(NamedTuple):
    """Columns, named as in the file, with NaN for what is not given."""

    lat: np.ndarray
    lon: np.ndarray
    ele: np.ndarray
    local_x: np.ndarray
    local_y: np.ndarray


class Origin(Record):
    latitude: Latitude
    longitude: Longitude
    altitude: Number = 0.0  # Autoware ignores it too


class Projector(Record):
    """The contents of `map_projector_info.yaml`."""

    projector_type: Literal[
        "Local", "MGRS", "LocalCartesianUTM", "LocalCartesian", "TransverseMercator"
    ]
    vertical_datum: str = ""
    mgrs_grid: str = ""
    map_origin: Origin | None = None
    scale_factor: Number = Field(0.9996, ge=0.5, le=2)

    @model_validator(mode="after")
    def _has_its_origin(self) -> "Projector":
        if self.map_origin is None and self.projector_type not in ("Local", "MGRS"):
            raise ValueError(f"{self.projector_type} needs a map_origin")
        return self


def projected(
    nodes: Nodes, path: Path, projector_file: Path, origin: tuple[float, float] | None
) -> np.ndarray:
    """Rows (x, y), with NaN for a node that lacks what is needed. Raises InputError."""
    if projector_file.exists():
        projector, chosen_by = read_record(projector_file, Projector), projector_file.name
    elif np.isfinite(nodes.local_x).any():
        projector, chosen_by = Projector(projector_type="Local"), "its local_x and local_y tags"
    elif origin is not None:
        start = Origin(latitude=origin[0], longitude=origin[1])
        projector, origin = Projector(projector_type="LocalCartesianUTM", map_origin=start), None
    else:
        projector = Projector(projector_type="MGRS")
    if origin is not None:
        logging.getLogger(__name__).warning(
            "%s: `origin` is not used; the coordinates follow %s", printable(path), chosen_by
        )
    kind = projector.projector_type
    if kind == "Local":
        if not np.isfinite(nodes.local_x).any():
            raise InputError(f"{path}: has no local_x and local_y tags, which {kind} needs")
        return np.column_stack([nodes.local_x, nodes.local_y])
    known = (np.abs(nodes.lat) <= 90) & (np.abs(nodes.lon) <= 180)
    if not known.any():
        raise InputError(f"{path}: its nodes have no lat and lon, which {kind} needs")
    if kind == "MGRS" or projector.map_origin is None:
        # One square for all, so that a map which reaches into the next is not torn apart.
        utm = _utm(float(np.median(nodes.lat[known])), float(np.median(nodes.lon[known])))
        points = np.column_stack(utm(nodes.lon, nodes.lat))
        middle = np.nan_to_num(np.median(points[known], axis=0), posinf=0.0)
        return points - middle // _SQUARE * _SQUARE
    lat, lon = projector.map_origin.latitude, projector.map_origin.longitude
    if kind == "LocalCartesian":
        to_tangent_plane = Transformer.from_pipeline(
            "+proj=pipeline +step +proj=cart +ellps=WGS84 "
            f"+step +proj=topocentric +ellps=WGS84 +lat_0={lat} +lon_0={lon} +h_0=0"
        )
        heights = np.nan_to_num(nodes.ele)
        return np.column_stack(to_tangent_plane.transform(nodes.lon, nodes.lat, heights)[:2])
    if kind == "TransverseMercator":
        plane = Proj(proj="tmerc", ellps="WGS84", lon_0=lon, k_0=projector.scale_factor)
    else:
        plane = _utm(lat, lon)
    return np.column_stack(plane(nodes.lon, nodes.lat)) - plane(lon, lat)


def _utm(lat: float, lon: float) -> Proj:
    zone = int((lon + 180) // 6) % 60 + 1
    if 56 <= lat < 64 and 3 <= lon < 6:  # south-west Norway
        zone = 32
    elif lat >= 72 and 0 <= lon < 42:  # Svalbard
        zone = 31 + 2 * int((lon + 3) // 12)
    return Proj(proj="utm", ellps="WGS84", zone=zone, south=lat < 0)
