"""From a Lanelet2 map's nodes to metres, as Autoware's map loader does it."""

import logging
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, model_validator
from pyproj import Proj, Transformer

from hj_safety.errors import InputError
from hj_safety.io.maps.osm import Nodes
from hj_safety.io.text.encoding import printable, read_text
from hj_safety.io.text.records import refusal, validate
from hj_safety.io.text.syntax import Fault, line_of, parse_yaml
from hj_safety.model.fields import Number, Record
from hj_safety.model.roads import Latitude, Longitude

_SQUARE = 1e5  # m, the side of an MGRS square
_SAME_PLACE = 0.5  # m between our place for a node and Autoware's


class Origin(Record):
    latitude: Latitude
    longitude: Longitude


class Projector(Record):
    """The keys of `map_projector_info.yaml` that place a map in the plane."""

    projector_type: Literal[
        "Local", "MGRS", "LocalCartesianUTM", "LocalCartesian", "TransverseMercator"
    ]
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
    has_file = projector_file.exists()
    has_local_tags = np.isfinite(nodes.local_x).any()
    if has_file:
        projector = _read_projector(projector_file)
    elif has_local_tags:
        projector = Projector(projector_type="Local")
    elif origin is not None:
        start = Origin(latitude=origin[0], longitude=origin[1])
        projector = Projector(projector_type="LocalCartesianUTM", map_origin=start)
    else:
        projector = Projector(projector_type="MGRS")
    if origin is not None and (has_file or has_local_tags):
        source = projector_file.name if has_file else "its local_x and local_y tags"
        _warn(f"{path}: `origin` is not used; the coordinates follow {source}")
    points = _in_metres(nodes, projector, path)
    # Without the file, Autoware takes any map that has latitudes and longitudes for MGRS.
    if projector.projector_type == "MGRS" or not has_file:
        _warn_unless_in_mgrs_square(points, nodes, path)
    return points


def _read_projector(path: Path) -> Projector:
    """Raises InputError."""
    text = read_text(path)
    try:
        return validate(_keys_in_use(parse_yaml(text)), Projector)
    except Fault as fault:
        raise refusal(fault, path, fault.line or line_of(text, fault.place)) from None


def _keys_in_use(keys: Any) -> Any:
    """Autoware looks up the keys that the projector's type needs, and ignores all others."""
    if not isinstance(keys, dict):
        return keys
    kind = keys.get("projector_type")
    needed = ["projector_type"]
    if kind not in ("Local", "MGRS"):
        needed.append("map_origin")
    if kind == "TransverseMercator":
        needed.append("scale_factor")
    used = {key: keys[key] for key in needed if key in keys}
    if isinstance(origin := used.get("map_origin"), dict):
        used["map_origin"] = {key: origin[key] for key in Origin.model_fields if key in origin}
    return used


def _in_metres(nodes: Nodes, projector: Projector, path: Path) -> np.ndarray:
    kind = projector.projector_type
    if kind == "Local":
        if not np.isfinite(nodes.local_x).any():
            raise InputError(f"{path}: has no local_x and local_y tags, which {kind} needs")
        return np.column_stack([nodes.local_x, nodes.local_y])
    known = _is_on_the_globe(nodes)
    if not known.any():
        raise InputError(f"{path}: its nodes have no lat and lon, which {kind} needs")
    if kind == "MGRS" or projector.map_origin is None:
        # One square for all, so that a map which reaches into the next is not torn apart.
        points = _in_utm(nodes, known)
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


def _warn_unless_in_mgrs_square(points: np.ndarray, nodes: Nodes, path: Path) -> None:
    """Autoware's MGRS projector puts each node in that node's own square."""
    known = _is_on_the_globe(nodes) & ((nodes.lat != 0) | (nodes.lon != 0))
    if not known.any():
        return
    with np.errstate(invalid="ignore"):  # A node far outside the zone has no finite place.
        distances = np.hypot(*(_in_utm(nodes, known) % _SQUARE - points)[known].T)
    farthest = distances[np.isfinite(distances)].max(initial=0.0)
    if farthest > _SAME_PLACE:
        _warn(
            f"{path}: Autoware would place its nodes up to {farthest:,.1f} m from where they are "
            "taken to be, by their MGRS squares; a map_projector_info.yaml of another type "
            "makes both agree"
        )


def _warn(warning: str) -> None:
    logging.getLogger(__name__).warning("%s", printable(warning))


def _is_on_the_globe(nodes: Nodes) -> np.ndarray:
    return (np.abs(nodes.lat) <= 90) & (np.abs(nodes.lon) <= 180)


def _in_utm(nodes: Nodes, known: np.ndarray) -> np.ndarray:
    """Rows (easting, northing) of all nodes, in the zone of the middle of the `known` ones."""
    utm = _utm(float(np.median(nodes.lat[known])), float(np.median(nodes.lon[known])))
    return np.column_stack(utm(nodes.lon, nodes.lat))


def _utm(lat: float, lon: float) -> Proj:
    zone = int((lon + 180) // 6) % 60 + 1
    if 56 <= lat < 64 and 3 <= lon < 6:  # south-west Norway
        zone = 32
    elif lat >= 72 and 0 <= lon < 42:  # Svalbard
        zone = 31 + 2 * int((lon + 3) // 12)
    return Proj(proj="utm", ellps="WGS84", zone=zone, south=lat < 0)
