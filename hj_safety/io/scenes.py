"""Scene files: `.yaml` or `.json` with one scene, and `.jsonl` with one on each line."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.io.maps import load_map
from hj_safety.io.text.encoding import MAX_CHARACTERS, read_lines, read_text
from hj_safety.io.text.records import parse_record, read_record, refusal, validate
from hj_safety.io.text.syntax import Fault, line_of, parse_json, parse_yaml
from hj_safety.io.text.tidy import tidy
from hj_safety.model.roads import MapRoad
from hj_safety.model.scene import Scene

_ONE_A_LINE = (".jsonl", ".ndjson")


class BadScene(NamedTuple):
    """Stands in the place of a scene that could not be read."""

    name: str | None
    error: InputError


def load_scene(path: str | Path) -> Scene:
    """The one scene in a file. Raises InputError with the file, the place and the cause."""
    scene, *others = islice(read_scenes(path), 2)
    if isinstance(scene, BadScene):
        raise scene.error
    if others:
        raise InputError(f"{path}: holds several scenes, where one is needed")
    return scene


def load_written_scene(path: Path) -> dict[str, Any]:
    """As `load_scene`, but plain data for `parse_scene`, with only the keys that the file gives.

    A Scene no longer tells them from what it derives, such as a reaction time raised to a delay.
    """
    text, suffix = read_text(path), path.suffix.lower()
    if suffix in _ONE_A_LINE and "\n" in text.strip():
        raise InputError(f"{path}: holds several scenes, where one is needed")
    parse = parse_json if suffix in (".json", *_ONE_A_LINE) and text.strip() else parse_yaml
    try:
        data = parse(text)
        scene = _with_map(validate(data, Scene), path)
    except Fault as fault:
        raise refusal(fault, path, fault.line or line_of(text, fault.place)) from None
    if isinstance(scene, BadScene):
        raise scene.error
    written = tidy(data, Scene)
    if isinstance(scene.road, MapRoad):
        written["road"]["file"] = scene.road.file
    return written


def parse_scene(data: Any) -> Scene:
    """The scene in a dict, read by the rules for a file. Raises InputError."""
    return parse_record(data, Scene)


def read_scenes(path: str | Path) -> Iterator[Scene | BadScene]:
    """Every scene in a file, in order, and always at least one entry."""
    path = Path(path)
    try:
        if path.suffix.lower() not in _ONE_A_LINE:
            yield _with_map(read_record(path, Scene), path)
            return
        number = 0
        for number, line in read_lines(path):
            yield _read_line(path, number, line)
        if not number:
            raise InputError(f"{path}: is empty")
    except InputError as error:
        yield BadScene(None, error)


def scene_json(scene: Scene) -> str:
    """One line that `read_scenes` reads back as the same scene, with the defaults left out."""
    if scene.road is not None:
        # Naming the kind marks it as set, and the road cannot be read without it.
        road = scene.road.model_copy(update={"kind": scene.road.kind})
        scene = scene.model_copy(update={"road": road})
    return scene.model_dump_json(exclude_unset=True)


def _read_line(path: Path, number: int, line: str | None) -> Scene | BadScene:
    data = None
    try:
        if line is None:
            raise Fault(f"is longer than the limit of {MAX_CHARACTERS // 10**6} MB")
        data = parse_json(line)
        return _with_map(validate(data, Scene), path, number)
    except Fault as fault:
        name = data.get("name") if isinstance(data, dict) else None
        return BadScene(name[:200] if isinstance(name, str) else None, refusal(fault, path, number))


def _with_map(scene: Scene, path: Path, line: int | None = None) -> Scene | BadScene:
    """Finds a scene's map beside its file, and reads it, so that a bad map is bad input."""
    if not isinstance(scene.road, MapRoad):
        return scene
    road = scene.road.model_copy(update={"file": str(path.absolute().parent / scene.road.file)})
    try:
        load_map(road)
    except InputError as error:
        return BadScene(scene.name, refusal(Fault(str(error), ("road", "file")), path, line))
    return scene.model_copy(update={"road": road})
