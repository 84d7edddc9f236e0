import resource
import signal
import subprocess
import sys

import numpy as np
import pytest
from command_line import COMMAND, hj_safety, refusal
from tiny_classes import contents, write_class

from hj_safety import InputError, generate
from hj_safety.tables import generation
from hj_safety.tables.database import load_database
from hj_safety.tables.sweep import solve_slice

# Runs the command, and signals itself on the n-th call of one function.
STOPPED = """
import itertools, os, pkgutil, sys
from hj_safety.cli import main
owner, name, call, number = sys.argv[1:5]
del sys.argv[1:5]
owner, calls = pkgutil.resolve_name(owner), itertools.count(1)
original = getattr(owner, name)
def stopping(*arguments):
    if next(calls) == int(call):
        os.kill(os.getpid(), int(number))
    return original(*arguments)
setattr(owner, name, stopping)
main()
"""


@pytest.fixture
def solved(monkeypatch):
    """The (class, i) of every slice that this process solves."""
    calls = []

    def recording(definition, i, j):
        calls.append((definition.name, i))
        return solve_slice(definition, i, j)

    monkeypatch.setattr(generation, "solve_slice", recording)
    return calls


@pytest.fixture
def classes(tmp_path):
    return [write_class(tmp_path, "dry"), write_class(tmp_path, "wet", grip=4)]


def leftovers(folder):
    return [path.name for path in folder.iterdir() if path.suffix in (".partial", ".draft")]


def test_each_slice_lands_in_its_place_on_any_number_of_threads(tmp_path, classes):
    one = generate(classes, tmp_path / "one.h5", jobs=1)
    assert contents(one) == contents(generate(tmp_path, tmp_path / "four.h5", jobs=4))
    (definition,), table = generation.read_classes(classes[1]), load_database(one).classes[1]
    for i in range(3):
        value, min_time = solve_slice(definition, i, 0)
        np.testing.assert_array_equal(table.value[i, 0], value)
        np.testing.assert_array_equal(table.min_time[i, 0], min_time)
    assert table.definition["vehicle"]["grip"] == 4
    assert 0 < table.error_bound < np.inf
    assert not leftovers(tmp_path)


def test_only_what_changed_is_solved(tmp_path, classes, solved):
    output = generate(classes, tmp_path / "tables.h5")
    solved.clear()
    untouched = output.stat().st_ino
    generate(classes, output)
    assert (solved, output.stat().st_ino) == ([], untouched)
    write_class(tmp_path, "wet", grip=3)
    generate(classes, output)
    assert sorted(solved) == [("wet", 0), ("wet", 1), ("wet", 2)]
    generate(classes[1], output)
    assert len(solved) == 3
    assert contents(output) == contents(generate(classes[1], tmp_path / "fresh.h5"))


def test_a_damaged_class_is_solved_again_and_the_others_are_kept(tmp_path, classes, solved):
    output = generate(classes, tmp_path / "tables.h5")
    expected, data = contents(output), bytearray(output.read_bytes())
    data[data.index(load_database(output).classes[1].value.tobytes()) + 100] ^= 1
    output.write_bytes(data)
    solved.clear()
    assert contents(generate(classes, output)) == expected
    assert {name for name, _ in solved} == {"wet"}


