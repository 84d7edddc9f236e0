"""The outcomes of a run so far, kept in the cache so that the same command resumes it."""

import gzip
import logging
import pickle
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock, Timeout

from hj_safety.errors import InputError
from hj_safety.evaluation.fleet.fingerprints import digest_of, of_code
from hj_safety.evaluation.fleet.task import Done
from hj_safety.paths import cache_directory


class Checkpoint:
    """A file for each drive. One that a crash cut short fails its checksum, and is made anew."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def save(self, name: str, done: Done) -> None:
        self._path(name).write_bytes(gzip.compress(pickle.dumps(done), compresslevel=1))

    def fingerprint(self, name: str) -> str | None:
        """Of what the drive's stored outcome was made from. None if there is none to be used."""
        try:
            return self.load(name).fingerprint
        except InputError:
            return None

    def load(self, name: str) -> Done:
        path = self._path(name)
        try:
            return pickle.loads(gzip.decompress(path.read_bytes()))
        except Exception:  # Damage, and libraries that have changed, raise all kinds.
            raise InputError(f"{path}: was lost or damaged; run the command again") from None

    def _path(self, name: str) -> Path:
        return self._folder / f"{digest_of(name, of_code())[:32]}.gz"


@contextmanager
def open_checkpoint(run: str, say: Callable[[str], None]) -> Iterator[Checkpoint]:
    """That of the run with this digest. It is deleted unless the `with` ends by an exception."""
    folder = cache_directory() / "replays" / run[:16]
    # The system drops this lock when its holder dies, so a crash leaves none behind.
    lock = FileLock(folder.with_suffix(".lock"))
    try:
        folder.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            say("Waiting for another run of the same command")
            lock.acquire()
        folder.mkdir(exist_ok=True)
    except OSError as error:
        logging.getLogger(__name__).warning(
            "%s cannot be written (%s), so an interrupted run will not resume; "
            "set HJ_SAFETY_CACHE to a folder that can be",
            folder.parent,
            error.strerror,
        )
        with TemporaryDirectory() as scratch:
            yield Checkpoint(Path(scratch))
        return
    try:
        yield Checkpoint(folder)
        shutil.rmtree(folder, ignore_errors=True)
    finally:
        lock.release()
