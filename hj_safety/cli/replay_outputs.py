"""The files that `hj-safety replay` and `analyse` write their answers to."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hj_safety.errors import InputError
from hj_safety.evaluation.fleet.discovery import ANSWERS
from hj_safety.io.text.extras import require_extra

_ENDINGS = {"summary": (".json",), "report": (".html", ".htm"), "csv": (".csv",)}


class Outputs(NamedTuple):
    summary: Path | None
    report: Path | None
    csv: Path | None
    mcap: Path | None  # a folder, or for one drive also a file

    def prepare(self, drives: Sequence[Path]) -> None:
        """Refuse what could not be written, or would harm a drive, before the work for it."""
        for option in _ENDINGS:
            require_output(option, getattr(self, option))
        if self.mcap is None:
            return
        require_extra("bag", "--mcap")
        if _is_one_mcap(self.mcap) and len(drives) > 1:
            raise InputError(f"{self.mcap}: each drive gets an MCAP, so --mcap needs a folder")
        recordings = {Path(os.path.realpath(it)) for it in drives}
        for path in self.mcap_files(drives).values():
            if recordings & {path.resolve(), path.resolve().parent}:
                raise InputError(f"{path}: would overwrite a recording, or become a part of it")
            if path.is_file() and not _is_an_export(path):
                raise InputError(f"{path}: exists and is not an export, so it is left as it is")
            _require_writable(path)

    def mcap_files(self, drives: Sequence[Path]) -> dict[Path, Path]:
        """By drive. In a folder they lie as the drives do in theirs."""
        if self.mcap is None:
            return {}
        if _is_one_mcap(self.mcap):
            return dict.fromkeys(drives, self.mcap)
        root = os.path.commonpath([os.path.dirname(os.path.abspath(it)) for it in drives])
        return {it: self.mcap / f"{os.path.relpath(it, root)}{ANSWERS}" for it in drives}


def require_output(option: str, path: Path | None) -> None:
    """Refuse the file after this option, if it has the wrong ending or cannot be written."""
    if path is None:
        return
    if option in _ENDINGS and path.suffix.lower() not in _ENDINGS[option]:
        raise InputError(f"{path}: the name after --{option} must end in {_ENDINGS[option][0]}")
    _require_writable(path)


def _is_one_mcap(path: Path) -> bool:
    return path.suffix.lower() == ".mcap"


def _is_an_export(path: Path) -> bool:
    """Its header names the program that wrote it. A run that was killed leaves an empty file."""
    from hj_safety.evaluation.bags.mcap_export import LIBRARY

    with path.open("rb") as file:
        start = file.read(64)
    return not start or LIBRARY.encode() in start


def _require_writable(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written")
