"""Curves on their own times, as a user meets them."""

import os
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from scipy.integrate import simpson
from skfda import FDataGrid
from skfda.representation import FDataIrregular
from sklearn import config_context
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skfda_rank import (
    OffDiagonalRankTest,
    RankSelectedFPCA,
    RankTestWarning,
    Summary,
    plotting,
    read_curves,
)
from skfda_rank.plotting._own_times import _pair_sums
from skfda_rank.simulation._own_times import CASES, LINES, WAVES, with_third
from skfda_rank.simulation._visit_laws import VisitModel, lopsided_counts, yearly_visits

GRID = np.linspace(0.02, 0.98, 49)


def draw(model=WAVES, n=150, seed=0, **design):
    return VisitModel(model, **design).sample(n, np.random.default_rng(seed))


def fit(curves, groups=None, covariates=None, **settings):
    test = OffDiagonalRankTest(**{"alpha": 0.01, "n_reps": 199, "random_state": 0} | settings)
    return test.fit(curves, groups=groups, covariates=covariates)


def changed(fd, times=None, values=None):
    return FDataIrregular(
        fd.start_indices,
        fd.points if times is None else times,
        fd.values if values is None else values,
    )


def one_curve(times, values):
    return FDataIrregular([0], np.array(times, float), np.array(values, float))


def cells(fd):
    return fd.data_matrix[..., 0]


@pytest.fixture(scope="module")
def cohort():
    return draw(n=300)


@pytest.fixture(scope="module")
def test(cohort):
    return fit(cohort.curves)


@pytest.fixture(scope="module")
def small():
    return draw(LINES, 60).curves


def test_the_fitted_functions_are_near_the_true_ones(test):
    assert (test.rank_, test.result_.method) == (2, "spline")
    shapes = np.array([function(GRID) for function in WAVES.functions])
    truth = shapes.T * WAVES.variances @ shapes
    assert np.linalg.norm(cells(test.covariance(GRID))[0] - truth) < 0.2 * np.linalg.norm(truth)
    np.testing.assert_allclose(cells(test.noise_variance(GRID)), 0.25, rtol=0.25)
    np.testing.assert_allclose(cells(test.model_.mean(GRID))[0], WAVES.mean(GRID), atol=0.5)


def test_a_new_subject_gets_the_gaussian_conditional_law(test):
    times, values = np.array([0.2, 0.5, 0.9]), np.array([2.0, 0.5, -1.0])
    signal, mean = cells(test.covariance(times))[0], cells(test.model_.mean(times))[0]
    total = signal + np.diag(cells(test.noise_variance(times))[0])
    predicted, error = map(cells, test.denoise(one_curve(times, values), times, return_std=True))
    np.testing.assert_allclose(predicted[0], mean + signal @ np.linalg.solve(total, values - mean))
    known = np.sqrt(np.diag(signal - signal @ np.linalg.solve(total, signal)))
    assert (known < error[0]).all()
    assert (error[0] < 1.2 * known).all()
    expected = stats.multivariate_normal.logpdf(values, mean, total)
    assert test.model_.log_likelihood(one_curve(times, values)) == pytest.approx(expected)


def test_bands_cover_the_curves_of_new_subjects(test):
    new = draw(n=400, seed=1)
    predicted, error = map(cells, test.denoise(new.curves, GRID, return_std=True))
    assert 0.92 < np.mean(np.abs(predicted - new.truth(GRID)) < 1.96 * error) < 0.975


def test_units_and_the_order_of_visits_do_not_matter(small):
    curve = np.searchsorted(small.start_indices, np.arange(len(small.points)), "right")
    order = np.lexsort((np.random.default_rng(0).random(len(curve)), curve))
    other = changed(small, 1.7e9 + 3e7 * small.points[order], 1e6 - 1e-3 * small.values[order])
    first, second = fit(small), fit(other)
    np.testing.assert_allclose(first.result_.pvalue, second.result_.pvalue, atol=0.011)
    restored = 1e3 * (1e6 - cells(second.denoise()))
    np.testing.assert_allclose(restored, cells(first.denoise()), atol=0.01)


