"""Long grids take memory in proportion to their length, or are refused at once."""

import pickle
import tracemalloc

import numpy as np
import pytest

from skfda_rank import OffDiagonalRankTest, plotting, simulation
from skfda_rank._model import full_size

L = 6000


@pytest.fixture(scope="module")
def long():
    return simulation.make_curves("A1", 20, L, random_state=0).data_matrix[..., 0]


def with_gaps(values):
    return np.where(np.random.default_rng(0).random(values.shape) < 0.05, np.nan, values)


def cohorts(values):
    values = np.vstack([values, values[::-1, ::-1]])
    values[:20, :2500] = values[20:, 3500:] = np.nan
    return values


def fitted(values, **settings):
    return OffDiagonalRankTest(random_state=0, progress=False, **settings).fit(values)


@pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")
@pytest.mark.parametrize(
    ("change", "settings"),
    [
        (np.array, {}),
        (np.array, {"method": "asymptotic"}),
        (np.array, {"band": 1}),
        (with_gaps, {"tolerance": 0.01}),
    ],
)
def test_no_matrix_has_an_entry_for_each_two_points(long, change, settings):
    tracemalloc.start()
    test = pickle.loads(pickle.dumps(fitted(change(long), **settings)))
    plotting.plot_residuals(test)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert test.rank_ == 3
    assert peak < 8 * L**2 / 2


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (np.array, {"method": "paper"}, "at most 5,000 points; got 6,000. Thin .* one point in 2"),
        (with_gaps, {"band": 1}, "Filling gaps with a band"),
        (with_gaps, {"band": "auto"}, "Filling gaps with a band"),
        (cohorts, {}, "gaps that have a pattern"),
        (lambda x: with_gaps(np.tile(x, (42, 1))), {}, "gaps in 840 curves.* 5,952 points"),
        (np.array, {"band": 1000}, "narrower band"),
    ],
)
def test_what_would_not_fit_is_refused(long, change, settings, message):
    with pytest.raises(ValueError, match=message):
        fitted(change(long), **settings)


def test_a_long_grids_covariance_is_given_at_fewer_points(long):
    test = fitted(long, min_rank=3, max_rank=3)
    with pytest.raises(ValueError, match="fewer with grid_points"):
        test.covariance()
    points = test.result_.grid_point.values[::600]
    factor = (test.model_.parameters.factor.T * test.model_.parameters.units)[:, ::600]
    np.testing.assert_allclose(test.covariance(points).data_matrix[0, ..., 0], factor.T @ factor)
    with pytest.raises(ValueError, match="A fitted model with a band"):
        fitted(long, min_rank=3, max_rank=3, band=1).denoise()


def test_the_leading_eigenvalues_with_gaps_are_the_whole_matrixs(long, monkeypatch):
    values = with_gaps(long[:, ::10])
    quick = fitted(values).result_.eigenvalue
    monkeypatch.setattr(full_size, "_SHORT_GRID", 600)
    np.testing.assert_allclose(quick, fitted(values).result_.eigenvalue, rtol=1e-9)
