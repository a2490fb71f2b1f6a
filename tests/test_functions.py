"""The covariance, noise and denoised curves that a fitted test gives."""

from dataclasses import replace

import numpy as np
import pytest
from skfda import FDataGrid
from skfda.preprocessing.dim_reduction import FPCA

from skfda_rank import offdiagonal_fit, simulation

UNEQUAL = replace(simulation.get_model("A1"), noise=lambda t: 0.1 + 4 * t**2)


def grid_values(fd):
    return fd.data_matrix[..., 0].squeeze()


def test_closer_to_the_truth_than_fpca_under_unequal_noise():
    ours, theirs = np.zeros(3), np.zeros(3)
    for seed in range(10):
        test = (fd := UNEQUAL.sample(300, 25, seed)).rank_test(min_rank=3, max_rank=3, n_reps=19)
        new, clean = (UNEQUAL.sample(200, 25, 99 + seed, noisy=noisy) for noisy in (True, False))
        fpca = FPCA(3).fit(fd)
        kept, predicted = (
            grid_values(fpca.inverse_transform(fpca.transform(x))) for x in (fd, new)
        )
        truth = UNEQUAL.covariance(25), UNEQUAL.noise_variance(25), grid_values(clean)
        found = map(grid_values, (test.covariance(), test.noise_variance(), test.denoise(new)))
        plain = np.cov(kept.T), (grid_values(fd) - kept).var(axis=0), predicted
        ours += [((a - b) ** 2).mean() for a, b in zip(found, truth, strict=True)]
        theirs += [((a - b) ** 2).mean() for a, b in zip(plain, truth, strict=True)]
    assert (ours < 0.8 * theirs).all()


def test_denoising_is_the_best_linear_predictor(a1, values):
    test = a1.rank_test(random_state=0)
    signal, noise = grid_values(test.covariance()), grid_values(test.noise_variance())
    mean = values.mean(axis=0)
    expected = mean + (values - mean) @ np.linalg.solve(signal + np.diag(noise), signal)
    np.testing.assert_allclose(signal, offdiagonal_fit(a1, 3).covariance)
    np.testing.assert_allclose(grid_values(test.denoise()), expected, atol=1e-10)
    np.testing.assert_allclose(grid_values(test.denoise(values[:2])), expected[:2], atol=1e-10)


def test_downweighted_fits_come_back_in_the_datas_units():
    model = replace(UNEQUAL, noise=lambda t: np.geomspace(0.01, 20, len(t)))
    test = model.sample(5000, 25, 0).rank_test(min_rank=3, max_rank=3, n_reps=19)
    assert test.result_.weight.min() < 0.2
    np.testing.assert_allclose(grid_values(test.noise_variance()), model.noise_variance(25), 0.15)
    np.testing.assert_allclose(grid_values(test.covariance()), model.covariance(25), atol=0.2)


def test_functions_keep_the_grid_the_names_and_constant_points(values):
    grid, names = np.geomspace(1, 50, 26), [f"cow {i}" for i in range(150)]
    labels = {"dataset_name": "Herd", "argument_names": ("day",), "coordinate_names": ("milk",)}
    fd = FDataGrid(np.column_stack([np.full(150, 7), values]), grid, sample_names=names, **labels)
    test = fd.rank_test(random_state=0)
    denoised, noise, surface = test.denoise(), test.noise_variance(), test.covariance()
    assert denoised.copy(data_matrix=fd.data_matrix).equals(fd)
    assert list(denoised.sample_names) == names
    assert (surface.argument_names, surface.dataset_name) == (("day", "day"), "Herd")
    assert noise.coordinate_names == ("noise variance of milk",)
    np.testing.assert_array_equal([*surface.grid_points, *noise.grid_points], 3 * [grid])
    assert (grid_values(denoised)[:, 0] == 7).all()
    assert grid_values(noise)[0] == 0


def test_surfaces_are_denoised_as_surfaces(values):
    test = FDataGrid(values.reshape(-1, 5, 5), 2 * [np.arange(5)]).rank_test(random_state=0)
    flat = FDataGrid(values).rank_test(random_state=0).denoise()
    np.testing.assert_allclose(grid_values(test.denoise()), grid_values(flat).reshape(-1, 5, 5))
    assert test.covariance().data_matrix.shape == (1, 5, 5, 5, 5, 1)


def test_new_curves_must_share_the_grid(a1, values):
    with pytest.raises(ValueError, match="another grid"):
        a1.rank_test(random_state=0).denoise(FDataGrid(values, np.arange(25)))
