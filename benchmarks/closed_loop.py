"""Random drives with late actuators and a noisy tracker, each with and without the shield.

    python benchmarks/closed_loop.py [--drives 100] [--seed 0] [--params road_traffic.yaml]

The driver holds its lane and speed, and looks at nothing. One road user keeps its velocity.
The drive without the shield says whether the driver needed help. So one run counts both the crashes
that are prevented, and the interventions that were not needed. A seed fixes a drive.
"""

import argparse
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from late_drives import Car, Drive, Lateness, Other, drive, following
from report import print_header, print_row

from hj_safety import Checker, Monitor

LANE = 3.5  # m
ROAD = {
    "kind": "straight",
    "y_min": -LANE / 2,
    "y_max": 1.5 * LANE,
    "lanes": [
        {"line": [[-200, 0], [900, 0]], "width": LANE},
        {"line": [[900, LANE], [-200, LANE]], "width": LANE},
    ],
}
ROUTE = [-50 + 0j, 900 + 0j]
LATEST = Lateness(steer_delay=0.25, steer_lag=0.3, pedal_delay=0.2, pedal_lag=0.2)
MOST_NOISE = 0.25  # m, and twice that in m/s
SECONDS = 7
NEAR = 0.5  # m
VERGE = 0.6  # m beyond the road's edge that the shipped parameters allow
CRASHES, PASSES_NEAR, PASSES = "Crashes", f"Passes within {NEAR} m", "Passes farther away"


class Case(NamedTuple):
    speed: float
    late: Lateness
    noise: float
    other: Other


def case_of(seed: int) -> Case:
    random = np.random.default_rng(seed)
    speed, late = random.uniform(8, 28), Lateness(*random.uniform(0, LATEST).tolist())
    return Case(speed, late, random.uniform(0, MOST_NOISE), road_user(random, speed))


def road_user(random: np.random.Generator, speed: float) -> Other:
    """One that is abreast of the car after 2.5 to 4.5 s, in its way or to one side of it."""
    side, share = random.choice([-1j, 1j]), random.uniform()
    # The velocity, the size, and the range of its y when it is abreast
    roles = {
        "standing": (0j, (4.5, 1.8), (-4, 1)),
        "slower": (complex(0.7 * share * speed), (4.5, 1.8), (-1, 4)),
        "oncoming": (complex(-5 - 15 * share), (4.5, 1.8), (1, 4)),
        "crossing": (side * (4 + 10 * share), (4.5, 1.8), (-12, 12)),
        "walking": (side * (0.7 + share), (0.5, 0.5), (-4, 4)),
    }
    name = str(random.choice(list(roles)))
    velocity, size, across = roles[name]
    t = random.uniform(2.5, 4.5)
    return Other(name, complex(speed * t, random.uniform(*across)) - t * velocity, velocity, *size)


def driven(case: Case, monitor: Monitor | None, seed: int) -> Drive:
    car, driver = Car(0j, case.speed, case.late), following(ROUTE, case.speed)
    keys = {"road": ROAD, "route": ROUTE, "noise": case.noise, "seed": seed}
    return drive(car, driver, [case.other], SECONDS, monitor, **keys)


def outcome(bare: Drive, shielded: Drive) -> Counter[str]:
    """Its keys are the table's columns."""
    return Counter(
        {
            "Drives": 1,
            "With an intervention": int(any(it.cause for it in shielded.moments)),
            "Crashes": int(shielded.clearance == 0),
            "Harder than unaided": int(shielded.impact > bare.impact),
            "Beyond the verge": int(shielded.off_the_road > VERGE),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--drives", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0, help="of the first drive")
    parser.add_argument("--params", default="road_traffic.yaml")
    parser.add_argument("--tables", type=Path)
    options = parser.parse_args()
    checker = Checker(options.tables)
    rows = {it: Counter[str]() for it in (CRASHES, PASSES_NEAR, PASSES)}
    for seed in range(options.seed, options.seed + options.drives):
        case = case_of(seed)
        monitor = Monitor(checker, options.params, {"rate": 10.0}, case.late.declared())
        bare, shielded = driven(case, None, seed), driven(case, monitor, seed)
        row = CRASHES if bare.clearance == 0 else PASSES_NEAR if bare.clearance < NEAR else PASSES
        rows[row].update(counts := outcome(bare, shielded))
        if counts["Crashes"]:
            print(
                f"Seed {seed}, {case.other.name}: a crash at {shielded.impact:.1f} m/s, "
                f"and unaided at {bare.impact:.1f} m/s"
            )
    columns = list(max(rows.values(), key=len))
    print_header("Unaided, the driver", *columns)
    for title, counts in rows.items():
        print_row(title, *(counts[it] for it in columns))


if __name__ == "__main__":
    main()
