"""Groups, a lag and covariates, as a user meets them: in the test, FPCA and pipelines."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline

from skfda_rank import (
    OffDiagonalRankTest,
    RankSelectedFPCA,
    RankTestWarning,
    offdiagonal_error,
    simulation,
)
from skfda_rank.simulation._dependence import SCHEMES

N, L = 100, 20
SUBJECTS, CLASSES = np.arange(N) // 5, np.resize(["a", "b", "c"], N)
EFFECTS = 3 * np.random.default_rng(0).normal(size=(3, L))


def draw(scheme="independent", n=N, seed=0):
    model = SCHEMES[scheme].applied_to(simulation.get_model("A3"))
    return model.sample(n, L, seed).data_matrix[..., 0]


def quick(**settings):
    usual = {"alpha": 0.01, "method": "multiplier", "n_reps": 199, "random_state": 0}
    return OffDiagonalRankTest(**usual | settings)


def with_classes(values):
    return values + np.resize(EFFECTS, values.shape)


@pytest.mark.parametrize(
    ("scheme", "lag", "groups"), [("close-visits", 0, SUBJECTS), ("slow-series", 8, None)]
)
def test_dependence_draws_a_warning_and_too_high_a_rank_until_it_is_declared(scheme, lag, groups):
    values = draw(scheme)
    with pytest.warns(RankTestWarning, match="groups=.*lag="):
        assert quick().fit(values).rank_ > 3
    test = quick(alpha=0.05, lag=lag, method="auto").fit(values, groups=groups)
    assert test.rank_ == 3
    assert ("8 rows apart" if lag else "20 groups") in " ".join(str(test.summary()).split())


def test_dependent_scores_draw_a_warning_only_under_a_tolerance():
    values = draw("series-scores")
    assert quick().fit(values).rank_ == 3
    with pytest.warns(RankTestWarning, match="lag="):
        quick(tolerance=0.05).fit(values)


def test_repeated_names_draw_a_warning_until_they_are_given_as_groups():
    table = pd.DataFrame(draw(), index=[f"patient {k}" for k in SUBJECTS]).sample(N, random_state=0)
    with pytest.warns(RankTestWarning, match="share a name.*groups="):
        quick().fit(table)
    assert quick().fit(table, groups=table.index).rank_ == 3


def test_groups_of_one_curve_change_nothing():
    plain, grouped = (quick().fit(draw(), groups=groups) for groups in (None, np.arange(N)))
    np.testing.assert_array_equal(plain.result_.pvalue, grouped.result_.pvalue)


def test_copies_of_each_curve_leave_the_interval_as_wide_if_they_are_grouped():
    values = draw()
    copies = np.repeat(values, 3, axis=0)
    found = [
        offdiagonal_error(values, 1),
        offdiagonal_error(copies, 1, groups=np.arange(3 * N) // 3),
        offdiagonal_error(copies, 1),
    ]
    once, grouped, ignored = ((one.upper - one.lower).item() for one in found)
    assert grouped == pytest.approx(once, rel=0.1)
    assert ignored == pytest.approx(once / np.sqrt(3), rel=0.15)


def test_one_large_group_is_scaled_down():
    """Forty curves that share their noise would otherwise act as a component."""
    groups = SCHEMES["one-large-group"].groups(N)
    weights = quick().fit(draw("one-large-group"), groups=groups).result_.curve_weight.values
    assert weights[:40].max() < 0.8
    assert np.median(weights[40:]) == 1


def test_three_class_means_add_two_to_the_rank_unless_they_are_covariates():
    values = with_classes(draw())
    assert quick().fit(values).rank_ == 5
    test, without = (quick().fit(x, covariates=CLASSES) for x in (values, draw()))
    assert test.rank_ == 3
    np.testing.assert_allclose(test.result_.statistic, without.result_.statistic, rtol=1e-5)


def test_indicators_of_the_subjects_give_the_rank_within_subjects():
    rng, factor = np.random.default_rng(0), simulation.get_model("A5").factor(L)
    between, within = rng.normal(size=(N, 3))[SUBJECTS], rng.normal(size=(N, 2))
    values = np.hstack([between, within]) @ factor.T[:5] + rng.normal(size=(N, L))
    assert quick().fit(values, groups=SUBJECTS).rank_ == 5
    assert quick().fit(values, covariates=pd.Categorical(SUBJECTS)).rank_ == 2


def test_the_summary_says_how_each_covariate_was_read():
    """Subjects' numbers give a slope, which is seldom what was meant."""
    test = quick().fit(draw(), covariates={"subject": SUBJECTS, "arm": CLASSES})
    assert "subject as a number, arm as 3 classes" in " ".join(str(test.summary()).split())


