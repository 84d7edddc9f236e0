"""What the commands share: common options, and how results and complaints are printed."""

import json
import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hj_safety.io.text.encoding import printable

if TYPE_CHECKING:
    from hj_safety.model.result import Result
    from hj_safety.online.checker import Checker
    from hj_safety.startup.features import Feature

BAD_INPUT = 2

TablesOption = Annotated[
    Path | None,
    typer.Option(
        "--tables",
        metavar="TABLES.h5",
        help="The database. Default: $HJ_SAFETY_TABLES or the cached one, generated if missing.",
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object a line.")]

_COLOURS = {"avoidable": "green", "unavoidable": "red", "unknown": "yellow"}
_FIGURES = (
    ("clearance", "clearance {:.2f} m"),
    ("time_to_react", "time to react {:.2f} s"),
    ("time_to_brake", "time to brake {:.2f} s"),
    ("time_to_collision", "time to collision {:.2f} s"),
    ("min_time", "minimal time {:.2f} s"),
    ("margin", "margin {:+.2f} m"),
    ("worst_case_margin", "worst-case margin {:+.2f} m"),
    ("impact_speed", "impact at {:.1f} m/s"),
    ("source", "by {}"),
    ("compute_ms", "{:.1f} ms"),
)


def complain(cause: object) -> None:
    print(f"hj-safety: {printable(cause)}", file=sys.stderr)


def warn(*notes: str) -> None:
    for note in notes:
        logging.getLogger(__name__).warning("%s", printable(note))


def styled_verdict(result: "Result", width: int = 0) -> str:
    """For `typer.echo`, which drops the colour unless it writes to a terminal."""
    return typer.style(result.verdict.value.ljust(width), _COLOURS[result.verdict.value], bold=True)


def print_result(result: "Result", as_json: bool, unnamed: str = "scene") -> None:
    """One line of JSON, or for a person the verdict, its reason and its figures."""
    if as_json:
        print(json.dumps(result.to_dict(), separators=(",", ":")), flush=True)
        return
    values = ((getattr(result, key), form) for key, form in _FIGURES)
    typer.echo(f"{printable(result.name or unnamed)}: {styled_verdict(result)}")
    typer.echo(f"  {printable(result.reason)}")
    if result.compute_ms:
        typer.echo("  " + ", ".join(form.format(it) for it, form in values if it is not None))


def open_checker(tables: Path | None, *also: "Feature") -> "Checker":
    """A checker on the named database, or on the default one, which is generated if missing.

    `also` are the features that the command needs beside the answers, to compile along with them.
    """
    from hj_safety.online.checker import OnDemandChecker
    from hj_safety.startup.default_tables import ensure_default_tables
    from hj_safety.startup.features import ANSWERS

    return OnDemandChecker(tables or ensure_default_tables(*ANSWERS, *also), also)


def first_flag(**options: object) -> str | None:
    """The flag of the first of these options that was given."""
    return next((f"--{name}" for name, value in options.items() if value), None)
