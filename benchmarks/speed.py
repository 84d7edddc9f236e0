"""Measures the online path beside SciPy, and both solvers beside hj_reachability, in one run.

    python benchmarks/speed.py [online] [solver] [classes] [--whole]

The last two parts need the `benchmark` extra. Keep the machine otherwise idle.
"""

import argparse

import online_speed
import solver_speed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help="online, solver or classes; default all"
    )
    parser.add_argument(
        "--whole", action="store_true", help="run hj_reachability to the end on every grid: hours"
    )
    options = parser.parse_args()
    if unknown := set(options.parts) - {"online", "solver", "classes"}:
        parser.error(f"there is no part {unknown.pop()}")
    if not options.parts or "online" in options.parts:
        online_speed.lookup()
        online_speed.answers()
        online_speed.start_up()
    if not options.parts or "solver" in options.parts:
        solver_speed.equal_accuracy(solver_speed.compare(options.whole))
        solver_speed.step_cost()
    if not options.parts or "classes" in options.parts:
        import class_speed

        class_speed.compare(options.whole)


if __name__ == "__main__":
    main()
