"""Solves scenario classes into a database: only what changed, resumably, and all or nothing."""

import math
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import read_text
from hj_safety.io.text.records import read_record
from hj_safety.io.text.syntax import Fault, parse_json, parse_yaml
from hj_safety.machine import available_cores
from hj_safety.paths import default_tables, shipped
from hj_safety.tables import workers
from hj_safety.tables.accuracy import measure_error
from hj_safety.tables.checkpoint import AnyClass, Checkpoint, Slice, SlicedClass, slice_bytes
from hj_safety.tables.classes import ScenarioClass
from hj_safety.tables.database import (
    StoredClass,
    load_class,
    require_replaceable,
    stored_fingerprints,
    write_database,
)
from hj_safety.tables.game.accuracy import measure_game_error
from hj_safety.tables.game.classes import GameClass, GameTable
from hj_safety.tables.game.sweep import solve_game_slice
from hj_safety.tables.progress import Reporter
from hj_safety.tables.site.accuracy import measure_site_error
from hj_safety.tables.site.classes import SiteClass, read_site_class
from hj_safety.tables.site.ground import Ground, ground_of
from hj_safety.tables.site.solver import SiteSolver
from hj_safety.tables.site.table import SiteTable
from hj_safety.tables.storage import remove_drafts
from hj_safety.tables.sweep import solve_slice
from hj_safety.tables.table import ClassTable

ClassSource = str | Path | AnyClass


