"""A drive that is cut off between two rows, before its collision."""

import pytest
from simulator_logs import CAR, TIMES, WRITERS, Actor, circling, straight

from hj_safety.analysis.drives.reading import logs_of
from hj_safety.evaluation.drive import NO_ROAD
from hj_safety.evaluation.request import Options

OPTIONS = Options((), None, {}, None, False, None, False, None, None)


@pytest.fixture(params=WRITERS)
def notes_of(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def notes(*actors):
        path = WRITERS[request.param](actors, TIMES)
        return [it for it in logs_of(path, OPTIONS, {}).notes if it != NO_ROAD]

    return notes


def standing(place):
    return Actor("Van", straight(place))


@pytest.mark.parametrize(
    ("seconds_left", "is_noted"), [(-0.1, False), (0.05, True), (2.9, True), (3.1, False)]
)
def test_a_log_that_ends_just_before_a_collision_gets_a_note(notes_of, seconds_left, is_noted):
    van = standing(CAR.point(TIMES[-1] + seconds_left) + CAR.length)
    note = (
        "it ends with the car on course to hit Van within 3 s; "
        "if it is cut off, a collision may be missing"
    )
    assert notes_of(CAR, van) == [note] * is_noted


def test_the_course_follows_a_bend_and_the_other_moves_on(notes_of):
    car = CAR._replace(pose=circling(0j, 40, 0.4))
    end = TIMES[-1]
    assert len(notes_of(car, standing(car.point(end + 2)))) == 1
    assert notes_of(car, standing(car.point(end) + 2 * car.velocity(end))) == []
    assert notes_of(car, Actor("Lead", circling(0j, 40, 0.4, start=0.3))) == []


def test_who_has_left_is_not_hit(notes_of):
    van = standing(CAR.point(TIMES[-1] + 1))._replace(is_there=lambda t: t < 2)
    assert notes_of(CAR, van) == []


@pytest.mark.parametrize(("gap", "is_noted"), [(8.0, True), (10.0, False)])
def test_a_braking_car_is_on_course_only_within_its_stopping_distance(notes_of, gap, is_noted):
    """It ends at 6 m/s, and so stops after 9 m."""
    car = CAR._replace(pose=lambda t: (12 * t - t**2 + 0j, 0.0))
    assert len(notes_of(car, standing(car.point(TIMES[-1]) + CAR.length + gap))) == is_noted


def test_what_is_static_counts_though_it_has_no_row_near_the_cars_last(tmp_path):
    rows = ["time,id,x,y,yaw,length,width,speed,kind", "0,box,45,0,0,1,1,0,static"]
    rows += [f"{k / 10},ego,{k},0,0,4.5,1.8,10,car" for k in range(31)]
    rows += [f"{k / 10},far,{k},50,0,4.5,1.8,10,car" for k in range(101)]
    (path := tmp_path / "tracks.csv").write_text("\n".join(rows))
    assert any("on course to hit box" in it for it in logs_of(path, OPTIONS, {}).notes)
