"""The smoother and the competing criteria."""

import numpy as np
import oracles
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from skfda import FDataGrid
from sklearn.decomposition import PCA, FactorAnalysis

from skfda_rank import criteria, simulation
from skfda_rank.criteria._likelihood import least_discrepancy, likelihood_ratio_rank


def test_smoother_is_weighted_least_squares_without_the_diagonal(values):
    grid = np.sort(np.random.default_rng(0).uniform(size=25))
    smoothed = criteria.smooth_covariance(FDataGrid(values, grid), 0.1).covariance
    i, j = np.nonzero(1 - np.eye(25))
    for row, column in [(0, 0), (3, 17), (12, 12), (24, 1)]:
        design = np.column_stack([np.ones(len(i)), grid[i] - grid[row], grid[j] - grid[column]])
        root = np.exp(-(design[:, 1:] ** 2).sum(axis=1) / (4 * 0.1**2))
        plane = np.linalg.lstsq(design * root[:, None], oracles.covariance(values)[i, j] * root)[0]
        assert smoothed[row, column] == pytest.approx(plane[0], rel=1e-6)


def test_a_large_sample_gives_the_models_spectrum_and_noise():
    smoothed = criteria.smooth_covariance(simulation.make_curves("A1", 20_000, random_state=0))
    np.testing.assert_allclose(smoothed.eigenvalues[:4], [0.6, 0.3, 0.1, 0], atol=0.02)
    assert smoothed.noise_variance == pytest.approx(1, abs=0.02)


def test_criteria_follow_their_documented_formulas(a1, values):
    smoothed, (n, L), p = criteria.smooth_covariance(a1, 0.05), values.shape, 2
    spectrum, noise, size = smoothed.eigenvalues, smoothed.noise_variance, values.size
    signal = (smoothed.eigenfunctions[:, :p] * spectrum[:p]) @ smoothed.eigenfunctions[:, :p].T
    centred = values - values.mean(axis=0)
    s2 = ((centred - centred @ np.linalg.solve(signal + noise * np.eye(L), signal)) ** 2).mean()
    g = (n + L) / size * np.log(size / (n + L))
    marginal = stats.multivariate_normal(cov=signal + noise * np.eye(L))
    expected = [
        -2 * marginal.logpdf(centred).sum() - size * np.log(2 * np.pi) + 2 * p,
        size * np.log(s2) + size + 2 * n * p,
        np.log(centred.var() - spectrum[:p].sum())
        + p * np.log(size) * np.linalg.norm(spectrum[p:]) / noise,
        s2 + p * noise * g,
        np.log(s2) + p * g,
    ]
    np.testing.assert_allclose(criteria.criterion_values(a1, bandwidth=0.05).loc[p], expected)


def test_the_marginal_aic_stops_before_its_first_rise():
    passed_over = 0
    for seed in range(8):
        curves = simulation.make_curves("A1", n_points=25, random_state=seed)
        aic = criteria.criterion_values(curves).aic_yao
        rank = criteria.select_ranks(curves).selected_rank.aic_yao
        assert aic.loc[:rank].is_monotonic_decreasing
        assert rank == len(aic) or aic[rank + 1] > aic[rank]
        passed_over += aic.idxmin() > rank
    assert passed_over


def test_the_competitors_find_a_plain_rank():
    samples = (simulation.make_curves("A3", random_state=seed) for seed in range(10))
    ranks = sum(criteria.select_ranks(fd, random_state=0).selected_rank == 3 for fd in samples)
    assert list(ranks.index) == list(criteria.CRITERIA)
    assert (ranks.drop("aic_yao") >= 8).all()


def test_fraction_of_variance_explained():
    curves = simulation.make_curves("A1", 5000, 25, random_state=0)
    found = [criteria.select_ranks(curves, fraction=f).selected_rank.fve for f in (0.5, 0.8, 0.95)]
    assert found == [1, 2, 3]


