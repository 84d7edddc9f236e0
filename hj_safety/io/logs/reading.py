"""From a simulator's log in any format to a `Log`."""

from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.io.logs.esmini import is_esmini_header, read_esmini
from hj_safety.io.logs.log import Log
from hj_safety.io.logs.placement import require_on_map
from hj_safety.io.logs.table import find_header
from hj_safety.io.logs.tracks import tracks_of
from hj_safety.io.text.records import refusal
from hj_safety.io.text.syntax import Fault
from hj_safety.model.roads import Road


def is_a_log(path: Path) -> bool:
    """By its ending."""
    return path.suffix.lower() in (".csv", ".osi")


def read_log(path: Path, ego: str | None, road: Road | None) -> Log:
    """`ego` names the car, and `road` is the user's. Raises InputError."""
    try:
        if (header := find_header(path, is_esmini_header)) is None:
            raise Fault("is no log of esmini")
        contents = read_esmini(path, header)
        cars = [it for it in contents.users if ego in (None, it.name)]
        if not cars:
            raise Fault("has no such car")
    except Fault as fault:
        raise refusal(fault, path, fault.line) from None
    car = tracks_of(cars[0], contents.steps)[-1]
    others = [
        t for it in contents.users if it is not cars[0] for t in tracks_of(it, contents.steps)
    ]
    notes = contents.notes
    if road is not None:
        try:
            notes += require_on_map(car, road)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return Log(car, tuple(others), ((float(car.times[0]), road),) if road else (), tuple(notes))
