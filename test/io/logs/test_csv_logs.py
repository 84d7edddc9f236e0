"""esmini's logs and plain tracks, as simulators and spreadsheets leave them."""

import csv
import io
import math
import random
import re

import pytest
from simulator_logs import (
    ACTORS,
    CAR,
    TIMES,
    TURNING,
    WALKER,
    Actor,
    assert_is,
    esmini_text,
    plain_rows,
    plain_text,
    read,
    refused,
    saved,
    straight,
)


def resaved(text, cell=str, **dialect):
    """As a spreadsheet does it, with every row as wide as the widest."""
    rows, file = [it.split(",") for it in text.splitlines()], io.StringIO()
    width = max(map(len, rows))
    padded = ([*map(cell, it), *[""] * (width - len(it))] for it in rows)
    csv.writer(file, **dialect).writerows(padded)
    return file.getvalue()


def with_a_comma(cell):
    return cell.replace(".", ",")


SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "windows": lambda text: resaved(text).encode("cp1252"),
    "unicode text": lambda text: resaved(text, delimiter="\t").encode("utf-16"),
    "semicolons": lambda text: "sep=;\r\n" + resaved(text, with_a_comma, delimiter=";"),
    "quoted commas": lambda text: resaved(text, with_a_comma),
    "all quoted": lambda text: resaved(text, quoting=csv.QUOTE_ALL),
    "title and empty rows": lambda text: resaved("Run 7\n\n" + text.replace("\n", "\n\n")),
    "no last line end": lambda text: text.rstrip("\n"),
    "old line ends": lambda text: text.replace("\n", "\r"),
    "no spare zeros": lambda text: re.sub(r"\.0+\b", "", text),
    "no last commas": lambda text: re.sub(r"[, ]+\n", "\n", text),
}
TEXTS = {"esmini": esmini_text(), "plain": plain_text(plain_rows())}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("form", TEXTS)
def test_a_spreadsheet_changes_nothing(form, way):
    log = read(saved(SAVED[way](TEXTS[form])))
    assert_is(log)
    assert log.notes == ()


@pytest.mark.parametrize("form", TEXTS)
def test_rounded_numbers_are_read_but_not_times_that_fall_together(form):
    def rounded(text, digits):
        return saved(re.sub(r"\d+\.\d+", lambda it: f"{float(it[0]):.{digits}f}", text))

    assert_is(read(rounded(TEXTS[form], 2)), error=0.03)
    assert "rounded" in refused(rounded(TEXTS[form], 0))


@pytest.mark.parametrize("form", TEXTS)
@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("4.500.000", "no thousands separator"),
        ('"4,500"', "no thousands separator"),
        ("4_5", "must be a number"),
        ("nan", "must be a number"),
        ("#VALUE!", "must be a number"),
        ("", "must be a number, not empty"),
    ],
)
def test_a_spoilt_number_is_named_with_its_line(form, cell, cause):
    message = refused(saved(TEXTS[form].replace("4.500000", cell, 1)))
    assert message.startswith(f"log.csv:{5 if form == 'esmini' else 2}: ")
    assert cause in message


def test_esminis_older_header_is_read_but_not_one_without_sizes():
    text = esmini_text().replace("Entity_", "Entitity_").replace("], ", "] , ")
    assert_is(read(saved(text)))
    assert "has no sizes" in refused(saved(text.replace("bb_", "other_")))


def test_a_column_may_be_added_to_esminis_but_not_moved():
    assert_is(read(saved(esmini_text().replace(", \n", ", my remark\n"))))
    swapped = esmini_text().replace("#2 bb_x [m], #2 bb_y [m]", "#2 bb_y [m], #2 bb_x [m]")
    assert "not as esmini wrote them" in refused(saved(swapped))


def test_esminis_log_needs_no_velocities_or_heights():
    text = esmini_text((CAR, WALKER)).replace("Vel_", "A_").replace("bb_z", "B")
    assert_is(read(saved(text)), (CAR, WALKER))
    assert "lacks esmini's column bb_x" in refused(saved(text.replace("bb_x", "C")))


