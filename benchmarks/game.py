"""The worst-case margin beside RSS, against an optimiser, and beside an open-loop escape."""

import argparse
import math

import numpy as np
from duels import FAMILIES, draw_scene, least_clearance
from report import print_header, print_row

from hj_safety import Scene
from hj_safety.escape.worst_case import worst_case_margin, worst_case_margins
from hj_safety.startup.default_tables import ensure_default_tables
from hj_safety.tables.database import load_database
from hj_safety.tables.game.lookup import Games, load_games

_CAR = {"length": 4.5, "width": 1.8}
_LEAST_MARGIN = 0.02  # m; the error bound has been taken off already


def open_loop(games: Games) -> Games:
    """With no trust in the table, only plans that are fixed in advance are left."""
    return tuple(it._replace(error_bound=math.inf) for it in games)


def rss_error(games: Games, speed: float, lead_speed: float, brake: float, delay: float) -> float:
    """The least gap with a positive margin in one lane, less RSS's safe distance, in m."""
    scene = Scene(
        ego={"x": -10, "y": 0, "speed": speed},
        vehicle={"reaction_time": delay},
        road={"kind": "straight", "y_min": -1.75, "y_max": 1.75},
        obstacles=[_CAR | {"x": 4.5, "y": 0, "speed": lead_speed}],
        others={"max_brake": brake, "max_accel": 2, "max_swerve": 1},
    )
    rss = max(speed * delay + speed**2 / 16 - lead_speed**2 / (2 * brake), 0.0)
    # RSS compares where the two stop. A lead that brakes more gently is nearest before that.
    closing = speed - lead_speed + brake * delay
    if brake < 8 and closing > 0 and delay + closing / (8 - brake) < lead_speed / brake:
        lost_in_delay = (speed - lead_speed) * delay + brake * delay**2 / 2
        rss = max(lost_in_delay + closing**2 / (2 * (8 - brake)), 0.0)
    gaps = np.arange(max(rss - 1.5, 0.0), rss + 1.5, 0.05)
    states = np.column_stack([-gaps, 0 * gaps, 0 * gaps, speed + 0 * gaps])
    safe = gaps[worst_case_margins(scene, games, states) > 0]
    return float(safe[0] - rss) if len(safe) else math.inf


def beside_rss(games: Games) -> None:
    errors = [
        rss_error(games, speed, lead_speed, brake, delay)
        for speed in range(5, 41, 5)
        for lead_speed in range(0, 41, 5)
        for brake in range(6, 11)
        for delay in (0.0, 0.5)
    ]
    print(f"In {len(errors)} cases the boundary is {min(errors):+.2f} to {max(errors):+.2f} m off.")


def against_an_optimiser(games: Games, states: int, plays: int, turns: bool) -> None:
    """Half of the oncoming states are ones that only reacting saves."""
    random = np.random.default_rng(0)
    print_header("Other", "States", "Lost", "Most below the margin (m)", "Least clearance (m)")
    for family in FAMILIES:
        margins, kept = [], []
        while len(kept) < states // len(FAMILIES):
            scene = draw_scene(family, random)
            margin = worst_case_margin(scene, games)[0]
            if margin is None or not _LEAST_MARGIN < margin < 0.8:
                continue
            must_react = family == "oncoming" and len(kept) % 2
            if must_react and worst_case_margin(scene, open_loop(games))[0] > 0:
                continue
            margins.append(margin)
            kept.append(least_clearance(scene, games, random, plays, turns))
        lost, shortfall = sum(it <= 0 for it in kept), max(np.subtract(margins, kept))
        print_row(family, len(kept), lost, f"{shortfall:.3f}", f"{min(kept):.3f}")


def beside_open_loop(games: Games, scenes: int) -> None:
    """Of the states of `draw_scene`, each with the car at places all across the road."""
    print_header("Other", "Lanes", "Safe, open loop", "Safe, reacting", "Larger by")
    for family in FAMILIES:
        for lanes in (2, 3, 4):
            random, fixed, reacting = np.random.default_rng(1), [], []
            for _ in range(scenes):
                scene = draw_scene(family, random, lanes)
                y = random.uniform(-0.85, 3.5 * lanes - 2.65, 20)
                states = np.column_stack([0 * y, y, 0 * y, scene.ego.speed + 0 * y])
                fixed.append(worst_case_margins(scene, open_loop(games), states) > 0)
                reacting.append(worst_case_margins(scene, games, states) > 0)
            before, after = np.mean(fixed), np.mean(reacting)
            print_row(family, lanes, f"{before:.1%}", f"{after:.1%}", f"{after / before - 1:.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=1000)
    parser.add_argument("--plays", type=int, default=30, help="of the optimiser, from each state")
    arguments = parser.parse_args()
    games = load_games(load_database(ensure_default_tables()).games)
    beside_rss(games)
    beside_open_loop(games, arguments.states // 4)
    against_an_optimiser(games, arguments.states, arguments.plays, turns=False)
    print("\nAgainst a road user who swerves by turning:")
    against_an_optimiser(games, arguments.states // 4, arguments.plays, turns=True)


if __name__ == "__main__":
    main()
