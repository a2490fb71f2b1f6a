"""The sums over pairs of dependent curves, against dense algebra and against simulation."""

import numpy as np
import oracles
import pytest
from hypothesis import given
from hypothesis import strategies as st

from skfda_rank import simulation
from skfda_rank._calibration import contributions, dependence
from skfda_rank._calibration.contributions import Contributions, independent_sums
from skfda_rank._calibration.dependence import dependent_sums, neighbour_score, pair_sums
from skfda_rank._calibration.residual_maker import ResidualMaker
from skfda_rank._fit import FitPath, Sample, fit_path
from skfda_rank._fit.design import Design

N = 30
GROUPS = np.random.default_rng(0).integers(12, size=N)
DESIGNS = {
    "groups": Design.of(N, groups=GROUPS),
    "series": Design.of(N, np.arange(N) - 14.5, lag=2),
    "within groups": Design.of(N, np.eye(12)[GROUPS], GROUPS),
}


def draw(n=N, n_points=12, model="A1", seed=0):
    return simulation.make_curves(model, n, n_points, random_state=seed).data_matrix[..., 0]


def dense_maker(sample, fit):
    regressors = np.column_stack([sample.design.regressors, sample.values @ fit.factor])
    return np.eye(sample.n_curves) - regressors @ np.linalg.pinv(regressors)


@given(st.sampled_from(list(DESIGNS)), st.integers(0, 999))
def test_the_dependent_pairs_determine_all_that_fitting_spreads(name, seed):
    sample, rng = Sample(draw(), design=DESIGNS[name]), np.random.default_rng(seed)
    fit, pairs = FitPath(sample)[1], sample.design.dependent_pairs
    noise, m = rng.normal(size=(N, N)), dense_maker(sample, fit)
    expected = m @ ((noise + noise.T) * pairs.toarray()) @ m
    maker, where = ResidualMaker(sample, fit.basis), pairs.tocoo().coords
    found = maker.before_fitting(expected[where])
    left, right = maker.induced(found)
    spread = left @ right.T
    spread[where] += found
    np.testing.assert_allclose(spread, expected, atol=1e-5)


@pytest.mark.parametrize("name", DESIGNS)
def test_the_statistic_is_that_of_dense_algebra(name):
    sample = Sample(draw(), design=DESIGNS[name])
    fit, inside = FitPath(sample)[2], sample.design.dependent_pairs.toarray().ravel() > 0
    squares = np.array([np.outer(row, row).ravel() for row in sample.values])
    projected = squares @ oracles.projection(fit.factor, sample.mask.inside)
    gram, m = projected @ projected.T, dense_maker(sample, fit)
    residuals = sample.values - sample.values @ fit.basis @ fit.basis.T
    halves, spread = (residuals[:, ::2], residuals[:, 1::2]), np.kron(m, m)[:, inside]
    first, second = (
        spread @ np.linalg.lstsq(spread[inside], (m @ e @ e.T @ m).ravel()[inside], 1e-9)[0]
        for e in halves
    )
    c = np.trace(gram) / np.prod([(e**2).sum(axis=1) for e in halves], axis=0).sum()
    expected = (gram.ravel() - c * first * second)[~inside].sum()
    assert dependent_sums(Contributions(sample, fit)).statistic == pytest.approx(expected, rel=1e-5)


def test_with_no_dependent_pairs_the_two_corrections_agree():
    sample = Sample(draw(60, 80))
    found = Contributions(sample, FitPath(sample)[3])
    general, special = dependent_sums(found), independent_sums(found)
    deviation = np.sqrt(2) * np.linalg.norm(special.matrix)
    assert abs(general.statistic - special.statistic) < 0.15 * deviation
    assert np.linalg.norm(general.matrix - special.matrix) < 0.05 * deviation
    assert general.n_pairs == pytest.approx(special.n_pairs, rel=0.02)


def test_chunks_and_blocks_of_groups_change_nothing_that_matters(monkeypatch):
    values, design = draw(700, model="missing-10"), Design.of(700, groups=np.arange(700) // 2)
    path = fit_path(Sample(values, design=design))
    blocked = dependent_sums(Contributions(path.completed(3), path[3]))
    monkeypatch.setattr(contributions, "_MANY_UNITS", 700)
    monkeypatch.setattr(dependence, "_CHUNK", 2**30)
    whole = dependent_sums(Contributions(path.completed(3), path[3]))
    assert len(blocked.matrix) < len(whole.matrix) == 350
    assert blocked.statistic == pytest.approx(whole.statistic, rel=1e-8)
    assert np.linalg.norm(blocked.matrix) == pytest.approx(np.linalg.norm(whole.matrix), rel=0.03)


def test_the_order_of_the_rows_does_not_matter_to_groups():
    values, order, found = draw(), np.random.default_rng(1).permutation(N), []
    for rows in (np.arange(N), order):
        sample = Sample(values[rows], design=Design.of(N, groups=GROUPS[rows]))
        found.append(dependent_sums(Contributions(sample, FitPath(sample)[3])))
    assert found[0].statistic == pytest.approx(found[1].statistic, rel=1e-4)
    np.testing.assert_allclose(found[0].matrix, found[1].matrix, atol=1e-4)


def test_the_neighbours_score_is_standard_normal_when_only_the_scores_are_dependent():
    """With few curves on a fine grid, fitting alone would put it far from zero."""
    rng, factor, scores = np.random.default_rng(0), simulation.get_model("A1").factor(60), []
    for _ in range(60):
        walk = rng.normal(size=(25, 3)).cumsum(axis=0)
        sample = Sample(walk @ factor.T + rng.normal(size=(25, 60)))
        scores.append(neighbour_score(sample, FitPath(sample)[3]))
    assert abs(np.mean(scores)) < 3.3 / np.sqrt(60)
    assert 0.7 < np.std(scores) < 1.3


def pivots(samples, rank):
    """Return S over its standard deviation under sign flips, for each sample."""
    paths = map(fit_path, samples)
    sums = [pair_sums(Contributions(path.completed(rank), path[rank])) for path in paths]
    return np.array([one.statistic / np.sqrt(2) / np.linalg.norm(one.matrix) for one in sums])


@pytest.mark.slow
def test_indicators_of_the_subjects_leave_the_statistic_a_mean_of_zero():
    """The correction for a constant mean would put it near -0.5."""
    design = Design.of(60, np.eye(15)[np.arange(60) // 4])
    found = pivots((Sample(draw(60, 30, "A3", seed), design=design) for seed in range(200)), 3)
    assert abs(found.mean()) < 3.3 / np.sqrt(200)


def test_both_corrections_allow_alike_for_gaps_that_have_a_pattern():
    path = fit_path(Sample(draw(120, 12, "circle-cohorts")))
    found = Contributions(path.completed(2), path[2])
    assert found.oblique() is not None
    general, special = dependent_sums(found), independent_sums(found)
    deviation = np.sqrt(2) * np.linalg.norm(special.matrix)
    assert abs(general.statistic - special.statistic) < 0.15 * deviation
    assert np.linalg.norm(general.matrix - special.matrix) < 0.05 * deviation
