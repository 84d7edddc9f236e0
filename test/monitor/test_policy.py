"""Who is counted on to keep clear, and the one budget of a step."""

import math

import numpy as np
import pytest
from plain_drives import car, first, initials, lane, obeyed, steady, watched
from plain_messages import at, autoware, objects, odometry, predicted
from plain_scenes import TWO_LANES

from hj_safety import Checker
from hj_safety.monitor import questions
from hj_safety.monitor.message_monitor import MessageMonitor
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.paths import shipped

JUNCTION = {
    "kind": "crossing",
    "corners": [[55.25, 5.25], [48.25, 5.25], [48.25, -1.75], [55.25, -1.75]],
    "lanes": [lane((-99, 0), (300, 0)), lane((53.5, -99), (53.5, 99))],
}
ONE_WAY = TWO_LANES | {"lanes": [lane((-99, y), (400, y)) for y in (0, 3.5)]}


def crossing(speed, arrives_at, brakes_at=math.inf, braking=3.0):
    def others(t):
        slowing = np.clip(t - brakes_at, 0, speed / braking)
        y = speed * (min(t, brakes_at) + slowing - arrives_at) - braking * slowing**2 / 2
        return [car(53.5, y, speed - braking * slowing, math.pi / 2)]

    return others


def test_a_car_that_gives_way_starts_no_escape(checker):
    others = crossing(6, 22 / 6, brakes_at=1.9)
    assert "e" not in initials(watched(checker, steady(13), others, 5, road=JUNCTION))


@pytest.mark.parametrize(("speed", "own"), [(6, 13), (8, 20), (12, 16)])
def test_one_that_shows_no_sign_of_it_is_escaped_while_braking_will_do(checker, speed, own):
    others, start = crossing(speed, 4.0), {"x": 53.5 - 4 * own, "y": 0, "speed": own}
    statuses, states = obeyed(checker, start, others, 6, road=JUNCTION)
    assert first(statuses).result.time_to_brake is not None
    for k, it in enumerate(states):
        assert abs(it["x"] - 53.5) > 3.15 or abs(others(k / 10)[0]["y"] - it["y"]) > 3.15


def test_one_that_has_begun_to_brake_is_waited_for_longer_but_only_on_a_lane(checker):
    def onset(road):
        others = crossing(4.5, 3.8, brakes_at=1.0, braking=0.7)
        return (initials(watched(checker, steady(13), others, 3.8, road=road)) + "e").index("e")

    assert onset(JUNCTION | {"lanes": []}) < onset(JUNCTION)


@pytest.mark.parametrize("centre", [-1, -9, 2])
def test_a_lorry_alongside_that_drifts_in_is_warned_of_and_escaped(checker, centre):
    def lorry(t):
        drift = 0.5 * (t > 1)
        place = centre + 20 * t, 3.5 - drift * (t - 1)
        return [car(*place, 20, -drift / 20, length=16, width=2.5, kind="truck")]

    statuses = watched(checker, steady(20), lorry, 3.5, road=ONE_WAY)
    assert initials(statuses).index("w") < initials(statuses).index("e")
    assert first(statuses).result.verdict == "avoidable"


@pytest.mark.parametrize(
    ("keeping", "changing", "quiet"),
    [([0.77], 0.23, True), ([0.25] * 3, 0.25, False), ([0.4], 0.6, False), ([0.0], 0.0, False)],
)
def test_a_path_that_is_much_less_likely_starts_nothing(checker, keeping, changing, quiet):
    monitor = MessageMonitor(checker, settings_of(read_parameters(shipped("config/autoware.yaml"))))
    actions = set()
    for t in np.arange(0, 2.5, 0.1).tolist():
        place = 30 + 10 * t + 3.5j
        paths = [predicted(place, 10, it) for it in keeping]
        paths.append(predicted(place, 10 - 1.2j, changing))
        neighbour = autoware(place.real, 3.5, 0, 10, paths=paths, labels=[(1, 1.0)])
        monitor.receive("odometry", odometry(100 + t, x=20 * t), at(100 + t))
        monitor.receive("obstacles", objects(100 + t, neighbour), at(100 + t))
        actions.add((answer := monitor.answer(at(100 + t))).action)
        assert len(answer.scene.obstacles[0].paths) == len(paths)
    assert actions == {"none"} if quiet else "escape" in actions


