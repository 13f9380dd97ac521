"""Holds the random studies of a range of seeds against the plain MILP.

    python tests/answers/seeds.py 0 999
    python tests/answers/seeds.py 0 99 --kind supply

A study that fails is kept, with its store, in the system's temporary folder.
"""

import argparse
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from answers.contract import Verdict
from answers.pricing_trial import try_pricing
from answers.supply_trial import try_supply

TRIALS = {"pricing": try_pricing, "supply": try_supply}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("first", type=int)
    parser.add_argument("last", type=int)
    parser.add_argument("--kind", choices=TRIALS, default="pricing")
    parser.add_argument("--all-faults", action="store_true", help="print more than the first fault of each seed")
    arguments = parser.parse_args()
    counts = Counter()
    started = time.monotonic()
    for seed in range(arguments.first, arguments.last + 1):
        folder = Path(tempfile.mkdtemp(prefix=f"heatsweep-{arguments.kind}-{seed}-"))
        try:
            verdict = TRIALS[arguments.kind](seed, folder)
        except Exception as error:
            verdict = Verdict([repr(error)])
        counts += verdict.counts
        counts["seeds", "failed" if verdict.faults else "passed"] += 1
        if verdict.faults:
            faults = " | ".join(verdict.faults if arguments.all_faults else verdict.faults[:1])
            print(f"seed {seed}, {len(verdict.faults)} faults, {folder}: {' '.join(faults.split())}", flush=True)
        else:
            shutil.rmtree(folder)
    for party in sorted({party for party, _ in counts}):
        found = [f"{count} {status}" for (name, status), count in sorted(counts.items()) if name == party]
        print(f"{party}: {', '.join(found)}")
    print(f"{time.monotonic() - started:.0f} s")
    return 1 if counts["seeds", "failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