def test_yearly_visits_single_values_long_curves_and_repeated_times_keep_the_rank():
    level = replace(WAVES, variances=(4,), functions=(np.ones_like,))
    assert fit(draw(level, schedule=yearly_visits).curves).rank_ == 1
    lopsided = fit(draw(schedule=lopsided_counts).curves)
    assert lopsided.rank_ == 2
    assert "Curves with one value" in lopsided.result_.notes
    twice = fit(draw(schedule=lambda rng, n: rng.integers(0, 9, (n, 6)) / 8).curves)
    assert (twice.rank_, twice.result_.n_times) == (2, 9)
    assert "several values at one time" in twice.result_.method_reason


def test_a_narrow_component_is_not_taken_for_noise():
    case = next(case for case in CASES["own-times-level"] if case.model.name == "root-bump")
    for seed in range(3):
        test = fit(case.visits.sample(200, np.random.default_rng(seed)).curves, min_rank=2)
        assert cells(test.noise_variance()).max() < 0.5


def test_a_weak_wave_beside_two_lines_is_seldom_smoothed_away():
    model = with_third(LINES, 0.06)
    samples = (draw(model, 100, seed, schedule=yearly_visits).curves for seed in range(6))
    third = [fit(one, min_rank=3, max_rank=3).result_.eigenvalue.item() for one in samples]
    assert np.sum(np.array(third) > 0.01) >= 5


@pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")
def test_a_mostly_empty_table_gets_splines_unless_a_setting_needs_its_grid():
    values = cells(WAVES.sample(200, 25, random_state=0))
    values[np.random.default_rng(0).random(values.shape) < 0.78] = np.nan
    table = pd.DataFrame(values, columns=[f"week {j}" for j in range(25)])
    test = fit(table)
    assert (test.rank_, test.result_.method, test.n_features_in_) == (2, "spline", 25)
    assert list(test.feature_names_in_) == list(table.columns)
    for new in (table.iloc[:5, ::-1], values[:5]):
        np.testing.assert_allclose(cells(test.denoise(new)), cells(test.denoise())[:5])
    assert plotting.plot_error(test, max_rank=2).lines
    for settings in ({"tolerance": 0.2}, {"band": 1}, {"lag": 1}):
        assert fit(table, max_rank=1, **settings).result_.method == "multiplier"


def test_splines_can_be_named_for_a_full_grid_with_constant_noise():
    test = fit(WAVES.sample(60, 15, random_state=0), method="spline", homoskedastic=True)
    noise = cells(test.noise_variance(np.linspace(0.1, 0.9, 200)))
    assert test.rank_ == 2
    assert np.ptp(noise) == pytest.approx(0)
    assert noise.mean() == pytest.approx(0.25, rel=0.15)


def test_the_summary_says_when_the_basis_limits_the_rank(test):
    assert f'n_basis="auto" chose {test.model_.n_basis} cubic splines' in test.result_.notes
    with pytest.warns(RankTestWarning, match="The basis limits the rank"):
        assert fit(draw(with_third(LINES, 0.5, cycles=3)).curves, n_basis=4).result_.n_basis[0] == 4


def test_covariates_are_taken_off_and_used_in_predictions():
    cohort = draw(LINES, 120, n_covariates=3)
    names = [f"s{k}" for k in range(120)]
    fd = cohort.curves.copy(sample_names=names)
    table = pd.DataFrame(cohort.covariates, names, list("abc"))
    test = fit(fd, covariates=table[::-1])
    assert test.rank_ == 2 < fit(fd, max_rank=2).rank_
    predicted = cells(test.denoise(fd, GRID, covariates=table))
    np.testing.assert_allclose(predicted, cells(test.denoise(None, GRID)))
    assert np.mean((predicted - cohort.truth(GRID)) ** 2) < 0.25
    with pytest.raises(ValueError, match="new curves need theirs"):
        test.denoise(fd)


def test_copies_in_one_group_add_no_evidence(small):
    n, size = len(small), len(small.points)
    starts = (small.start_indices + size * np.arange(4)[:, None]).ravel()
    copies = FDataIrregular(starts, np.tile(small.points, (4, 1)), np.tile(small.values, (4, 1)))
    assert fit(copies, max_rank=2).rank_ == 3
    assert fit(copies, groups=np.tile(np.arange(n), 4)).rank_ == 2


