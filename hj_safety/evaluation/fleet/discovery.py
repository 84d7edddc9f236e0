"""Finds the drives in folders, by their names, and by the first lines of a CSV."""

import re
from collections import Counter
from collections.abc import Iterable
from os.path import realpath
from pathlib import Path

from hj_safety.io.logs.formats import Likeness, is_a_log, likeness_of

ANSWERS = ".answers.mcap"  # the ending of an exported MCAP, which is no drive

_BAG_ENDINGS = (".db3", ".mcap", ".db3.zstd", ".mcap.zstd", ".bag", ".bag.active")
_OTHER_ENDINGS = (".jsonl", ".ndjson", ".xml", ".pb")  # The last is refused, but by name.
# ROS 2 calls a part FOLDER_0.mcap, and ROS 1 PREFIX_2024-01-31-12-00-00_0.bag.
_PART = re.compile(r"(?P<name>.*?)(?P<date>_?\d{4}(-\d\d){5})?_(?P<number>0|[1-9]\d*)(\.\w+)+")


class Search:
    """`drives` are in the order of the given paths, and within a folder in that of their names.

    What cannot be looked into counts as a drive, so that its replay names the cause.
    """

    def __init__(self, paths: Iterable[Path], road_map: Path | None = None) -> None:
        self.drives: list[Path] = []
        self._passed_over: Counter[str] = Counter()
        self._doubtful: list[Path] = []
        self._seen = {realpath(road_map)} if road_map else set()
        for path in paths:
            path = path.parent if path.name == "metadata.yaml" else path
            before = len(self.drives)
            is_new = realpath(path) not in self._seen
            self._visit(path)
            self._settle_doubts(before)
            if is_new and len(self.drives) == before and not self._has_found_one_in(path):
                self.drives.append(path)

    def notes(self) -> list[str]:
        """What the user should know."""
        counts = ", ".join(f"{count:,} {it}" for it, count in self._passed_over.most_common())
        return [f"passed over, as no drives: {counts}"] if counts else []

    def _settle_doubts(self, first: int) -> None:
        """A CSV that may be a damaged log is one among logs, but not among other drives alone."""
        doubtful = set(self._doubtful)
        sure = [it for it in self.drives[first:] if it not in doubtful]
        if doubtful and sure and not any(map(is_a_log, sure)):
            self.drives[first:] = sure
            self._passed_over.update(it.suffix for it in self._doubtful)
        self._doubtful.clear()

    def _has_found_one_in(self, folder: Path) -> bool:
        return any(Path(realpath(it)).is_relative_to(realpath(folder)) for it in self.drives)

    def _visit(self, path: Path) -> None:
        if realpath(path) in self._seen:
            return
        self._seen.add(realpath(path))
        try:
            entries = visible_in(path)
        except OSError:
            self.drives.append(path)
            return
        if _is_a_bag(path, entries):
            self._seen.update(realpath(it) for it in entries if is_a_bag_file(it))
            self._passed_over.update("in a bag's folder" for _ in _other_drives(entries))
            self._passed_over.update("in a bag's folder" for _ in _logs(entries))
            self.drives.append(path)
            return
        for entry in entries:
            is_dangling = entry.is_symlink() and not entry.exists()
            if entry.is_dir() or is_dangling or _is_a_drive(entry):
                self._visit(entry)
            elif (likeness := likeness_of(entry)) is not Likeness.NONE:
                if likeness is Likeness.DOUBTFUL:
                    self._doubtful.append(entry)
                self._visit(entry)
            else:
                self._passed_over[entry.suffix or "with no ending"] += 1


def visible_in(folder: Path) -> list[Path]:
    """Without hidden files, such as those that macOS puts beside each file that it copies."""
    return sorted(it for it in folder.iterdir() if not it.name.startswith("."))


def are_numbered_parts(files: Iterable[Path]) -> bool:
    """Whether they have one name, and differ only as the parts of a recording do."""
    return bool(_as_parts(files))


def is_a_bag_file(path: Path) -> bool:
    return path.name.lower().endswith(_BAG_ENDINGS) and not (path.is_dir() or is_a_log(path))


def _as_parts(files: Iterable[Path]) -> list[re.Match[str]]:
    """Empty unless all are parts of one recording."""
    matches = [_PART.fullmatch(it.name.removesuffix(".zstd")) for it in files]
    parts = [it for it in matches if it]
    beginnings = {(it["number"], it["date"]) for it in parts}
    has_one_name = len({it["name"] for it in parts}) == 1
    has_each_once = len({number for number, _ in beginnings}) == len(beginnings)
    return parts if len(parts) == len(matches) and has_one_name and has_each_once else []


def _is_a_bag(folder: Path, entries: list[Path]) -> bool:
    """A recorder that was killed wrote no metadata.yaml, and ROS 1 never does."""
    files = [it for it in entries if is_a_bag_file(it) and _is_a_drive(it)]
    has_other_drives = bool(_other_drives(entries))
    if folder / "metadata.yaml" in entries:
        return bool(files) or not (has_other_drives or _logs(entries))
    parts = _as_parts(files)
    is_by_a_recorder = all(it["date"] or it["name"] == folder.resolve().name for it in parts)
    return bool(parts) and is_by_a_recorder and not has_other_drives


def _other_drives(entries: list[Path]) -> list[Path]:
    """Those that are, or may hold, drives other than bag files and logs."""
    return [it for it in entries if it.is_dir() or it.name.lower().endswith(_OTHER_ENDINGS)]


def _logs(entries: list[Path]) -> list[Path]:
    """They do not keep a folder from being a bag's, since tables are often saved beside a bag."""
    return [it for it in entries if likeness_of(it) is Likeness.SURE]


def _is_a_drive(file: Path) -> bool:
    name = file.name.lower()
    # `rosbag reindex` and `rosbag compress` keep the file as it was.
    is_a_leftover = name.endswith((ANSWERS, ".orig.bag", ".orig.bag.active"))
    is_unpacked_too = name.endswith(".zstd") and file.with_suffix("").exists()
    return name.endswith(_BAG_ENDINGS + _OTHER_ENDINGS) and not (is_a_leftover or is_unpacked_too)
