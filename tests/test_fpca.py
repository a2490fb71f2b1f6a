"""FPCA with a tested rank, alone and in scikit-learn's tools."""

import pickle

import numpy as np
import pytest
from skfda import FDataGrid
from skfda.preprocessing.dim_reduction import FPCA
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skfda_rank import OffDiagonalRankTest, RankSelectedFPCA, RankTestWarning, datasets, simulation


def selector(**settings):
    return RankSelectedFPCA(OffDiagonalRankTest(n_reps=99, random_state=0, **settings))


def test_it_is_scikit_fdas_fpca_at_the_tested_rank(a1, values):
    ours, plain = pickle.loads(pickle.dumps(selector().fit(a1))), FPCA(3).fit(a1)
    assert ours.n_components_ == ours.test_.rank_ == 3
    assert not hasattr(ours.test, "rank_")
    scores = plain.transform(a1)
    np.testing.assert_allclose(ours.transform(a1), scores, atol=1e-10)
    np.testing.assert_allclose(ours.transform(values), scores, atol=1e-10)
    np.testing.assert_allclose(ours.explained_variance_, plain.explained_variance_)
    np.testing.assert_allclose(ours.components_.data_matrix, plain.components_.data_matrix)
    np.testing.assert_allclose(
        ours.inverse_transform(scores).data_matrix, plain.inverse_transform(scores).data_matrix
    )
    assert ours.set_output(transform="pandas").transform(a1).shape == (150, 3)


def test_a_grid_search_predicts_tecators_fat():
    spectra, contents = datasets.load_tecator(return_X_y=True)
    noisy = simulation.add_noise(spectra, 1e-4, random_state=0)
    pipeline = Pipeline([("fpca", selector(method="asymptotic")), ("fat", LinearRegression())])
    search = GridSearchCV(pipeline, {"fpca__test__max_rank": [1, None]}, cv=3, error_score="raise")
    with pytest.warns(RankTestWarning):
        search.fit(noisy[:172], contents.fat[:172])
    assert search.best_params_ == {"fpca__test__max_rank": None}
    assert search.score(noisy[172:], contents.fat[172:]) > 0.9


def test_the_default_tests_settings_can_be_reached():
    assert RankSelectedFPCA().set_params(test__alpha=0.01).test.alpha == 0.01
    assert RankSelectedFPCA().test is None


def test_a_grid_with_negative_simpson_weights():
    grid = np.cumsum(np.resize([1.0, 9.0, 1.0, 0.2], 25))
    clean = simulation.make_curves("A1", 150, 25, noisy=False, random_state=0).data_matrix
    fd = FDataGrid(clean, grid)
    fpca = selector().fit(fd)
    np.testing.assert_allclose(
        fpca.inverse_transform(fpca.transform(fd)).data_matrix, clean, 0, 1e-8
    )
    np.testing.assert_allclose(np.trapezoid(fpca.components_.data_matrix[..., 0] ** 2, grid), 1)


def test_rank_zero_keeps_one_component_and_says_so():
    noise = np.random.default_rng(0).normal(size=(100, 20))
    with pytest.warns(RankTestWarning, match="no signal"):
        fpca = selector(min_rank=0, alpha=0.01).fit(noise)
    assert (fpca.test_.rank_, fpca.transform(noise).shape) == (0, (100, 1))


def test_rejecting_every_rank_keeps_the_lower_bound_and_says_so(a1):
    with pytest.warns(RankTestWarning, match="only a lower bound"):
        assert selector(max_rank=1).fit(a1).n_components_ == 2


def test_misuse_is_explained(a1, values):
    with pytest.raises(TypeError, match="fixed number"):
        RankSelectedFPCA(3).fit(a1)
    with pytest.raises(ValueError, match="not surfaces"):
        selector().fit(FDataGrid(values.reshape(-1, 5, 5), 2 * [np.arange(5)]))
    with pytest.raises(ValueError, match="another grid"):
        selector().fit(a1).transform(values[:, 1:])
    with pytest.raises(ValueError, match="3 columns"):
        selector().fit(a1).inverse_transform(np.ones((4, 2)))
