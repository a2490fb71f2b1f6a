"""The plots draw the result's own numbers, and leave matplotlib as they found it."""

import matplotlib as mpl
import numpy as np
import oracles
import pytest
import xarray as xr
from matplotlib import pyplot as plt
from skfda import FDataGrid

from skfda_rank import (
    OffDiagonalRankTest,
    offdiagonal_error,
    offdiagonal_fit,
    offdiagonal_scree,
    plotting,
    simulation,
)

pytestmark = pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")


@pytest.fixture
def test(a1):
    return a1.rank_test(n_reps=99, random_state=0)


@pytest.fixture
def gappy(values):
    return np.where(np.random.default_rng(0).random(values.shape) < 0.2, np.nan, values)


@pytest.fixture
def pair(values):
    """Two coordinates on 12 grid points, whose units differ by a factor of 1,000."""
    stacked = np.stack([values[:, :12], 1000 * values[:, 12:24]], axis=-1)
    return FDataGrid(stacked, np.arange(12) / 4, coordinate_names=("_hip", r"$\frac$"))


def fitted(curves, **settings):
    return OffDiagonalRankTest(n_reps=39, random_state=0, **settings).fit(curves)


def reloaded(result, folder):
    result.to_netcdf(folder / "result.nc", engine="scipy")
    return xr.load_dataset(folder / "result.nc")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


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
    ax = np.ravel(getattr(plotting, f"plot_{name}")(reloaded(test.result_, tmp_path)))[0]
    assert ax.has_data()


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "multiscale", "band": 1},
        {"tolerance": 0.02, "min_rank": 0},
        {"method": "asymptotic"},
        {"method": "paper"},
        {"min_rank": 0, "max_rank": 0},
        {"stop_early": False, "max_rank": 5},
    ],
)
def test_overview_keeps_names_as_text_and_settings_as_they_were(a1, settings):
    name = r"<b> $\frac$"
    a1.dataset_name, a1.argument_names, a1.coordinate_names = name, (name,), (name,)
    before = dict(mpl.rcParams)
    figure = a1.rank_test(n_reps=39, random_state=0, **settings).plot()
    figure.set_layout_engine("none")
    figure.draw_without_rendering()  # This would raise if the name were parsed as a formula.
    assert figure.get_suptitle().startswith(name)
    assert figure.axes[-1].get_xlabel() == name
    assert dict(mpl.rcParams) == before


def test_the_error_plot_rings_the_ranks_that_the_tolerances_select():
    curves = simulation.make_curves("I1", 200, 25, random_state=0)
    errors = offdiagonal_error(curves, max_rank=8)
    selected = [fitted(curves, tolerance=tolerance).rank_ for tolerance in (0.05, 0.02, 0.01)]
    assert selected[0] < selected[2]
    for source in (errors, fitted(curves, method="multiplier")):
        ax = plotting.plot_error(source, max_rank=8)
        assert legend(ax) == [
            f"within {p}%: rank ≥ {q}" for p, q in zip((5, 2, 1), selected, strict=True)
        ]
        assert [line.get_xdata()[0] for line in ax.lines if line.get_mfc() == "none"] == selected
        np.testing.assert_allclose(ax.lines[0].get_ydata()[:2], errors.error[:2])
        bar = ax.collections[0].get_segments()[0]
        np.testing.assert_allclose(bar, [[1, errors.lower[0]], [1, errors.upper[0]]])
    assert legend(plotting.plot_error(errors.sel(q=1), tolerance=0.001)) == [
        "within 0.1%: rank > 1"
    ]


def test_a_tolerance_result_keeps_its_line_and_its_confidence(a1, tmp_path):
    test = fitted(a1, tolerance=0.03, alpha=0.01)
    for source in (test, reloaded(test.result_, tmp_path)):
        ax = plotting.plot_error(source)
        assert legend(ax) == [f"within 3%: rank ≥ {test.rank_}"]
        assert "98% interval" in ax.get_ylabel()


def test_noise_alone_is_within_the_tolerance_at_rank_zero():
    test = fitted(np.random.default_rng(0).normal(size=(60, 15)), tolerance=0.05, min_rank=0)
    assert test.rank_ == 0
    assert legend(plotting.plot_error(test)) == ["within 5%: rank ≥ 0"]


def test_the_overview_has_a_panel_for_what_the_test_gives(values, gappy):
    def titles(curves, **settings):
        return {ax.get_title().split()[0] for ax in fitted(curves, **settings).plot().axes}

    always = {"Off-diagonal", "Classical", "p-values", "Noise", "Residuals"}
    assert titles(gappy, method="multiscale") == always | {"Share", "Replicates", "Left"}
    assert titles(gappy, tolerance=0.05) == always | {"Share", "Relative"}
    assert titles(values[:5]) == always | {"Replicates"}


