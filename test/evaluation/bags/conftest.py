from itertools import count

import pytest
from bag_drives import results, run


@pytest.fixture
def bag(tmp_path):
    """Writes entries as a bag, and returns its folder."""
    rosbag2 = pytest.importorskip("rosbags.rosbag2", reason="needs the `bag` extra")
    from hj_safety.evaluation.bags.example import write_bag

    numbers = count()

    def bag(entries, storage="SQLITE3", compression=None):
        path = tmp_path / f"bag{next(numbers)}"
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
        if compression:
            mode = rosbag2.CompressionMode[compression]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
        write_bag(path, sorted(entries, key=lambda it: it[0]), writer)
        return path

    return bag


@pytest.fixture
def replay(tables_path, checker, monkeypatch):
    monkeypatch.setattr("hj_safety.cli.replay_drive.open_checker", lambda tables: checker)
    return lambda *arguments: results(run("replay", *arguments, "--json"))
