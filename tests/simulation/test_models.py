"""Samples have the moments that their models state."""

import numpy as np
import oracles
import pytest
from scipy import linalg, stats

from skfda_rank import simulation
from skfda_rank.simulation import FAULT_MODELS, MODELS, Model, get_model

RANKS = {"A": [3, 3, 3, 3, 6], "S": [6, 6, 4, 4, 3], "SF": [3, 6, 6], "I": 4 * [None]}
PAPERS = {f"{k}{i}": rank for k, ranks in RANKS.items() for i, rank in enumerate(ranks, 1)}


def draw(model, n_samples=40_000, n_points=12):
    """Return the noise-free curves and the noise."""
    clean, noisy = (
        simulation.make_curves(model, n_samples, n_points, noisy=noisy, random_state=0)
        for noisy in (False, True)
    )
    return clean.data_matrix[..., 0], (noisy - clean).data_matrix[..., 0]


def assert_mean(draws, expected):
    """Assert that each mean lies within five standard errors."""
    error = draws.std(axis=0) / np.sqrt(len(draws))
    assert (np.abs(draws.mean(axis=0) - expected) <= 5 * error + 1e-12).all()


@pytest.mark.parametrize("name", [*MODELS, "A1-het", "S5-het"])
def test_sample_moments_match_the_stated_ones(name):
    model, (clean, noise) = get_model(name), draw(name)
    grid = (np.arange(12) + 0.5) / 12
    mean = model.mean(grid) if callable(model.mean) else model.mean
    centred = clean - mean
    assert_mean(clean, mean)
    assert_mean(centred[:, :, None] * centred[:, None], model.covariance(12))
    assert_mean(noise**2, model.noise_variance(12))
    assert_mean(noise * centred, 0)
    assert_mean(noise[:, 1:] * noise[:, :-1], 0.3 * (name == "ar1"))


@pytest.mark.parametrize("name", PAPERS)
def test_the_papers_models_have_their_rank_and_eigenvalues(name):
    model = MODELS[name]
    assert model.rank == PAPERS[name]
    if model.rank:
        factor = model.factor(5000)
        np.testing.assert_allclose(factor.T @ factor / 5000, np.diag(model.variances), atol=1e-5)


def test_brownian_motion_has_its_known_eigenvalues():
    found = np.linalg.eigvalsh(MODELS["I1"].covariance(400) / 400)[::-1][:3]
    np.testing.assert_allclose(found, (np.pi * (np.arange(3) + 0.5)) ** -2, rtol=1e-3)


@pytest.mark.parametrize("n_points", [4, 25, 50, 63])
def test_heteroskedastic_noise_is_the_signals_variance_by_fifths(n_points):
    model = get_model("S1", heteroskedastic=True)
    noise, signal = model.noise_variance(n_points), np.diag(model.covariance(n_points))
    levels = np.unique(noise)
    assert len(levels) == min(5, n_points)
    np.testing.assert_allclose([signal[noise == level].mean() for level in levels], 1.5 * levels)


def test_the_laws_that_are_not_gaussian():
    assert stats.skew(draw("A2")[0].mean(axis=1)) == pytest.approx(2 / 3**1.5, abs=0.05)
    assert stats.kurtosis(draw("curve-scaled")[1].ravel()) == pytest.approx(3 * np.expm1(0.36), 0.1)
    counts = simulation.make_curves("poisson", random_state=0).data_matrix
    assert (counts == np.abs(counts).round()).all()


LAGS = {
    "ma1": [1, 1 / 2, 0, 0, 0],
    "ma3": [1, 3 / 4, 2 / 4, 1 / 4, 0],
    "differenced": [1, -1 / 2, 0, 0, 0],
    **{f"ar1-{r}": r ** np.arange(5) for r in (0.1, 0.3, 0.6)},
}


@pytest.mark.parametrize("name", LAGS)
def test_correlated_noise_has_its_autocovariance(name):
    noise = draw(name, n_points=5)[1]
    assert_mean(noise[:, :, None] * noise[:, None], 2 * linalg.toeplitz(LAGS[name]))


