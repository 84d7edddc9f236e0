"""Reads a map_server map: a YAML file that names an image. The rules are Nav2's.

Nav2's releases differ on an alpha channel. As in the later ones, it changes nothing where a pixel
is opaque, and any other pixel is unknown.
"""

import logging
import warnings
from pathlib import Path
from typing import Literal

import numpy as np
from PIL import Image, UnidentifiedImageError
from pydantic import Field

from hj_safety.errors import InputError
from hj_safety.io.maps.occupancy import MAX_CELLS, Occupancy, checked, require_few_cells
from hj_safety.io.text.encoding import printable, read_text
from hj_safety.io.text.records import refusal, validate
from hj_safety.io.text.syntax import Fault, folded, line_of, parse_yaml
from hj_safety.model.fields import Angle, Coordinate, Number, Record
from hj_safety.model.frame import Frame

_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")  # Pillow's PPM includes PGM and PBM.
_SAVED_UNKNOWN = 205  # the grey, of 255, in which map_saver writes an unknown cell


class MapDescription(Record):
    """The keys of the YAML file."""

    image: str = Field(min_length=1, max_length=4096)
    resolution: Number
    origin: tuple[Coordinate, Coordinate, Angle]
    negate: bool
    occupied_thresh: Number = Field(ge=0, le=1)
    free_thresh: Number = Field(ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"


_KEYS = {folded(key) for key in MapDescription.model_fields}


def read_description(path: Path) -> MapDescription:
    """Other tools add keys of their own, which map_server ignores too. Raises InputError."""
    text = read_text(path)
    try:
        keys = parse_yaml(text)
        if isinstance(keys, dict):
            keys = {key: it for key, it in keys.items() if folded(key) in _KEYS}
        if not keys or not isinstance(keys, dict):
            raise Fault("is not a map_server map, which has the keys image, resolution and origin")
        return validate(keys, MapDescription)
    except Fault as fault:
        raise refusal(fault, path, fault.line or line_of(text, fault.place)) from None


def image_of(path: Path, description: MapDescription) -> Path:
    """`path` is that of the YAML file."""
    return path.parent / description.image


def read_occupancy(path: Path, description: MapDescription) -> Occupancy:
    """`path` is that of the YAML file. Raises InputError."""
    image = image_of(path, description)
    try:
        levels, white, is_opaque = _read_image(image)
    except InputError as error:
        raise InputError(f"{path}: its image {image} {error}") from None
    is_free = _is_free(np.arange(white + 1) / white, description)
    free = is_free[levels] & is_opaque
    unknown = _SAVED_UNKNOWN * white // 255
    if not description.negate and is_free[unknown] and (levels == unknown).any():
        warning = (
            f"{path}: free_thresh makes the grey {_SAVED_UNKNOWN} free, in which map_saver writes "
            "unknown cells; set it to 0.196 to keep the car out of them"
        )
        logging.getLogger(__name__).warning("%s", printable(warning))
    try:
        return checked(
            Occupancy(free[::-1].copy(), description.resolution, Frame(*description.origin))
        )
    except InputError as error:
        hint = "" if free.any() else "; check negate, mode and free_thresh"
        raise InputError(f"{path}: {error}{hint}") from None


def _is_free(shades: np.ndarray, description: MapDescription) -> np.ndarray:
    """Whether map_server publishes the value 0 for each shade, from 0 for black to 1 for white."""
    if description.mode == "raw":
        return shades * 255 < 0.5
    occupancy = shades if description.negate else 1 - shades
    low, high = description.free_thresh, description.occupied_thresh
    is_free = occupancy < low
    if description.mode == "scale":  # It rounds to whole per cent of the way from low to high.
        is_free |= occupancy - low < 0.005 * (high - low)
    return is_free & (occupancy <= high)


def _read_image(path: Path) -> tuple[np.ndarray, int, np.ndarray | bool]:
    """Each pixel's brightness as a whole number, that of white, and which pixels are opaque."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # Ours is lower.
            with Image.open(path, formats=_FORMATS) as image:
                require_few_cells(*image.size)
                return _levels_of(image)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"has more than the limit of {MAX_CELLS:,} cells") from None
    except UnidentifiedImageError:
        raise InputError("is not a PGM, PNG, BMP, JPEG, TIFF or GIF file") from None
    except (OSError, ValueError, SyntaxError) as error:  # Pillow raises each for a damaged file.
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def _levels_of(image: Image.Image) -> tuple[np.ndarray, int, np.ndarray | bool]:
    if image.mode == "F":
        raise InputError("has floating-point pixels; save it with 8 or 16 bits")
    if image.mode.startswith("I"):  # Pillow's own conversion would clip 16 bits, not scale them.
        levels, white = np.asarray(image), 2**16 - 1
        if levels.min() < 0 or levels.max() > white:
            raise InputError("has more than 16 bits a pixel; save it with 8 or 16")
        return levels, white, levels != image.info.get("transparency", -1)
    if image.mode in ("1", "L") and "transparency" not in image.info:
        return np.asarray(image.convert("L")), 255, True
    pixels = np.asarray(image.convert("RGBA"))
    return pixels[..., :3].sum(axis=-1, dtype=np.uint16), 3 * 255, pixels[..., 3] == 255
