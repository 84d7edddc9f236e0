"""`hj-safety info`: describe a database."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable
from hj_safety.paths import default_tables

if TYPE_CHECKING:
    from hj_safety.tables.game.classes import GameTable
    from hj_safety.tables.site.table import SiteTable
    from hj_safety.tables.table import Axis, ClassTable


def info(
    tables: Annotated[
        Path | None,
        typer.Argument(
            metavar="[TABLES.h5]", help="Default: $HJ_SAFETY_TABLES, or the cached database."
        ),
    ] = None,
    measure: Annotated[
        bool,
        typer.Option(
            "--measure",
            help="Measure the errors at other states than `generate` did. Exits with 1 if one "
            "exceeds the bound of a class or a game.",
        ),
    ] = False,
) -> None:
    """Verify a database and describe what it holds."""
    from hj_safety.tables.database import load_database

    path = tables or default_tables()
    database = load_database(path)
    size = path.stat().st_size / 1e6
    _say(f"{path}: format version {database.format_version}, {size:.1f} MB, checksums good")
    holds = True
    for table in database.classes:
        _describe_class(table)
        if measure:
            holds &= _bound_holds(table)
    for game in database.games:
        _describe_game(game)
        if measure:
            holds &= _game_bound_holds(game)
    for site in database.sites:
        _describe_site(site)
        if measure:
            _measure_site(site)
    if database.classes and not database.games:
        print()
        _say("no game class, so no worst_case_margin; `hj-safety generate` adds the shipped one")
    if solved := database.solved:
        print()
        _say(f"solved scene {json.loads(solved.scene).get('name') or ''}")
        _describe_axes(solved.axes)
        for name, array in solved.arrays.items():
            _row(name, f"{' x '.join(map(str, array.shape))}, {array.dtype}")
        for name, value in solved.attrs.items():
            _row(name, value)
    if not holds:
        raise typer.Exit(1)


def _describe_class(table: "ClassTable") -> None:
    size = (table.value.nbytes + table.min_time.nbytes) / 1e6
    print()
    _say(f"class {table.name}: {table.value.size:,} cells, {size:.1f} MB")
    for key, value in table.definition.items():
        if key == "vehicle" and isinstance(value, dict):
            _row(key, _listed(value))
        elif key != "name" and isinstance(value, str | float | int) and value != "":
            _row(key, str(value).strip())
    _describe_axes(table.axes)
    is_measured = table.error_bound < math.inf
    unmeasured = "not measured yet; `hj-safety generate` does that, and no answer depends on it"
    _row("error bound", f"{table.error_bound:.3f} m" if is_measured else unmeasured)


def _bound_holds(table: "ClassTable") -> bool:
    from hj_safety.tables.accuracy import sample_errors

    errors = sample_errors(table, seed=1)
    holds = bool(errors.max() <= table.error_bound)
    worst = f"{errors.max():.3f} m at {len(errors)} fresh states"
    if table.error_bound < math.inf:
        worst += f", {'within' if holds else 'ABOVE'} the bound"
    _row("worst error", worst)
    return holds


def _describe_game(game: "GameTable") -> None:
    print()
    _say(f"game class {game.name}: {game.value.size:,} cells, {game.value.nbytes / 1e6:.1f} MB")
    if description := str(game.definition.get("description", "")).strip():
        _row("description", description)
    _describe_axes(game.axes)
    _row("error bound", f"{game.error_bound:.3f} of half the free width")


def _game_bound_holds(game: "GameTable") -> bool:
    from hj_safety.tables.game.accuracy import sample_game_errors

    errors = sample_game_errors(game, seed=1)
    holds = bool(errors.max() <= game.error_bound)
    worst = f"{errors.max():.3f} at {len(errors)} fresh states"
    _row("worst error", f"{worst}, {'within' if holds else 'ABOVE'} the bound")
    return holds


def _describe_site(site: "SiteTable") -> None:
    from hj_safety.tables.site.places import can_drive_on

    keys, (nodes, courses, speeds) = site.definition, site.value.shape
    size = (site.index.nbytes + site.value.nbytes + site.min_time.nbytes) / 1e6
    print()
    _say(f"site {site.name}: {site.value.size:,} cells, {size:.1f} MB")
    if description := str(keys.get("description", "")).strip():
        _row("description", description)
    road = keys.get("road", {})
    _row("road", f"{road.get('file') or road.get('kind')}, digest {site.road_digest[:12]}")
    _row("vehicle", _listed(keys.get("vehicle", {})))
    rows, columns = site.index.shape
    extent = f"{columns * site.cell:,.1f} by {rows * site.cell:,.1f} m"
    _row("place", f"{nodes:,} nodes, {site.cell:.3g} m apart, within {extent}")
    _row("course", f"a full turn, {courses} points")
    _row("speed", f"0 to {site.top_speed:g} m/s, {speeds} points")
    safe = can_drive_on(site).sum() * site.cell**2
    _row("area", f"{nodes * site.cell**2:,.1f} m2; the car can drive on from {safe:,.1f} m2")
    _row("minimal time", "to the target" if keys.get("target") else "to a safe stop")
    is_measured = site.error_bound < math.inf
    _row("error", f"{site.error_bound:.3f} m" if is_measured else "not measured yet")


def _measure_site(table: "SiteTable") -> None:
    """A site's error is the worst of a sample, with no allowance. So another may exceed it."""
    from hj_safety.io.maps import road_digest
    from hj_safety.io.text.records import parse_record
    from hj_safety.tables.site.accuracy import sample_errors
    from hj_safety.tables.site.classes import SiteClass

    try:
        site = parse_record(table.definition, SiteClass)
        if road_digest(site.road) != table.road_digest:
            raise InputError("the map has changed since the site was solved")
    except InputError as error:
        _row("worst error", f"cannot be measured: {error}")
        return
    promised, kept = sample_errors(table, site, seed=1)
    _row("worst error", f"{abs(promised - kept).max(initial=0):.3f} m at {len(kept)} fresh states")


def _listed(keys: Mapping[str, object]) -> str:
    return ", ".join(f"{name} {it}" for name, it in keys.items() if it is not None)


def _describe_axes(axes: "tuple[Axis, ...]") -> None:
    for name, unit, points in axes:
        finite = [point for point in points if math.isfinite(point)] or points
        span = f"{finite[0]:.4g} to {finite[-1]:.4g}" if len(finite) > 1 else f"{finite[0]:.4g}"
        span += "" if unit == "1" else f" {unit}"
        span += " and unbounded" if len(finite) < len(points) else ""
        _row(name, f"{span}, {len(points)} points" if len(points) > 1 else span)


def _row(name: str, value: object) -> None:
    _say(f"  {name:16} {value}")


def _say(line: str) -> None:
    print(printable(line), flush=True)
