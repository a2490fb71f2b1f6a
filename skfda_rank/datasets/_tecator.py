"""The Tecator spectra."""

from typing import Literal, overload

import numpy as np
import pandas as pd
from skfda import FDataGrid

from .._support.data_files import data_path

_CONTENTS = ["fat", "water", "protein"]


@overload
def load_tecator(*, return_X_y: Literal[False] = False, distinct: bool = False) -> FDataGrid: ...
@overload
def load_tecator(
    *, return_X_y: Literal[True], distinct: bool = False
) -> tuple[FDataGrid, pd.DataFrame]: ...
def load_tecator(
    *, return_X_y: bool = False, distinct: bool = False
) -> FDataGrid | tuple[FDataGrid, pd.DataFrame]:
    """Return the near-infrared spectra of 215 meat samples, at 100 wavelengths.

    They were recorded on a Tecator Infratec Food and Feed Analyzer, and Tecator asks that
    publications name the instrument and the company. The permission note is in
    ``data/README.md``, which ships with the package. Of the spectra, 22 repeat an earlier one.

    Args:
        return_X_y: Also return a table of the ``fat``, ``water`` and ``protein`` contents,
            in per cent.
        distinct: Leave out those repeats, as the test takes curves to be independent.

    Examples:
        >>> from skfda_rank import datasets
        >>> spectra, contents = datasets.load_tecator(return_X_y=True)
        >>> spectra.data_matrix.shape, float(contents["fat"][0])
        ((215, 100, 1), 22.5)
    """
    table = pd.read_csv(data_path("tecator.csv"))
    if distinct:
        table = table[~table.drop(columns=_CONTENTS).duplicated()].reset_index(drop=True)
    spectra = FDataGrid(
        table.drop(columns=_CONTENTS).to_numpy(copy=True),
        grid_points=np.linspace(850, 1050, 100),
        dataset_name="Tecator spectra",
        argument_names=("wavelength (nm)",),
        coordinate_names=("absorbance",),
    )
    return (spectra, table[_CONTENTS]) if return_X_y else spectra
