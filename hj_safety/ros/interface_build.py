"""Builds `msg/` and `srv/` with CMake, against the ROS wheels. An interrupted build resumes."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from pathlib import Path

from hj_safety.errors import InputError
from hj_safety.paths import shipped
from hj_safety.tables.progress import Advance, Reporter

_NINJA_STATUS = re.compile(r"\[(\d+)/(\d+)\] ")  # the steps that are done, and all steps


def build_interfaces(folder: Path, reporter: Reporter) -> None:
    """Install the libraries in this environment, and the Python package in its `folder`."""
    _check_tools()
    reporter.say("Building the ROS interfaces. This is done once.")
    shutil.rmtree(folder / "hj_safety", ignore_errors=True)
    source = shipped("CMakeLists.txt").parent
    # CMake remembers both, and refuses or ignores a change.
    name = hashlib.sha256(f"{source} {os.environ.get('CXX')}".encode()).hexdigest()[:16]
    work, log = folder / f"build-{name}", folder / "build.log"
    options = {
        "HJ_SAFETY_INTERFACES_ONLY": "ON",
        "BUILD_TESTING": "OFF",
        "CMAKE_INSTALL_PREFIX": sys.prefix,
        "PYTHON_INSTALL_DIR": folder.relative_to(sys.prefix),
        "Python3_EXECUTABLE": sys.executable,
    }
    definitions = [f"-D{key}={value}" for key, value in options.items()]
    log.write_text("")
    for arguments in (
        ["-S", str(source), "-B", str(work), "-GNinja", *definitions],
        ["--build", str(work), "--target", "install"],
    ):
        _show_progress(_cmake(arguments, log), reporter)
    shutil.rmtree(work, ignore_errors=True)
    # pkgutil.extend_path reads this file, so that any program here can import hj_safety.msg.
    Path(sysconfig.get_path("purelib"), "hj_safety.pkg").write_text(f"{folder / 'hj_safety'}\n")


def _check_tools() -> None:
    compiler = os.environ.get("CXX", "").split()[:1] or ["c++", "g++", "clang++"]
    if not any(map(shutil.which, compiler)):
        raise InputError(
            "building the ROS interfaces needs a C++ compiler, and none was found "
            "(on Debian or Ubuntu: apt install g++)"
        )
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        raise InputError(
            "building the ROS interfaces needs Python's headers "
            "(on Debian or Ubuntu: apt install python3-dev)"
        )


def _cmake(arguments: list[str], log: Path) -> Iterator[str]:
    """The lines that it prints, which are added to the log too."""
    environment = os.environ | {
        "PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")]),
        "AMENT_PREFIX_PATH": sys.prefix,
        "CMAKE_PREFIX_PATH": sys.prefix,
        "NINJA_STATUS": "[%f/%t] ",
    }
    process = subprocess.Popen(
        ["cmake", *arguments],
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    )
    with process, log.open("a", encoding="utf-8") as output:
        for line in process.stdout or ():
            output.write(line)
            yield line
    if process.returncode:
        raise InputError(f"building the ROS interfaces failed; see {log}")


def _show_progress(lines: Iterable[str], reporter: Reporter) -> None:
    advance: Advance | None = None
    shown = 0
    for status in filter(None, map(_NINJA_STATUS.match, lines)):
        done, total = map(int, status.groups())
        if done > 0:  # Before that, ninja only counts its own check for new files.
            advance = advance or reporter.bar("Building", total)
            advance(done - shown)
            shown = done