def test_esminis_ghost_and_its_head_starts_are_left_out():
    ghost = Actor("Ego_ghost", straight(12 - 1.75j, 15))
    times = [-0.2, -0.1, *TIMES[:15], 1.2, 1.3, *TIMES[14:]]
    assert_is(read(saved(esmini_text((*ACTORS, ghost), times))))
    assert "goes back from 1.4 s to 1.2 s" in refused(saved(esmini_text(ACTORS, times)))


def test_a_start_before_zero_and_steps_of_no_length():
    times = [-0.2, -0.1, *TIMES]
    assert_is(read(saved(esmini_text(ACTORS, sorted(times * 2)))), times=times)


def test_two_runs_in_one_file_are_refused():
    assert "joined" in refused(saved(esmini_text() * 2))
    other = plain_rows([CAR._replace(pose=straight(0j, 10))])
    assert "two runs joined" in refused(saved(plain_text(plain_rows() + other)))


def test_esminis_entity_may_be_chosen_by_its_id():
    assert read(saved(esmini_text()), "1").car.name == "Turning"


def changed(rows=None, without=(), **columns):
    """The file of these rows, with columns made anew from each row."""
    rows = [it | {key: make(it) for key, make in columns.items()} for it in rows or plain_rows()]
    return saved(plain_text([{k: v for k, v in it.items() if k not in without} for it in rows]))


def test_rows_and_columns_may_come_in_any_order_and_case():
    rows = [{key.upper(): it[key] for key in sorted(it)} for it in plain_rows()]
    random.Random(0).shuffle(rows)
    log = read(saved(plain_text(rows + rows[:5])))
    assert_is(log)
    assert {it.kind for it in log.others} == {"car", "pedestrian"}
    log = read(saved(plain_text(rows).replace("Ego", "A")))
    assert [it.partition(", is taken for the car")[0] for it in log.notes] == [
        f"its first vehicle, {log.car.name}"
    ]


def test_a_car_that_is_only_the_first_of_several_is_named():
    hero = CAR._replace(name="hero")
    path = changed(plain_rows((TURNING, hero)))
    assert read(path).notes == (
        "its first vehicle, Turning, is taken for the car; --ego picks another",
    )
    assert read(path, ego="hero").notes == ()
    assert read(changed(plain_rows((WALKER, hero)))).notes == ()


def test_a_speed_or_the_positions_give_the_velocity():
    assert_is(read(changed(without=("vx", "vy"), speed=lambda it: math.hypot(it["vx"], it["vy"]))))
    assert_is(read(changed(plain_rows((CAR, WALKER)), without=("vx", "vy", "kind"))), (CAR, WALKER))
    assert_is(read(changed(plain_rows((CAR,)), vx=lambda it: 0.0)), (CAR,))


def test_a_title_may_state_its_unit():
    columns = {
        "time_ms": lambda it: it["time"] * 1000,
        "X (cm)": lambda it: it["x"] * 100,
        "Heading [deg]": lambda it: math.degrees(it["yaw"]),
        "speed [km/h]": lambda it: math.hypot(it["vx"], it["vy"]) * 3.6,
    }
    assert_is(read(changed(without=("time", "x", "yaw", "vx", "vy"), **columns)))


def test_what_is_not_read_is_named():
    log = read(changed(Colour=lambda it: "red", kind=lambda it: it["kind"].replace("pede", "eque")))
    assert log.notes == (
        "these columns are not read: Colour",
        "these kinds are taken for unknown: equestrian",
    )


def weave(t):
    """A lane change, in which the heading stays within 5°."""
    return complex(20 * t, 1.5 * math.sin(t)), math.atan2(1.5 * math.cos(t), 20)


