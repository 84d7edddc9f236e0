"""`hj-safety analyse`: its options, and the files that it writes."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hj_safety.cli.drive_options import (
    BaseFrameOption,
    ByStampsOption,
    JobsOption,
    OdometryOption,
    TwistOption,
    require_jobs,
    topic,
)
from hj_safety.cli.output import BAD_INPUT, JsonOption, TablesOption, warn
from hj_safety.plots.files import require_picture_path

if TYPE_CHECKING:
    from hj_safety.analysis.overview import Overview


def analyse(
    recordings: Annotated[
        list[Path],
        typer.Argument(
            metavar="DRIVE_OR_FOLDER ...",
            help="An OSI trace, esmini's CSV log, a CSV of tracks, any other drive that `replay` "
            "takes, or a folder of such drives.",
        ),
    ],
    road_map: Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="The map on which all these drives lie."),
    ] = None,
    ego: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The car. Default: a log's host or first vehicle, a scenario's planning problem.",
        ),
    ] = None,
    params: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE.yaml", help="The node's parameters, laid over shield.yaml in their order."
        ),
    ] = None,
    tables: TablesOption = None,
    as_json: JsonOption = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the worst collisions and near misses.")
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write one page on all drives, with playbacks."),
    ] = None,
    jobs: JobsOption = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Analyse on this Dask scheduler's workers."),
    ] = None,
    odometry: OdometryOption = None,
    obstacles: Annotated[str | None, topic("needed only if several fit")] = None,
    twist: TwistOption = None,
    route: Annotated[str | None, topic("likewise, or `none`; it gives the road's height")] = None,
    road: Annotated[str | None, topic("likewise, or `none`")] = None,
    grid: Annotated[str | None, topic("an occupancy grid, to take as the road")] = None,
    base_frame: BaseFrameOption = None,
    by_stamps: ByStampsOption = False,
) -> None:
    """Find each collision and near miss in recorded drives, and say whether it was avoidable.

    With the recorded future: until when did braking, or any manoeuvre, still work?
    Knowing only the past: would the shield have prevented it?

    Many drives are analysed side by side, and an interrupted run resumes.
    """
    from hj_safety.analysis.fleet import analysed
    from hj_safety.analysis.overview import Overview
    from hj_safety.cli.analysis_text import print_drive, print_faults, print_totals
    from hj_safety.cli.replay_outputs import require_output
    from hj_safety.evaluation.fleet.discovery import Search
    from hj_safety.evaluation.request import Options

    require_jobs(jobs)
    topics = {"odometry": odometry, "obstacles": obstacles, "twist": twist, "route": route}
    topics |= {"road": road, "grid": grid}
    files = tuple(params or ())
    options = Options(files, road_map, topics, base_frame, by_stamps, ego, False, None, tables)
    search = Search(recordings, road_map)
    require_picture_path(plot)
    require_output("plot", plot)
    require_output("report", report)
    warn(*search.notes())

    overview, values, is_shown = Overview(), options.values(), bool(plot or report)
    with analysed(
        search.drives,
        options,
        values,
        jobs,
        scheduler,
        with_playback=is_shown,
        progress=len(search.drives) > 1,
    ) as outcomes:
        for drive, findings in outcomes:
            overview.add(drive, findings)
            if as_json:
                for it in findings:
                    print(json.dumps(it.to_dict(), separators=(",", ":")))
            else:
                print_drive(drive, findings)
        print_totals(overview, to_stderr=as_json)
        print_faults(overview, has_one_map=values.get("road.kind") == "map")
        _save(overview, plot, report)
    if any(it.complaint for it in overview.drives):
        raise typer.Exit(BAD_INPUT)


def _save(overview: "Overview", plot: Path | None, report: Path | None) -> None:
    if plot:
        from hj_safety.plots.analysis import plot_analysis

        plot_analysis(overview, plot)
    if report:
        from hj_safety.plots.analysis_report import write_analysis_report

        write_analysis_report(overview, report)
