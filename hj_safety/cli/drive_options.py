"""The options that `replay` and `analyse` share."""

from typing import Annotated, Any

import typer

from hj_safety.errors import InputError


def topic(what: str) -> Any:
    return typer.Option(metavar="TOPIC", help=f"Bag: {what}.", show_default=False)


def require_jobs(jobs: int | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs must be at least 1, not {jobs}")


OdometryOption = Annotated[str | None, topic("odometry, a pose or tf, if several topics fit")]
TwistOption = Annotated[str | None, topic("likewise, or `none`; it goes with a pose")]
BaseFrameOption = Annotated[
    str | None,
    typer.Option(
        metavar="FRAME", help="Bag with no odometry: the car's frame. Default: base_link."
    ),
]
ByStampsOption = Annotated[
    bool, typer.Option("--by-stamps", help="Bag: tell the time by the stamps alone.")
]
JobsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Drives at a time. Default: one for each core.")
]
