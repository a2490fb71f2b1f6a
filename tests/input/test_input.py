"""Input as people have it gives the same answer, or an error that says what to do."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from skfda import FDataGrid
from skfda.representation.basis import FourierBasis

from skfda_rank import OffDiagonalRankTest, offdiagonal_fit
from skfda_rank._input import as_curves

GRID = 850 + 2 * np.arange(25)


def result(data):
    return OffDiagonalRankTest(n_reps=39, random_state=0).fit(data).result_


def read_only(array):
    array = array.astype(float)
    array.flags.writeable = False
    return array


@pytest.fixture
def whole(values):
    return np.round(100 * values).astype(int)


ON_THE_GRID = {
    "FDataGrid": lambda x: FDataGrid(x, GRID),
    "DataFrame": lambda x: pd.DataFrame(x, columns=GRID),
    "text labels": lambda x: pd.DataFrame(x, columns=GRID.astype(str)),
    "falling labels": lambda x: pd.DataFrame(x[:, ::-1], columns=GRID[::-1]),
    "nullable": lambda x: pd.DataFrame(x, columns=GRID).astype("Int64"),
    "CSV": lambda x: pd.read_csv(io.StringIO(pd.DataFrame(x, columns=GRID).to_csv(index=False))),
    "DataArray": lambda x: xr.DataArray(x, dims=("sample", "nm"), coords={"nm": GRID}),
    "named columns": lambda x: pd.DataFrame(x, columns=GRID).add_prefix("day "),
}
WITHOUT_A_GRID = {
    "integers": np.asarray,
    "float32": np.float32,
    "lists": np.ndarray.tolist,
    "read-only": read_only,
    "column-major": np.asfortranarray,
    "nothing masked": np.ma.masked_invalid,
}


@pytest.mark.parametrize("form", ON_THE_GRID | WITHOUT_A_GRID)
def test_every_form_gives_the_same_answer(whole, form):
    found = result((ON_THE_GRID | WITHOUT_A_GRID)[form](whole))
    grid = GRID if form in ON_THE_GRID else np.arange(25)
    expected = result(whole.astype(float)).assign_coords(grid_point=grid)
    xr.testing.assert_equal(found.drop_dims("component"), expected.drop_dims("component"))
    xr.testing.assert_allclose(found.share, expected.share)


def test_the_data_are_neither_changed_nor_shared(a1):
    before = a1.data_matrix.copy()
    test = a1.rank_test(random_state=0)
    np.testing.assert_array_equal(a1.data_matrix, before)
    denoised = test.denoise()
    a1.data_matrix[:] = 0
    assert test.denoise().equals(denoised)


def test_uneven_grids_and_surfaces(values):
    expected = result(values).pvalue
    xr.testing.assert_equal(result(FDataGrid(values, np.geomspace(1, 99, 25))).pvalue, expected)
    surfaces = result(FDataGrid(values.reshape(-1, 5, 5), [np.arange(5), 10 * np.arange(5)]))
    xr.testing.assert_equal(surfaces.pvalue, expected)
    assert (surfaces.axis_0[7], surfaces.axis_1[7]) == (1, 20)


def test_constant_grid_points_are_left_out_and_named(values):
    padded = FDataGrid(np.column_stack([np.full((150, 3), 0.1), values]), np.arange(1, 29))
    found = result(padded)
    # The shares differ a little, as the constant points take part in the integration rule.
    expected = result(FDataGrid(values, np.arange(4, 29)))
    xr.testing.assert_equal(found.drop_dims("component"), expected.drop_dims("component"))
    assert found.constant_grid_points == "1, 2, 3"
    assert offdiagonal_fit(padded, 2).factor.any(axis=1).tolist() == 3 * [False] + 25 * [True]


@pytest.mark.parametrize("hole", [np.nan, pd.NA, None])
def test_missing_cells_become_nan(values, hole):
    frame = pd.DataFrame(values, columns=GRID, dtype=object)
    frame.iloc[7, 2] = frame.iloc[9, 0] = hole
    assert np.argwhere(np.isnan(as_curves(frame).values)).tolist() == [[7, 2], [9, 0]]


def test_masked_cells_become_nan(values):
    curves = as_curves(np.ma.masked_equal(values, values[3, 4]))
    assert np.argwhere(np.isnan(curves.values)).tolist() == [[3, 4]]


def test_infinity_is_counted_and_located(values):
    frame = pd.DataFrame(values, columns=GRID).rename(index="cow {}".format)
    frame.iloc[7, 2] = frame.iloc[9, 0] = -np.inf
    with pytest.raises(ValueError, match=r"2 infinite.*curve 7 \('cow 7'\), at grid point 854"):
        result(frame)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (lambda x: pd.DataFrame(x).assign(farm="north"), TypeError, "'farm' holds text"),
        (lambda x: pd.DataFrame(x).assign(on=pd.Timestamp(0)), TypeError, "'on' holds date"),
        (lambda x: pd.DataFrame(x).assign(fat=1.5), ValueError, "'fat' has no numeric label"),
        (lambda x: pd.DataFrame(x, columns=GRID // 4), ValueError, "several columns"),
        (lambda x: x + 1j, TypeError, "complex"),
        (lambda x: FDataGrid(x).to_basis(FourierBasis(n_basis=5)), TypeError, "smoothed.*raw"),
        (lambda x: x[:3], ValueError, "At least 4 curves"),
        (lambda x: x[:, :3], ValueError, "At least 4 grid points"),
        (lambda x: 0 * x, ValueError, "At least 4 grid points"),
        (lambda x: x[0], ValueError, "must be 2-D"),
        (lambda x: [x[0], x[1, :-1]], ValueError, "differ in length"),
        (lambda x: "curves.csv", TypeError, "Cannot read curves from a str"),
        (lambda x: x.T @ x, ValueError, "look like a covariance"),
        (lambda x: 1e100 * x, ValueError, "Change their units"),
        # This view has no memory of its own, and a copy would need 8 TB.
        (lambda x: np.broadcast_to(1.0, (10**6, 10**6)), ValueError, "limit is 100,000. Thin"),
    ],
)
def test_unusable_input_names_its_cause(values, change, error, message):
    with pytest.raises(error, match=message):
        result(change(values))
