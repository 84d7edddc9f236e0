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
    """Write made-up drives, as a Lanelet2 map, ROS 2 bags and parameter files."""
    require_extra("bag", "the example")
    from hj_safety.evaluation.bags.example import write_example, write_fleet

    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty")
    write_example(folder)
    write_fleet(folder)
    print("Wrote map.osm, params.yaml, wet.yaml, the bag drive/ and more in fleet/. Next:")
    print(printable(f"  cd {shlex.quote(str(folder))}"))
    print("  hj-safety replay drive --map map.osm --params params.yaml --plot report.png")
