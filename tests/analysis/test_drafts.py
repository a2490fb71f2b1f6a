"""Drafts of the ranks that are rejected beyond doubt change no decision."""

import numpy as np
import pytest

from skfda_rank import OffDiagonalRankTest, simulation
from skfda_rank._analysis import null

pytestmark = pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")


@pytest.mark.parametrize("seed", range(3))
def test_a_long_search_decides_as_it_does_with_the_best_fits(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    signal = rng.normal(size=(200, 18)) / np.arange(3, 21) @ rng.normal(size=(18, 120))
    values = simulation.add_noise(signal, 0.006, random_state=seed)
    test = OffDiagonalRankTest(method="multiplier", random_state=0)
    quick = test.fit(values).result_
    monkeypatch.setattr(null, "FIRST_DRAFT", 99)
    best = test.fit(values).result_
    np.testing.assert_array_equal(quick.pvalue, best.pvalue)
    np.testing.assert_allclose(quick.statistic, best.statistic, rtol=2e-3)
    assert (quick.statistic > best.statistic * (1 + 1e-8)).any()
    polished = [*range(10), -1]
    np.testing.assert_allclose(quick.statistic[polished], best.statistic[polished], rtol=1e-7)
