"""The stepwise search, and the estimator's contract."""

import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from oracles import binomial_range
from skfda import FDataGrid
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from skfda_rank import OffDiagonalRankTest, RankTestWarning, _estimator, _fdata_methods, simulation
from skfda_rank.__main__ import main

METHODS = ["bootstrap", "multiplier", "multiscale", "wild", "asymptotic", "paper"]
pytestmark = pytest.mark.filterwarnings('ignore:method="paper"')


def fitted(data, **settings):
    return OffDiagonalRankTest(**{"n_reps": 99, "random_state": 0} | settings).fit(data)


def test_clone_pickle_and_refit(a1):
    test = OffDiagonalRankTest(0.01, method="wild", n_reps=199, random_state=3)
    parameters = test.get_params()
    assert test.fit(a1).get_params() == parameters == clone(test).get_params()
    assert not hasattr(clone(test), "rank_")

    copy = pickle.loads(pickle.dumps(test))
    xr.testing.assert_identical(copy.result_, test.result_)
    assert copy.denoise().equals(test.denoise())

    other = simulation.make_curves("A5", 100, 40, random_state=0)
    xr.testing.assert_identical(test.fit(other).result_, clone(test).fit(other).result_)
    assert (copy.rank_, test.rank_) == (3, 6)


@pytest.mark.parametrize("name", ["summary", "plot", "covariance", "noise_variance", "denoise"])
def test_unfitted_test_says_so(name):
    with pytest.raises(NotFittedError):
        getattr(OffDiagonalRankTest(), name)()


@pytest.mark.parametrize("seed", [int, np.random.default_rng, np.random.RandomState])
def test_same_seed_same_result(a1, seed):
    first, again, other = (fitted(a1, random_state=seed(s)).result_ for s in (1, 1, 2))
    xr.testing.assert_identical(first, again)
    assert (first.bootstrap_pivot != other.bootstrap_pivot).all()


def test_an_unseeded_run_records_a_seed_that_repeats_it(a1):
    first = fitted(a1, random_state=None, max_rank=3).result_
    xr.testing.assert_identical(first, fitted(a1, random_state=int(first.seed), max_rank=3).result_)


@pytest.mark.parametrize("method", METHODS)
def test_a_rank_does_not_depend_on_the_others_tested(a1, method):
    every = fitted(a1, method=method, min_rank=0, max_rank=5, stop_early=False)
    alone = fitted(a1, method=method, min_rank=3, max_rank=3)
    xr.testing.assert_equal(every.result_.sel(q=[3])[list(alone.result_)], alone.result_)
    assert every.result_.q.values.tolist() == [0, 1, 2, 3, 4, 5]
    assert every.rank_ == fitted(a1, method=method, min_rank=0, max_rank=5).rank_


def test_the_printed_noise_rank_does_not_depend_on_max_rank():
    curves = simulation.make_curves("A5", 150, 25, random_state=0)
    by_count = ["component", "target"]
    short, long = (fitted(curves, method="paper", max_rank=d).result_ for d in (2, 8))
    xr.testing.assert_equal(
        short.drop_dims(["within", *by_count]), long.sel(q=[1, 2]).drop_dims(by_count)
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-50, 1e50])
def test_mean_and_scale_leave_the_pvalues(values, method, scale):
    plain = fitted(values, method=method).result_
    moved = fitted(scale * (values + 100 * np.cos(np.arange(25))), method=method).result_
    np.testing.assert_allclose(moved.pvalue, plain.pvalue, rtol=1e-5)
    np.testing.assert_allclose(moved.statistic, plain.statistic * scale**4, rtol=1e-8)


# Below the true rank the residuals hold signal, and the noise score can then be large by chance.
@pytest.mark.filterwarnings("ignore:The noise differs in size")
@given(st.permutations(range(12)), st.integers(0, 999))
def test_asymptotic_pvalues_ignore_the_order_of_curves_and_points(order, seed):
    values = simulation.make_curves("A3", 60, 12, random_state=seed).data_matrix[..., 0]
    plain, shuffled = (
        fitted(data, method="asymptotic", max_rank=2) for data in (values, values[::-1, order])
    )
    np.testing.assert_allclose(shuffled.result_.pvalue, plain.result_.pvalue, rtol=1e-2)


@pytest.mark.parametrize("method", METHODS)
def test_noise_free_curves_give_their_exact_rank(method):
    with pytest.warns(RankTestWarning, match="no noise.*Smoothing"):
        test = fitted(simulation.make_curves("A1", noisy=False, random_state=0), method=method)
    assert test.result_.share.sel(component=3) == pytest.approx(1)
    assert (test.rank_, test.exceeds_max_rank_) == (3, False)
    assert not test.noise_variance().data_matrix.any()


