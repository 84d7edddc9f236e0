"""The nodes, ways and relations of an `.osm` file, with no regard to what they mean."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.io.maps.lanes import MAX_BYTES, number
from hj_safety.io.text.xml import top_elements

Tags = dict[str, str]


class Nodes(NamedTuple):
    """Columns, named as in the file, with NaN for what is not given."""

    lat: np.ndarray
    lon: np.ndarray
    ele: np.ndarray
    local_x: np.ndarray
    local_y: np.ndarray


class Way(NamedTuple):
    nodes: list[str]  # their ids
    tags: Tags


class Relation(NamedTuple):
    id: str
    members: dict[str, list[str]]  # their ids, by role
    tags: Tags


class OsmFile(NamedTuple):
    path: Path
    nodes: dict[str, tuple[float, ...]]  # by id, a row of `Nodes`
    ways: dict[str, Way]  # by id
    relations: list[Relation]


def read_osm(path: Path) -> OsmFile:
    """Raises InputError."""
    file = OsmFile(path, {}, {}, [])
    for element in top_elements(path, "osm", MAX_BYTES):
        if element.get("action") == "delete":  # JOSM keeps what was deleted
            continue
        name = element.get("id", "")
        tags = {it.get("k", "").strip(): it.get("v", "").strip() for it in element.iterfind("tag")}
        if element.tag == "node":
            if name in file.nodes:
                raise InputError(f"{path}: has two nodes with the id {name[:40]}")
            texts = [element.get("lat"), element.get("lon"), *map(tags.get, Nodes._fields[2:])]
            file.nodes[name] = tuple(map(number, texts))
        elif element.tag == "way":
            if name in file.ways:
                raise InputError(f"{path}: has two ways with the id {name[:40]}")
            file.ways[name] = Way([it.get("ref", "") for it in element.iterfind("nd")], tags)
        elif element.tag == "relation":
            members: dict[str, list[str]] = {}
            for member in element.iterfind("member"):
                members.setdefault(member.get("role", ""), []).append(member.get("ref", ""))
            file.relations.append(Relation(name, members, tags))
    return file


def joined(pieces: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The lines that pieces of rows (x, y) make end to end, in any order and direction."""
    if len(pieces) == 1:
        return list(pieces)
    unused = {index: piece for index, piece in enumerate(pieces) if len(piece)}
    ending_at = defaultdict(list)
    for index, piece in unused.items():
        ending_at[tuple(piece[0])].append(index)
        ending_at[tuple(piece[-1])].append(index)

    def extended(line: np.ndarray) -> np.ndarray:
        """With every unused piece that goes on from its end."""
        parts = [line]
        end = tuple(line[-1])
        while candidates := [index for index in ending_at[end] if index in unused]:
            piece = unused.pop(candidates[0])
            if tuple(piece[0]) != end:
                piece = piece[::-1]
            parts.append(piece[1:])
            end = tuple(piece[-1])
        return np.vstack(parts)

    lines = []
    for index in list(unused):
        if index in unused:
            forwards = extended(unused.pop(index))
            lines.append(extended(forwards[::-1])[::-1])
    return lines