def test_fpca_has_orthonormal_components_whose_scores_rebuild_the_predictions(cohort):
    fpca = RankSelectedFPCA(OffDiagonalRankTest(0.01, random_state=0)).fit(cohort.curves)
    grid, rows = fpca.components_.grid_points[0], cells(fpca.components_)
    np.testing.assert_allclose(simpson(rows[:, None] * rows, x=grid), np.eye(2), atol=1e-4)
    np.testing.assert_allclose(fpca.explained_variance_, WAVES.variances, rtol=0.25)
    np.testing.assert_allclose(fpca.noise_free_variance_ratio_, [0.8, 0.2], atol=0.05)
    rebuilt = fpca.inverse_transform(fpca.transform(cohort.curves))
    np.testing.assert_allclose(cells(rebuilt), cells(fpca.test_.denoise()), atol=1e-8)
    assert "This FPCA keeps 2 components" in str(fpca.summary())
    assert len(fpca.plot().axes) == 5
    assert RankSelectedFPCA(n_components=0.6).fit(cohort.curves).n_components_ == 1


@pytest.mark.filterwarnings("ignore:.*outside the range:skfda_rank.RankTestWarning")
def test_cross_validation_and_a_pipeline_work():
    cohort = draw(LINES, 80, n_covariates=1)
    fpca = RankSelectedFPCA(OffDiagonalRankTest(n_reps=39, random_state=0))
    with config_context(enable_metadata_routing=True):
        search = GridSearchCV(fpca, {"n_components": [1, 2]}, cv=2, error_score="raise")
        search.fit(cohort.curves, covariates=cohort.covariates)
        assert search.best_params_ == {"n_components": 2}
        pipeline = make_pipeline(fpca.set_fit_request(groups=True), LinearRegression())
        level = cohort.truth(GRID).mean(axis=1)
        pipeline.fit(cohort.curves, level, groups=np.arange(80) // 2, covariates=cohort.covariates)
        assert "40 groups" in pipeline[0].test_.result_.dependence
        predicted = pipeline.predict(cohort.curves, covariates=cohort.covariates)
    assert np.corrcoef(predicted, level)[0, 1] > 0.95


def test_shares_run_on_past_the_tested_rank(cohort):
    shares = cohort.curves.explained_variance(12)
    assert shares.lower[0] < 0.8 < shares.upper[0]
    assert (shares.share.diff("q") >= 0).all()
    assert shares.share[1] > 0.98
    assert shares.share[-1] == pytest.approx(1)


def test_pure_noise_has_no_signal(small):
    noise = changed(small, values=np.random.default_rng(0).standard_normal(len(small.points)))
    assert "No component stands out" in str(fit(noise).summary())
    with pytest.warns(RankTestWarning, match="finds no signal"):
        fpca = RankSelectedFPCA(OffDiagonalRankTest(min_rank=0, random_state=0)).fit(noise)
    assert fpca.transform(noise).shape == (60, 1)
    with pytest.raises(ValueError, match="No signal"):
        noise.explained_variance()


def test_the_result_and_the_model_survive_storage(test, tmp_path):
    test.result_.to_netcdf(tmp_path / "result.nc", engine="scipy")
    loaded = xr.load_dataset(tmp_path / "result.nc", engine="scipy")
    assert str(Summary(loaded)) == str(test.summary())
    assert "James, Hastie and Sugar" in Summary(loaded).methods
    exceed = (loaded.bootstrap_pivot >= loaded["pivot"]).sum("replicate")
    np.testing.assert_allclose((1 + exceed) / 200, loaded.pvalue)
    stored = pickle.dumps(test)
    assert b"_splines" not in stored
    pairs = zip(
        *(one.denoise(return_std=True) for one in (test, pickle.loads(stored))), strict=True
    )
    for before, after in pairs:
        np.testing.assert_allclose(cells(before), cells(after))


def test_the_plots_show_the_values_and_count_the_pairs(test, cohort):
    titles = [ax.get_title() for ax in test.plot().axes]
    assert {"Times seen together", "Residuals at rank 2"} <= set(titles)
    assert len(plotting.plot_scree(test)) == 2
    points = plotting.plot_paths(test, curves=[7]).lines[-1]
    np.testing.assert_array_equal(points.get_ydata(), cohort.curves[7].values[:, 0])
    visits, edges = test.model_.visits, np.linspace(0, 1, 5)
    i, j = np.nonzero(
        (visits.curve[:, None] == visits.curve) & ~np.eye(len(visits.times), dtype=bool)
    )
    products = visits.values[i] * visits.values[j]
    expected = np.histogram2d(visits.times[i], visits.times[j], edges, weights=products)[0]
    np.testing.assert_allclose(_pair_sums(visits, edges, visits.values[:, None]), expected)


def test_times_outside_the_fitted_range_are_named(test):
    with pytest.raises(ValueError, match=r"outside the range of times that was fitted.*: 1\.5"):
        test.denoise(grid_points=[0.5, 1.5])
    with pytest.raises(ValueError, match="same units"):
        test.denoise(one_curve([30, 60], [1, 2]))
    with pytest.warns(RankTestWarning, match="1 of the new curves' 3 values"):
        partly = test.denoise(one_curve([0.2, 0.4, 2], [1, 2, 3]))
    np.testing.assert_allclose(cells(partly), cells(test.denoise(one_curve([0.2, 0.4], [1, 2]))))
    with pytest.raises(ValueError, match="at which times"):
        test.denoise(np.ones((2, 101)))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "spline", "tolerance": 0.05}, "cannot take tolerance.*n_components=0.95"),
        ({"method": "spline", "band": "auto"}, "cannot take band"),
        ({"method": "spline", "lag": 2}, "cannot take lag.*groups="),
        ({"tolerance": 0.05}, "share no grid.*Leave tolerance=0"),
        ({"method": "bootstrap"}, 'share no grid.*method="spline"'),
        ({"n_basis": 3}, "n_basis must be.* 4 to 40"),
        ({"n_basis": 4, "min_rank": 4}, "too few splines"),
        ({"groups": np.arange(60) % 3}, "3 groups"),
        ({"covariates": np.eye(60)[:, :52]}, "52 covariates.*too many"),
    ],
)
def test_what_splines_cannot_take_is_refused_with_the_reason(small, settings, message):
    with pytest.raises(ValueError, match=message):
        fit(small, **settings)


