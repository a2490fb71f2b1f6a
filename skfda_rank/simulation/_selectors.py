"""The ways to select a rank that a study can compare: forms of the test, and the criteria."""

from collections.abc import Collection, Mapping
from typing import Any

from skfda import FDataGrid

from .._estimator import OffDiagonalRankTest
from ..criteria import CRITERIA, select_ranks
from ..criteria._likelihood import LIKELIHOOD_RULES, likelihood_rank
from ..criteria._smoother import read_complete

TESTS: dict[str, dict[str, Any]] = {
    "bootstrap": {"method": "bootstrap"},
    "homoskedastic": {"method": "bootstrap", "homoskedastic": True},
    "wild": {"method": "wild"},
    "asymptotic": {"method": "asymptotic"},
    "paper": {"method": "paper"},
    "paper-homoskedastic": {"method": "paper", "homoskedastic": True},
    "auto": {"method": "auto"},
    "multiplier": {"method": "multiplier"},
    "multiscale": {"method": "multiscale"},
    "multiscale-1%": {"method": "multiscale", "alpha": 0.01},
}
# The selectors that work at any level, and so with any number of replicates.
METHODS = (*(name for name in TESTS if "alpha" not in TESTS[name]), *CRITERIA)

# Raise a method's or a criterion's number whenever a correction can change its results. A
# checkpoint then runs it again, and still serves the others. Any that is not listed is at 1.
# "auto" changes with "bootstrap" and with "multiplier".
REVISIONS = {
    "bootstrap": 2,
    "wild": 2,
    "paper": 2,
    "auto": 3,
    "multiplier": 2,
    "multiscale": 2,
    "aic_yao": 2,
}


def revision(selector: str) -> str:
    """Return the end of the selector's keys in a checkpoint, which is empty at revision 1."""
    number = REVISIONS.get(TESTS[selector]["method"] if selector in TESTS else selector, 1)
    return "" if number == 1 else f" revision={number}"


def make_test(selector: str, settings: Mapping[str, Any], seed: int) -> OffDiagonalRankTest:
    """Return the test that a selector names, with a study's settings."""
    test = OffDiagonalRankTest(**{**settings, **TESTS[selector]}, random_state=seed, progress=False)
    return test if test.method == "paper" else test.set_params(noise_rank=None)


def select(
    curves: FDataGrid, selectors: Collection[str], settings: Mapping[str, Any], seed: int
) -> dict[str, int]:
    """Return the rank that each selector chooses."""
    ranks: dict[str, int] = {}
    for name in TESTS:
        if name in selectors and name not in ranks:
            ranks |= _read_off(name, make_test(name, settings, seed).fit(curves))
    # These two need no smoother, which takes most of the time of select_ranks.
    if (wanted := set(CRITERIA) & set(selectors)) <= LIKELIHOOD_RULES.keys():
        ranks |= {name: likelihood_rank(name, read_complete(curves)[1].values) for name in wanted}
    else:
        table = select_ranks(curves, random_state=seed)
        ranks |= {name: int(table["selected_rank"][name]) for name in CRITERIA}
    return ranks


def _read_off(selector: str, test: OffDiagonalRankTest) -> dict[str, int]:
    """Return the selector's rank, and that of any other which its search settles too."""
    ranks, result = {selector: test.rank_}, test.result_
    if selector == "auto":
        ranks[result.attrs["method"]] = test.rank_
    if selector == "multiscale" and test.alpha >= 0.01:
        standing = result.q.values[result.pvalue.values > 0.01]
        ranks["multiscale-1%"] = int(standing.min(initial=test.rank_))
    return ranks
