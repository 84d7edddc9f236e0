"""A site's table as a group of the database. See docs/tables.md."""

import json
import math
from typing import Any

import numpy as np

from hj_safety.model.frame import Frame
from hj_safety.tables.site.table import ABSENT, SiteTable
from hj_safety.tables.storage import Block, Damage

_SCALES = ("cell", "top_speed", "value_unit", "time_unit")  # all above 0
_NUMBERS = (*_SCALES, "pivot", "error_bound")
_ORIGIN = ("origin_x", "origin_y", "origin_yaw")
_TYPES: dict[str, list[type]] = {
    "index": [np.int32],
    "value": [np.int8],
    "min_time": [np.uint8, np.uint16],
}


def site_block(table: SiteTable) -> Block:
    attrs = {
        "name": table.name,
        "definition": json.dumps(table.definition),
        "road_digest": table.road_digest,
        **{name: float(it) for name, it in zip(_ORIGIN, table.origin, strict=True)},
        **{name: float(getattr(table, name)) for name in _NUMBERS},
    }
    return Block(attrs, {name: getattr(table, name) for name in _TYPES})


def site_of(name: str, block: Block) -> SiteTable:
    """Raises Damage for whatever the kernels could not read, since they check no bounds."""
    attrs, arrays = block
    fields: dict[str, Any] = {it: float(attrs[it]) for it in _NUMBERS}
    fields |= {it: arrays[it] for it in _TYPES}
    table = SiteTable(
        name=name,
        definition=dict(json.loads(attrs["definition"])),
        road_digest=str(attrs["road_digest"]),
        origin=Frame(*(float(attrs[it]) for it in _ORIGIN)),
        **fields,
    )
    _require_sound_numbers(table)
    _require_sound_arrays(table)
    return table


def _require_sound_numbers(table: SiteTable) -> None:
    for name in _SCALES:
        if not 0 < getattr(table, name) < math.inf:
            raise Damage(f"the {name} of {table.name} is {getattr(table, name)}")
    if not all(map(math.isfinite, (*table.origin, table.pivot))):
        raise Damage(f"the origin or the pivot of {table.name} is not finite")
    if math.isnan(table.error_bound) or table.error_bound < 0:
        raise Damage(f"the error bound of {table.name} is {table.error_bound}")


def _require_sound_arrays(table: SiteTable) -> None:
    if any(getattr(table, name).dtype not in types for name, types in _TYPES.items()):
        raise Damage(f"the tables of {table.name} have the wrong type")
    if (table.index.ndim, table.value.ndim) != (2, 3) or table.min_time.shape != table.value.shape:
        raise Damage(f"the tables of {table.name} do not fit each other")
    nodes, courses, speeds = table.value.shape
    if not (table.index.size and nodes and courses and speeds >= 2):
        raise Damage(f"the grid of {table.name} is too small to interpolate")
    if table.index.min() < ABSENT or table.index.max() >= nodes:
        raise Damage(f"the index of {table.name} points outside its tables")
