"""`simulate` with parameter files, as a user runs it."""

import json

import pytest
from command_line import hj_safety, refusal

SCENE = "track/stationary_car.yaml"


@pytest.mark.long
def test_a_later_file_and_then_a_flag_override_the_scene(tables_path, tmp_path):
    own = "hj_safety: {ros__parameters: {safety_margin: 9.0, action: {escape: 2.0, warn: 2.5}}}"
    (tmp_path / "own.yaml").write_text(own)
    files = ["--params", "road_traffic.yaml", "--params", "own.yaml"]
    flags = ["--safety-margin", "0.3", "--duration", "2", "--plant", "drift", "--json"]
    done = hj_safety("simulate", SCENE, *files, *flags, "--tables", tables_path, cwd=tmp_path)
    summary = json.loads(done.stdout)
    assert (summary["first_verdict"], summary["interventions"]) == ("avoidable", 1)
    assert 0 < summary["warned_at"] < summary["intervened_at"] < 1.5


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--params", "vehicles/tank.yaml"], "tank.yaml"),
        (["--plant", "drfit"], "drift"),
    ],
)
def test_bad_input_is_named(arguments, named):
    assert named in refusal(hj_safety("simulate", SCENE, *arguments))
