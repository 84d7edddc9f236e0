"""Tries to beat each bound that a verdict rests on. Exits 1 if one is beaten.

PYTHONPATH=benchmarks python -m adversaries [NAME ...] [--effort N] [--seed N]
"""

import argparse
import json
import sys
import time

from adversaries import ADVERSARIES
from adversaries.search import maximise


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m adversaries", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(ADVERSARIES))
    parser.add_argument("--effort", type=float, default=1.0, help="1 is the tests' own")
    parser.add_argument("--seed", type=int, default=1)
    options, beaten = parser.parse_args(), False
    if unknown := set(options.names) - set(ADVERSARIES):
        parser.error(f"no adversary is named {', '.join(sorted(unknown))}")
    print(f"{'adversary':20} {'cases':>7} {'claims':>7} {'beaten by':>10} {'CPU s':>6}")
    for name in options.names or ADVERSARIES:
        (adversary, trials), began = ADVERSARIES[name], time.process_time()
        trials = round(trials * options.effort)
        found = maximise(adversary, trials, options.seed)
        seconds = time.process_time() - began
        print(
            f"{name:20} {trials:7} {found.claims:7} {found.score:+10.1e} {seconds:6.1f}", flush=True
        )
        if found.score > 0:
            beaten = True
            print(f"  for search.replay: {json.dumps(found.shares)}", file=sys.stderr)
    return int(beaten)


if __name__ == "__main__":
    sys.exit(main())