def test_parallel_analysis_rarely_finds_signal_in_noise():
    rng = np.random.default_rng(0)
    found = [criteria.parallel_analysis(x, random_state=rng) for x in rng.normal(size=(100, 50, 9))]
    assert np.count_nonzero(found) <= oracles.binomial_range(100, 0.075)[1]


@pytest.mark.parametrize("q", [1, 2, 3])
def test_the_likelihood_ratio_is_that_of_scikit_learns_factor_analysis(values, q):
    standard, (_, L) = stats.zscore(values), values.shape
    fitted = FactorAnalysis(q, tol=1e-7, svd_method="lapack").fit(standard).score(standard)
    correlation = np.corrcoef(values.T)
    saturated = stats.multivariate_normal(np.zeros(L), correlation).logpdf(standard).mean()
    assert least_discrepancy(correlation, q) == pytest.approx(2 * (saturated - fitted), rel=1e-4)


@pytest.mark.slow
def test_the_likelihood_ratio_test_holds_its_level_on_gaussian_curves():
    samples = simulation.make_curves("A3", 300 * 60, 10, random_state=0).data_matrix
    ranks = np.array([likelihood_ratio_rank(one) for one in samples.reshape(300, 60, 10)])
    low, high = oracles.binomial_range(300, 0.05)
    assert low <= (ranks > 3).sum() <= high


def test_pca_mle_is_scikit_learns_choice():
    curves = simulation.make_curves("S3-het", n_points=25, random_state=0)
    theirs = PCA("mle").fit(curves.data_matrix[..., 0]).n_components_
    assert criteria.select_ranks(curves).selected_rank.pca_mle == theirs > 4


def test_a_fine_grid_is_thinned_for_the_likelihood_rules_and_the_table_says_so():
    curves = simulation.make_curves("A3", 40, 100, random_state=0)
    table, rules = criteria.select_ranks(curves), ["fa_lrt", "pca_mle"]
    thin = criteria.select_ranks(curves.data_matrix[:, ::3, 0])
    assert table.selected_rank[rules].equals(thin.selected_rank[rules])
    assert list(table.index[table.description.str.endswith("one grid point in 3")]) == rules
    assert not thin.description.str.contains("grid point").any()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(4, 12), st.integers(4, 12), st.integers(1, 3), st.sampled_from([0, 1e-6, 1]))
def test_every_criterion_answers_for_tiny_or_noise_free_samples(n, L, rank, noise):
    rng = np.random.default_rng([n, L, rank])
    X = rng.normal(size=(n, rank)) @ rng.normal(size=(rank, L)) + noise * rng.normal(size=(n, L))
    assert criteria.select_ranks(X, random_state=0).selected_rank.between(0, L).all()


def test_units_do_not_matter(a1, values):
    moved = FDataGrid(1e6 * values + 5, 850 + 200 * a1.grid_points[0])
    first, second = (criteria.select_ranks(fd, random_state=0) for fd in (a1, moved))
    assert first.equals(second)
    assert second.attrs["bandwidth"] == pytest.approx(200 * first.attrs["bandwidth"])


@pytest.mark.parametrize(
    "function", [criteria.select_ranks, criteria.smooth_covariance, criteria.parallel_analysis]
)
def test_gaps_and_vector_values_are_refused(function, a1, values):
    with pytest.raises(ValueError, match="complete curves; these have 25 missing cells"):
        function(np.where(np.eye(*values.shape), np.nan, values))
    with pytest.raises(ValueError, match="one value at each point; these curves have 2"):
        function(a1.concatenate(a1, as_coordinates=True))


def test_bad_settings_are_refused(a1):
    with pytest.raises(ValueError, match=r"at least 0\.02"):
        criteria.select_ranks(a1, bandwidth=0.001)
    with pytest.raises(ValueError, match="between 0 and 1"):
        criteria.select_ranks(a1, fraction=95)
