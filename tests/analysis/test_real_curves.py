"""On real curves, calling the test and following its advice once gives a rank to use."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from skfda_rank import OffDiagonalRankTest, RankSelectedFPCA

pytestmark = pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")


def real(name):
    path = Path(os.environ.get("SKFDA_RANK_DATA", "."), "real", f"{name}.csv")
    if not path.exists():
        pytest.skip(f"needs real/{name}.csv in SKFDA_RANK_DATA")
    return pd.read_csv(path)


@pytest.mark.parametrize("name", ["growth", "gait_knee", "poblenou", "electricity_monday"])
def test_the_advice_keeps_its_word(name):
    curves = real(name)
    first = OffDiagonalRankTest(random_state=0).fit(curves)
    promised = int(re.search(r"To describe the curves, keep (\d+)", first.result_.advice)[1])
    fpca = RankSelectedFPCA(first, n_components=0.95).fit(curves)
    assert fpca.n_components_ == promised < min(first.rank_, 8)
    assert fpca.noise_free_variance_ratio_.sum() >= 0.95


def test_very_sparse_curves_converge():
    test = OffDiagonalRankTest(method="multiplier", random_state=0).fit(real("cd4"))
    assert test.rank_ <= 2
    assert test.result_.converged.all()
    assert not test.result_.attrs["warnings"]


def test_a_point_that_the_fit_explains_fully_keeps_its_values():
    heights = real("growth")
    fpca = RankSelectedFPCA(OffDiagonalRankTest(random_state=1)).fit(heights)
    assert np.abs(fpca.test_.denoise().data_matrix[..., 0] - heights).max(axis=None) < 3
    assert fpca.components_(8)[0].item() == pytest.approx(0.205, abs=0.005)


def test_no_band_is_recommended_where_none_helps():
    result = OffDiagonalRankTest(band="auto", random_state=0).fit(real("growth")).result_
    assert result.band == 0
    assert "band" not in result.warnings
