"""The labelled result, its file format and its summary."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from skfda_rank import Summary, __version__, datasets, plotting, simulation

pytestmark = pytest.mark.filterwarnings('ignore:method="paper"')


@pytest.mark.parametrize("method", ["bootstrap", "multiplier", "multiscale", "wild", "paper"])
def test_pvalues_can_be_recomputed_from_the_pivots(a1, method):
    result = a1.rank_test(method=method, n_reps=99, random_state=0).result_
    exceed = (result.bootstrap_pivot >= result["pivot"]).sum("replicate")
    xr.testing.assert_equal(result.pvalue, (1 + exceed) / 100)
    xr.testing.assert_equal(result.rejected, result.pvalue <= 0.05)
    assert result.bootstrap_statistic.dims == ("q", "replicate")


@pytest.mark.parametrize("method", ["bootstrap", "wild", "asymptotic", "paper"])
def test_round_trip_through_netcdf(a1, method, tmp_path):
    a1.dataset_name, a1.argument_names = "Größe <b>", ("λ (µm)",)
    test = a1.rank_test(method=method, n_reps=39, min_rank=0, random_state=2**70)
    test.result_.to_netcdf(tmp_path / "result.nc", engine="scipy")
    loaded = xr.load_dataset(tmp_path / "result.nc")
    xr.testing.assert_identical(loaded, test.result_)
    assert str(Summary(loaded)) == str(test.summary())
    assert all(variable.attrs["long_name"] for variable in loaded.variables.values())


@pytest.mark.parametrize(
    ("model", "settings", "name"),
    [
        ("outlier", {}, "curve_weight"),
        ("pair", {"method": "multiscale"}, "coordinate"),
        ("missing-30", {"tolerance": 0.05}, "upper"),
        ("ma1", {"band": "auto", "method": "multiscale"}, "missed_component"),
        ("A5", {"max_rank": 3}, "close_rank"),
    ],
)
def test_our_additions_survive_netcdf(model, settings, name, tmp_path):
    test = simulation.make_curves(model, 100, 20, random_state=0).rank_test(
        n_reps=99, random_state=0, **settings
    )
    test.result_.to_netcdf(tmp_path / "result.nc", engine="scipy")
    loaded = xr.load_dataset(tmp_path / "result.nc")
    assert loaded[name].long_name
    xr.testing.assert_identical(loaded, test.result_)
    assert str(Summary(loaded)) == str(test.summary())


def test_a_file_of_format_version_1_opens_whole():
    saved = xr.load_dataset(Path(__file__).parents[1] / "released" / "result-format-1.nc")
    curves = simulation.make_curves("A3", 60, 12, random_state=0)
    fresh = curves.rank_test(n_reps=39, random_state=0).result_
    assert saved.format_version == 1
    assert set(saved.attrs) <= set(fresh.attrs)
    assert {k: v.dims for k, v in saved.items()}.items() <= {
        k: v.dims for k, v in fresh.items()
    }.items()
    np.testing.assert_allclose(saved.statistic, fresh.statistic, rtol=1e-6)
    assert "Rank 3 is the first that is not rejected" in str(Summary(saved))
    assert plotting.plot_bootstrap(saved).patches


def test_summary_has_a_row_for_each_rank_and_a_verdict(a1):
    test = a1.rank_test(random_state=0)
    rows = [line.split() for line in str(test.summary()).splitlines() if line.endswith("rejected")]
    assert [row[0] for row in rows] == ["1", "2", "3"]
    assert rows[0][2:4] == ["0.002*", f"{test.result_.share[0]:.1%}"]
    assert float(rows[2][2]) == pytest.approx(test.result_.pvalue.sel(q=3).item(), rel=1e-2)
    assert "with 95% confidence, the rank is at least 3" in test.result_.verdict


def test_rejecting_every_rank_is_explained(a1):
    text = " ".join(str(a1.rank_test(max_rank=2, random_state=0).summary()).split())
    for phrase in ("Every rank up to 2 is rejected", "at least 3", "Raise max_rank"):
        assert phrase in text


def test_html_keeps_names_as_text(a1):
    a1.dataset_name = "<b>$1 or $2</b>"
    html = a1.rank_test(method="paper", n_reps=39, random_state=0).summary()._repr_html_()
    assert "<b>" not in html
    assert "&lt;b&gt;<span>$</span>1" in html
    assert "<table>" in html
    assert "<strong>Warning:</strong>" in html


def test_the_summary_opens_with_the_answer_and_folds_a_long_search():
    test = datasets.load_tecator(distinct=True).rank_test(max_rank=12, random_state=0)
    lines = str(test.summary()).splitlines()
    assert lines[2].startswith("At least 13 components are real")
    assert lines[4:6] == ["  90% takes 1 component", "  95% takes 1 component"]
    assert [line.split()[0] for line in lines if line.endswith("rejected")] == [
        *"12345",
        "...",
        "12",
    ]


def test_the_methods_paragraph_has_what_a_referee_needs():
    test = simulation.make_curves("outlier", random_state=0).rank_test(0.01, random_state=17)
    text = test.summary().methods
    for phrase in (
        "150 curves at 50 grid points",
        "Chakraborty and Panaretos",
        f"skfda-rank {__version__}",
        "level 0.01",
        "499 replicates, seed 17",
        "unusually noisy curve",
        "the rank is at least 3",
        "95% takes",
    ):
        assert phrase in text


def test_a_count_whose_share_falls_short_gives_its_upper_limit():
    # The noise reaches beyond this band, so the share of the true rank runs low.
    curves = simulation.make_curves("ar1", random_state=0)
    test = curves.rank_test(band="auto", random_state=0)
    share, upper = test.result_.share.values[2], test.result_.share_upper.values[2]
    assert share < 0.9 < upper
    text = " ".join(str(test.summary()).split())
    assert f"3 would carry {share:.1%}, or up to {upper:.1%}" in text
    assert "check them with a wider band" in text
