"""The stored study of curves on their own times is what the code gives, and holds the level."""

import pandas as pd
import pytest

from skfda_rank import simulation
from skfda_rank.simulation._own_times import CASES

COUNTS = ["too_high", "right", "share_covered"]


@pytest.fixture(scope="module")
def rates():
    stored = simulation.load_own_times_study()
    return stored.assign(**stored[COUNTS].div(stored.n_runs, axis=0))


def test_the_rank_is_seldom_too_high(rates):
    assert 0.03 <= rates.too_high[: len(CASES["own-times-level"])].mean() <= 0.06
    assert rates.too_high.max() <= 0.07


def test_intervals_cover_where_the_rank_is_exact(rates):
    level = rates[: len(CASES["own-times-level"])]
    assert 0.85 <= level.share_covered.median() <= 0.95
    assert level.mean_band_covers.between(90, 97).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")
def test_a_row_reruns_from_its_seeds():
    case = CASES["own-times-power"][2]
    found = pd.DataFrame([case.run(run) for run in range(case.n_runs)])[COUNTS].sum()
    stored = simulation.load_own_times_study().iloc[len(CASES["own-times-level"]) + 2]
    assert stored[COUNTS].to_dict() == found.to_dict()
