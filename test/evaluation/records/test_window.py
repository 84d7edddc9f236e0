"""Which calls a record holds, and how much memory and disk records take."""

import numpy as np
import pytest

from hj_safety.evaluation.records.calls import Call
from hj_safety.evaluation.records.window import Window
from hj_safety.io.cdr.layout import SEQUENCE, Field
from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.settings.parameters import RecordSettings

TYPES = dict.fromkeys(
    ("status", "obstacles", "road"), ({"a/msg/B": [Field("data", "uint8", SEQUENCE)]}, "a/msg/B")
)


def now(t):
    return Now(round(t * 1e9), t, False)


def records_of(is_on, seconds, max_mb=1000.0, list_size=10):
    """Of a drive with one road, and ten lists and statuses a second."""
    saved = []
    window = Window(RecordSettings("", 5.0, 2.0, max_mb), saved.append)
    window.add(Call("parameters", now(0), values={}))
    window.add(Call("road", now(0), b"road"))
    for tick in range(10 * seconds):
        t = tick / 10
        window.add(Call("obstacles", now(t), bytes(list_size)))
        window.add(Call("status", now(t), b""))
        window.note("escape", is_on(t), now(t), "van", "why")
    return saved


def times_of(record, name):
    return [it.now.wall for it in record if it.name == name]


def test_a_record_has_the_seconds_around_it_and_what_still_holds_from_before():
    (record,) = records_of(lambda t: 60 <= t <= 61, 100)
    assert (record[0].name, record[0].values) == ("intervention", {"cause": "van", "reason": "why"})
    assert [it.name for it in record[1:3]] == ["parameters", "road"]
    statuses = times_of(record, "status")
    assert (statuses[0], statuses[-1]) == pytest.approx((55, 63), abs=0.11)
    assert times_of(record, "obstacles")[0] == pytest.approx(52, abs=0.11)


def test_what_is_on_from_the_start_is_no_intervention():
    assert records_of(lambda t: t < 20, 40) == []


def test_one_that_never_ends_is_recorded_once_and_two_close_ones_together():
    (record,) = records_of(lambda t: t > 20, 200)
    assert times_of(record, "status")[-1] == pytest.approx(50, abs=0.21)
    assert len(records_of(lambda t: t in (20, 21, 40), 60)) == 2


def test_large_lists_shorten_a_record_and_never_push_its_intervention_out():
    (record,) = records_of(lambda t: 60 <= t <= 70, 100, max_mb=10, list_size=200_000)
    assert sum(it.size for it in record) < 6e6
    assert times_of(record, "status")[0] <= 60 < 61 < times_of(record, "status")[-1]


def test_the_oldest_records_make_room_and_other_files_stay(tmp_path):
    pytest.importorskip("mcap")
    from hj_safety.evaluation.records.folder import save_record

    own = tmp_path / "intervention-on-the-bridge.mcap"
    own.write_bytes(b"kept")
    noise, saved = np.random.default_rng(0).bytes(250_000), []
    for t in range(8):
        record = [Call("intervention", now(t), values={}), Call("obstacles", now(t), noise)]
        saved.append(save_record(record, TYPES, tmp_path, 1e6))
        assert sum(it.stat().st_size for it in tmp_path.iterdir()) <= 1e6
    assert sorted(tmp_path.iterdir()) == [*saved[-3:], own]
    with pytest.raises(OSError, match="record.max_mb"):
        save_record(record * 5, TYPES, tmp_path, 1e6)
    assert sorted(tmp_path.iterdir()) == [*saved[-3:], own]


def test_the_calls_in_which_something_was_hidden_stay_while_it_is():
    saved = []
    window = Window(RecordSettings("", 5.0, 2.0, 1000.0), saved.append)
    for tick in range(3000):
        t = tick / 10
        window.add(Call("obstacles", now(t), b""))
        window.note_hidden(20 <= t < 150)
        window.note("escape", t in (100, 200), now(t), "child", "why")
    while_hidden, afterwards = (times_of(it, "obstacles") for it in saved)
    early = [it for it in while_hidden if it < 90]
    assert (early[0], early[-1]) == pytest.approx((17, 20), abs=0.11)
    assert min(afterwards) > 190
