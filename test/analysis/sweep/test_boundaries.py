"""Sweeps with the real checker, against closed forms."""

import re

import numpy as np
import pytest
from manual import ROOT, blocks_of, output_of
from PIL import Image
from sweep_boundary import misses, stopping_distance, swept

pytestmark = pytest.mark.long

PAGE = ROOT / "docs" / "sweep.md"
# R157's careful driver, in s, m/s² and m/s³, and the speeds of its scenes.
REACTION, BRAKE, JERK = 0.4 + 0.75, 0.774 * 9.81, 0.774 * 9.81 / 0.6
FAST, SLOW = 16.67, 5.56


@pytest.mark.parametrize(("model", "proof_within"), [("point", 0.3), ("single_track", 0.55)])
def test_the_boundary_before_a_blocked_lane_is_the_stopping_distance(checker, model, proof_within):
    """The single-track car's proof leaves a wider band unknown, which no refinement narrows."""
    sweep = swept(checker, model, "lane")
    assert len(sweep.results) < 2500
    for verdict, low, high in (("avoidable", 0, 0.3), ("unavoidable", -proof_within, 0)):
        speeds, beyond = misses(sweep, model, verdict).T
        assert np.diff([5, *speeds, 35]).max() < 0.5
        assert low <= beyond.min()
        assert beyond.max() <= high


def printed_by(example, tables_path, folder):
    """The numbers in each row that the manual's command prints. The page must show them."""
    commands = [it for it in blocks_of(PAGE, "bash") if it.startswith("hj-safety sweep")]
    steps = zip(commands, blocks_of(PAGE, "text"), strict=True)
    ((command, shown),) = [it for it in steps if f"r157/{example}.yaml" in it[0]]
    printed = output_of(command, tables_path, folder)
    # The last digits, and so the count of points, may differ between processors.
    number = r" *-?\d[\d,.]*"
    assert re.sub(number, "#", printed) == re.sub(number, "#", shown)
    rows, shown_rows = (
        np.array(
            [re.findall(r"-?\d+\.\d+", it) for it in re.findall(r"(?m)^ +-?\d.*", text)], float
        )
        for text in (printed, shown)
    )
    assert rows == pytest.approx(shown_rows, abs=0.1)
    for picture in re.findall(r"--plot (\S+)", command):
        assert (
            Image.open(folder / picture).size == Image.open(PAGE.parent / "images" / picture).size
        )
    return rows


def room_to_shed(speed):
    return REACTION * speed + stopping_distance(speed, BRAKE, JERK)


def assert_brackets(row, gap):
    _, _, last_unavoidable, _, _, first_avoidable, _ = row
    assert gap - 0.4 < last_unavoidable < gap < first_avoidable < gap + 0.3


def test_the_hard_braking_lead_of_the_manual(tables_path, tmp_path):
    """The car is the faster one until it stands, so the gap is least at the end."""
    for row in printed_by("lead_brakes", tables_path, tmp_path):
        assert_brackets(row, room_to_shed(FAST) - FAST**2 / (2 * -row[0]))


def test_the_cut_in_of_the_manual(tables_path, tmp_path):
    for row in printed_by("cut_in", tables_path, tmp_path):
        assert_brackets(row, room_to_shed(row[0] - SLOW))


def test_the_rule_for_cut_ins_is_the_regulation_s_inequality(tables_path, tmp_path):
    for speed, *_, first_avoidable, _ in printed_by("cut_in_rule", tables_path, tmp_path):
        closing = speed - SLOW
        assert 0 < first_avoidable - closing * (closing / (2 * 6) + 0.35) < 0.05
