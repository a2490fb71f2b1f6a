"""scikit-learn's own checks of an estimator, on both of ours."""

import numpy as np
import pytest
from sklearn.utils import estimator_checks as checks

from skfda_rank import OffDiagonalRankTest, RankSelectedFPCA

pytestmark = pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")

# These fit under four columns, where not even rank 1 can be tested. They run on widened data.
NARROW = {
    "check_dict_unchanged",
    "check_dont_overwrite_parameters",
    "check_estimators_fit_returns_self",
    "check_estimators_overwrite_params",
    "check_estimators_pickle",
    "check_f_contiguous_array_estimator",
    "check_fit2d_predict1d",
    "check_fit_check_is_fitted",
    "check_fit_idempotent",
    "check_fit_score_takes_y",
    "check_methods_sample_order_invariance",
    "check_methods_subset_invariance",
    "check_pipeline_consistency",
    "check_readonly_memmap_input",
    "check_transformer_data_not_an_array",
    "check_transformer_general",
    "check_transformer_preserve_dtypes",
}
WORDING = "it is refused in terms of curves and grid points, not in scikit-learn's words"
DO_NOT_APPLY = {
    "check_complex_data": "it is refused by a TypeError, as is all that is not a real number",
    "check_dtype_object": f"a dict in a cell: {WORDING}",
    "check_estimators_empty_data_messages": f"empty data: {WORDING}",
    "check_fit2d_1feature": f"one column: {WORDING}",
    "check_fit2d_1sample": f"one row: {WORDING}",
    "check_n_features_in": "it fits two columns, and widening them would change their number",
    "check_n_features_in_after_fitting": f"another number of columns: {WORDING}",
}
# These are not among the checks that scikit-learn runs unasked.
OUTPUT_CHECKS = [
    checks.check_global_output_transform_pandas,
    checks.check_global_set_output_transform_polars,
    checks.check_set_output_transform,
    checks.check_set_output_transform_pandas,
    checks.check_set_output_transform_polars,
]


def widened(X):
    """Return more columns, each row from its own cells alone. What is not 2-D stays as it is."""
    cells = np.asarray(X)
    if cells.ndim != 2:
        return X
    return np.hstack([cells, *(np.sin(speed * cells) for speed in (1, 37, 101))])


class WideTest(OffDiagonalRankTest):
    def fit(self, X, y=None):
        return super().fit(widened(X))


class WideFPCA(RankSelectedFPCA):
    def fit(self, X, y=None):
        return super().fit(widened(X))

    def transform(self, X):
        return super().transform(widened(X))

    def score(self, X, y=None):
        return super().score(widened(X))


SETTINGS = {"n_reps": 19, "random_state": 0}
TEST = OffDiagonalRankTest(**SETTINGS)


def failures(estimator):
    results = checks.check_estimator(estimator, on_fail=None, on_skip=None)
    return {one["check_name"]: one["exception"] for one in results if one["status"] == "failed"}


@pytest.mark.parametrize(
    ("estimator", "wide"), [(TEST, WideTest(**SETTINGS)), (RankSelectedFPCA(TEST), WideFPCA(TEST))]
)
def test_every_check_passes_or_has_its_reason(estimator, wide):
    failed = {
        name: error for name, error in failures(estimator).items() if name not in DO_NOT_APPLY
    }
    assert set(failed) <= NARROW
    assert all("At least 4 grid points" in str(error) for error in failed.values())
    assert {name: error for name, error in failures(wide).items() if name in NARROW} == {}


@pytest.mark.parametrize("check", OUTPUT_CHECKS)
def test_the_scores_come_in_the_table_that_was_asked_for(check):
    check("RankSelectedFPCA", RankSelectedFPCA(TEST))
