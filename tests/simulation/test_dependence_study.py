"""The sampling schemes are what they say, and their stored study shows what the book says."""

import numpy as np
import pandas as pd
import pytest

from skfda_rank import simulation
from skfda_rank.simulation import Model
from skfda_rank.simulation._dependence import SCHEMES, cases


def rates(question):
    rows = simulation.load_dependence_study().query("question == @question")
    counts = rows.select_dtypes("number")
    return counts.div(rows.n_runs, axis=0).assign(scheme=rows.scheme, model=rows.model)


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("close-visits", np.kron(np.eye(2), 0.6 + 0.4 * np.eye(5))),
        ("slow-series", 0.6 ** np.abs(np.subtract.outer(range(10), range(10)))),
    ],
)
def test_a_scheme_gives_the_noise_its_covariance_between_curves(scheme, expected):
    noise = SCHEMES[scheme].applied_to(Model("noise")).sample(10, 20_000, 0).data_matrix[..., 0]
    np.testing.assert_allclose(np.cov(noise), expected, atol=0.04)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")
@pytest.mark.parametrize(("part", "index"), [("faults", 2), ("faults", 5)])
def test_a_row_reruns_from_its_seeds(part, index):
    case = cases()[f"dependence-{part}"][index]
    found = pd.DataFrame([case.run(run) for run in range(case.n_runs)]).sum()
    stored = simulation.load_dependence_study()
    row = stored[stored.model + " " + stored.scheme == case.model.name]
    assert row[found.index].to_dict("records") == [found.to_dict()]


def test_a_declared_design_holds_the_level_and_draws_no_warning():
    level = rates("level")
    assert level.too_high.max() <= 0.07
    assert 0.03 <= level.too_high.mean() <= 0.06
    assert level.warned.max() <= 0.02


def test_the_warning_comes_when_dependence_does_harm():
    found = rates("undeclared")
    harmed = found.too_high > 0.1
    assert harmed.sum() == 6
    assert found.warned[harmed].min() >= 0.9
    assert found.warned[~harmed].max() < 0.02


def test_needless_groups_or_a_needless_lag_cost_little_power():
    power = rates("power")
    assert (power.found - power[["found_with_groups", "found_with_lag"]].min(axis=1)).max() <= 0.05


def test_the_intervals_keep_their_coverage():
    """The rough kernel's share is too high for independent curves too, which set its limit."""
    found = rates("intervals")
    assert (found.error_below + found.error_above).max() <= 0.15 + 1e-9
    assert found.error_below.max() <= 0.07
    misses, rough = found.share_below + found.share_above, found.model == "ornstein-uhlenbeck"
    assert misses[~rough].max() <= 0.15
    assert misses[rough].max() == misses[found.scheme == "independent"].item()
