"""Strike with each kind of fault, outage and burst at every bus exchange of a short run.

Run as ``python -m tests.campaign --cases 2000``, or with ``--cases 0`` for all of them.
"""

import argparse
import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.campaign.scenarios import SCENARIOS
from tests.campaign.trial import cases_of, run_case


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=2000, help="0 runs every case")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="processes; by default one a core")
    options = parser.parse_args()
    every = [case for scenario in SCENARIOS for case in cases_of(scenario)]
    count = min(options.cases or len(every), len(every))
    cases = random.Random(options.seed).sample(every, count)
    problems = []
    with ProcessPoolExecutor(options.workers) as pool:
        for done, found in enumerate(pool.map(run_case, cases, chunksize=50), start=1):
            problems += found
            for line in found + [f"{done} of {count} done"] * (done % 1000 == 0):
                print(line, flush=True)
    print(dict(Counter(kind for _, kind, _ in cases)))
    print(f"{len(cases)} of {len(every)} cases run; {len(problems)} problems")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
