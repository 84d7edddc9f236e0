"""Findings for the reports. Their motions are closed forms, far from the origin and aslant."""

from dataclasses import replace

import numpy as np

from hj_safety.analysis.finding import Finding
from hj_safety.analysis.overview import AnalysedDrive, Overview
from hj_safety.evaluation.playback import Escape, Playback, Stretch
from hj_safety.io.logs.log import LoggedTrack
from hj_safety.model.frame import Frame
from hj_safety.model.result import Verdict
from hj_safety.model.roads import Lane, Pose, StraightRoad

HOSTILE = '</script><img src=x onerror=alert(1)>"{{7*7}} $a^$ \u202e\x1b[2J\ud800'
HOSTILE_AS_SHOWN = r'</script><img src=x onerror=alert(1)>"{{7*7}} $a^$ \u202e\x1b[2J\ud800'

FRAME = Frame(512_345.0, 5_412_345.0, 2.5)  # of the road, on a UTM map
IMPACT = 1.7e9  # s on the drive's clock
TIMES = np.linspace(-4, 1, 101)
SPEED, BRAKING, CROSSING = 20.0, 8.0, 5.0  # of the car; of its stops; of the van, from its right
LAST_BRAKE, LAST_ESCAPE, PROVEN, SHIELD_FROM = 1.3, 0.8, 0.5, 1.6


def track(name, x, y, yaw=0.0, length=4.5, width=1.8, **shape):
    """The places are in the road's frame, at the TIMES."""
    poses = np.column_stack(FRAME.to_parent(*np.broadcast_arrays(x, y, yaw, TIMES)[:3]))
    velocities = np.gradient(poses[:, :2], TIMES, axis=0)
    return LoggedTrack(name, IMPACT + TIMES, poses, velocities, length, width, **shape)


def braking_from(before):
    braked = np.clip(TIMES + before, 0, SPEED / BRAKING)
    x = SPEED * np.minimum(TIMES, -before) + SPEED * braked - BRAKING * braked**2 / 2
    return track("car", x, 0.0)


def escape_along(way, before, label):
    rows = np.column_stack([way.times, way.poses, np.hypot(*way.velocities.T)])
    return Escape(rows[-before - 1e-9 <= TIMES], label)


def playback(other="van"):
    swerved = np.clip(TIMES + LAST_ESCAPE, 0, 1.2) / 1.2
    aside = 4.0 * swerved**2 * (3 - 2 * swerved)
    swerve = track("car", SPEED * TIMES, aside, np.gradient(aside, TIMES) / SPEED)
    lanes = tuple(Lane(line=((-500, y), (500, y)), width=3.5) for y in (0, 3.5))
    changes = IMPACT - np.array([4, LAST_ESCAPE, PROVEN, 0])
    verdicts = Verdict.AVOIDABLE, Verdict.UNKNOWN, Verdict.UNAVOIDABLE
    return Playback(
        time=IMPACT,
        car=track("ego", SPEED * TIMES, 0.0),
        others=(
            track(other, 3.25, CROSSING * TIMES - 2, np.pi / 2, length=5.0, width=2.0),
            track("walker", -20.0, 7.0, length=0.6, width=0.6, is_disc=True),
            track("kiosk", -30.0, -7.0, outline=((0, 0), (4, 0), (4, 1), (1, 1), (1, 3), (0, 3))),
        ),
        other=other,
        road=StraightRoad(y_min=-1.75, y_max=5.25, pose=Pose(**FRAME._asdict()), lanes=lanes),
        timeline=tuple(map(Stretch, changes, changes[1:], verdicts)),
        escapes=(
            escape_along(braking_from(LAST_BRAKE), LAST_BRAKE, "last braking"),
            escape_along(swerve, LAST_ESCAPE, "last escape"),
        ),
        shielded=braking_from(SHIELD_FROM),
    )


def collision(drive="crossing.csv", other="van", **changes):
    times = LAST_BRAKE, LAST_ESCAPE, PROVEN
    found = Finding(
        drive,
        IMPACT,
        other,
        True,
        SPEED,
        0.0,
        SPEED,
        *times,
        True,
        SHIELD_FROM,
        None,
        f"It hits {other}.",
    )
    return replace(found, **changes)


def near_miss(drive="close.csv", **changes):
    nothing = dict.fromkeys(("impact_speed", "unavoidable_from", "prevented", "shield_from"))
    return collision(drive, **{"collision": False, "distance": 0.3} | nothing | changes)


def overview_of(*findings, failed=(), calm=0):
    """Each finding is a drive of its own."""
    overview = Overview()
    for it in findings:
        overview.add(AnalysedDrive(it.drive, km=0.1, hours=5 / 3600), [it])
    for index in range(calm):
        overview.add(AnalysedDrive(f"calm-{index}.csv", km=0.1, hours=5 / 3600), [])
    for name in failed:
        overview.add(AnalysedDrive(name, error=f"{name} is cut off"), [])
    return overview