def test_unsuitable_curves_are_refused(small, a1):
    for curves, message in [
        (small[:5], "8 independent curves"),
        (changed(small, times=small.points.round()), "4 or more different times"),
        (changed(small, values=np.ones_like(small.values)), "one smooth curve"),
        (changed(small, values=np.where(small.points > 0.9, np.inf, 1)), "infinite value"),
        (FDataGrid(np.ones((9, 5, 2)), range(5)), "2 coordinates"),
        (FDataGrid(np.ones((9, 5, 5)), [range(5), range(5)]), "one argument"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit(curves, method="spline")
    with pytest.raises(ValueError, match=r"share no grid.*one coordinate at a time"):
        fit(changed(small, values=np.tile(small.values, 2)))
    with pytest.raises(ValueError, match="tested on their grid"):
        fit(a1, n_basis=8)


@pytest.mark.filterwarnings("ignore:The fit did not converge")
def test_codes_copied_rows_and_shared_names_draw_warnings(small):
    coded = np.r_[-999, small.values[1:, 0]]
    doubled = [2 * small.start_indices, *(np.repeat(x, 2) for x in (small.points, small.values))]
    for curves, message in [
        (changed(small, values=coded), "far from all the rest, such as -999 in curve 0"),
        (FDataIrregular(*doubled), "Keep one of each"),
        (small.copy(sample_names=list(np.arange(60) // 2)), "groups="),
    ]:
        with pytest.warns(RankTestWarning, match=message):
            fit(curves, max_rank=1)


@pytest.mark.parametrize(
    ("name", "ranks"),
    [("real/cd4", (2, 3)), ("visits/bone_density", (2, 3)), ("visits/pbcseq_logbili", (3, 4))],
)
def test_real_visits_get_few_components_and_distinct_scores(name, ranks):
    if "SKFDA_RANK_DATA" not in os.environ:
        pytest.skip("needs the real samples: name their folder in SKFDA_RANK_DATA")
    fd = read_curves(Path(os.environ["SKFDA_RANK_DATA"], f"{name}.csv"))
    fpca = RankSelectedFPCA(OffDiagonalRankTest(random_state=0)).fit(fd)
    assert fpca.n_components_ in ranks
    assert len(np.unique(fpca.transform(fd)[:, 0])) > 0.9 * len(fd)
    # No prediction is clearly below zero, unless some measurement is.
    predicted, error = map(cells, fpca.test_.denoise(return_std=True))
    assert (predicted + error).min() > 0 or fpca.test_.model_.visits.values.min() < 0
