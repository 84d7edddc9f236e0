"""What `hj-safety analyse` prints for a person. The two questions never share a line."""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence

import typer

from hj_safety.analysis.finding import Finding
from hj_safety.analysis.overview import AnalysedDrive, Overview
from hj_safety.cli.output import complain, warn
from hj_safety.io.text.encoding import printable

_FUTURE, _PAST = "With the recorded future:", "Knowing only the past:"
_MOST_NOTES = 10  # that are printed
_OFF_ITS_MAP = "does not lie on its map"


def print_drive(drive: AnalysedDrive, findings: Sequence[Finding]) -> None:
    """A drive that could not be analysed is left to `print_faults`."""
    name = printable(drive.name)
    if any(it.collision for it in findings):
        typer.echo(f"{name}:")
    elif not drive.error:
        typer.echo(f"{name}: no collision{'' if findings else ' or near miss'}")
    for it in findings:
        typer.echo(f"  {_headline(it)}")
        if it.collision:
            _print_answer(_FUTURE, _with_the_future(it))
            _print_answer(_PAST, _with_the_past(it))
            if it.caveats:
                typer.echo(f"    {it.caveats}")


def print_totals(overview: Overview, *, to_stderr: bool) -> None:
    """Only of several drives, since those of one would repeat its lines."""
    if len(overview.drives) < 2:
        return
    usable = sum(not it.error for it in overview.drives)
    collisions = [it for it in overview.findings if it.collision]
    near = _counted(len(overview.findings) - len(collisions), "near miss", "near misses")
    found = f"{_counted(len(collisions), 'collision', 'collisions')}, {near}"
    lines = [] if to_stderr else [""]
    lines.append(f"{usable:,} of {len(overview.drives):,} drives analysed: {found}")
    if collisions:
        escapes = sum(it.last_escape is not None for it in collisions)
        brakes = sum(it.last_brake is not None for it in collisions)
        prevented = sum(it.prevented is True for it in collisions)
        open_ones = sum(it.prevented is None for it in collisions)
        untried = f", and could not be tried on {open_ones:,}" * bool(open_ones)
        of_all = f"of {len(collisions):,}"
        lines += [
            f"  {_FUTURE} {escapes:,} {of_all} had an escape, {brakes:,} by braking alone",
            f"  {_PAST:{len(_FUTURE)}} the shield prevents {prevented:,} {of_all}{untried}",
        ]
    print("\n".join(lines), file=sys.stderr if to_stderr else sys.stdout)


def print_faults(overview: Overview, *, has_one_map: bool) -> None:
    """A note that many drives share is printed once."""
    sys.stdout.flush()
    names = defaultdict(list)
    for drive in overview.drives:
        for note in (it for it in drive.notes if it != drive.complaint):
            names[note].append(drive.name)
    for note, drives in list(names.items())[:_MOST_NOTES]:
        more = f" and {len(drives) - 1:,} more" * (len(drives) > 1)
        warn(f"{drives[0]}{more}: {note}")
    if len(names) > _MOST_NOTES:
        warn(f"{len(names) - _MOST_NOTES:,} more such notes; --report has them all")
    for drive in overview.drives:
        if drive.complaint:
            complain(f"{drive.name}: {drive.complaint}")
    is_astray = [_OFF_ITS_MAP in (it.error or "") for it in overview.drives]
    if has_one_map and any(is_astray) and not all(is_astray):
        warn("one map holds for all drives, so give the drives of each map their own command")


def _headline(it: Finding) -> str:
    what = f"with {printable(it.other)} at {it.time:.2f} s"
    if it.collision:
        word = typer.style("collision", "red", bold=True)
        return f"{word} {what}, closing at {it.impact_speed:.1f} m/s"
    word = typer.style("near miss", "yellow", bold=True)
    return f"{word} {what}, {it.distance:.2f} m apart"


def _print_answer(question: str, lines: Iterator[str]) -> None:
    for index, line in enumerate(lines):
        typer.echo(f"    {'' if index else question:{len(_FUTURE)}} {line}")


def _with_the_future(it: Finding) -> Iterator[str]:
    if it.last_escape is None:
        yield "no escape was found from any recorded state"
    elif it.last_brake is None:
        yield "no escape by braking alone was found"
    else:
        yield f"braking worked until {it.last_brake:.2f} s before"
    if it.last_escape is not None:
        yield f"some manoeuvre worked until {it.last_escape:.2f} s before"
    if it.unavoidable_from is not None:
        yield f"proven unavoidable from {it.unavoidable_from:.2f} s before"


def _with_the_past(it: Finding) -> Iterator[str]:
    if it.prevented is None:
        yield "not known"
        return
    word, colour = ("prevented", "green") if it.prevented else ("not prevented", "red")
    outcome = typer.style(word, colour, bold=True)
    if it.shield_from is None:
        yield f"{outcome}; the shield never steps in"
        return
    yield f"{outcome}; the shield steps in {it.shield_from:.2f} s before"
    if it.shield_impact_speed is not None:
        yield f"the car still collides, closing at {it.shield_impact_speed:.1f} m/s"
    elif not it.prevented:
        yield "the car leaves the road"


def _counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"
