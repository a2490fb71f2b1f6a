"""Measure speed and memory against their targets: ``python tests/benchmarks/run.py [case ...]``.

Times are CPU time with one BLAS thread, but for the case "parallel". A case stops, and says why,
at the first data set that it cannot find.
"""

import argparse
import os
import platform
import warnings

import comparisons
import earlier
import growth
import numpy as np
import own_times
import reading
import real_curves
from measure import Unavailable
from threadpoolctl import threadpool_limits

from skfda_rank import RankTestWarning

CASES = {
    case.__name__: case
    for module in (comparisons, real_curves, growth, reading, earlier, own_times)
    for case in module.CASES
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; by default all")
    names = parser.parse_args().cases or list(CASES)
    if unknown := set(names) - set(CASES):
        parser.error(f"no case {unknown.pop()!r}; choose from {', '.join(CASES)}")
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, NumPy {np.__version__}")
    warnings.simplefilter("ignore", RankTestWarning)
    with threadpool_limits(1):
        for name in names:
            print(f"\n{name}", flush=True)
            try:
                for line in CASES[name]():
                    print(f"  {line}", flush=True)
            except Unavailable as reason:
                print(f"  skipped: {reason}")


if __name__ == "__main__":
    main()