NO_SPEED = {"without": ("vx", "vy")}
WEAVING = {"rows": plain_rows([Actor("A", weave)]), **NO_SPEED}
PARKED = {"rows": plain_rows([CAR, Actor("B", lambda t: (50j, math.pi / 2))])}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"yaw": lambda it: math.degrees(it["yaw"])}, "degrees"),
        ({"yaw": lambda it: math.degrees(it["yaw"]), **WEAVING}, "degrees"),
        ({"yaw": lambda it: math.degrees(it["yaw"]), **PARKED}, "degrees"),
        ({"yaw": lambda it: -it["yaw"], **WEAVING}, "left-handed"),
        ({"yaw": lambda it: math.pi / 2 - it["yaw"]}, "compass"),
        ({"yaw": lambda it: it["yaw"] + math.pi, **WEAVING}, "3.1 rad off"),
        ({"time": lambda it: it["time"] * 1000}, "time [ms]"),
        ({"time": lambda it: it["time"] * 1000 + 1.7e12}, "too large"),
        ({"time": lambda it: round(it["time"] * 10), **NO_SPEED}, "times are 1 apart"),
        ({"vx": lambda it: it["vx"] * 3.6}, "moves at 15 m/s, but its logged speed is 54"),
        ({"x": lambda it: it["x"] * 100, **WEAVING}, "above the limit of 200"),
        ({"x": lambda it: it["x"] / 1e5, "y": lambda it: it["y"] / 1e5}, "longitude"),
        ({"without": ("yaw", "width")}, "no column for yaw or width"),
        ({"without": ("vy",)}, "no column for vy"),
        ({"X": lambda it: 0.0}, "two columns for x"),
        ({"y [ft]": lambda it: it["y"], "without": ("y",)}, "must be one of m, cm, mm"),
        ({"kind": lambda it: "car" if it["time"] else "bus"}, "a car here, and a bus above"),
    ],
)
def test_what_would_be_misread_is_refused(change, cause):
    assert cause in refused(changed(**change))


def test_a_wound_up_yaw_a_backing_car_and_a_spin_are_no_faults():
    backing = Actor("Backs", lambda t: (50j - 2 * t, 0.0))
    spinning = Actor("Spins", lambda t: (80j + 15 * t, 2.5 * max(t - 2, 0)))
    assert_is(read(changed(plain_rows((spinning, backing)))), (spinning, backing))
    log = read(changed(plain_rows([TURNING]), yaw=lambda it: it["yaw"] % math.tau + 2 * math.tau))
    assert log.notes == ()


def test_another_road_users_stale_speed_gives_way_to_its_positions():
    rows = plain_rows((CAR, WALKER))
    log = read(changed(rows, vy=lambda it: it["vy"] * 3))
    assert_is(log, (CAR, WALKER))
    assert "so only its positions are used" in log.notes[0]


def test_one_row_is_enough_for_what_is_static():
    cone = Actor("Cone", straight(40j), 0.3, 0.3, "static", lambda t: t == 1)
    assert read(changed(plain_rows((CAR, cone)))).others[0].times.tolist() == [0, 3]


def rounded(rate, time_decimals, place_decimals):
    """The car alone, with no velocity, as a spreadsheet saves the decimals that it shows."""
    times = [step / rate for step in range(3 * rate)]
    rows = plain_rows([CAR._replace(pose=straight(0j, 13.889))], times)
    decimals = {"time": time_decimals, "x": place_decimals}
    rows = [it | {key: round(it[key], n) for key, n in decimals.items()} for it in rows]
    return read(changed(rows, without=("vx", "vy")))


@pytest.mark.parametrize("rate", [10, 30, 60, 100])
def test_two_decimals_give_the_speed_at_any_rate(rate):
    log = rounded(rate, 2, 2)
    assert log.car.velocities[:, 0] == pytest.approx(13.889, abs=0.15)
    assert log.notes == ()


@pytest.mark.parametrize(("rate", "decimals"), [(10, (2, 0)), (24, (2, 3))])
def test_a_speed_that_rounding_spoils_is_named(rate, decimals):
    log = rounded(rate, *decimals)
    assert abs(log.car.velocities[:, 0] - 13.889).max() > 0.5
    assert [it.partition(",")[0] for it in log.notes] == ["the car's speed jitters"]
