"""Fits to curves with gaps: the E step, where EM ends, and gaps that have a pattern."""

import tracemalloc

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal
from skfda import FDataGrid

from skfda_rank import offdiagonal_fit, simulation
from skfda_rank._calibration.patterned_gaps import oblique_contributions
from skfda_rank._fit import Mask, Sample, fit_path, gap_starts, overlap
from skfda_rank._fit.conditional import expect, expect_in_total, log_likelihoods


@given(st.integers(0, 999), st.booleans())
def test_expectations_are_the_gaussian_ones(seed, correlated):
    rng = np.random.default_rng(seed)
    factor, variances = rng.normal(size=(8, 2)), rng.uniform(1, 2, 8)
    noise = np.diag(variances) + correlated * 0.4 * (np.eye(8, k=1) + np.eye(8, k=-1))
    missing = rng.random((5, 8)) < 0.4
    values = np.where(missing, np.nan, rng.normal(size=(5, 8)))
    given = (values, missing, factor, noise if correlated else variances)
    (filled, roots), densities = expect(*given), log_likelihoods(*given)
    spreads = roots.map(lambda rows: rows.mT @ rows)
    for k in range(5):
        mean, covariance = oracles.conditional(values[k], factor @ factor.T + noise)
        independent = 0 if correlated else np.diag(variances * missing[k])
        np.testing.assert_allclose(filled[k], mean, atol=1e-8)
        np.testing.assert_allclose(spreads[k] + independent, covariance, atol=1e-8)
        if (seen := ~missing[k]).any():
            law = multivariate_normal(cov=(factor @ factor.T + noise)[seen][:, seen])
            assert densities[k] == pytest.approx(law.logpdf(values[k, seen]))


@pytest.mark.parametrize("share", [0.1, 0.6])
def test_the_total_uncertainty_is_the_sum_of_the_gaussian_ones(share):
    rng = np.random.default_rng(0)
    factor, noise = rng.normal(size=(70, 2)), np.eye(70) + oracles.band_mask(70, 1)
    values = np.where(rng.random((6, 70)) < share, np.nan, rng.normal(size=(6, 70)))
    given = (values, np.isnan(values), factor, noise)
    matrix = factor @ factor.T + noise
    means, spreads = zip(*(oracles.conditional(row, matrix) for row in values), strict=True)
    (filled, total), rows = expect_in_total(*given), expect(*given)[1].rows
    np.testing.assert_allclose(filled, means, atol=1e-6)
    np.testing.assert_allclose([total, rows.T @ rows], 2 * [sum(spreads)], atol=1e-6)


def test_the_fit_with_gaps_is_where_plain_em_ends():
    values = simulation.make_curves("missing-30", 80, 12, random_state=0).data_matrix[..., 0]
    mean, matrix = np.nanmean(values, axis=0), np.diag(np.nanvar(values, axis=0))
    signal = np.zeros((12, 12))
    for _ in range(60):
        means, spreads = zip(*(oracles.conditional(v - mean, matrix) for v in values), strict=True)
        expected = oracles.covariance(np.array(means)) + np.mean(spreads, axis=0)
        mean = mean + np.mean(means, axis=0)
        for _ in range(20):
            factor = oracles.leading_factor(oracles.off(expected) + np.diag(np.diag(signal)), 2)
            signal = factor @ factor.T
        matrix = oracles.off(signal) + np.diag(np.diag(expected))
    np.testing.assert_allclose(offdiagonal_fit(values, 2).covariance, signal, atol=0.02)


def test_memory_follows_the_number_of_gaps_under_a_band():
    values = np.random.default_rng(0).normal(size=(1000, 200))
    values[0, 40:] = np.nan
    tracemalloc.start()
    offdiagonal_fit(values, 0, band=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * values.nbytes  # Padding every curve to 160 gaps would take 160 times.


def test_the_starts_objective_is_the_likelihood_and_has_its_gradient():
    rng = np.random.default_rng(0)
    missing, values = rng.random((30, 6)) < 0.3, rng.normal(size=(30, 6))
    objective, point = gap_starts._NegativeLogLikelihood(values, missing), rng.normal(size=24)
    shift, factor, noise = objective.unpacked(point)
    value, gradient = objective(point)
    expected = -log_likelihoods(values - shift, missing, factor, noise).sum()
    assert value + (~missing).sum() * np.log(2 * np.pi) / 2 == pytest.approx(expected)
    numerical = approx_fprime(point, lambda x: objective(x)[0])
    np.testing.assert_allclose(gradient, numerical, atol=1e-3)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("model", ["circle-windows", "circle-cohorts"])
def test_parts_that_overlap_are_pieced_together(model, seed):
    curves = simulation.make_curves(model, 400, 16, random_state=seed)
    truth = simulation.get_model(model).covariance(16)
    assert truth[0, -1] < -0.95
    np.testing.assert_allclose(offdiagonal_fit(curves, 2).covariance, truth, atol=0.45)


@pytest.mark.parametrize(
    ("model", "expected"),
    [("windows", True), ("cohorts", True), ("missing-50", False), ("six-points", False)],
)
def test_a_pattern_is_told_from_chance(model, expected):
    cells = simulation.make_curves(model, 200, 40, random_state=0).data_matrix[..., 0]
    assert overlap.has_pattern(np.isnan(cells)) == expected


@pytest.mark.parametrize("shared", [1, 2, 3])
def test_two_cohorts_determine_as_many_components_as_they_share_points(shared):
    missing = np.array([np.arange(16) >= 8 + shared, np.arange(16) < 8])
    found = [overlap.is_determined(missing, Mask.diagonal(16), rank) for rank in range(1, 5)]
    assert found == [rank <= shared for rank in range(1, 5)]


def test_parts_that_no_curve_links_are_refused_and_named(values):
    values[:75, 10:] = values[75:, :10] = np.nan
    with pytest.raises(ValueError, match=r"0 to 9 and at 10 to 24\. .* not identified"):
        offdiagonal_fit(values, 1)
    pair = np.random.default_rng(0).normal(size=(60, 8, 2))
    pair[:30, :, 0] = pair[30:, :, 1] = np.nan
    with pytest.raises(ValueError, match="0 of hip to 7 of hip and at 0 of knee to 7 of knee"):
        FDataGrid(pair, range(8), coordinate_names=["hip", "knee"]).rank_test()


@pytest.mark.parametrize("band", [0, 1])
def test_without_gaps_the_oblique_projection_is_theorem_twos(values, band):
    sample = Sample(values[:40, :12]).with_band(band)
    fit = fit_path(sample)[2]
    covariance = fit.factor @ fit.factor.T + np.eye(12)
    sample.pattern = overlap.Pattern(np.zeros((40, 12), bool), covariance, 2)
    squares = np.array([np.outer(row, row).ravel() for row in sample.values])
    expected = squares @ oracles.projection(fit.factor, sample.mask.inside)
    np.testing.assert_allclose(oblique_contributions(sample, fit.basis), expected, atol=1e-7)


def test_short_windows_whose_likeliest_starts_lead_to_a_local_maximum():
    rng, angles = np.random.default_rng(1), np.linspace(0, np.pi, 16)
    curves = rng.normal(size=(400, 2)) @ [np.cos(angles), np.sin(angles)]
    curves += 0.3 * rng.normal(size=(400, 16))
    offsets = np.arange(16) - rng.integers(13, size=(400, 1))
    curves[(offsets < 0) | (offsets >= 4)] = np.nan
    assert offdiagonal_fit(curves, 2).covariance[0, -1] == pytest.approx(-1, abs=0.25)
