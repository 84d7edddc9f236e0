"""`hj-safety replay` on many drives: what it prints, and the files that it writes."""

import json
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path

import typer

from hj_safety.cli.output import BAD_INPUT, complain, warn
from hj_safety.cli.replay_outputs import Outputs
from hj_safety.errors import InputError
from hj_safety.evaluation.csv_export import HEADER
from hj_safety.evaluation.fleet.discovery import Search
from hj_safety.evaluation.fleet.moments import DRAWN
from hj_safety.evaluation.fleet.replaying import FEATURES, Outcome, Replaying
from hj_safety.evaluation.fleet.run import outcomes_of, vetted
from hj_safety.evaluation.fleet.summary import Summary, changed_parameters
from hj_safety.evaluation.fleet.tally import Figures
from hj_safety.evaluation.rates import TOO_SHORT, count_with_rates, gives_rates
from hj_safety.evaluation.request import Options, kind_of
from hj_safety.io.text.encoding import printable
from hj_safety.machine import available_cores

_MOST_NOTES = 10  # that are printed


def replay_fleet(
    search: Search,
    options: Options,
    compare: Sequence[Path],
    outputs: Outputs,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    drives = search.drives
    compared = options._replace(params=(*options.params, *compare)) if compare else None
    options.require_use({kind_of(it) for it in drives})
    outputs.prepare(drives)
    warn(*search.notes())
    values = tuple(vetted(it.values(), FEATURES) for it in (options, compared) if it)
    if compared and not changed_parameters(*values):
        raise InputError("--compare changes no parameter")

    wanted = bool(outputs.csv), bool(outputs.mcap), bool(outputs.report)
    work = Replaying(compared or options, values, *wanted)
    summary = Summary(options, compared, values)
    with outcomes_of(work, drives, jobs or available_cores(), scheduler, "Replaying") as outcomes:
        _write(outcomes, summary, outputs, drives)
    _print(summary)
    if any(it.error for it in summary.rows):
        raise typer.Exit(BAD_INPUT)


def _write(
    outcomes: Iterator[tuple[Path, Outcome]], summary: Summary, outputs: Outputs, drives: list[Path]
) -> None:
    """Fills the summary on the way."""
    mcap_files = outputs.mcap_files(drives)
    with ExitStack() as stack:
        if outputs.csv:
            table = stack.enter_context(outputs.csv.open("w", encoding="utf-8", newline=""))
            table.write(HEADER)
        for drive, outcome in outcomes:
            summary.add(drive, outcome)
            if outputs.csv:
                table.write(outcome.csv)
            if outcome.mcap:
                mcap_files[drive].write_bytes(outcome.mcap)
    if outputs.summary:
        outputs.summary.write_text(json.dumps(summary.plain(), indent=1) + "\n", encoding="utf-8")
    if outputs.report:
        from hj_safety.plots.report import write_report

        write_report(summary, outputs.report)


def _print(summary: Summary) -> None:
    usable = sum(it.figures is not None for it in summary.rows)
    total = summary.total
    lines = [
        f"{usable:,} of {len(summary.rows):,} drives: {total.km:,.3f} km in {total.hours:,.3f} h",
        *_counts(total),
    ]
    if not gives_rates(total.hours):
        lines.append(TOO_SHORT)
    if summary.compared_options:
        lines += ["", "With --compare:", *_counts(summary.compared_total)]
        lines.append(f"moments that come: {summary.come.count:,}; that go: {summary.go.count:,}")
    if summary.moments.entries:
        lines += ["", f"{'time':>9}  {'verdict':11}  {'action':6}  {'to react':>8}  drive"]
    for drive, moment in summary.moments.entries[:DRAWN]:
        result = moment.step.result
        to_react = "" if result.time_to_react is None else f"{result.time_to_react:.2f} s"
        columns = f"{result.verdict.value:11}  {moment.action:6}  {to_react:>8}"
        lines.append(f"{moment.step.time:7.2f} s  {columns}  {drive}: {moment.threat}")
    print("\n".join(map(printable, lines)), flush=True)

    notes = [f"{row.name}: {note}" for row in summary.rows for note in row.notes]
    for note in notes[:_MOST_NOTES]:
        warn(note)
    if len(notes) > _MOST_NOTES:
        warn(f"{len(notes) - _MOST_NOTES:,} more such notes; --summary and --report have them all")
    for row in summary.rows:
        if row.error:
            complain(f"{row.name}: {row.error}")


def _counts(figures: Figures) -> Iterator[str]:
    for name, count in (("warnings", figures.warnings), ("interventions", figures.interventions)):
        yield count_with_rates(name, count, figures.km, figures.hours)
    for cause, count in figures.interventions_by_cause.most_common():
        yield f"  {cause}: {count:,}"
    if figures.refused_steps:
        yield f"steps whose input could not be used: {figures.refused_steps:,} of {figures.steps:,}"
    if figures.unwatched_seconds:
        yield f"driven with no obstacle messages: {figures.unwatched_seconds:,.1f} s"
