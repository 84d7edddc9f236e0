"""Copies and pickles of a checker, and of a monitor in the middle of a drive."""

import copy
import pickle

import pytest

from hj_safety import InputError, Monitor

ROAD = {"kind": "straight", "y_min": -2, "y_max": 6}
STALLED = {"x": 50, "y": 0, "length": 4.5, "width": 1.8}


def unpickled(it):
    return pickle.loads(pickle.dumps(it))


def test_a_checker_is_shared_and_pickles_as_its_path(checker, tables_path):
    assert copy.deepcopy(checker) is checker
    assert copy.copy(checker)._library is checker._library
    assert len(pickle.dumps(checker)) < 200 + len(str(tables_path))
    assert unpickled(checker) is unpickled(checker)
    assert unpickled(checker).tables == tables_path


def test_a_pickle_whose_tables_are_gone_names_them(checker, monkeypatch, tmp_path):
    monkeypatch.setattr(checker, "tables", tmp_path / "gone.h5")
    with pytest.raises(InputError, match="gone.h5"):
        unpickled(checker)


def commands(monitor, steps):
    """For a car that obeys none of them, at times that are not evenly spaced."""
    found = []
    for step in steps:
        t = step / 10 + step % 3 / 100
        ego = {"x": 20 * t, "y": 0, "speed": 20}
        status = monitor.step(t, ego, [STALLED], road=ROAD)
        found.append((status.action, monitor.control(t, ego, 1.0, 0.0), monitor.intervention))
    return found


@pytest.mark.long
@pytest.mark.parametrize("copied", [copy.deepcopy, copy.copy, unpickled])
@pytest.mark.parametrize("file", ["shield.yaml", "road_traffic.yaml"])
def test_a_copy_of_a_monitor_goes_on_as_the_original_and_leaves_it_alone(checker, file, copied):
    parameters = file, {"vehicle.model": "single_track", "vehicle.reaction_time": 0.2}
    expected = commands(Monitor(checker, *parameters), range(18))
    assert expected[-1][0] == "escape"
    monitor = Monitor(checker, *parameters)
    for step in range(0, 18, 3):
        assert commands(copied(monitor), range(step, 18)) == expected[step:]
        assert commands(monitor, range(step, step + 3)) == expected[step : step + 3]
