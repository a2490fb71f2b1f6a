"""The plots draw the result's own numbers, and leave matplotlib as they found it."""

import matplotlib as mpl
import numpy as np
import oracles
import pytest
import xarray as xr
from matplotlib import pyplot as plt

from skfda_rank import offdiagonal_fit, plotting, simulation


@pytest.fixture
def test(a1):
    return a1.rank_test(n_reps=99, random_state=0)


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def test_scree(test, a1, values):
    given = plt.subplots(1, 2)[1]
    left, right = plotting.plot_scree(test, given, max_rank=6)
    assert (left, right) == tuple(given)
    assert left.get_yscale() == "log"
    assert lines(left)["rank 3"].get_xdata() == [3, 3]
    np.testing.assert_allclose(left.lines[1].get_ydata(), a1.offdiagonal_scree(6))
    eigenvalues = np.linalg.eigvalsh(oracles.covariance(values))[::-1]
    np.testing.assert_allclose(right.lines[1].get_ydata()[1:], eigenvalues[:6])


def test_pvalues_mark_the_floor(test):
    drawn = lines(plotting.plot_pvalues(test))
    assert drawn["floor, 1/100"].get_xydata().tolist() == [[1, 0.01], [2, 0.01]]
    assert drawn["not rejected"].get_ydata() == test.result_.pvalue.values[-1]
    assert drawn["α = 0.05"].get_ydata() == [0.05, 0.05]


def test_a_distant_observed_value_does_not_squash_the_histogram(test):
    ax, first = plotting.plot_bootstrap(test), test.result_.sel(q=1)
    distance = (first["pivot"] - first.bootstrap_pivot.mean()) / first.bootstrap_pivot.std()
    assert distance > 50 > np.ptp(ax.get_xlim())
    assert ax.texts[0].get_text() == f"{distance.item():,.0f}"


def test_correlated_noise_shows_as_a_band():
    curves = simulation.make_curves("ar1", 1000, 25, random_state=0)
    ax = plotting.plot_residuals(curves.rank_test(method="asymptotic"), rank=3)
    shown = ax.collections[0].get_array()
    expected = (
        oracles.covariance(curves.data_matrix[..., 0]) - offdiagonal_fit(curves, 3).covariance
    )
    np.testing.assert_allclose(shown.filled(0), oracles.off(expected), atol=1e-9)
    assert np.diag(shown, 1).min() > np.diag(shown, 10).max()


@pytest.mark.parametrize("name", ["scree", "pvalues", "bootstrap", "noise_variance"])
def test_a_reloaded_result_is_enough(test, name, tmp_path):
    test.result_.to_netcdf(tmp_path / "result.nc", engine="scipy")
    ax = np.ravel(getattr(plotting, f"plot_{name}")(xr.load_dataset(tmp_path / "result.nc")))[0]
    ax.figure.canvas.draw()
    assert ax.has_data()


@pytest.mark.filterwarnings('ignore:method="paper"')
@pytest.mark.parametrize(
    "settings",
    [
        {"method": "wild"},
        {"method": "asymptotic"},
        {"method": "paper"},
        {"max_rank": 2},
        {"min_rank": 0, "max_rank": 0},
        {"stop_early": False, "max_rank": 5},
    ],
)
def test_overview_keeps_names_as_text_and_settings_as_they_were(a1, settings):
    name = r"<b> $\frac$"
    a1.dataset_name, a1.argument_names, a1.coordinate_names = name, (name,), (name,)
    before = dict(mpl.rcParams)
    figure = a1.rank_test(n_reps=39, random_state=0, **settings).plot()
    figure.canvas.draw()  # This would raise if the name were parsed as a formula.
    assert figure.get_suptitle().startswith(name)
    assert figure.axes[-1].get_xlabel() == name
    assert dict(mpl.rcParams) == before


def test_misuse_is_explained(test, a1):
    with pytest.raises(TypeError, match="needs the curves"):
        plotting.plot_residuals(test.result_)
    with pytest.raises(TypeError, match="Pass a fitted"):
        plotting.plot_scree(a1)
    with pytest.raises(ValueError, match="ranks tested are 1 to 3"):
        plotting.plot_noise_variance(test, rank=7)
    with pytest.raises(ValueError, match="draws no replicates"):
        plotting.plot_bootstrap(a1.rank_test(method="asymptotic"))
