"""The passing game: its closed forms, its sweep, and its place in the database."""

import math

import h5py
import numpy as np
import pytest
from tiny_classes import contents, write_class, write_game

from hj_safety import InputError, generate
from hj_safety.tables import generation
from hj_safety.tables.database import load_class, load_database
from hj_safety.tables.game.accuracy import sample_game_errors
from hj_safety.tables.game.lookup import game_value, load_games
from hj_safety.tables.game.motion import Motion, dash, least_lead, phase_at, span_short_of
from hj_safety.tables.game.rules import Game, advanced, best_committed_value

TIMES = np.linspace(0, 4, 4001)


@pytest.fixture(scope="module")
def table(tables_path):
    return load_class(tables_path, "passing")


def random_motion(random):
    """With its positions and speeds at TIMES, by plain summation."""
    ends = (*np.sort(random.choice(TIMES, 4)), math.inf)
    motion = Motion(*random.normal(size=2), tuple(random.normal(size=5)), ends)
    accels = np.array(motion.accels)[np.searchsorted(ends, TIMES[:-1], "right")]
    speeds = motion.speed + np.r_[0, np.cumsum(accels)] * 1e-3
    return motion, motion.position + np.r_[0, np.cumsum(speeds[1:] + speeds[:-1])] * 5e-4, speeds


def test_gaps_between_motions_agree_with_sampling():
    random = np.random.default_rng(0)
    for side in (1.0, -1.0) * 100:
        (car, places, speeds), (other, other_places, _) = (
            random_motion(random),
            random_motion(random),
        )
        lead = side * (places - other_places)
        sampled = (lead - 0.2 * abs(speeds))[1000:].min()
        assert least_lead(car, other, side, 0.2, 1.0, 4.0) == pytest.approx(sampled, abs=1e-3)
        short = TIMES[lead < 0.5]
        span = short.min(initial=math.inf), short.max(initial=-math.inf)
        assert span_short_of(car, other, side, 0.5, 4.0) == pytest.approx(span, abs=2e-3)


@pytest.mark.parametrize(
    ("top_speed", "duration", "end", "time"),
    [(math.inf, math.inf, 4, 4), (1.0, math.inf, 4, 5), (math.inf, 2.0, 1, 2)],
)
def test_a_dash_ends_at_rest_within_its_limits(top_speed, duration, end, time):
    motion = dash(0.0, 0.0, 4.0, 1.0, top_speed, duration)
    assert motion.ends[2] == pytest.approx(time)
    assert phase_at(motion, 9.0)[:2] == pytest.approx((end, 0))


def searched_value(game, steps):
    """By the whole tree of moves, with no grid."""
    best = best_committed_value(game, 0.15)
    for accel in (-1.0, 0.0, 1.0) if steps else ():
        after = [advanced(game, accel, it * game.swerve, 0.25) for it in (-1, 0, 1)]
        if abs(after[0].stop) <= 1:
            best = max(best, min(searched_value(it, steps - 1) for it in after))
    return best


def test_the_table_agrees_with_the_tree_of_moves(table):
    (loaded,), random = load_games([table]), np.random.default_rng(0)
    for _ in range(20):
        game = Game(0.32, 0.5, 1.0, *random.uniform(-0.4, 0.4, 4))
        assert game_value(loaded, game) == pytest.approx(searched_value(game, 4), abs=0.08)


def test_choosing_late_beats_a_swerve_that_no_early_choice_escapes(table):
    (loaded,), game = load_games([table]), Game(0.1, 0.3, 6.0, 0.0, 0.0, 0.0, 0.0)
    assert best_committed_value(game, loaded.lever) < -0.9
    assert 0.5 < game_value(loaded, game) < 1


def test_the_error_bound_holds_at_other_states(table):
    assert 0 < sample_game_errors(table, 200, seed=1).max() <= table.error_bound < 0.2


def test_adding_a_game_makes_format_2_and_solves_nothing_else(tmp_path, monkeypatch):
    plain, game = write_class(tmp_path, "plain"), write_game(tmp_path, "game")
    path = generate(plain, tmp_path / "tables.h5", jobs=1)
    before = contents(path)
    assert load_database(path).format_version == 1
    monkeypatch.setattr(generation, "solve_slice", None)
    generate([game, plain], path, jobs=1)
    assert (load_database(path).format_version, contents(path)[1:]) == (2, before)
    written = path.stat().st_mtime_ns
    assert generate([game, plain], path).stat().st_mtime_ns == written


def test_an_interrupted_game_resumes(tmp_path, monkeypatch):
    game, solve, solved = write_game(tmp_path, "game"), generation.solve_game_slice, []
    whole = contents(generate(game, tmp_path / "whole.h5", jobs=1))

    def fail_at_the_last(definition, i, j):
        if (i, j) == (2, 1) and (i, j) not in solved:
            solved.append((i, j))
            raise KeyboardInterrupt
        solved.append((i, j))
        return solve(definition, i, j)

    monkeypatch.setattr(generation, "solve_game_slice", fail_at_the_last)
    with pytest.raises(KeyboardInterrupt):
        generate(game, tmp_path / "resumed.h5", jobs=1)
    assert contents(generate(game, tmp_path / "resumed.h5", jobs=1)) == whole
    assert solved.count((0, 0)) == 1


def test_an_edited_game_is_refused(tmp_path):
    path = generate(write_game(tmp_path, "game"), tmp_path / "game.h5", jobs=1)
    with h5py.File(path, "r+") as file:
        file["games/game"].attrs["error_bound"] = 0.0
    with pytest.raises(InputError, match="checksum of /games/game"):
        load_database(path)


def test_bounds_that_do_not_rise_are_refused(tmp_path):
    with pytest.raises(InputError, match="swerve.*must rise"):
        generate(write_game(tmp_path, "game", swerve=(0.2, 0.1)), tmp_path / "game.h5")
