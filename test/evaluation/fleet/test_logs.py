"""Simulators' logs in a replay, alone and in folders."""

import json
from pathlib import Path

import numpy as np
import pytest
from bag_drives import results, run
from simulator_logs import CAR, WRITERS, Actor, esmini_text, read, saved, straight

from hj_safety import InputError, load_scene
from hj_safety.evaluation.csv_export import HEADER
from hj_safety.evaluation.fleet.discovery import Search
from hj_safety.evaluation.request import Options, open_frames
from hj_safety.evaluation.sightings import ego_at, sightings_at
from hj_safety.model.vehicle import Vehicle

VAN = Actor("Van", straight(60 - 1.75j), 5.0, 2.0)
OPTIONS = Options((), None, {}, None, False, None, False, None, None)


def braking(t):
    """From 20 m/s, at 6 m/s² from 1 s on."""
    return complex(50 + 20 * t - 3 * max(t - 1, 0) ** 2), 0.0


def test_a_sighting_knows_nothing_later_and_soon_sees_a_braking():
    (lead,) = read(WRITERS["plain"]([CAR, Actor("Lead", braking)])).others
    for t in np.random.default_rng(0).uniform(0, 3, 30):
        (seen,) = sightings_at([lead], t)
        past = lead.between(0, t)
        assert ego_at(lead, t, Vehicle()) == ego_at(past, t, Vehicle())
        assert seen["x"] == pytest.approx(braking(t)[0].real, abs=0.031)
        assert seen["accel"] == pytest.approx(-6 if t >= 1.2 else 0, abs=1e-3)
    assert sightings_at([lead], 3.01) == sightings_at([lead], -0.01) == []


@pytest.mark.parametrize(("rate", "frames"), [(100, 41), (60, 41), (10, 21)])
def test_a_fast_log_is_thinned_to_the_nodes_rate(rate, frames):
    path = WRITERS["esmini"]([CAR], [7 + it / rate for it in range(2 * rate + 1)])
    with open_frames(path, OPTIONS, {}) as drive:
        stamps = [it.keys["stamp"] for it in drive.frames]
    assert stamps == pytest.approx(np.linspace(7, 9, frames))
    assert drive.length == frames


@pytest.mark.parametrize("form", WRITERS)
def test_a_car_that_drives_into_a_van_is_told_so(form):
    times = [it / 10 for it in range(10, 32)]
    path = WRITERS[form]([VAN, CAR._replace(length=4.0)], times)
    steps = results(run("replay", path, "--ego", "Ego", "--json", "--export", "all.jsonl"))
    assert [it["stamp"] for it in steps] == pytest.approx(times)
    assert (steps[0]["verdict"], steps[-2]["verdict"]) == ("avoidable", "unavoidable")
    assert steps[0]["time_to_collision"] == pytest.approx((60 - 25 - 4.5) / 15, abs=0.06)
    assert steps[-2]["cause"] == "Van"
    assert json.loads(Path("all.jsonl").read_text().splitlines()[0])["vehicle"]["length"] == 4


def test_a_moment_is_saved_with_the_logs_size_and_the_parameters_car():
    path = WRITERS["plain"]([CAR._replace(length=2.4, width=1.2), VAN])
    run("replay", path, "--params", "road_traffic.yaml", "--at", 0.5, "--export", "a.json")
    scene = load_scene("a.json")
    assert (scene.vehicle.model, scene.vehicle.length, scene.ego.x) == ("single_track", 2.4, 17.5)


def test_options_that_a_log_does_not_take_or_that_would_harm_it():
    path = WRITERS["plain"]()
    with pytest.raises(InputError, match="--tracker is not for simulators' logs"):
        run("replay", path, "--tracker")
    with pytest.raises(InputError, match="would overwrite it"):
        run("replay", path.parent, "--csv", path)
    with pytest.raises(InputError, match="no car can be 450 m by 1.8 m"):
        run("replay", WRITERS["plain"]([CAR._replace(length=450.0)]))


STRAYS = {
    "answers.csv": f"{HEADER}a,0,,,avoidable\n",
    "odometry.csv": "time,x,y,yaw,speed\n0,0,0,0,0\n",
    "results.csv": "run,passed\n1,yes\n",
}
DAMAGED = {
    "empty.csv": "",
    "first-line.csv": esmini_text()[:6],
    "no-yaw.csv": "time,id,x,y,length,width\n0,a,0,0,4,2\n",
}


def found(folder, files):
    for name, text in files.items():
        saved(text, f"{folder}/{name}")
    return [str(it.relative_to(folder)) for it in Search([Path(folder)]).drives]


def test_stray_tables_change_nothing_among_bags():
    strays = STRAYS | DAMAGED
    assert found("a", strays | {"1.mcap": "", "b/2.db3": ""}) == ["1.mcap", "b/2.db3"]
    assert found("b", strays | {"b_0.mcap": "", "b_1.mcap": "", "log.csv": esmini_text()}) == ["."]


def test_what_may_be_a_damaged_log_is_a_drive_among_logs():
    logs = {"header.csv": esmini_text()[:50], "run/log.CSV": esmini_text(), "trace.osi": ""}
    assert found("a", STRAYS | DAMAGED | logs | {"metadata.yaml": ""}) == sorted(DAMAGED | logs)


def test_a_log_that_is_cut_off_is_named_and_the_others_are_replayed():
    text = esmini_text([CAR, VAN], [0.0, 0.1, 0.2])
    found("runs", STRAYS | {"cut.csv": text[:-40], "whole.csv": text})
    assert run("replay", "runs", "--summary", "summary.json").exit_code == 2
    cut, whole = json.loads(Path("summary.json").read_text())["drives"]
    assert "line 7: is cut off" in cut["error"]
    assert whole["steps"] == 3
