"""`hj-safety example`: write small drives and their maps, to try `replay` and `analyse` on."""

import shlex
import shutil
from pathlib import Path
from typing import Annotated

import typer

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable
from hj_safety.io.text.extras import require_extra
from hj_safety.paths import shipped


def example(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
) -> None:
    """Write made-up drives, as ROS 2 bags and a simulator's logs, with their maps."""
    require_extra("bag", "the example")
    from hj_safety.evaluation.bags.example import write_example, write_fleet

    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise InputError(f"{folder}: is not empty")
    write_example(folder)
    write_fleet(folder)
    _copy_logs(folder / "logs")
    print("Wrote map.osm, params.yaml, wet.yaml, the bag drive/ and more in fleet/,")
    print("and a simulator's logs with their map in logs/. Next:")
    print(printable(f"  cd {shlex.quote(str(folder))}"))
    print("  hj-safety replay drive --map map.osm --params params.yaml --plot report.png")
    print("  hj-safety analyse logs/runs --map logs/road.xodr --report logs.html")


def _copy_logs(folder: Path) -> None:
    """Without the files' permissions, since an installation may be read-only."""
    source = shipped("examples") / "logs"
    (folder / "runs").mkdir(parents=True)
    for path in (source / "road.xodr", *source.glob("runs/*.csv")):
        shutil.copyfile(path, folder / path.relative_to(source))
