"""A rate is given only from enough driving."""

import pytest
from made_up_steps import step_at

from hj_safety.evaluation.drive import Drive
from hj_safety.evaluation.rates import TOO_SHORT, count_with_rates


def test_a_drive_gets_its_rates_with_its_first_whole_hour():
    drive, calm, warning = Drive(), step_at(0.0), step_at(0.0, "warn")
    for second in range(3600):
        drive.add((warning if second % 400 == 5 else calm)._replace(time=float(second)))
    assert drive.summary()[2:] == ["warnings: 9", "interventions: 0", TOO_SHORT]

    drive.add(calm._replace(time=3600.0))
    assert drive.summary()[1:] == [
        "36.000 km in 3600.0 s",
        "warnings: 9, 0.25 per km, 9.00 per hour",
        "interventions: 0, 0.00 per km, 0.00 per hour",
    ]
    assert drive.summary(with_rates=False)[2:] == ["warnings: 9", "interventions: 0"]


@pytest.mark.parametrize(
    ("km", "hours", "words"),
    [
        (100.0, 0.9, "alarms: 3"),
        (0.2, 2.0, "alarms: 3, 1.50 per hour"),
        (20_000.0, 400.0, "alarms: 3, 0.00015 per km, 0.0075 per hour"),
    ],
)
def test_a_count_is_never_scaled_up_nor_rounded_to_none(km, hours, words):
    assert count_with_rates("alarms", 3, km, hours) == words
