"""Measures the online path beside SciPy, and the solver beside hj_reachability, in one run.

    python benchmarks/speed.py [online] [solver] [--whole]

The solver's part needs the `benchmark` extra. Keep the machine otherwise idle.
"""

import argparse

import online_speed
import solver_speed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help="online or solver; default both")
    parser.add_argument(
        "--whole", action="store_true", help="run hj_reachability to the end on every grid: hours"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - {"online", "solver"}:
        parser.error(f"there is no part {unknown.pop()}")
    if not options.parts or "online" in options.parts:
        online_speed.lookup()
        online_speed.answers()
        online_speed.start_up()
    if not options.parts or "solver" in options.parts:
        solver_speed.equal_accuracy(solver_speed.compare(options.whole))
        solver_speed.step_cost()


if __name__ == "__main__":
    main()
