"""`hj-safety replay`: its options, and whether they mean one drive or many."""

from pathlib import Path
from typing import Annotated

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
from hj_safety.cli.output import (
    JsonOption,
    TablesOption,
    first_flag,
    warn,
)
from hj_safety.cli.replay_drive import replay_drive
from hj_safety.errors import InputError


def replay(
    recordings: Annotated[
        list[Path],
        typer.Argument(
            metavar="DRIVE_OR_FOLDER ...",
            help="A bag's folder, .db3, .mcap or .bag, the node's record of an intervention, "
            "a CommonRoad scenario, an OSI trace, esmini's CSV log, a CSV of tracks, "
            "a .jsonl with the arguments of Monitor.step on each line, or a folder of such drives.",
        ),
    ],
    params: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE.yaml", help="The node's parameters. A later file overrides."),
    ] = None,
    road_map: Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="Bag, log or .jsonl: a map's file or folder."),
    ] = None,
    odometry: OdometryOption = None,
    obstacles: Annotated[str | None, topic("needed only if several fit; or `none`")] = None,
    scan: Annotated[
        str | None, topic("likewise, or `none`; beside obstacles, it is read only if named")
    ] = None,
    grid: Annotated[str | None, topic("likewise, or `none`; with no scan, only if named")] = None,
    twist: TwistOption = None,
    route: Annotated[str | None, topic("likewise, or `none`")] = None,
    road: Annotated[str | None, topic("likewise, or `none`")] = None,
    steering: Annotated[str | None, topic("likewise, or `none`")] = None,
    acceleration: Annotated[str | None, topic("likewise, or `none`")] = None,
    base_frame: BaseFrameOption = None,
    by_stamps: ByStampsOption = False,
    ego: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Scenario: the recorded vehicle to be. Default: the planning problem's, "
            "or with --tracker each in turn. Log: the car. Default: its host, or first vehicle.",
        ),
    ] = None,
    tracker: Annotated[
        bool, typer.Option("--tracker", help="Scenario: give only present states, as a tracker.")
    ] = False,
    horizon: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="How far to look ahead. Default: the parameter, 5."),
    ] = None,
    tables: TablesOption = None,
    as_json: JsonOption = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the report: the drive and its critical moments."),
    ] = None,
    export: Annotated[
        Path | None, typer.Option(metavar="FILE.jsonl", help="Save the steps as scenes.")
    ] = None,
    at: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="Save only the step at this time, as scene-SECONDS.json or as --export says.",
        ),
    ] = None,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Save the answers, a row for each step.")
    ] = None,
    mcap: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.mcap|FOLDER",
            help="Save the answers as ROS 2 messages, to open beside the bag.",
        ),
    ] = None,
    summary: Annotated[
        Path | None,
        typer.Option(metavar="FILE.json", help="Save each drive's figures, and the worst moments."),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write one page on all drives, with pictures."),
    ] = None,
    compare: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE.yaml",
            help="Replay again with this after --params, and show which moments come and go.",
        ),
    ] = None,
    jobs: JobsOption = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Replay on this Dask scheduler's workers."),
    ] = None,
) -> None:
    """Give the verdict, the action and the time to react along recorded drives.

    Many drives are replayed side by side and summed up, and an interrupted run resumes.
    """
    from hj_safety.cli.replay_outputs import Outputs
    from hj_safety.evaluation.fleet.discovery import Search
    from hj_safety.evaluation.request import Options

    if horizon is not None and not 0 < horizon <= 60:
        raise InputError(f"--horizon must be more than 0 and at most 60, not {horizon:g}")
    require_jobs(jobs)
    topics = {"odometry": odometry, "obstacles": obstacles, "route": route, "road": road}
    topics |= {"twist": twist, "steering": steering, "acceleration": acceleration}
    topics |= {"scan": scan, "grid": grid}
    files = tuple(params or ())
    options = Options(files, road_map, topics, base_frame, by_stamps, ego, tracker, horizon, tables)
    outputs = Outputs(summary, report, csv, mcap)
    for_one = first_flag(json=as_json, plot=plot, export=export, at=at is not None)
    for_many = first_flag(
        summary=summary, report=report, compare=compare, jobs=jobs, scheduler=scheduler
    )
    if for_one and for_many:
        raise InputError(
            f"{for_one} is for the steps of one drive, and does not go with {for_many}"
        )

    search = Search(recordings, road_map)
    if (
        csv is not None
        and csv.exists()
        and any(it.exists() and it.samefile(csv) for it in search.drives)
    ):
        raise InputError(f"{csv}: is one of the drives, and --csv would overwrite it")
    drive = None if for_many else _only_drive(recordings, search.drives, bool(for_one))
    if drive is not None:
        if drive not in recordings:
            warn(*search.notes())
        replay_drive(drive, options, outputs, as_json, plot, export, at)
    elif for_one:
        raise InputError(f"{for_one} is for one drive, and these are {len(search.drives):,}")
    else:
        from hj_safety.cli.fleet import replay_fleet

        replay_fleet(search, options, compare or (), outputs, jobs, scheduler)


def _only_drive(given: list[Path], found: list[Path], wants_one: bool) -> Path | None:
    """None if there are several. A folder of bag files may be the parts of one recording."""
    from hj_safety.evaluation.fleet.discovery import are_numbered_parts, is_a_bag_file

    files = [it for it in found if it.parent == given[0] and is_a_bag_file(it)]
    look_like_parts = files == found and (len(files) == 1 or are_numbered_parts(files))
    if len(given) == 1 and files and (wants_one or look_like_parts):
        if len(files) > 1:
            warn(
                f"{given[0]}: its {len(files):,} bag files are taken for the parts of one "
                "recording; if they are separate drives, name them all"
            )
        if len(found) > len(files):
            warn(f"{given[0]}: is taken for one bag, so the other drives in it are left out")
        return given[0]
    if not found:  # It is the map too.
        return given[0]
    return found[0] if len(found) == 1 else None
