"""Runs `hj-safety` as a user does, in a process of its own."""

import os
import subprocess
import sys

COMMAND = (sys.executable, "-m", "hj_safety")


def hj_safety(*arguments, env=None, timeout=300, **options):
    """The finished process, which must not have shown a traceback."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        timeout=timeout,
        check=False,
        **options,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def refusal(done):
    """The one line with which a command refused its input."""
    assert done.returncode == 2, done.stderr
    (line,) = done.stderr.splitlines()
    return line
