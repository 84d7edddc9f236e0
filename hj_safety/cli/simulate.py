"""`hj-safety simulate`: the closed loop without ROS."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hj_safety.cli.check import numbered
from hj_safety.cli.output import JsonOption, TablesOption, open_checker
from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable

if TYPE_CHECKING:
    from hj_safety.model.scene import Scene

_ROW = "{:30} {:12} {:10} {:>10} {:>11}"


def simulate(
    scenes: Annotated[
        list[Path],
        typer.Argument(
            metavar="SCENE...",
            help="Scene files or folders, or shipped examples: `track` is the test-track sweep, "
            "best with --tracker.",
        ),
    ],
    tables: TablesOption = None,
    as_json: JsonOption = False,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="An animation (.gif) or a picture; several scenes get numbered files. "
            "Default for one scene without --json: simulation.gif.",
        ),
    ] = None,
    duration: Annotated[float, typer.Option(metavar="S", help="Length of a run.")] = 8.0,
    noise: Annotated[
        float,
        typer.Option(
            metavar="M", help="Standard deviation of the obstacles' x and y, or of a range."
        ),
    ] = 0.0,
    latency: Annotated[float, typer.Option(metavar="S", help="Age of what is seen.")] = 0.0,
    seed: Annotated[
        int, typer.Option(metavar="N", help="Seed of the noise, and of --careless.")
    ] = 0,
    reaction_time: Annotated[
        float | None, typer.Option(metavar="S", help="Replaces the scene's; cover the latency.")
    ] = None,
    safety_margin: Annotated[
        float | None, typer.Option(metavar="M", help="Replaces the scene's; cover the noise.")
    ] = None,
    params: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE.yaml",
            help="The node's parameters, which override the scene; a later file overrides. "
            "Shipped: road_traffic.yaml, shield.yaml, small_car.yaml, "
            "and vehicles/car.yaml, van.yaml, bus.yaml.",
        ),
    ] = None,
    plant: Annotated[
        str,
        typer.Option(
            metavar="MODEL",
            help="For a single-track car: drift, which can skid, or single_track with "
            "linear tyres. auto is drift for that car.",
        ),
    ] = "auto",
    tracker: Annotated[
        bool,
        typer.Option(
            "--tracker", help="See only the present state of what is in the line of sight."
        ),
    ] = False,
    scan: Annotated[
        bool, typer.Option("--scan", help="See by a laser scanner, and get no list of obstacles.")
    ] = False,
    unmapped: Annotated[
        bool, typer.Option("--unmapped", help="With --scan: do not tell the monitor the road.")
    ] = False,
    careless: Annotated[
        float,
        typer.Option(metavar="M/S", help="The driver steers at random, at up to this speed."),
    ] = 0.0,
) -> None:
    """Drive scenes in a closed loop.

    The driver holds lane and speed, or is careless, behind the monitor's gate.
    Several scenes give a table.
    """
    from hj_safety.io.text.records import parse_record
    from hj_safety.plots.files import require_plot_path
    from hj_safety.plots.simulation import plot_run
    from hj_safety.simulation import loop
    from hj_safety.simulation.parameters import case_of, parameters_in
    from hj_safety.simulation.run import Conditions
    from hj_safety.startup.features import DRIVER, MONITOR

    given: dict[str, Any] = {"duration": duration, "noise": noise, "latency": latency, "seed": seed}
    given |= {"plant": plant, "tracker": tracker, "careless": careless}
    conditions = parse_record(given | {"scan": scan, "unmapped": unmapped}, Conditions)
    flags = {"vehicle.reaction_time": reaction_time, "safety_margin": safety_margin}
    values = parameters_in(params or ())
    values.update({key: it for key, it in flags.items() if it is not None})
    cases = [case_of(scene, values) for scene in _read(scenes)]
    for case in cases:
        loop.require_drivable(case.scene, conditions)
    tell = len(cases) == 1 and not as_json
    if plot := plot or (Path("simulation.gif") if tell else None):
        require_plot_path(plot)
    checker = open_checker(tables or values.get("tables") or None, *MONITOR, DRIVER)
    if not tell and not as_json:
        _say(_ROW.format("scene", "at first", "collision", "clearance", "intervened"))
    summaries = []
    for number, case in enumerate(cases, start=1):
        run = loop.simulate(case, checker, conditions, _say if tell else lambda line: None)
        summaries.append(run.to_dict())
        if as_json:
            print(json.dumps(summaries[-1], separators=(",", ":")), flush=True)
        else:
            _say(run.summary() if tell else _table_row(number, summaries[-1]))
        if plot:
            plot_run(run, plot if len(cases) == 1 else numbered(plot, number, case.scene.name))
    if not as_json:
        _say(f"saved {plot}" if tell else _totals(summaries))


def _read(names: list[Path]) -> list["Scene"]:
    from hj_safety.io.examples import scene_files
    from hj_safety.io.scenes import BadScene, read_scenes

    scenes = []
    for path in (path for name in names for path in scene_files(name)):
        for scene in read_scenes(path):
            if isinstance(scene, BadScene):
                raise InputError(scene.error)
            scenes.append(scene)
    return scenes


def _table_row(number: int, summary: dict[str, Any]) -> str:
    def figure(key: str, unit: str) -> str:
        return "-" if summary[key] is None else f"{summary[key]:.2f} {unit}"

    return _ROW.format(
        summary["name"] or f"scene {number}",
        summary["first_verdict"] or "-",
        "YES" if summary["collided"] else "no",
        figure("least_clearance", "m"),
        figure("intervened_at", "s"),
    )


def _totals(summaries: list[dict[str, Any]]) -> str:
    avoidable = [it for it in summaries if it["first_verdict"] == "avoidable"]
    return (
        f"{len(summaries)} runs, {sum(it['collided'] for it in summaries)} with a collision; "
        f"{len(avoidable)} avoidable at first sight, "
        f"{sum(it['collided'] for it in avoidable)} of those with a collision"
    )


def _say(line: str) -> None:
    print(printable(line), flush=True)