def generate(
    classes: ClassSource | Iterable[ClassSource] | None = None,
    output: str | Path | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Path:
    """Make `output` a database of just these classes, and return its path. Raises InputError.

    `classes` are class files or folders of them; the default is the shipped ones. `output`
    defaults to the database that a Checker opens by default. The work is done on `jobs` threads
    (default: one for each core), or by the workers of the Dask `scheduler`. With `progress`, a bar
    is drawn on standard error.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be at least 1, not {jobs}")
    definitions, output = read_classes(classes), Path(output or default_tables())
    with Reporter(progress) as reporter:
        return update_database(output, definitions, reporter, jobs=jobs, scheduler=scheduler)


def update_database(
    output: Path,
    definitions: list[AnyClass],
    reporter: Reporter,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    measure: bool = True,
) -> Path:
    """`generate`, which may leave the error bounds of the scenario classes to a later run.

    No answer depends on those. A game's bound is always measured, since its margin takes it off.
    """
    require_replaceable(output)
    try:
        with _only_writer(output.resolve(), reporter):
            _update(output.resolve(), definitions, jobs, scheduler, reporter, measure)
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror or error}") from None
    return output


def read_classes(classes: ClassSource | Iterable[ClassSource] | None) -> list[AnyClass]:
    sources = [classes] if isinstance(classes, ClassSource) else list(classes or [])
    found: dict[str, AnyClass] = {}
    for source in sources or [shipped("lookup")]:
        for origin, definition in _classes_in(source):
            if found.setdefault(definition.name, definition) != definition:
                raise InputError(f"{origin}: another class is also named {definition.name!r}")
    # In the order of the database, which has the games and then the sites last.
    return sorted(
        found.values(), key=lambda it: (ScenarioClass, GameClass, SiteClass).index(type(it))
    )


def _classes_in(source: ClassSource) -> Iterator[tuple[object, AnyClass]]:
    if isinstance(source, AnyClass):
        yield source.name, source
        return
    paths = [Path(source)]
    if Path(source).is_dir():
        # A site's map lies beside its class, and is a YAML file too.
        paths = [it for it in sorted(Path(source).glob("[!.]*.y*ml")) if "image" not in _keys(it)]
    if not paths:
        raise InputError(f"{source}: has no class files (*.yaml)")
    for path in paths:
        yield path, _read_class_file(path)


def _read_class_file(path: Path) -> AnyClass:
    """A scenario class has no `kind`. Only a site has a road, even if its kind is mistyped."""
    keys = _keys(path)
    if keys.get("kind") == "site" or "road" in keys and "top_speed" in keys:
        return read_site_class(path)
    return read_record(path, GameClass) if "kind" in keys else read_record(path, ScenarioClass)


def _keys(path: Path) -> dict:
    """Empty for a faulty file, since `read_record` reports a fault with its line."""
    with suppress(Fault):
        keys = (parse_json if path.suffix.lower() == ".json" else parse_yaml)(read_text(path))
        if isinstance(keys, dict):
            return keys
    return {}


@contextmanager
def _only_writer(output: Path, reporter: Reporter) -> Iterator[None]:
    """The system drops this lock when its holder dies, so a crash leaves none behind."""
    output.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(output.with_name(f".{output.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        reporter.say(f"Waiting for another run that is writing {output}")
        lock.acquire()
    try:
        remove_drafts(output)
        yield
    finally:
        lock.release()


def _update(
    output: Path,
    definitions: list[AnyClass],
    jobs: int | None,
    scheduler: str | None,
    reporter: Reporter,
    measure: bool,
) -> None:
    checkpoint = Checkpoint(output)
    kept = [it.name for it in definitions if _holds(output, it, measure)]
    before: list[str] = []
    with suppress(InputError):
        before = list(stored_fingerprints(output))
    if before == kept and len(kept) == len(definitions):
        reporter.say("Every class is up to date")
        checkpoint.discard()
        return
    if kept:
        reporter.say(f"Up to date: {', '.join(kept)}")
    changed = [it for it in definitions if it.name not in kept]
    unfinished = [it for it in changed if not _holds(checkpoint.class_path(it), it, measure)]
    solved_in = {it.name: _home(it, output, checkpoint.class_path(it)) for it in unfinished}
    unsolved = [it for it in unfinished if solved_in[it.name] is None]
    tasks = [(it, i, j) for it in _sliced(unsolved) for i, j in checkpoint.missing_slices(it)]
    sites = [(it, _ground(it)) for it in unsolved if isinstance(it, SiteClass)]
    _require_room(output, definitions, tasks, sites)

    jobs = jobs or available_cores()
    total = sum(math.prod(it.shape[:2]) for it in _sliced(changed))
    if tasks or sites:
        with workers.cluster(scheduler) if scheduler else workers.threads(jobs) as solvers:
            if tasks:
                reporter.say(f"Solving {len(tasks)} of {total} slices for {output}")
                advance = reporter.bar("Solving", total, done=total - len(tasks))
                named = ((*task, task[0].fingerprint()) for task in tasks)
                for (definition, i, j, _), solved in solvers.run(_solve, named):
                    _save(checkpoint, definition, i, j, solved)
                    advance()
            for site, ground in sites:
                _solve_site(site, ground, solvers, reporter, checkpoint)
                solved_in[site.name] = checkpoint.class_path(site)
    if unfinished:
        with workers.threads(jobs) as local:
            advance = reporter.bar("Measuring error" if measure else "Storing", len(unfinished))
            finishes = ((it, solved_in[it.name], checkpoint, measure) for it in unfinished)
            for _ in local.run(_finish, finishes):
                advance()

    def stored(definition: AnyClass) -> StoredClass:
        source = output if definition.name in kept else checkpoint.class_path(definition)
        return StoredClass(load_class(source, definition.name), checkpoint.fingerprint(definition))

    write_database(output, map(stored, definitions))
    checkpoint.discard()
    if dropped := [name for name in before if all(name != it.name for it in definitions)]:
        reporter.say(f"Not named, so no longer in the database: {', '.join(dropped)}")


def _home(definition: AnyClass, *paths: Path) -> Path | None:
    """The first of these databases that has the class, with or without its error bound."""
    return next((it for it in paths if _holds(it, definition, measured=False)), None)


def _holds(path: Path, definition: AnyClass, measured: bool) -> bool:
    """Whether the database at `path` has this class, current, undamaged, and if asked measured."""
    with suppress(InputError):
        if stored_fingerprints(path).get(definition.name) == definition.fingerprint():
            return load_class(path, definition.name).error_bound < math.inf or not measured
    return False


def _sliced(definitions: list[AnyClass]) -> list[SlicedClass]:
    return [it for it in definitions if not isinstance(it, SiteClass)]


def _require_room(
    output: Path,
    definitions: list[AnyClass],
    tasks: list[tuple],
    sites: list[tuple[SiteClass, Ground]],
) -> None:
    needed = sum(math.prod(it.shape[:2]) * slice_bytes(it) for it in _sliced(definitions))
    needed += sum(ground.most_bytes for _, ground in sites)
    needed += sum(slice_bytes(definition) for definition, _, _ in tasks)
    free = shutil.disk_usage(output.parent).free
    if needed > free:
        raise InputError(
            f"{output}: needs {needed / 1e6:,.0f} MB of free disk, and has {free / 1e6:,.0f} MB"
        )


def _solve(definition: SlicedClass, i: int, j: int, fingerprint: str) -> Slice:
    if definition.fingerprint() != fingerprint:
        raise InputError("a worker has another version of hj-safety; install the same on all")
    if isinstance(definition, GameClass):
        return solve_game_slice(definition, i, j)
    return solve_slice(definition, i, j)


def _save(checkpoint: Checkpoint, definition: SlicedClass, i: int, j: int, solved: Slice) -> None:
    try:
        checkpoint.save_slice(definition, i, j, solved)
    except OSError as error:
        raise InputError(f"{checkpoint.folder}: cannot be written: {error.strerror}") from None


def _ground(site: SiteClass) -> Ground:
    try:
        return ground_of(site)
    except InputError as error:
        raise InputError(f"site {site.name}: {error}") from None


def _solve_site(
    site: SiteClass,
    ground: Ground,
    solvers: workers.Workers,
    reporter: Reporter,
    checkpoint: Checkpoint,
) -> None:
    """Keep it as a database of its own, with no error bound yet."""
    reporter.say(f"Site {site.name}: {ground.note}")
    try:
        table = SiteSolver(site, ground, solvers, reporter, checkpoint).solve()
    except InputError as error:
        raise InputError(f"site {site.name}: {error}") from None
    write_database(checkpoint.class_path(site), [StoredClass(table, checkpoint.fingerprint(site))])


def _finish(
    definition: AnyClass, solved_in: Path | None, checkpoint: Checkpoint, measure: bool
) -> None:
    """Measure a class's error, and keep it as a database of its own.

    It is taken from the database `solved_in`, or else joined from its slices.
    """
    table = load_class(solved_in, definition.name) if solved_in else _joined(definition, checkpoint)
    if isinstance(table, GameTable):
        table = replace(table, error_bound=measure_game_error(table))
    elif measure and isinstance(table, SiteTable):
        assert isinstance(definition, SiteClass)
        table = replace(table, error_bound=measure_site_error(table, definition))
    elif measure and isinstance(table, ClassTable):
        table = replace(table, error_bound=measure_error(table))
    stored = StoredClass(table, checkpoint.fingerprint(definition))
    write_database(checkpoint.class_path(definition), [stored])
    checkpoint.discard_slices(definition)


def _joined(definition: AnyClass, checkpoint: Checkpoint) -> ClassTable | GameTable:
    assert not isinstance(definition, SiteClass)
    value, min_time = checkpoint.assemble(definition)
    plain = definition.model_dump(mode="json")
    if isinstance(definition, GameClass):
        return GameTable(definition.name, plain, definition.axes(), value, math.inf)
    return ClassTable(definition.name, plain, definition.axes(), value, min_time, math.inf)
