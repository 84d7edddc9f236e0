"""node.launch.py fails on a parameter file that would leave the default car in force."""

import os
import shutil
import subprocess

import pytest

from hj_safety.ros.demo import private_network


@pytest.mark.skipif(not shutil.which("ros2"), reason="the ros2 command is not installed")
@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "there is no file"),
        ("monitor: {ros__parameters: {horizon: 4.0}}", "nothing in it applies"),
    ],
)
def test_the_launch_fails_and_says_why(tmp_path, text, words):
    file = tmp_path / "car.yaml"
    if text is not None:
        file.write_text(text)
    command = ["ros2", "launch", "hj_safety", "node.launch.py", f"params_file:={file}"]
    environment = os.environ | private_network()
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=120)
    assert done.returncode != 0
    assert words in done.stdout + done.stderr
