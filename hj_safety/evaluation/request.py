"""What a replay is asked: one drive, and the options that say how it is read."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.evaluation.frames import Frames
from hj_safety.evaluation.recordings import (
    OpenChecker,
    Source,
    open_bag,
    open_log,
    open_scenario,
    open_step_file,
    parameters_of,
    replayed,
)
from hj_safety.io.logs.reading import is_a_log
from hj_safety.io.maps.commonroad import refuse_protobuf

if TYPE_CHECKING:
    from hj_safety.evaluation.records.replay import RecordReplay


class Kind(Enum):
    """Each value is the plural that a message uses."""

    BAG = "bags"
    SCENARIO = "scenarios"
    STEP_FILE = ".jsonl files"
    LOG = "simulators' logs"


def kind_of(path: Path) -> Kind:
    if path.suffix.lower() == ".xml":
        return Kind.SCENARIO
    if is_a_log(path):
        return Kind.LOG
    return Kind.STEP_FILE if path.suffix.lower() in (".jsonl", ".ndjson") else Kind.BAG


class Options(NamedTuple):
    """As they were typed. `topics` is by input, and has None for one that is not named."""

    params: tuple[Path, ...]
    road_map: Path | None
    topics: dict[str, str | None]
    base_frame: str | None
    by_stamps: bool
    ego: str | None
    tracker: bool
    horizon: float | None
    tables: Path | None

    def values(self) -> dict[str, Any]:
        """The node's parameters, by their dotted names. Raises InputError."""
        return parameters_of(list(self.params), self.road_map, self.horizon, self.tables)

    def require_use(self, kinds: Collection[Kind]) -> None:
        """Raises InputError for an option that none of these kinds of drive takes."""
        taken = {name for kind in kinds for name in self._taken_by(kind)}
        for name in (name for kind in Kind for name in self._taken_by(kind)):
            if name not in taken:
                drives = " or ".join(kind.value for kind in Kind if kind in kinds)
                raise InputError(f"--{name} is not for {drives}")

    def words(self, kind: Kind) -> list[str]:
        """The options that replay one drive of this kind in the same way."""
        words = [word for file in self.params for word in ("--params", str(file))]
        for name, value in self._taken_by(kind).items():
            words += [f"--{name}"] if value is True else [f"--{name}", str(value)]
        return words

    def _taken_by(self, kind: Kind) -> dict[str, Any]:
        """Those that were given, by their flags, without `--params`."""
        of_bags = self.topics | {"base-frame": self.base_frame, "by-stamps": self.by_stamps}
        own: dict[Kind, dict[str, Any]] = {
            Kind.BAG: of_bags | {"map": self.road_map},
            Kind.SCENARIO: {"ego": self.ego, "tracker": self.tracker},
            Kind.STEP_FILE: {"map": self.road_map},
            Kind.LOG: {"ego": self.ego, "map": self.road_map},
        }
        options = own[kind] | {"horizon": self.horizon, "tables": self.tables}
        return {
            name: it for name, it in options.items() if it is not False and it not in (None, "")
        }


@contextmanager
def open_drive(
    path: Path, options: Options, values: dict[str, Any], open_checker: OpenChecker
) -> Iterator[Source]:
    """`values` are the node's parameters. Raises InputError."""
    with open_frames(path, options, values) as drive:
        yield replayed(drive, values, open_checker)


@contextmanager
def open_frames(
    path: Path, options: Options, values: dict[str, Any]
) -> Iterator["Frames | RecordReplay"]:
    """The drive alone, with no tables and no monitor. Raises InputError."""
    refuse_protobuf(path)
    kind = kind_of(path)
    if kind is Kind.SCENARIO:
        if options.params and not options.tracker:
            raise InputError("on a scenario, --params needs --tracker")
        yield open_scenario(path, options.ego, options.tracker, values)
    elif kind is Kind.STEP_FILE:
        yield open_step_file(path, values)
    elif kind is Kind.LOG:
        yield open_log(path, options.ego, values)
    else:
        topics = dict(options.topics)
        if options.road_map:
            topics |= {it: topics.get(it) or "none" for it in ("road", "grid")}
        with open_bag(path, topics, options.base_frame, options.by_stamps, values) as drive:
            yield drive
