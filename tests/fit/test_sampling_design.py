"""The design's regression and dependent pairs, against plain loops and textbook formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import binomial_range

from skfda_rank._fit import Sample
from skfda_rank._fit.design import Design

N = 40
seeds, lags = st.integers(0, 999), st.integers(0, 3)


def random_design(seed, lag, grouped):
    """Return a design of which some rows were left out, and its dependent pairs by definition."""
    rng = np.random.default_rng(seed)
    groups = rng.integers(12, size=N) if grouped else None
    if grouped:
        place = np.array([(groups[:k] == groups[k]).sum() for k in range(N)])
        pairs = (groups[:, None] == groups) & (abs(place[:, None] - place) <= (lag or N))
    else:
        pairs = abs(np.arange(N)[:, None] - np.arange(N)) <= lag
    kept = rng.random(N) < 0.9
    return Design.of(N, None, groups, lag).subset(kept), pairs[kept][:, kept]


@given(seeds, lags, st.booleans())
def test_pairs_units_and_folds(seed, lag, grouped):
    design, pairs = random_design(seed, lag, grouped)
    np.testing.assert_array_equal(design.dependent_pairs.toarray(), pairs)
    assert design.n_dependent_pairs == pairs.sum()
    assert design.independent == (not grouped and lag == 0)
    same_sign = design.units[:, None] == design.units
    assert (same_sign <= pairs).all()
    assert lag or (same_sign == pairs).all()
    folds = design.folds(5)
    assert sorted(np.concatenate([held for _, held in folds])) == list(range(design.n_curves))
    for train, held in folds:
        np.testing.assert_array_equal(train, np.flatnonzero(~pairs[held].any(axis=0)))


@given(seeds, st.sampled_from([0, 0.2]))
def test_the_mean_is_each_grid_points_weighted_regression(seed, missing):
    rng = np.random.default_rng(seed)
    values, covariates = 5 + rng.normal(size=(N, 6)), rng.normal(size=(N, 2))
    values[rng.random(values.shape) < missing] = np.nan
    by_curve, design = rng.uniform(0.5, 1, N), Design.of(N, covariates)
    sample = Sample(values, rng.uniform(1, 2, 6), None, by_curve, design)
    for column, found in zip(values.T * by_curve, sample.coefficients.T, strict=True):
        seen = ~np.isnan(column)
        regressors = design.regressors * by_curve[:, None]
        expected = np.linalg.lstsq(regressors[seen], column[seen])[0]
        np.testing.assert_allclose(found, expected, atol=1e-7)
    rebuilt = (
        sample.values * sample.units + sample.design.fitted(sample.coefficients)
    ).T / by_curve
    np.testing.assert_allclose(rebuilt.T[~np.isnan(values)], values[~np.isnan(values)])


def test_redundant_covariates_cost_no_degrees_of_freedom():
    assert Design.of(N, np.eye(4)[np.arange(N) % 4] - 0.25).dof == N - 4


def test_the_variance_of_a_mean_is_the_textbooks():
    terms = np.random.default_rng(0).normal(size=(N, 3))
    variance, dof = Design.of(N).variance_of_mean(terms)
    np.testing.assert_allclose(variance, terms.var(axis=0, ddof=1) / N)
    assert dof == N - 1
    # Four copies of each term add nothing.
    copies = Design.of(4 * N, groups=np.tile(np.arange(N), 4))
    found, dof = copies.variance_of_mean(np.tile(terms, (4, 1)))
    np.testing.assert_allclose(found, variance)
    assert dof == N - 1


@pytest.mark.parametrize("kind", ["series", "within subjects"])
def test_the_variance_of_a_mean_of_squares_is_unbiased(kind):
    white, subjects = np.random.default_rng(0).normal(size=(122, 4000)), np.arange(120) // 2
    design, values = Design.of(120, lag=2), white[2:] + white[1:-1] + white[:-2]
    if kind == "within subjects":
        design, values = Design.of(120, np.eye(60)[subjects]), white[2:]
    terms = design.regress(values)[0] ** 2
    found = design.variance_of_mean(terms)[0].mean()
    assert found == pytest.approx(terms.mean(axis=0).var(), rel=0.08)


def test_the_score_of_a_mean_has_normal_tails_with_few_groups():
    """The plain ratio is Student's with 7 degrees of freedom, and passes 2.6 in 3.5% of samples."""
    rng, groups = np.random.default_rng(0), np.arange(160) // 20
    design = Design.of(160, groups=groups)
    scores = np.array([design.score_of_mean(row[groups]) for row in rng.normal(size=(1000, 8))])
    low, high = binomial_range(1000, 0.01)
    assert low <= (np.abs(scores) > 2.6).sum() <= high
