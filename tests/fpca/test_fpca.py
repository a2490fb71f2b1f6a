"""FPCA with a tested rank, alone and in scikit-learn's tools."""

import pickle

import numpy as np
import pandas as pd
import pytest
from oracles import uncorrelated
from scipy import integrate
from scipy.stats import multivariate_normal
from skfda import FDataGrid
from skfda.misc import inner_product_matrix
from skfda.preprocessing.dim_reduction import FPCA
from skfda.representation import FDataIrregular
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skfda_rank import OffDiagonalRankTest, RankSelectedFPCA, RankTestWarning, datasets, simulation


def selector(**settings):
    return RankSelectedFPCA(OffDiagonalRankTest(n_reps=99, random_state=0, **settings))


def sample(n=100, n_points=50, seed=0):
    """Return curves of rank 3, and the same before noise was added."""
    return (
        simulation.make_curves("A3", n, n_points, noisy=noisy, random_state=seed).data_matrix[
            ..., 0
        ]
        for noisy in (True, False)
    )


def share_of_signal(scores, clean):
    return LinearRegression().fit(scores, clean).score(scores, clean)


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


def test_very_noisy_grid_points_take_no_component():
    (noisy, _), (new, clean) = sample(), sample(seed=1)
    for curves in (noisy, new):
        curves[:, [5, 20, 41]] += np.random.default_rng(7).normal(0, 20, (100, 3))
    fpca = selector().fit(noisy)
    assert fpca.denoised_
    assert share_of_signal(FPCA(3).fit(FDataGrid(noisy)).transform(FDataGrid(new)), clean) < 0.8
    assert share_of_signal(fpca.transform(new), clean) > 0.97
    np.testing.assert_allclose(fpca.transform(noisy).var(axis=0, ddof=1), fpca.explained_variance_)
    assert fpca.explained_variance_ratio_.sum() < 0.4
    with pytest.warns(RankTestWarning, match="lower bound"):
        bounded = selector(max_rank=2).fit(noisy)
    assert share_of_signal(bounded.transform(new), clean) > 0.95


@pytest.mark.parametrize("n_points", [50, 100])
def test_it_is_exact_and_repeatable_on_large_data(n_points):
    noisy, _ = sample(600, n_points)
    state = np.random.get_state()[1:3]  # noqa: NPY002
    first, second, shifted = (
        selector(method="asymptotic", min_rank=4).fit(curves)
        for curves in (noisy, noisy, noisy + 1e8)
    )
    np.testing.assert_equal(np.random.get_state()[1:3], state)  # noqa: NPY002
    np.testing.assert_array_equal(first.transform(noisy), second.transform(noisy))
    np.testing.assert_allclose(shifted.explained_variance_, first.explained_variance_, rtol=1e-6)
    weights = integrate.simpson(np.eye(n_points))
    used = first.test_.denoise().data_matrix[..., 0] if first.denoised_ else noisy
    exact = np.linalg.eigvalsh(np.cov(used * np.sqrt(weights), rowvar=False))[::-1]
    np.testing.assert_allclose(first.explained_variance_, exact[: first.n_components_])


def test_an_array_is_read_in_the_order_of_the_table(values):
    table = pd.DataFrame(values, columns=np.linspace(4000, 400, 25))
    for fitted in (table, values):
        fpca = selector().fit(fitted)
        np.testing.assert_array_equal(fpca.transform(values), fpca.transform(table))
        assert fpca.test_.denoise(values).equals(fpca.test_.denoise(table))


def test_columns_are_matched_by_name(values):
    table = pd.DataFrame(values).add_prefix("t")
    fpca = selector().fit(table)
    assert (fpca.n_features_in_, list(fpca.feature_names_in_)) == (25, list(table))
    np.testing.assert_array_equal(fpca.transform(table.iloc[:, ::-1]), fpca.transform(table))
    assert not hasattr(fpca.fit(values), "feature_names_in_")


def test_pandas_output_keeps_the_sample_names(a1):
    named = a1.copy(sample_names=[f"cow {k}" for k in range(150)])
    fpca = selector().set_output(transform="pandas")
    assert tuple(fpca.fit_transform(named).index) == named.sample_names
    assert list(fpca.transform(named[7:9]).index) == ["cow 7", "cow 8"]
    assert list(fpca.transform(a1[7:9]).index) == [0, 1]


def test_missing_cells_and_irregular_curves():
    (noisy, _), (new, clean) = sample(), sample(seed=1)
    rng, complete = np.random.default_rng(7), selector().fit(noisy)
    for curves in (noisy, new):
        curves[rng.random(curves.shape) < 0.3] = np.nan
    noisy[5:, 10] = noisy[0] = np.nan
    fpca = selector().fit(noisy)
    assert fpca.n_components_ in (3, 4)  # One sample in twenty gets too high a rank.
    assert share_of_signal(fpca.transform(new), clean) > 0.95
    assert share_of_signal(complete.transform(new), clean) > 0.95
    with pytest.warns(RankTestWarning, match=r"predicted by the mean: curve 0\."):
        np.testing.assert_allclose(fpca.transform(noisy)[0], 0, atol=0.1)
    assert (
        np.abs(fpca.inverse_transform(fpca.transform(new)).data_matrix[..., 0] - clean).mean() < 0.6
    )

    fd = FDataIrregular.from_fdatagrid(FDataGrid(noisy[1:], np.arange(50)))
    np.testing.assert_allclose(selector().fit_transform(fd), fpca.transform(noisy[1:]), atol=1e-6)


def test_an_empty_last_column_changes_no_score(values):
    padded = np.column_stack([values, np.full(150, np.nan)])
    np.testing.assert_allclose(selector().fit_transform(padded), selector().fit_transform(values))