def test_with_gaps_the_scree_falls_and_the_eigenvalues_are_near_those_without(values, gappy):
    left, right = plotting.plot_scree(fitted(gappy))
    misfits = left.lines[1].get_ydata()
    np.testing.assert_allclose(misfits, offdiagonal_scree(gappy, len(misfits) - 1))
    eigenvalues = np.linalg.eigvalsh(oracles.covariance(values))[::-1]
    np.testing.assert_allclose(right.lines[1].get_ydata()[1:4], eigenvalues[:3], rtol=0.15)


def test_the_band_is_blank(a1, values):
    shown = plotting.plot_residuals(fitted(a1, band=2), rank=3).collections[0].get_array()
    outside = np.abs(np.subtract.outer(range(25), range(25))) > 2
    np.testing.assert_array_equal(shown.mask, ~outside)
    expected = oracles.covariance(values) - offdiagonal_fit(a1, 3, band=2).covariance
    np.testing.assert_allclose(shown[outside], expected[outside], atol=1e-6)


def test_coordinates_get_a_block_each_whatever_their_units(pair):
    ax = plotting.plot_residuals(fitted(pair), rank=2)
    shown = ax.collections[0].get_array()
    np.testing.assert_array_equal(shown.mask, np.tile(np.eye(12, dtype=bool), (2, 2)))
    assert [label.get_text() for label in ax.get_xticklabels()] == list(pair.coordinate_names)
    ax.figure.draw_without_rendering()
    alike = pair.copy(data_matrix=pair.data_matrix / [1, 1000])
    same = plotting.plot_residuals(fitted(alike), rank=2).collections[0].get_array()
    np.testing.assert_allclose(shown.filled(0), same.filled(0), atol=1e-5)


def test_coordinates_get_a_line_each(pair, tmp_path):
    test = fitted(pair, method="multiscale")
    result = reloaded(test.result_, tmp_path)
    ax = plotting.plot_noise_variance(result)
    ax.figure.draw_without_rendering()
    assert legend(ax) == list(pair.coordinate_names)
    assert ax.get_yscale() == "log"
    for line, noise in zip(ax.lines, test.noise_variance().data_matrix[0].T, strict=True):
        np.testing.assert_allclose(line.get_xydata().T, [pair.grid_points[0], noise])
    hip, knee = (
        np.ptp(line.get_ydata()) for line in plotting.plot_missed_component(result).lines[:2]
    )
    assert 0.1 < hip / knee < 10


def test_a_surface_is_a_heat_map(values):
    test = fitted(FDataGrid(values[:, :24].reshape(-1, 6, 4)), method="multiscale")
    shown = plotting.plot_noise_variance(test).collections[0].get_array()
    np.testing.assert_allclose(shown.T, test.noise_variance().data_matrix[0, ..., 0])
    assert plotting.plot_missed_component(test).collections[0].get_array().shape == (4, 6)


def test_the_missed_component_is_the_one_that_was_planted():
    rng, grid = np.random.default_rng(0), np.linspace(0, 1, 40)
    weak = 0.5 * np.cos(2 * np.pi * grid)
    curves = rng.normal(size=(400, 2)) @ [2 + 0 * grid, weak] + rng.normal(size=(400, 40))
    ax = plotting.plot_missed_component(fitted(curves, method="multiscale"))
    shown = ax.lines[0].get_ydata()
    assert ax.get_title().startswith("Left out at rank 1")
    assert np.linalg.norm(shown * np.sign(shown @ weak) - weak) < 0.25 * np.linalg.norm(weak)


def test_misuse_is_explained(test, a1):
    with pytest.raises(TypeError, match="needs the curves"):
        plotting.plot_residuals(test.result_)
    with pytest.raises(TypeError, match="Pass a fitted"):
        plotting.plot_scree(a1)
    with pytest.raises(ValueError, match="ranks tested are 1 to 3"):
        plotting.plot_noise_variance(test, rank=7)
    with pytest.raises(ValueError, match="draws no replicates"):
        plotting.plot_bootstrap(a1.rank_test(method="asymptotic"))
    with pytest.raises(ValueError, match="tolerance draws no replicates"):
        plotting.plot_bootstrap(a1.rank_test(tolerance=0.02))
    with pytest.raises(ValueError, match="holds no relative errors"):
        plotting.plot_error(test.result_)
    with pytest.raises(ValueError, match="tolerance must be a number between"):
        plotting.plot_error(test, tolerance=2)
    with pytest.raises(ValueError, match="too few curves"):
        plotting.plot_error(fitted(a1[:5]))
    with pytest.raises(ValueError, match='Only method="multiscale"'):
        plotting.plot_missed_component(test)
