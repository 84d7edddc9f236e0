"""`hj-safety example`: write a small map and bag to try `replay` on."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable
from hj_safety.io.text.extras import require_extra


def example(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
) -> None:
    """Write a made-up drive, as a Lanelet2 map, a ROS 2 bag and a parameter file."""
    require_extra("bag", "the example")
    from hj_safety.evaluation.bags.example import write_example

    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty")
    write_example(folder)
    print("Wrote map.osm, params.yaml and the bag drive/. Next:")
    print(printable(f"  cd {shlex.quote(str(folder))}"))
    print("  hj-safety replay drive --map map.osm --params params.yaml --plot report.png")