def noisy(others, seed, position=0.25, velocity=0.5):
    random = np.random.default_rng(seed)

    def report(it):
        dx, dy, *jitter = random.normal(0, (position, position, velocity, velocity))
        return it | {
            "x": it["x"] + dx,
            "y": it["y"] + dy,
            "velocity": np.add(it["velocity"], jitter).tolist(),
        }

    return lambda t: [report(it) for it in others(t)]


@pytest.mark.parametrize("seed", range(4))
def test_noise_starts_no_escape_from_traffic_that_passes(checker, seed):
    def oncoming(t):
        return [car(x - 8 * t, 2.9, 8, math.pi) for x in range(30, 120, 15)]

    assert "e" not in initials(watched(checker, steady(10), noisy(oncoming, seed), 5, road=None))


@pytest.mark.parametrize("noise", [(0.25, 0.5), (0.8, 1.5)])
@pytest.mark.parametrize("seed", range(4))
def test_no_noise_excuses_what_is_squarely_ahead(checker, seed, noise):
    lead = noisy(lambda t: [car(45 + 4 * t, speed=4)], seed, *noise)
    _, states = obeyed(checker, steady(16)(0), lead, 4)
    assert all(it["x"] + 4.5 < 45 + 0.4 * k for k, it in enumerate(states))


@pytest.mark.parametrize("gap", np.arange(30.8, 33.0, 0.1).round(1).tolist())
def test_the_status_has_the_scene_that_its_escape_was_certified_for(checker, gap):
    """A swerve past a stalled car, on a road whose other lane is for oncoming traffic."""
    lanes = [lane((-99, 0), (400, 0)), lane((400, 3.5), (-99, 3.5))]
    road = {"kind": "straight", "y_min": -(gap - 28.8), "y_max": 5.25, "lanes": lanes}
    early = {"action.escape": 1.0, "safety_margin": 0.6}
    (status,) = watched(checker, steady(25), lambda t: [car(34)], 0, early, road=road)
    assert (status.action, status.result.verdict) == ("escape", "avoidable")
    assert status.result.clearance >= status.scene.safety_margin


@pytest.mark.parametrize("budget", [0, 3e3, 1e4, 3e4, 1e5])
def test_a_step_keeps_to_its_budget_and_still_acts(checker, monkeypatch, budget):
    works, decide = [], Checker._decide

    def counted(self, scene, options):
        works.append((options.budget, decision := decide(self, scene, options)))
        return decision

    monkeypatch.setattr(Checker, "_decide", counted)
    monkeypatch.setattr(questions, "_STEP_BUDGET", budget)
    others = lambda t: [car(32), car(15, 3.5, 25), car(-20, speed=25)]  # noqa: E731
    (status,) = watched(checker, steady(25), others, 0, road=ONE_WAY)
    assert sum(min(allowed, it.work) for allowed, it in works) <= budget + 1e-6
    assert status.action == "escape"
    assert len(status.result.trajectory)


@pytest.mark.parametrize(("yaw_rate", "quiet"), [(0.02, True), (0.6, False)])
def test_a_slow_car_in_a_turning_lane_is_escaped_only_once_it_turns(checker, yaw_rate, quiet):
    turn = 30 - 1j + 4.3j * np.exp(1j * np.linspace(0, math.pi / 2, 8))
    line = [(60, 3.3), *zip(turn.real.tolist(), turn.imag.tolist(), strict=True), (25.7, -40)]
    road = TWO_LANES | {"lanes": [lane((-99, 0), (300, 0)), lane(*line)]}
    turner = car(30, 3.3, 2.0, math.pi, yaw_rate=yaw_rate)
    (status,) = watched(
        checker, lambda t: steady(16)(0) | {"x": 3}, lambda t: [turner], 0, road=road
    )
    assert status.result.time_to_collision is not None
    assert (status.action != "escape") == quiet


def test_the_assumed_noise_of_a_new_track_excuses_no_graze(checker):
    (status,) = watched(checker, steady(30), lambda t: [car(14, -1.0, 11, length=2, width=0.8)], 0)
    assert status.action == "escape"