@pytest.mark.long
@pytest.mark.parametrize(
    ("function", "call", "stop", "left_to_solve", "replaced"),
    [
        ("hj_safety.tables.generation _save", 1, signal.SIGKILL, 3, False),
        ("hj_safety.tables.generation _save", 3, signal.SIGKILL, 1, False),
        ("hj_safety.tables.generation _save", 3, signal.SIGINT, 1, False),
        ("hj_safety.tables.generation measure_error", 1, signal.SIGKILL, 0, False),
        ("hj_safety.tables.database write_block", 2, signal.SIGKILL, 0, False),
        ("hj_safety.tables.database write_block", 4, signal.SIGKILL, 0, False),
        ("hj_safety.tables.database write_block", 4, signal.SIGINT, 0, False),
        ("os fsync", 2, signal.SIGKILL, 0, False),
        ("hj_safety.tables.checkpoint:Checkpoint discard", 1, signal.SIGKILL, 0, True),
    ],
)
def test_a_stopped_run_loses_nothing(
    tmp_path, classes, solved, function, call, stop, left_to_solve, replaced
):
    expected = contents(generate(classes, tmp_path / "expected.h5"))
    output = generate(classes[0], tmp_path / "tables.h5")
    script = [sys.executable, "-c", STOPPED, *function.split(), str(call), str(int(stop))]
    done = subprocess.run(
        [*script, "generate", *classes, "-o", output],
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert done.returncode == (130 if stop == signal.SIGINT else -stop), done.stderr
    assert "Traceback" not in done.stderr
    assert contents(output) == (expected if replaced else expected[:1])
    solved.clear()
    assert contents(generate(classes, output)) == expected
    assert len(solved) == left_to_solve
    assert not leftovers(tmp_path)


def test_a_damaged_checkpoint_is_not_trusted(tmp_path, classes, solved, monkeypatch):
    expected = contents(generate(classes[0], tmp_path / "expected.h5"))
    with monkeypatch.context() as patch:
        patch.setattr(generation, "measure_error", lambda table: sys.exit())
        with pytest.raises(SystemExit):
            generate(classes[0], tmp_path / "tables.h5")
    flipped, cut, _ = sorted(tmp_path.rglob("*.slice"))
    flipped.write_bytes(bytes([flipped.read_bytes()[0] ^ 1]) + flipped.read_bytes()[1:])
    cut.write_bytes(cut.read_bytes()[:50])
    solved.clear()
    assert contents(generate(classes[0], tmp_path / "tables.h5")) == expected
    assert sorted(solved) == [("dry", 0), ("dry", 1)]


@pytest.mark.long
@pytest.mark.parametrize("share", [0.05, 0.6, 1.2])
def test_a_full_disk_leaves_the_earlier_database(tmp_path, classes, share):
    """Writes fail in a slice, in a finished class, or in the database itself."""
    output = generate(classes[0], tmp_path / "tables.h5")
    before = output.read_bytes()
    limit = (int(share * len(before)),) * 2
    full = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit)}
    done = hj_safety("generate", *classes, "-o", output, **full)
    assert done.returncode == 2
    assert "cannot be written" in done.stderr.splitlines()[-1]
    assert output.read_bytes() == before
    assert not list(tmp_path.rglob("*.draft"))
    assert len(contents(generate(classes, output))) == 2


@pytest.mark.long
def test_runs_at_once_share_the_work_and_never_disturb_a_reader(tmp_path, classes):
    expected = contents(generate(classes, tmp_path / "expected.h5"))
    output = generate(classes[0], tmp_path / "tables.h5")
    command = [*COMMAND, "generate", *classes, "-o", output]
    runs = [subprocess.Popen(command, stderr=subprocess.PIPE, text=True) for _ in range(3)]
    while any(run.poll() is None for run in runs):
        assert contents(output) in (expected[:1], expected)
    notes = [run.communicate()[1] for run in runs]
    assert [run.returncode for run in runs] == [0, 0, 0]
    assert sum("Solving 3 of 3" in note for note in notes) == 1
    assert contents(output) == expected


def test_bad_requests_are_refused_before_any_work(tmp_path, classes, solved):
    (tmp_path / "other").mkdir()
    with pytest.raises(InputError, match="has no class files"):
        generate(tmp_path / "other", tmp_path / "a.h5")
    with pytest.raises(InputError, match="also named 'wet'"):
        generate([*classes, write_class(tmp_path / "other", "wet")], tmp_path / "a.h5")
    with pytest.raises(InputError, match="is not a database"):
        generate(classes[0], classes[1])
    with pytest.raises(InputError, match="cannot be written"):
        generate(classes, classes[0] / "a.h5")
    assert not solved
    assert "at least 1" in refusal(hj_safety("generate", *classes, "--jobs", 0))
