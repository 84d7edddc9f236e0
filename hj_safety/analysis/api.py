"""`hj_safety.analyse`."""

import logging
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from hj_safety.analysis.finding import Finding
from hj_safety.analysis.fleet import analysed
from hj_safety.errors import InputError
from hj_safety.evaluation.fleet.discovery import Search
from hj_safety.evaluation.request import Options
from hj_safety.io.text.encoding import printable
from hj_safety.monitor.monitor import values_of

_INPUTS = ("odometry", "obstacles", "twist", "route", "road", "grid")


def analyse(
    drives: str | Path | Iterable[str | Path],
    *parameters: str | Path | Mapping[str, Any],
    map_file: str | Path | None = None,
    ego: str | int | None = None,
    topics: Mapping[str, str] | None = None,
    base_frame: str | None = None,
    by_stamps: bool = False,
    tables: str | Path | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: bool = False,
    on_error: Callable[[str, str], object] | None = None,
) -> list[Finding]:
    """Each collision and near miss of these drives or folders, as `hj-safety analyse` finds them.

    `parameters` are the node's, as `Monitor` takes them. `topics` names a bag's topics by input,
    such as {"obstacles": "/objects"}. The work is done in `jobs` processes (None: one for each
    core), or by the workers of the Dask `scheduler`. Notes on a drive are logged as warnings.

    A bad drive raises InputError, unless `on_error` is given: that is called with the drive's
    name and the cause, and the findings of the others are returned.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    if unknown := [it for it in topics or () if it not in _INPUTS]:
        raise InputError(f"topics: there is no input {unknown[0]!r}, only {', '.join(_INPUTS)}")
    options = Options(
        params=(),
        road_map=None if map_file is None else Path(map_file),
        topics=dict(topics or {}),
        base_frame=base_frame,
        by_stamps=by_stamps,
        ego=None if ego is None else str(ego),
        tracker=False,
        horizon=None,
        tables=None if tables is None else Path(tables),
    )
    paths = [Path(drives)] if isinstance(drives, str | Path) else list(map(Path, drives))
    search = Search(paths, options.road_map)
    _warn(search.notes())

    findings: list[Finding] = []
    values = values_of(parameters) | options.values()
    with analysed(
        search.drives, options, values, jobs, scheduler, with_playback=False, progress=progress
    ) as outcomes:
        for drive, found in outcomes:
            _warn(f"{drive.name}: {it}" for it in drive.notes if it != drive.complaint)
            if drive.complaint:
                if on_error is None:
                    raise InputError(f"{drive.name}: {drive.complaint}")
                on_error(drive.name, drive.complaint)
            findings += found
    return findings


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        logging.getLogger(__name__).warning("%s", printable(note))
