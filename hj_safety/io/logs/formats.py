"""Tells the formats of logs from each other, and from other files with the same endings."""

from enum import Enum
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.io.logs.esmini import is_esmini_header, read_esmini, starts_as_esmini
from hj_safety.io.logs.osi_messages import is_an_mcap_trace
from hj_safety.io.logs.plain import REQUIRED, read_plain, required_among
from hj_safety.io.logs.states import Contents
from hj_safety.io.logs.table import HEADER_LINES, Header, Title, find_header
from hj_safety.io.text.encoding import lines_as_saved
from hj_safety.io.text.extras import require_extra
from hj_safety.io.text.syntax import Fault

MAX_BYTES = 1_000_000_000

_MOST_OF_REQUIRED = 5  # A replay's own export has four of the columns, as has any odometry.


class Likeness(Enum):
    """Of a file to a log."""

    SURE = "sure"
    DOUBTFUL = "doubtful"  # It may be one that is damaged from its start, or that lacks a column.
    NONE = "none"


def is_a_log(path: Path) -> bool:
    """By its ending. Only an MCAP file is looked into, since it may be a bag."""
    ending = path.suffix.lower()
    is_one = is_an_mcap_trace(path) if ending == ".mcap" else ending in (".csv", ".osi")
    return is_one and not path.is_dir()


def likeness_of(path: Path) -> Likeness:
    """Of a file in a folder, where a CSV may hold anything."""
    if path.suffix.lower() != ".csv":
        return Likeness.SURE if is_a_log(path) else Likeness.NONE
    if not path.is_file():
        return Likeness.NONE
    try:
        if find_header(path, _is_a_whole_header) or starts_as_esmini(path):
            return Likeness.SURE
        has_a_line = any((it or "").endswith("\n") for _, it in lines_as_saved(path, quietly=True))
        is_another_table = has_a_line and not find_header(path, _is_most_of_a_header)
    except InputError:
        return Likeness.DOUBTFUL
    return Likeness.NONE if is_another_table else Likeness.DOUBTFUL


def contents_of(path: Path) -> Contents:
    """Raises Fault, InputError or OSError."""
    if (size := path.stat().st_size) > MAX_BYTES:
        raise Fault(f"is larger than the limit of {MAX_BYTES // 10**6:,} MB")
    if not size:
        raise Fault("is empty")
    if path.suffix.lower() == ".csv":
        header = _header_of(path)
        return (read_esmini if is_esmini_header(header.titles) else read_plain)(path, header)
    require_extra("osi", f"{path}: an OSI trace")
    from hj_safety.io.logs.osi import read_osi

    return read_osi(path)


def _header_of(path: Path) -> Header:
    """One that lacks columns is taken too, so that the message names them."""
    for fits in (_is_a_whole_header, lambda titles: required_among(titles) > 1):
        if header := find_header(path, fits):
            return header
    if starts_as_esmini(path):
        raise Fault("lacks the header of esmini's columns; is it cut off?")
    raise Fault(
        f"is no log: none of its first {HEADER_LINES} lines is esmini's header, or names the "
        f"columns {', '.join(REQUIRED)}"
    )


def _is_a_whole_header(titles: list[Title]) -> bool:
    return is_esmini_header(titles) or required_among(titles) == len(REQUIRED)


def _is_most_of_a_header(titles: list[Title]) -> bool:
    return required_among(titles) >= _MOST_OF_REQUIRED
