"""Denoised curves and their standard errors, and quantities that must have one value."""

import numpy as np
import pytest
from skfda import FDataGrid

from skfda_rank import OffDiagonalRankTest, RankTestWarning, simulation


def fitted(data, **settings):
    return OffDiagonalRankTest(method="multiplier", n_reps=99, random_state=0, **settings).fit(data)


@pytest.mark.parametrize(("name", "band"), [("A3", 0), ("missing-30", 0), ("ma1-missing-30", 1)])
@pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")
def test_the_standard_errors_cover_new_curves(name, band):
    new, truth = (
        simulation.make_curves(name, 1000, 20, noisy=x, random_state=1) for x in (True, False)
    )
    covered = []
    for seed in range(2, 7):
        test = fitted(simulation.make_curves(name, 200, 20, random_state=seed), band=band)
        predicted, errors = test.denoise(new, return_std=True)
        covered.append(np.abs((predicted - truth).data_matrix) <= 1.96 * errors.data_matrix)
    assert 0.9 <= np.mean(covered) <= 0.97


def test_errors_are_wider_across_a_gap_and_can_be_had_between_points(a1, values):
    new = values[[0, 0]]
    new[1, 8:20] = np.nan
    test = fitted(a1)
    whole, holed = test.denoise(new, return_std=True)[1].data_matrix[..., 0]
    assert (holed[10:18] > 1.2 * whole[10:18]).all()
    between = test.denoise(new, grid_points=[0.3, 0.31]).data_matrix[0, :, 0]
    on_grid = test.denoise(new).data_matrix[0, :, 0]
    np.testing.assert_allclose(between, np.interp([0.3, 0.31], a1.grid_points[0], on_grid))
    assert test.covariance([0.3, 0.31]).data_matrix.shape == (1, 2, 2, 1)
    with pytest.raises(ValueError, match="outside the grid"):
        test.denoise(grid_points=[2])


def test_noise_and_eigenvalues_describe_the_curves_at_full_size(values):
    values[:3] *= 8
    complete = fitted(values)
    values[20, 5] = np.nan
    gappy = fitted(values)
    assert "curve_weight" in gappy.result_
    np.testing.assert_allclose(gappy.result_.eigenvalue, complete.result_.eigenvalue, rtol=0.01)
    for test in (complete, gappy):
        noise = test.noise_variance().data_matrix.ravel()
        np.testing.assert_array_equal(test.result_.noise_variance[-1], noise)
        assert noise.mean() == pytest.approx((147 + 3 * 64) / 150, rel=0.25)


@pytest.mark.filterwarnings("ignore:Some curves have no value")
def test_a_constant_point_ignores_a_row_that_was_left_out(values):
    cells = np.column_stack([np.ones(150), values])
    cells[0] = [99, *[np.nan] * 25]
    np.testing.assert_array_equal(fitted(cells).denoise().data_matrix[:, 0], 1)


def test_a_curve_seen_only_at_points_that_were_left_out():
    noisy, clean = (
        simulation.make_curves("A3", 150, 41, noisy=x, random_state=0).data_matrix[..., 0]
        for x in (True, False)
    )
    row = np.argmax(np.abs(clean - clean.mean(axis=0)).sum(axis=1))
    own = np.arange(150) == row
    noisy[own, ::2] = noisy[~own, 1::2] = np.nan
    test = fitted(FDataGrid(noisy))
    error = np.mean((test.denoise().data_matrix[row, :, 0] - clean[row]) ** 2)
    assert error < 0.1 * np.mean((clean.mean(axis=0) - clean[row]) ** 2)
    with pytest.warns(RankTestWarning, match="predicted by the mean: curve 1"):
        test.denoise(np.vstack([noisy[1], np.full(41, np.nan)]))
