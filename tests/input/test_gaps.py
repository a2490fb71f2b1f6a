"""Which cells are tested when some are missing, and curves that come as irregular ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from skfda import FDataGrid
from skfda.representation import FDataIrregular

from skfda_rank import OffDiagonalRankTest, RankTestWarning, simulation
from skfda_rank._input import as_curves, read_like


def with_gaps(shape, share, seed=0):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(shape) < share, np.nan, rng.normal(size=shape))


def irregular(cells, grid, **names):
    rows, columns = np.nonzero(~np.isnan(cells))
    starts = np.searchsorted(rows, np.arange(len(cells)))
    return FDataIrregular(starts, grid[columns], cells[rows, columns], **names)


@given(st.integers(20, 60), st.integers(6, 15), st.floats(0, 0.6), st.integers(0, 99))
def test_what_is_tested_has_enough_values(n, width, share, seed):
    cells = with_gaps((n, width), share, seed)
    curves = as_curves(cells)
    np.testing.assert_array_equal(curves.values, cells)
    assert (1 * curves.varying + curves.sparse + curves.constant == 1).all()
    seen = ~np.isnan(curves.table)
    assert curves.n_missing == (~seen).sum()
    if seen.shape[1] >= 2:
        assert seen.sum(axis=0).min() >= min(10, (~np.isnan(cells)).any(axis=1).sum() / 2)
        assert seen.sum(axis=1).min() >= 2


def test_thin_curves_and_grid_points_are_named():
    cells = with_gaps((40, 8), 0)
    cells[9:, 2] = cells[5, 3:] = cells[5, 0] = np.nan
    curves = as_curves(FDataGrid(cells, 10 * np.arange(8), sample_names=[*"abcdefgh"] * 5))
    assert curves.table.shape == (39, 7)
    assert curves.notes == (
        "Curves with under two values to test were left out: curve 5 ('f').",
        "Grid points with under 10 values were left out: 20.",
    )


def test_a_small_sample_keeps_its_grid_points():
    cells = with_gaps((8, 6), 0)
    cells[0, 0] = np.nan
    assert as_curves(cells).varying.all()


def test_irregular_curves_on_a_shared_grid_are_curves_with_gaps():
    cells, grid = with_gaps((60, 12), 0.4), np.arange(12) / 10
    fd = irregular(cells, grid)
    fd.points[::2] += 1e-15
    curves = as_curves(fd)
    np.testing.assert_array_equal(curves.values, cells)
    np.testing.assert_allclose(curves.axes[0], grid, atol=1e-12)
    np.testing.assert_array_equal(read_like(irregular(cells[:1], grid), curves).values, cells[:1])
    with pytest.raises(ValueError, match="another grid"):
        read_like(irregular(cells[:1], grid + 0.03), curves)


def test_a_few_new_values_at_unseen_times_are_left_out_and_named():
    cells, grid = with_gaps((60, 12), 0), np.arange(12.0)
    fitted = as_curves(irregular(cells[:, :11], grid))
    with pytest.warns(RankTestWarning, match="2 of the new curves' 24 values .* not used: 11"):
        new = read_like(irregular(cells[:2], grid), fitted)
    np.testing.assert_array_equal(new.values, cells[:2, :11])
    with pytest.raises(ValueError, match="had no grid"):
        read_like(irregular(cells, grid), as_curves(cells))


@pytest.mark.parametrize("band", [0, 2])
def test_new_curves_with_gaps_get_their_conditional_means(band):
    fd = simulation.make_curves("A1", 2000, 20, random_state=0)
    test = OffDiagonalRankTest(band=band, min_rank=3, alpha=0.01, random_state=0).fit(fd)
    model, grid = simulation.get_model("A1"), fd.grid_points[0]
    signal, total = model.covariance(20), model.covariance(20, noisy=True)
    mean = fd.data_matrix[..., 0].mean(axis=0)
    new = simulation.make_curves("A1", 5, 20, random_state=1).data_matrix[..., 0]
    new[np.isnan(with_gaps(new.shape, 0.4))] = np.nan
    found = test.denoise(new).data_matrix[..., 0]
    for row, predicted in zip(new, found, strict=True):
        seen = ~np.isnan(row)
        best = signal[:, seen] @ np.linalg.solve(total[seen][:, seen], (row - mean)[seen])
        np.testing.assert_allclose(predicted, mean + best, atol=0.2)
    for other in (np.ma.array(np.nan_to_num(new), mask=np.isnan(new)), irregular(new, grid)):
        np.testing.assert_array_equal(test.denoise(other).data_matrix[..., 0], found)


def test_times_that_share_no_grid_are_sent_to_splines():
    rng = np.random.default_rng(0)
    times = (4 * np.arange(6) + 3 * rng.random((100, 6))).ravel()
    fd = FDataIrregular(6 * np.arange(100), times, rng.normal(size=600))
    with pytest.raises(ValueError, match=r"share no grid.*method=.spline"):
        as_curves(fd)


def test_a_repeated_time_is_located():
    grid = np.arange(8.0)
    fd = irregular(with_gaps((30, 8), 0), grid, sample_names=[f"cow {k}" for k in range(30)])
    fd.points[8 * 4 + 3] = 2
    with pytest.raises(ValueError, match=r"curve 4 \('cow 4'\) has 2 values at 2\."):
        as_curves(fd)


def test_coordinates_are_labelled_and_matched_by_name():
    cells = with_gaps((20, 5, 2), 0)
    fd = FDataGrid(cells, np.arange(5), coordinate_names=["hip", "knee"])
    curves = as_curves(fd)
    assert curves.point_label(3) == "1 of knee"
    assert curves.to_fdata(curves.values, None).equals(fd)
    swapped = FDataGrid(cells[..., ::-1], np.arange(5), coordinate_names=["knee", "hip"])
    np.testing.assert_array_equal(read_like(swapped, curves).values, curves.values)
    with pytest.raises(ValueError, match="which column belongs to which"):
        read_like(curves.values, curves)
