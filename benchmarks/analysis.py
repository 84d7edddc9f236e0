"""What it costs to analyse a collision, beside a bare answer, and how near `last_brake` is.

A bare answer is `Checker.check` of an everyday emergency. The logs are those of `collisions.py`.
"""

import argparse
import time
from itertools import cycle

import numpy as np
from collisions import FAMILIES, collision_of, last_brake_of
from families import EVERYDAY, scene_of
from report import print_header, print_row

from hj_safety import Checker, Scene
from hj_safety.analysis.log_analysis import findings_in


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="logs of each family")
    seeds = range(parser.parse_args().seeds)
    checker = Checker()
    names = [it.__name__ for it in EVERYDAY]
    scenes = cycle([Scene(**scene_of(it, seed)) for seed in range(20) for it in names])
    findings_in(collision_of(FAMILIES[0], 0).log, "", checker, {}, with_playback=False)

    print_header(
        "Family",
        "Median cost",
        "Most",
        "`last_brake` earlier by (s)",
        "Unknown for (s)",
        "Prevented",
    )
    for family in FAMILIES:
        costs, earlier, unknown, prevented = [], [], [], 0
        for seed in seeds:
            collision, answers = collision_of(family, seed), []
            began = time.process_time()
            (found,) = findings_in(collision.log, "", checker, {}, with_playback=False)
            spent = time.process_time() - began
            for _ in range(60):  # They take turns, so that both meet the same machine.
                began = time.process_time()
                checker.check(next(scenes))
                answers.append(time.process_time() - began)
            costs.append(spent / np.median(answers))
            twin = last_brake_of(collision)
            assert (twin is None) == (found.last_brake is None), (family, seed, twin, found)
            if twin is not None and found.last_brake is not None:
                earlier.append(found.last_brake - twin + collision.time - found.time)
            assert found.last_escape is not None, (family, seed, found)
            unknown.append(found.last_escape - (found.unavoidable_from or 0.0))
            prevented += bool(found.prevented)
        print_row(
            family.__name__.replace("_", " "),
            f"{np.median(costs):.0f}",
            f"{max(costs):.0f}",
            f"{min(earlier):.2f} to {max(earlier):.2f}" if earlier else "null, as the twin's",
            f"{np.median(unknown):.2f}",
            f"{prevented} of {len(seeds)}",
        )


if __name__ == "__main__":
    main()
