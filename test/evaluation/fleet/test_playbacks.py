"""The seconds around each moment, as a tally collects them."""

import gc
import pickle
import weakref

import numpy as np
import pytest
from made_up_steps import SPEED, step_at

from hj_safety.evaluation.fleet import moments as limits
from hj_safety.evaluation.fleet.step_playback import MOST_OTHERS
from hj_safety.evaluation.fleet.tally import Tally
from hj_safety.model.scan import Scan
from hj_safety.monitor.supervisor import refusal

CAR = {"length": 4.5, "width": 1.8}


def tallied(steps, with_playbacks=True):
    tally = Tally(with_playbacks)
    for step in steps:
        tally.add(step)
    return tally


def listed(steps, with_playbacks=True):
    tally = tallied(steps, with_playbacks)
    return tally.listed(tally.moments())


def drive(obstacles_at=lambda time: (), alarm=5.0):
    for time in np.arange(100) / 10:
        yield step_at(time, "warn" if time == alarm else "none", obstacles_at(time))


@pytest.mark.parametrize("seed", range(4))
def test_each_drawn_moment_has_the_steps_around_it(seed):
    """Against a look at the whole drive, with alarms of any length and a step at any rate."""
    random = np.random.default_rng(seed)
    times = np.cumsum(random.uniform(0.02, (0.05, 0.2, 0.5, 0.9)[seed], 400))
    actions = np.repeat(random.choice(["none", "none", "warn", "escape"], 50), 8).tolist()
    steps = [
        step_at(time, action, to_react=random.uniform(0.1, 4))
        for time, action in zip(times.tolist(), actions, strict=True)
    ]
    moments = listed(steps)
    assert [it.step.time for it in moments] == [it.step.time for it in listed(steps, False)]
    assert [it.playback for it in moments[limits.DRAWN :]] == [None] * len(moments[limits.DRAWN :])
    for moment in moments[: limits.DRAWN]:
        playback, now = moment.playback, moment.step.time
        around = times[(times >= now - 4) & (times <= now + 2)]
        assert playback.time == now
        assert now in playback.car.times
        # A step is left out only if it came within 0.1 s of the one before it.
        left_out = np.flatnonzero(np.isin(times, around) & ~np.isin(times, playback.car.times))
        assert (times[left_out] - times[left_out - 1] < 0.1).all()
        assert len(around) / 5 <= len(playback.car.times) <= 70
        assert set(playback.car.times) <= set(around)
        assert playback.car.poses[:, 0] == pytest.approx(SPEED * playback.car.times)
        begun = {it.start: it.action for it in playback.timeline}
        assert [begun[it] for it in around] == [actions[times.searchsorted(it)] for it in around]


def test_memory_holds_only_the_last_seconds_and_the_listed_moments(monkeypatch):
    monkeypatch.setattr(limits, "LISTED", 3)
    tally, results = Tally(with_playbacks=True), []
    for index in range(1200):
        step = step_at(index / 2, "warn" if index % 20 == 0 else "none")
        results.append(weakref.ref(step.result))
        tally.add(step)
    gc.collect()
    assert sum(it() is not None for it in results) <= len(tally.alarms) + 20
    moments = tally.listed(tally.moments())
    assert [len(it.playback.car.times) for it in moments] == [5, 13, 13]
    # Another set of parameters may single out an alarm whose seconds were let go.
    (still,) = tally.listed(tally.alarms[30:31])
    assert still.playback.car.times.tolist() == [300.0]


def test_without_a_report_a_moment_carries_neither_scene_nor_playback():
    (moment,) = listed(drive(), with_playbacks=False)
    assert moment.playback is moment.step.scene is None


@pytest.mark.parametrize(
    "change", [{"driver": 2}, {"frame": "odom"}, {"time": 9.0}, {"time": 1.0}], ids=str
)
def test_nothing_is_played_across_a_break(change):
    steps = list(drive())[:56]
    (moment,) = listed([*steps, step_at(5.6)._replace(**change)])
    assert moment.playback.car.times[[0, -1]].tolist() == [1.0, 5.5]


