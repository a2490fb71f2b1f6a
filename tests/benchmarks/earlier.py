"""A case that sets this code beside an earlier commit's, in one process."""

import importlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import warnings
from functools import partial
from pathlib import Path

from measure import Unavailable, a1, medians, real

import skfda_rank

# Version 0.2. Name another commit in SKFDA_RANK_EARLIER to see what a change has cost.
COMMIT = os.environ.get("SKFDA_RANK_EARLIER", "318e1ad")
TASKS = (
    ("A1", a1, {}, 15),
    ("A1", a1, {"method": "multiplier"}, 15),
    ("A1", a1, {"method": "multiscale"}, 15),
    ("A1", a1, {"method": "wild"}, 5),
    ("A1", a1, {"tolerance": 0.02}, 15),
    ("A1", a1, {"band": 2}, 15),
    ("A1, 30% missing", partial(a1, missing=0.3), {}, 7),
    ("A1, n = 15,000", partial(a1, 15_000), {"method": "multiplier"}, 3),
    ("A1, L = 2,000", partial(a1, 150, 2000), {}, 1),
    *((name, partial(real, name), {}, 3) for name in ("medfly", "gait", "cd4", "tecator")),
    ("phoneme", partial(real, "phoneme"), {}, 3),
)


def _package(folder):
    """Return the earlier package under another name, which its relative imports allow."""
    command = ["git", "archive", "--prefix=earlier_rank/", f"{COMMIT}:skfda_rank"]
    try:
        archive = subprocess.check_output(command, cwd=Path(__file__).parents[2])
    except (OSError, subprocess.CalledProcessError) as error:
        raise Unavailable(f"needs git, and commit {COMMIT} in the history") from error
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    sys.path.append(folder)
    # It warns that its methods of FData are there already.
    with warnings.catch_warnings(action="ignore"):
        return importlib.import_module("earlier_rank")


def earlier():
    with tempfile.TemporaryDirectory() as folder:
        packages = skfda_rank, _package(folder)
        warnings.simplefilter("ignore", packages[1].RankTestWarning)
        for label, read, settings, rounds in TASKS:
            curves, given = read(), {"random_state": 0, "progress": False, **settings}
            tests = [package.OffDiagonalRankTest(**given) for package in packages]
            ours, theirs = medians(*(partial(test.fit, curves) for test in tests), rounds=rounds)
            yield (
                f"{label} {settings or ''}: {ours:.3g} s against {theirs:.3g} s at {COMMIT}, "
                f"{ours / theirs:.2f} of the time; ranks {tests[0].rank_} and {tests[1].rank_}"
            )


CASES = (earlier,)
