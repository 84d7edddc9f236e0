"""`hj-safety info`: describe a database."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hj_safety.io.text.encoding import printable
from hj_safety.paths import default_tables

if TYPE_CHECKING:
    from hj_safety.tables.game.classes import GameTable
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
            "exceeds its bound.",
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
            _row(key, ", ".join(f"{name} {it}" for name, it in value.items() if it is not None))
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