@pytest.mark.parametrize("scene", [None, step_at(-100.0).scene], ids=["no scene", "a wrong one"])
def test_a_refused_step_is_on_the_timeline_and_the_car_goes_on(scene):
    steps = list(drive())
    steps[40] = steps[40]._replace(scene=scene, result=refusal("bad").result, action="stop")
    (moment,) = listed(steps)
    (stop,) = (it for it in moment.playback.timeline if it.action == "stop")
    assert (stop.start, stop.end, stop.verdict) == (4.0, 4.1, "unknown")
    assert moment.playback.car.times[[0, -1]].tolist() == [1.0, 7.0]
    assert moment.playback.car.poses_at(np.array([4.0]))[0, 0] == pytest.approx(4 * SPEED)


def test_bodies_without_ids_keep_apart_in_any_order():
    random = np.random.default_rng(1)

    def traffic(time):
        cars = [
            {"x": 50 + v * time, "y": y, "speed": v} | CAR for y, v in ((0, 5), (3, 25), (6, -20))
        ]
        return cars if time == 5 else random.permutation(cars).tolist()

    playback = listed(drive(traffic))[0].playback
    assert playback.other == "0"
    assert len(playback.others) == 3
    for track in playback.others:
        y, speed = {"0": (0, 5), "1": (3, 25), "2": (6, -20)}[track.name]
        expected = [(50 + speed * it, y, 0) for it in track.times]
        assert track.poses == pytest.approx(np.array(expected))
        assert track.velocities[:, 0] == pytest.approx(speed)


def test_an_id_that_jumps_does_not_glide():
    moments = listed(drive(lambda time: [{"id": "a", "x": 80, "y": 0 if time < 3 else 40} | CAR]))
    first, second = moments[0].playback.others
    assert (set(first.poses[:, 1]), set(second.poses[:, 1])) == ({0}, {40})
    assert 2.99 < first.times[-1] < second.times[0] == 3


def test_a_door_is_not_shown_open_before_it_opens():
    def parked(time):
        return [
            {"id": "a", "x": 80, "y": 3, "length": 4.5 + time / 100, "width": 1.8 + (time >= 4)}
        ]

    shut, opened = listed(drive(parked))[0].playback.others
    assert (shut.width, opened.width, opened.length, opened.times[0]) == (1.8, 2.8, 4.55, 4)


def test_shapes_futures_and_a_scan_are_kept_and_the_far_crowd_is_not():
    wedge = ((0.0, 0.0), (3.0, 0.0), (0.0, 1.0))
    futures = [[[0, 900, 5, 0], [3, 900, y, 0]] for y in (-4, 14)]
    obstacles = [
        {"id": "walker", "radius": 0.3, "paths": futures},
        {"id": "wedge", "x": 55, "y": -3, "yaw": 1, "outline": wedge},
        *({"x": 100 + 10 * k, "y": 9} | CAR for k in range(MOST_OTHERS)),
    ]
    step = step_at(5.0, "warn", obstacles)
    scan = Scan(angle_min=-0.1, angle_increment=0.1, range_max=30, ranges=[20, 20, np.inf], x=2)
    step = step._replace(scene=step.scene.model_copy(update={"scan": scan}))
    playback = pickle.loads(pickle.dumps(listed([step])[0].playback))

    walker, outlined, *crowd = playback.others
    assert (walker.name, walker.is_disc, walker.length) == ("walker", True, 0.6)
    assert (outlined.outline, *outlined.poses[0]) == (wedge, 55, -3, 1)
    assert len(crowd) == MOST_OTHERS - 2
    lines = {it.kind: it.lines for it in playback.sketches}
    assert [it[-1].tolist() for it in lines["prediction"]] == [[900, -4], [900, 14]]
    assert lines["escape"][0].tolist() == [[50, 0], [60, 0]]
    hits = np.unique(lines["scan"][0].round(3), axis=0)
    assert hits == pytest.approx(np.array([(71.9, -1.997), (72, 0)]))
