"""The shares of noise-free variance, against the population's and against dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import binomial_range, uncorrelated
from scipy import integrate
from skfda import FDataGrid
from skfda.preprocessing.dim_reduction import FPCA

from skfda_rank import explained_variance, plotting, simulation
from skfda_rank._model.quadrature import integration_weights
from skfda_rank._model.shares import Shares
from skfda_rank.simulation._shares import true_shares


@given(st.lists(st.floats(1, 1.8), min_size=2, max_size=12))
def test_the_weights_are_simpsons(steps):
    grid = np.cumsum([0, *steps])
    np.testing.assert_allclose(
        integration_weights(grid, np.ones(len(grid), bool)),
        integrate.simpson(np.eye(len(grid)), x=grid),
    )


@pytest.mark.parametrize(
    ("name", "n_points", "band"),
    [("A3", 20, 0), ("I1", 20, 0), ("missing-30", 20, 0), ("ma1", 20, 1), ("pair", 12, 0)],
)
def test_a_large_sample_gives_the_populations_shares(name, n_points, band):
    model = simulation.get_model(name)
    found = explained_variance(model.sample(4000, n_points, 0), 3, confidence=0.999, band=band)
    truth = true_shares(model, n_points)[:3]
    assert ((found.lower <= truth + 1e-9) & (truth <= found.upper + 1e-9)).all()
    assert (found.upper - found.lower).max() < 0.15


def test_without_noise_they_are_fpcas_on_an_uneven_grid():
    clean = simulation.make_curves("A5", 2000, 21, noisy=False, random_state=0)
    fd = FDataGrid(clean.data_matrix, np.geomspace(1, 9, 21))
    fpca, found = FPCA(6).fit(fd), fd.explained_variance(6)
    np.testing.assert_allclose(found.eigenvalue, fpca.explained_variance_, rtol=0.03)
    np.testing.assert_allclose(found.share, fpca.explained_variance_ratio_.cumsum(), atol=0.005)


def test_a_surface_and_a_long_grid():
    rng, (s, t) = np.random.default_rng(0), np.indices((31, 31)) / 30
    parts = np.array([np.ones_like(s), 2 * np.cos(2 * np.pi * s) * np.cos(2 * np.pi * t)])
    scores = np.linalg.qr(rng.normal(size=(200, 2)))[0] * np.sqrt([600, 200])
    cells = np.tensordot(scores, parts, 1) + rng.normal(size=(200, 31, 31))
    found = explained_variance(FDataGrid(cells, 2 * [np.linspace(0, 1, 31)]), 2)
    np.testing.assert_allclose(found.eigenvalue, [3, 1], atol=0.1)


@given(st.integers(0, 999), st.sampled_from(["A1", "I1", "poisson"]), st.floats(-30, 30))
def test_shares_rise_within_their_limits_in_any_units(seed, name, power):
    fd = simulation.make_curves(name, 120, 12, random_state=seed)
    plain, scaled = explained_variance(fd, 4), explained_variance(fd * 10**power, 4)
    assert ((plain.lower >= 0) & (plain.lower <= plain.share) & (plain.share <= plain.upper)).all()
    assert plain.upper.max() <= 1
    assert (np.diff(plain.eigenvalue) <= 1e-12).all()
    np.testing.assert_allclose(scaled.share, plain.share, atol=1e-3)


def test_the_result_holds_the_same_shares(a1):
    result = a1.rank_test(random_state=0).result_
    np.testing.assert_allclose(result.share, a1.explained_variance(3).share)
    ax = plotting.plot_explained_variance(result)
    np.testing.assert_array_equal(ax.lines[-1].get_ydata(), result.share)


def test_the_components_needed_and_their_limits():
    shares = Shares(*np.array([[6, 3, 1], [0.6, 0.9, 0.97], [0.5, 0.85, 0.94], [0.7, 0.95, 0.995]]))
    assert shares.needed(0.9, 3) == (2, 2, 3)
    assert shares.needed(0.99, 3) == (3, 3, -1)
    assert shares.needed(0.99, 2) == (-1, 3, -1)


def test_bad_input(a1):
    with pytest.raises(ValueError, match="No signal can be told"):
        explained_variance(uncorrelated(100, 20))
    with pytest.raises(ValueError, match="from 1 to 12"):
        explained_variance(a1, 13)
    with pytest.raises(ValueError, match="between 0 and 1"):
        explained_variance(a1, confidence=90)


@pytest.mark.slow
def test_the_interval_covers_on_a_model_that_the_study_lacks():
    model = replace(simulation.get_model("S2"), noise=1)
    truth = true_shares(model, 30)[1]
    found = [explained_variance(model.sample(100, 30, seed), 2).sel(q=2) for seed in range(150)]
    low, high = binomial_range(150, 0.9)
    assert low <= sum(bool(one.lower <= truth <= one.upper) for one in found) <= high
