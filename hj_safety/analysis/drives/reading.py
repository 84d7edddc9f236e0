"""From any kind of drive to its tracks."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from hj_safety.analysis.drives.joining import joined
from hj_safety.analysis.drives.listings import AS_RECORDED, Listings
from hj_safety.analysis.drives.scenario import scenario_log
from hj_safety.analysis.ending import notes_on_the_end
from hj_safety.errors import InputError
from hj_safety.evaluation.drive import NO_ROAD
from hj_safety.evaluation.fleet.discovery import is_a_bag_file, visible_in
from hj_safety.evaluation.frames import Frames
from hj_safety.evaluation.log_frames import parameters_for
from hj_safety.evaluation.recordings import scenario_id
from hj_safety.evaluation.request import Kind, Options, kind_of, open_frames
from hj_safety.io.commonroad.scenario import load_recording
from hj_safety.io.logs.log import Log, LoggedTrack
from hj_safety.io.logs.placement import require_on_map
from hj_safety.io.logs.reading import read_log
from hj_safety.io.maps import is_walled
from hj_safety.io.maps.commonroad import refuse_protobuf
from hj_safety.model.roads import MapRoad
from hj_safety.monitor.settings.parameters import settings_of

_SIZE_KEYS = ("vehicle.length", "vehicle.width", "vehicle.radius", "vehicle_info")
_WALLS = "a wall of the map bounds the escapes, but a contact with one is not looked for"


class DriveLogs(NamedTuple):
    """A bag or a `.jsonl` has a log for each stretch over which the car's way is unbroken."""

    logs: list[Log]
    notes: list[str]  # for the user, with those of the logs
    fault: str | None = None  # of lines that were left out, which makes the file bad input
    parameters: Mapping[str, Any] = {}  # of the car, if the drive holds them


def logs_of(path: Path, options: Options, values: dict[str, Any]) -> DriveLogs:
    """`values` are the node's parameters. Raises InputError."""
    if cause := why_no_drive(path):
        raise InputError(f"{path}: {cause}")
    refuse_protobuf(path)
    kind = kind_of(path)
    if kind is Kind.LOG:
        drive = DriveLogs([read_log(path, options.ego, settings_of(values).scene.road)], [])
    elif kind is Kind.SCENARIO:
        drive = DriveLogs([scenario_log(load_recording(path), scenario_id(options.ego))], [])
    else:
        drive = _from_lists(path, options, values)
    notes = [*drive.notes, *(note for log in drive.logs for note in log.notes)]
    if kind is not Kind.SCENARIO:  # That is XML, which shows any cut.
        notes += notes_on_the_end(drive.logs[-1])
    roads = [road for log in drive.logs for _, road in log.roads if road]
    notes += [NO_ROAD] * (not roads) + [_WALLS] * any(map(is_walled, roads))
    return drive._replace(notes=list(dict.fromkeys(notes)))


def why_no_drive(path: Path) -> str | None:
    """For a path that a search has only passed on. Else it would be refused as a bag."""
    with suppress(OSError):  # Its reader names the cause.
        if not path.exists():
            return "there is no such file or folder"
        if path.is_dir() and not any(map(_is_of_a_bag, visible_in(path))):
            return "holds no log, bag or other drive"
    return None


def _is_of_a_bag(file: Path) -> bool:
    return file.name == "metadata.yaml" or is_a_bag_file(file)


def _from_lists(path: Path, options: Options, values: dict[str, Any]) -> DriveLogs:
    with open_frames(path, options, values | AS_RECORDED) as drive:
        is_a_record = not isinstance(drive, Frames)
        settings = settings_of(values) if isinstance(drive, Frames) else drive.settings
        listings, vehicle = Listings(drive, settings), settings.scene.vehicle
        try:
            logs, notes = joined(listings, vehicle)
            notes += _placement_notes(logs)
        except InputError as error:
            cause = str(error).removeprefix(f"{path}: ")
            raise InputError(f"{path}: {cause}") from None
    if not is_a_record and not any(map(values.get, _SIZE_KEYS)):
        notes.append(_default_size(logs[0].car))
    own = parameters_for(vehicle) if is_a_record else {}
    return DriveLogs(logs, [*listings.notes(), *notes], listings.fault(), own)


def _placement_notes(logs: list[Log]) -> list[str]:
    """By the longest stretch. Raises InputError if it does not lie on its map."""
    log = max(logs, key=lambda it: len(it.car.times))
    road = log.road_at(log.car.times[-1])
    is_one_map = isinstance(road, MapRoad) and all(
        isinstance(it, MapRoad) and it.file == road.file for _, it in log.roads
    )
    return require_on_map(log.car, road) if road and is_one_map else []


def _default_size(car: LoggedTrack) -> str:
    return (
        f"the car's size is not recorded, so it is taken to be {car.length:g} m by "
        f"{car.width:g} m; give yours with --params"
    )
