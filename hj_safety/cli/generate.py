"""`hj-safety generate`: solve scenario classes and sites into a database."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hj_safety.errors import InputError
from hj_safety.io.examples import find_example
from hj_safety.io.text.encoding import printable
from hj_safety.paths import default_tables, shipped
from hj_safety.plots.files import require_picture_path

if TYPE_CHECKING:
    from hj_safety.cli.generate_site import SiteOptions
    from hj_safety.tables.generation import ClassSource


def generate(
    classes: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[CLASS.yaml | MAP ...]",
            help="Class files, folders of them, or maps. Default: the shipped classes.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="TABLES.h5",
            help="The database. Default: $HJ_SAFETY_TABLES, or the cached one. A map needs it.",
        ),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Cores of this machine to use. Default: all.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Solve on this Dask scheduler's workers."),
    ] = None,
    params: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE.yaml",
            help="The node's parameters, which give a map its car, and may name the map. "
            "May be repeated; later files win.",
        ),
    ] = None,
    top_speed: Annotated[
        float | None, typer.Option(metavar="M/S", help="The car's highest speed on the map.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y",
            help="A place on the ground to solve. Default: the ground with the longest walls.",
        ),
    ] = None,
    cell: Annotated[
        float | None,
        typer.Option(
            metavar="METRES", help="The map's grid.cell. Default: 0.4 of the car's width."
        ),
    ] = None,
    with_shipped: Annotated[
        bool, typer.Option("--with-shipped", help="Add the shipped classes to those named.")
    ] = False,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the fastest safe speed at each place of a site."),
    ] = None,
) -> None:
    """Solve scenario classes, or a map for your car, into a database.

    The database will hold just these classes. Those that it already has are not solved again,
    and an interrupted run resumes.

    A map is a map_server .yaml, a Lanelet2 .osm, a CommonRoad .xml or an OpenDRIVE .xodr:

    \b
      hj-safety generate map.yaml --params small_car.yaml --top-speed 4 -o site.h5
    """
    from hj_safety.cli.generate_site import SiteOptions, require_not_an_image_of
    from hj_safety.tables import generation
    from hj_safety.tables.database import load_sites
    from hj_safety.tables.site.classes import SiteClass

    require_picture_path(plot)
    sources = _sources(classes or [], SiteOptions(params or (), top_speed, start, cell), output)
    definitions = generation.read_classes(sources + ([shipped("lookup")] if with_shipped else []))
    sites = [it for it in definitions if isinstance(it, SiteClass)]
    if plot is not None:
        if not sites:
            raise InputError("--plot draws sites, and neither a map nor a site class is named")
        require_not_an_image_of(sites, plot)
    if output is None and sites == definitions:
        _require_no_class_in(default_tables())

    path = generation.generate(definitions, output, jobs=jobs, scheduler=scheduler, progress=True)
    print(f"{printable(path)}: {path.stat().st_size / 1e6:.1f} MB")
    if plot is not None:
        from hj_safety.plots.site import plot_sites

        plot_sites(zip(sites, load_sites(path), strict=True), plot)


def _sources(named: list[Path], options: "SiteOptions", output: Path | None) -> "list[ClassSource]":
    """The classes of the files that were named, and a site for each map."""
    from hj_safety.cli.generate_site import is_map, sites_of
    from hj_safety.tables.generation import read_classes

    named = [find_example(it) for it in named]
    maps = [it for it in named if is_map(it)]
    # These come first, since a map whose YAML is faulty is among them, and is refused as that.
    files = [it for it in named if it not in maps]
    sources: list[ClassSource] = [*read_classes(files)] if files else []
    if maps or options.are_given:
        sources += sites_of(maps, options)
        if output is None:
            raise InputError("a site needs a database of its own; name it, as in -o site.h5")
    return sources


def _require_no_class_in(default: Path) -> None:
    """Every other command reads the default database, and a site serves none but its own map."""
    from hj_safety.tables.database import holds_more_than_sites

    if holds_more_than_sites(default):
        raise InputError(
            f"a site would take the place of the classes in {default}; "
            "name another database with -o, or keep the shipped ones with --with-shipped"
        )