def test_vector_valued_curves():
    noisy, clean = sample()
    grid = np.linspace(0, 1, 25)
    fd = FDataGrid(noisy.reshape(100, 25, 2), grid, coordinate_names=["hip", "knee"])
    fpca = selector().fit(fd)
    np.testing.assert_allclose(inner_product_matrix(fpca.components_), np.eye(3), atol=1e-10)
    assert share_of_signal(fpca.transform(fd), clean) > 0.97
    rebuilt = fpca.inverse_transform(fpca.transform(fd))
    assert rebuilt.coordinate_names == ("hip", "knee")
    assert np.abs(rebuilt.data_matrix.reshape(100, 50) - clean).mean() < 0.5


def test_a_band_keeps_correlated_noise_out_of_the_components():
    fd, clean = (simulation.make_curves("ar1", noisy=on, random_state=0) for on in (True, False))
    scores = selector(band=4, tolerance=0.02).fit_transform(fd)
    assert scores.shape == (150, 3)
    assert share_of_signal(scores, clean.data_matrix[..., 0]) > 0.85


def test_a_grid_search_reaches_the_tolerance():
    fd = simulation.make_curves("SF2", random_state=0)
    target = FPCA(3).fit_transform(fd)[:, 2]
    pipeline = Pipeline([("fpca", selector()), ("model", LinearRegression())])
    search = GridSearchCV(
        pipeline, {"fpca__test__tolerance": [0.2, 0.01]}, cv=2, error_score="raise"
    )
    assert search.fit(fd, target).best_params_ == {"fpca__test__tolerance": 0.01}


def test_rejecting_every_possible_rank_adds_no_warning():
    curves = FDataGrid(datasets.load_tecator(distinct=True).data_matrix[:, ::10, 0])
    assert selector().fit(curves).test_.exceeds_max_rank_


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


@pytest.mark.filterwarnings("ignore:The curves have no noise")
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


def test_shares_of_variance_stay_below_one_under_dropout():
    rng = np.random.default_rng(1)
    curves = rng.normal(size=(200, 1)) * np.arange(1, 11) + 0.3 * rng.normal(size=(200, 10))
    curves[curves[:, 3] < -1, 4:] = np.nan
    assert selector().fit(curves).explained_variance_ratio_[0] == pytest.approx(0.997, abs=0.003)


def test_a_share_keeps_the_fewest_components_that_carry_it():
    fd = simulation.make_curves("A3", 500, 20, random_state=0)  # 4 : 2 : 1.
    for share, kept in ((0.4, 1), (0.75, 2), (0.95, 3), (0.9999, 3)):
        fpca = selector().set_params(n_components=share).fit(fd)
        assert fpca.transform(fd).shape == (500, kept)
        assert f"keeps {kept} component" in str(fpca.summary())
    np.testing.assert_allclose(fpca.noise_free_variance_ratio_, np.r_[4, 2, 1] / 7, atol=0.05)
    assert fpca.explained_variance_ratio_.sum() < 0.85


def test_a_number_tests_one_rank_and_still_has_its_shares(a1):
    fpca = selector().set_params(n_components=2).fit(a1)
    assert fpca.test_.result_.q.values.tolist() == [2]
    np.testing.assert_allclose(fpca.transform(a1), FPCA(2).fit_transform(a1), atol=1e-10)
    np.testing.assert_allclose(
        fpca.noise_free_variance_ratio_.cumsum(), a1.explained_variance(2).share
    )


@pytest.mark.parametrize("band", [0, 1])
def test_the_score_is_the_gaussian_log_likelihood_of_the_observed_cells(band):
    (noisy, _), (new, _) = sample(100, 12), sample(4, 12, seed=1)
    new[0, 3:7] = np.nan
    fpca = selector(band=band).set_params(n_components=3).fit(noisy)
    model = fpca.test_.model_.parameters
    noise = model.noise if band else np.diag(model.noise)
    covariance = fpca.test_.covariance().data_matrix[0, ..., 0] + noise * model.units[0] ** 2
    densities = [
        multivariate_normal(noisy.mean(axis=0)[seen], covariance[seen][:, seen]).logpdf(row[seen])
        for row, seen in zip(new, ~np.isnan(new), strict=True)
    ]
    assert fpca.score(new) == pytest.approx(np.mean(densities))


@pytest.mark.parametrize("wanted", [0, -1, 1.0, 95.0, 1.5, True, "all", None])
def test_n_components_that_means_nothing(a1, wanted):
    with pytest.raises(ValueError, match=r"such as 0\.95"):
        RankSelectedFPCA(n_components=wanted).fit(a1)


def test_more_components_than_the_data_allow_or_a_share_of_no_signal(a1):
    with pytest.raises(ValueError, match="n_components must be an integer from 1 to 12"):
        RankSelectedFPCA(n_components=13).fit(a1)
    noise = uncorrelated(100, 20)
    with pytest.raises(ValueError, match="No signal can be told"):
        selector().set_params(n_components=0.9).fit(noise)
    with pytest.warns(RankTestWarning, match="no signal"):
        assert np.isnan(selector().fit(noise).noise_free_variance_ratio_).all()


@pytest.mark.parametrize(("model", "count"), [("missing-30", 1), ("pair", 2)])
def test_the_plot_shows_the_fitted_functions(model, count):
    fpca = selector().fit(simulation.make_curves(model, 80, 12, random_state=0))
    panels = {ax.get_title(): ax for ax in fpca.plot().axes}
    assert len(fpca.plot().axes) == 3 * count + 2
    np.testing.assert_array_equal(
        panels["Components"].lines[1].get_ydata(), fpca.components_.data_matrix[0, :, 0]
    )
    assert len(panels["Scores"].collections[0].get_offsets()) == 80