@pytest.mark.parametrize("method", ["bootstrap", "multiplier", "multiscale", "wild"])
def test_one_grid_point_in_other_units_hides_no_component(values, method):
    test = fitted(values * np.r_[1e6, np.ones(24)], method=method)
    assert (test.rank_, test.result_.pvalue.sel(q=2)) == (3, 0.01)
    assert "scaled down" in str(test.summary())


@pytest.mark.slow
def test_pure_noise_gives_rank_zero():
    tests = [fitted(x, min_rank=0) for x in np.random.default_rng(0).normal(size=(100, 50, 10))]
    silent = [test for test in tests if test.rank_ == 0]
    assert len(silent) >= binomial_range(100, 0.95)[0]
    assert "no evidence of any signal" in silent[0].result_.verdict


def test_raw_tecator_rejects_every_rank(tecator):
    with pytest.warns(RankTestWarning):
        test = fitted(tecator, max_rank=12)
    assert (test.rank_, test.exceeds_max_rank_) == (13, True)
    assert (test.result_.pvalue == 0.01).all()


@pytest.mark.filterwarnings("ignore:Neighbouring rows")
@pytest.mark.slow
def test_medfly_ranks(medfly):
    assert medfly.rank_test(0.01, method="wild", random_state=0).rank_ in (8, 9)
    with pytest.warns(RankTestWarning, match='or method="wild"'):
        assert medfly.rank_test(0.01, method="bootstrap", random_state=0).rank_ in (11, 12)


def test_homoskedastic_noise_is_the_mean_of_the_unequal(a1):
    pooled, free = (fitted(a1, homoskedastic=h).result_.noise_variance for h in (True, False))
    xr.testing.assert_allclose(pooled, free.mean("grid_point").broadcast_like(free))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"alpha": 0}, "between 0 and 1"),
        ({"alpha": 5}, "between 0 and 1"),
        ({"alpha": float("nan")}, "between 0 and 1"),
        ({"alpha": 0.001}, "n_reps of at least 999"),
        ({"method": "Wild"}, "one of .*'wild'"),
        ({"n_reps": 9.5}, "integer of at least 1"),
        ({"max_rank": 13}, "from 0 to 12"),
        ({"min_rank": -1}, "from 0 to 12"),
        ({"min_rank": 4, "max_rank": 2}, "from 0 to max_rank=2"),
        ({"noise_rank": 5}, 'choose method="paper"'),
        ({"method": "paper", "noise_rank": 13}, "from 1 to 12"),
        ({"method": "wild", "homoskedastic": True}, "Drop one"),
        ({"homoskedastic": "no"}, "True or False"),
        ({"stop_early": None}, "True or False"),
        ({"random_state": -1}, "at least 0"),
        ({"tolerance": 2}, "such as 0.02 for 2%"),
        ({"tolerance": 0.02, "method": "bootstrap"}, "cannot take a tolerance"),
        ({"tolerance": 0.02, "method": "multiscale"}, "forgives small ones"),
        ({"band": 12}, '"auto" or a whole number of grid steps from 0 to 11'),
        ({"band": 1.5}, "whole number"),
        ({"band": 2, "max_rank": 11}, "from 0 to 10.*band=2"),
        ({"band": 1, "method": "wild"}, "cannot take a band"),
        ({"band": "auto", "homoskedastic": True}, "cannot take a band"),
        ({"n_jobs": 0}, "positive integer"),
        ({"progress": "yes"}, 'True, False or "auto"'),
    ],
)
def test_bad_settings_are_refused_before_any_work(a1, settings, message, monkeypatch):
    monkeypatch.delattr(_estimator, "analyse")
    with pytest.raises(ValueError, match=message):
        fitted(a1, **settings)


def test_fdatagrid_method_is_the_estimator(a1):
    expected = fitted(a1, alpha=0.01).result_
    xr.testing.assert_identical(a1.rank_test(0.01, n_reps=99, random_state=0).result_, expected)


def test_an_existing_method_is_never_replaced():
    class Taken(FDataGrid):
        rank_test = "theirs"

    with pytest.warns(RankTestWarning, match="already exists"):
        _fdata_methods.register(Taken)
    assert Taken.rank_test == "theirs"


def test_demonstration(capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["skfda_rank"])
    main()
    printed = " ".join(capsys.readouterr().out.split())
    assert "noise of variance 0.01 added" in printed
    assert "Rank 4 is the first that is not rejected" in printed
    assert "To describe the curves, keep 1 component" in printed.split("2. The 193 distinct")[1]