def test_the_pair_has_rank_three_and_correlated_noise_in_distant_units():
    model = FAULT_MODELS["pair"]
    clean, noisy = (model.sample(20_000, 6, 0, noisy=noisy).data_matrix for noisy in (False, True))
    assert noisy.shape == (20_000, 6, 2)
    noise = ((noisy - clean) / [1, 1000]).reshape(-1, 12)
    assert_mean(noise[:, :, None] * noise[:, None], 2 * np.kron(np.eye(6), [[1, 0.6], [0.6, 1]]))
    signal = clean.reshape(-1, 12)
    assert_mean(signal[:, :, None] * signal[:, None], model.covariance(6))
    assert np.linalg.matrix_rank(signal) == model.rank == 3


@pytest.mark.parametrize("spread", [0.05, 0.1, 0.2, 0.5])
def test_scaled_noise_has_its_spread(spread):
    log_deviations = np.log(draw(f"scaled-{spread}", 1000, 1000)[1].std(axis=1))
    assert log_deviations.std() == pytest.approx(np.hypot(spread, 2000**-0.5), rel=0.1)


@pytest.mark.parametrize("factor", [2, 3, 10])
def test_one_curve_in_a_hundred_is_loud(factor):
    ratio = draw(f"loud-{factor}", 200)[1] / draw("A1", 200)[1]
    np.testing.assert_allclose(ratio.T, np.tile([factor] + 99 * [1], (12, 2)))


def test_the_outlier_is_one_whole_curve_times_ten():
    np.testing.assert_allclose((sum(draw("outlier", 3)) / sum(draw("A1", 3)))[:, 0], [10, 1, 1])


def observe(name):
    """Return A3's curves, and the cells that the model hides in them."""
    whole, seen = (sum(draw(model, 4000, 40)) for model in ("A3", name))
    gaps = np.isnan(seen)
    np.testing.assert_allclose(seen[~gaps], whole[~gaps])
    return whole, gaps


@pytest.mark.parametrize(
    ("name", "chance"),
    [
        *((f"missing-{percent}", percent / 100) for percent in (10, 30, 50)),
        ("six-points", 34 / 40),
        ("cut-short", np.maximum(np.arange(40) - 7, 0) / 64),
    ],
)
def test_each_cell_is_missing_with_its_chance(name, chance):
    assert_mean(observe(name)[1], chance)


def test_gaps_have_their_patterns():
    assert (observe("six-points")[1].sum(axis=1) == 34).all()
    for name in ("cut-short", "dropout"):
        gaps = observe(name)[1]
        assert (gaps[:, 1:] >= gaps[:, :-1]).all()
        assert not gaps[:, :8].any()
    whole, gaps = observe("dropout")
    assert whole[gaps[:, -1]].mean() > whole[~gaps[:, -1]].mean() + 0.5


def test_dropout_does_not_depend_on_the_values_that_it_hides():
    whole, law = observe("dropout")[0], FAULT_MODELS["dropout"].gap_law
    gaps = law(np.random.default_rng(0), whole)
    np.testing.assert_array_equal(law(np.random.default_rng(0), np.where(gaps, 99, whole)), gaps)


@pytest.mark.parametrize("name", ["missing-30", "pair"])
def test_added_noise_keeps_gaps_and_coordinates(name):
    curves = simulation.make_curves(name, 1000, random_state=0)
    added = simulation.add_noise(curves, 4, random_state=0).data_matrix - curves.data_matrix
    np.testing.assert_array_equal(np.isnan(added), np.isnan(curves.data_matrix))
    np.testing.assert_allclose(np.nanvar(added, axis=(0, 1)), 4, rtol=0.05)


def test_a_users_model():
    clean, noise = draw(Model("slopes", (4,), (lambda t: t,), noise=lambda t: t), n_points=2)
    np.testing.assert_allclose(oracles.covariance(clean), [[0.25, 0.75], [0.75, 2.25]], 0.03)
    assert_mean(noise**2, [0.25, 0.75])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulation.make_curves("A9"), "one of .*'A1'"),
        (lambda: simulation.make_curves("A1", 0), "n_samples must be"),
        (lambda: simulation.make_curves("poisson", heteroskedastic=True), "its mean"),
        (lambda: simulation.make_curves("pair-het"), "for one coordinate"),
        (lambda: Model("m", (1, 2), (np.sin,)), "one variance for each"),
        (lambda: Model("m", kernel=np.maximum).covariance(5), "not a covariance"),
        (lambda: simulation.add_noise(np.eye(3), -1), "at least 0"),
    ],
)
def test_bad_models_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
