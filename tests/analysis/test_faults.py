"""The test with missing cells, correlated noise and vector values."""

import numpy as np
import oracles
import pytest
import xarray as xr
from scipy import ndimage
from skfda import FDataGrid
from skfda.representation import FDataIrregular

from skfda_rank import OffDiagonalRankTest, offdiagonal_fit, simulation


def fitted(data, **settings):
    return OffDiagonalRankTest(**{"alpha": 0.01, "n_reps": 99, "random_state": 0} | settings).fit(
        data
    )


def test_dropout_on_earlier_values_does_not_bias_the_covariance():
    curves = simulation.make_curves("dropout", 5000, 20, random_state=0)
    truth = simulation.get_model("A3").covariance(20)
    found = offdiagonal_fit(curves, 3).covariance
    assert np.linalg.norm(found - truth) < 0.06 * np.linalg.norm(truth)


def test_the_summary_gives_the_share_missing_and_the_assumption(values):
    values[::2, :5] = np.nan
    result = fitted(values).result_
    assert result.n_missing == 375
    assert "10% of the cells (375) are missing. They are assumed missing at random" in result.notes
    with pytest.raises(ValueError, match="cannot take missing cells"):
        fitted(values, method="bootstrap")


@pytest.mark.parametrize(("model", "band"), [("A3", 0), ("ma1", 1), ("differenced", 1), ("ma3", 3)])
def test_auto_finds_the_band_and_the_rank(model, band):
    tests = [
        fitted(simulation.make_curves(model, 300, 40, random_state=s), band="auto")
        for s in range(3)
    ]
    assert np.median([test.result_.band for test in tests]) == band
    assert np.median([test.rank_ for test in tests]) == 3


def test_a_band_separates_signal_from_noise():
    model = simulation.get_model("ma1")
    curves, clean = (model.sample(3000, 20, 0, noisy=noisy) for noisy in (True, False))
    test = fitted(curves, band=1)
    truth = oracles.covariance(clean.data_matrix[..., 0])
    np.testing.assert_allclose(test.covariance().data_matrix[0, ..., 0], truth, atol=0.6)
    np.testing.assert_allclose(test.noise_variance().data_matrix, 2, rtol=0.15)
    noise = 2 * np.eye(20) + np.eye(20, k=1) + np.eye(20, k=-1)
    best = np.trace(truth - truth @ np.linalg.solve(truth + noise, truth)) / 20
    assert ((test.denoise() - clean).data_matrix ** 2).mean() == pytest.approx(best, rel=0.1)


def test_a_band_with_missing_cells():
    values = simulation.make_curves("ma1", 150, 20, random_state=0).data_matrix[..., 0]
    values[np.random.default_rng(0).random(values.shape) < 0.2] = np.nan
    assert fitted(values, band=1).rank_ == 3


@pytest.mark.parametrize("method", ["multiplier", "multiscale"])
def test_a_band_on_a_surface(method):
    rng, (s, t) = np.random.default_rng(0), np.indices((9, 8)) / 8
    noise = ndimage.uniform_filter(rng.normal(size=(200, 10, 9)), (1, 2, 2))[:, 1:, 1:]
    surfaces = FDataGrid(
        np.tensordot(rng.normal(size=(200, 2)), [1 + s, np.sin(6 * t)], 1) + noise,
        [np.arange(9), np.arange(8)],
    )
    assert fitted(surfaces, method=method, band=1).rank_ == 2
    assert fitted(surfaces, method=method, max_rank=4).exceeds_max_rank_


@pytest.mark.parametrize("settings", [{}, {"method": "multiscale"}, {"tolerance": 0.02}])
def test_a_coordinates_units_change_nothing(settings):
    curves = simulation.make_curves("pair", 100, 12, random_state=0)
    other = curves.copy(data_matrix=curves.data_matrix * [1e4, 1e-3])
    plain, scaled = fitted(curves, **settings), fitted(other, **settings)
    assert plain.rank_ == 3
    xr.testing.assert_allclose(plain.result_.pvalue, scaled.result_.pvalue, rtol=1e-4)
    expected = plain.denoise().data_matrix * [1e4, 1e-3]
    np.testing.assert_allclose(scaled.denoise().data_matrix, expected, rtol=1e-4, atol=1e-6)
    assert plain.noise_variance().dim_codomain == 2


def test_stray_times_are_no_steps_of_the_band():
    curves = simulation.make_curves("ma1", 150, 20, random_state=0)
    grid, cells = curves.grid_points[0], curves.data_matrix[..., 0]
    strays = np.full((150, 10), np.nan)
    strays[range(10), range(10)] = 0
    times = np.r_[grid, grid[:-1:2] + 0.02]
    order = np.argsort(times)
    wide = FDataGrid(np.hstack([cells, strays])[:, order], times[order])
    expected = fitted(curves, band=1).result_.pvalue
    for given in (wide, FDataIrregular.from_fdatagrid(wide)):
        xr.testing.assert_equal(fitted(given, band=1).result_.pvalue, expected)


@pytest.mark.parametrize(("model", "n_points"), [("splines-ma1", 50), ("polynomials-ma1", 36)])
def test_auto_takes_no_wide_band_that_hides_components(model, n_points):
    curves = simulation.make_curves(model, 150, n_points, random_state=0)
    test = fitted(curves, band="auto")
    assert (test.result_.band, test.rank_) == (1, simulation.get_model(model).rank)


@pytest.mark.parametrize("seed", [1, 7])
def test_auto_lets_no_component_stand_in_for_the_tail_of_the_correlation(seed):
    # In these samples band 4 leaves clean residuals, but only with a fourth component.
    curves = simulation.make_curves("ar1-0.6", 150, 50, random_state=seed)
    assert fitted(curves, band=4, alpha=0.05, n_reps=199).rank_ == 4
    test = fitted(curves, band="auto", alpha=0.05, n_reps=199)
    assert (test.result_.band, test.rank_) == (6, 3)


def test_the_level_of_a_tolerance_does_not_choose_the_band(a1):
    assert fitted(a1, tolerance=0.02, band="auto", alpha=0.001).result_.band == 0