def test_tables_are_matched_to_the_curves_by_their_index():
    names = [f"scan {k}" for k in range(N)]
    curves = pd.DataFrame(with_classes(draw("visits")), index=names)
    side = pd.DataFrame({"subject": SUBJECTS, "arm": CLASSES}, index=names).sample(
        N, random_state=0
    )
    expected = quick().fit(curves.to_numpy(), groups=SUBJECTS, covariates=CLASSES)
    fd = expected.denoise().copy(data_matrix=curves.to_numpy(), sample_names=names)
    declared = {"groups": side.subject, "covariates": side[["arm"]]}
    for test in (quick().fit(curves, **declared), fd.rank_test(**quick().get_params(), **declared)):
        np.testing.assert_allclose(test.result_.statistic, expected.result_.statistic)
        np.testing.assert_allclose(test.result_.pvalue, expected.result_.pvalue)


def test_new_curves_are_denoised_and_scored_at_their_own_covariates():
    """Moving a curve to another class moves its prediction alike, and leaves its scores."""
    values = with_classes(draw())
    fpca = pickle.loads(pickle.dumps(RankSelectedFPCA(quick()).fit(values, covariates=CLASSES)))
    means = pd.DataFrame(values).groupby(CLASSES).mean().to_numpy()
    new, classes = draw(n=1, seed=1) + means, ["a", "b", "c"]
    denoised = fpca.test_.denoise(new, covariates=classes).data_matrix[..., 0]
    scores = fpca.transform(new, covariates=classes)
    restored = fpca.inverse_transform(scores, covariates=classes).data_matrix[..., 0]
    for same in (denoised - means, scores, restored - means):
        np.testing.assert_allclose(same, same[[0, 0, 0]], atol=1e-8)
    with pytest.raises(ValueError, match="new curves need theirs"):
        fpca.transform(new)
    with pytest.raises(ValueError, match="did not see: 'd'"):
        fpca.test_.denoise(new, covariates=["a", "b", "d"])


def test_a_grid_search_routes_groups_and_covariates_through_a_pipeline():
    signal = draw("close-visits")
    outcome = signal.mean(axis=1)
    with sklearn.config_context(enable_metadata_routing=True):
        fpca = RankSelectedFPCA(quick()).set_fit_request(groups=True)
        search = GridSearchCV(
            make_pipeline(fpca, LinearRegression()),
            {"rankselectedfpca__test__alpha": [0.01]},
            cv=GroupKFold(2),
            error_score="raise",
        ).fit(with_classes(signal), outcome, groups=SUBJECTS, covariates=CLASSES)
        predicted = search.best_estimator_.predict(with_classes(signal), covariates=CLASSES)
    assert search.best_estimator_[0].n_components_ == 3
    assert search.best_score_ > 0.5
    assert np.corrcoef(predicted, outcome)[0, 1] > 0.9


@pytest.mark.parametrize(
    ("settings", "declared", "message"),
    [
        ({}, {"groups": SUBJECTS[1:]}, "99 rows, but there are 100 curves"),
        ({}, {"groups": np.r_[np.nan, SUBJECTS[1:]]}, "missing or infinite value for curve 0"),
        ({}, {"groups": CLASSES}, "3 groups.*covariates="),
        ({"lag": 40}, {}, "too few independent pairs.*lag=12 or less"),
        ({"lag": 1.5}, {}, "lag must be"),
        ({}, {"covariates": np.arange(N).astype(str)}, "leaves 0"),
        ({"method": "bootstrap"}, {"groups": SUBJECTS}, "cannot take dependent curves"),
        ({"method": "wild", "lag": 1}, {}, "cannot take dependent curves"),
        ({"method": "auto", "homoskedastic": True, "lag": 1}, {}, "cannot take dependent curves"),
    ],
)
def test_a_design_that_cannot_be_tested_is_refused(settings, declared, message):
    with pytest.raises(ValueError, match=message):
        quick(**settings).fit(draw(), **declared)


@pytest.mark.parametrize("groups", [None, "subjects"])
def test_curves_that_covariates_fit_exactly_do_not_make_the_others_look_noisy(groups):
    """Most subjects have one visit, and so no residual."""
    subjects, values = np.r_[np.arange(60), 60 + np.arange(40) // 4], draw("independent")
    values[::7, 3] = np.nan
    test = quick().fit(values, groups=groups and subjects, covariates=subjects.astype(str))
    assert "curve_weight" not in test.result_
    assert test.rank_ == 3
