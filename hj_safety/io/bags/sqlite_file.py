"""A rosbag2 `.db3` file of any schema version, whole or cut off."""

import shutil
import sqlite3
from array import array
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from hj_safety.io.bags.files import Raw, Topic, type_name

_DAMAGE = (sqlite3.Error, UnicodeDecodeError)  # the second: its complaint quotes the damage


class SqliteFile:
    """A `StorageFile`. It needs no index, which damage may have hit, and changes no file."""

    def __init__(self, path: Path, cleanup: ExitStack) -> None:
        self.is_damaged = False
        log = path.with_name(f"{path.name}-wal")
        if log.exists() and log.stat().st_size:
            # A recorder that was killed left messages in the log, and to read them is to write.
            folder = cleanup.enter_context(TemporaryDirectory())
            shutil.copyfile(log, Path(folder, log.name))
            self._address = Path(shutil.copyfile(path, Path(folder, path.name))).as_uri()
            self.is_damaged = True
        else:
            self._address = f"{path.absolute().as_uri()}?immutable=1&mode=ro"
        with self._connection() as database:
            self._by_id = self._read_topics(database)
        self.topics = list(self._by_id.values())

    def messages(self, names: Collection[str]) -> Iterator[Raw]:
        wanted = {key: topic for key, topic in self._by_id.items() if topic.name in names}
        query = "SELECT topic_id, timestamp, data FROM messages WHERE rowid = ?"
        with self._connection() as database:
            for row_id in self._row_ids_by_time(database, wanted):
                for key, logged, data in self._rows(database, query, int(row_id)):
                    if key in wanted and isinstance(logged, int) and isinstance(data, bytes):
                        yield Raw(wanted[key], logged, data)
                    else:
                        self.is_damaged = True

    def _connection(self) -> closing[sqlite3.Connection]:
        database = sqlite3.connect(self._address, uri=True)
        # Else SQLite refuses a file that is shorter than its header says.
        list(self._rows(database, "PRAGMA writable_schema = ON"))
        return closing(database)

    def _read_topics(self, database: sqlite3.Connection) -> dict[int, Topic]:
        query = "SELECT name FROM sqlite_master WHERE type = 'table'"
        tables = {name for (name,) in self._rows(database, query)}
        if not tables >= {"topics", "messages"}:
            self.is_damaged = True
            return {}
        definitions = {}
        if "message_definitions" in tables:  # since Iron
            query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
            definitions = dict(self._rows(database, query))
        query = "SELECT topic_id FROM messages ORDER BY rowid"
        counts = Counter(key for (key,) in self._rows(database, query))
        topics = {}
        query = "SELECT id, name, type, serialization_format FROM topics"
        for key, name, kind, encoding in self._rows(database, query):
            definition = str(definitions.get(kind) or "")
            encoding = str(encoding or "cdr")
            topics[key] = Topic(str(name), type_name(str(kind)), definition, counts[key], encoding)
        self.is_damaged |= not counts.keys() <= topics.keys()
        return topics

    def _row_ids_by_time(self, database: sqlite3.Connection, keys: Collection[int]) -> np.ndarray:
        """Of the messages of some topics. Those of one time keep the order of their writing."""
        row_ids = array("q")
        times = array("q")
        query = "SELECT rowid, topic_id, timestamp FROM messages ORDER BY rowid"
        for row_id, key, logged in self._rows(database, query):
            if not isinstance(logged, int):
                self.is_damaged = True
            elif key in keys:
                row_ids.append(row_id)
                times.append(logged)
        return np.asarray(row_ids)[np.argsort(times, kind="stable")]

    def _rows(self, database: sqlite3.Connection, query: str, *values: int) -> Iterator[tuple]:
        """Those before any damage."""
        try:
            # Not `yield from`, which would close the cursor after its database.
            for row in database.execute(query, values):  # noqa: UP028
                yield row
        except _DAMAGE:
            self.is_damaged = True
