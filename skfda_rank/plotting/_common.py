"""What the plots share: their colours, their input and their axes."""

from typing import Any, Protocol, TypeAlias, cast, runtime_checkable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, MaxNLocator
from sklearn.utils.validation import check_is_fitted

from .._model import GridModel
from .._splines import SplineModel
from .._support.types import Ints


@runtime_checkable
class RankTest(Protocol):
    """An ``OffDiagonalRankTest``, as the plots know it. Once fitted, it is a ``_Fitted``."""

    def summary(self) -> object: ...

    def denoise(self) -> object: ...


class _Fitted(Protocol):
    result_: xr.Dataset
    model_: GridModel | SplineModel


Source: TypeAlias = RankTest | xr.Dataset

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, SKY, VERMILION, GREY = "#0072B2", "#56B4E9", "#D55E00", "#555555"
# A colour and a marker for each coordinate.
LINE_STYLES = tuple(
    zip((BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", SKY, GREY), "os^Dv<>", strict=True)
)


def result_of(source: Source) -> xr.Dataset:
    """Return a fitted test's result, or the result itself."""
    if isinstance(source, RankTest):
        check_is_fitted(source)
        return cast(_Fitted, source).result_
    if isinstance(source, xr.Dataset) and "selected_rank" in source.attrs:
        return source if "q" in source.dims else source.expand_dims("q")
    raise TypeError(
        f"Pass a fitted OffDiagonalRankTest or its result_; got a {type(source).__name__}. "
        "A RankSelectedFPCA keeps its test in test_."
    )


def model_of(source: Source) -> GridModel | SplineModel:
    """Return a fitted test's model, for a plot that needs the curves."""
    result_of(source)
    if not isinstance(source, RankTest):
        raise TypeError("This plot needs the curves, which result_ lacks. Pass the fitted test.")
    return cast(_Fitted, source).model_


def final_rank(result: xr.Dataset) -> int:
    """Return the selected rank, or the highest tested if all were rejected."""
    return int(min(result.attrs["selected_rank"], result.q.values.max()))


def check_tested(result: xr.Dataset, rank: Any) -> int:
    """Return ``rank`` if it was tested."""
    ranks = result.q.values
    if np.ndim(rank) or rank not in ranks:
        raise ValueError(f"The ranks tested are {ranks.min()} to {ranks.max()}; got {rank!r}.")
    return int(rank)


def coordinate_columns(values: xr.DataArray) -> dict[str, Ints]:
    """Return each coordinate's name and its places along ``grid_point``. Scalar curves have one."""
    if "coordinate" not in values.coords:
        return {"": np.arange(values.sizes["grid_point"])}
    labels = values.coordinate.values
    return {str(label): np.flatnonzero(labels == label) for label in dict.fromkeys(labels)}


def along_grid(values: xr.DataArray) -> xr.DataArray:
    """Return the grid points of curves, and the numbers of those of any other function."""
    on_a_line = "axis_0" in values.coords and "axis_1" not in values.coords
    return values["axis_0" if on_a_line else "grid_point"]


def new_figure(width: float, height: float) -> Figure:
    """Return a figure that pyplot will show. Pyplot is imported only when one is needed."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def axes_or_new(ax: Axes | None, width: float = 5, height: float = 3.4) -> Axes:
    """Return ``ax``, or new axes."""
    return new_figure(width, height).add_subplot() if ax is None else ax


def label_ranks(ax: Axes, ranks: np.ndarray) -> None:
    """Make the x axis one of whole ranks."""
    margin = 0.4 + 0.02 * np.ptp(ranks)
    ax.set(xlabel="rank $q$", xlim=(ranks.min() - margin, ranks.max() + margin))
    ax.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def add_colour_bar(ax: Axes, mesh: QuadMesh, label: str) -> None:
    """Put a colour bar beside a heat map, without adding axes to the figure's layout."""
    bar = ax.figure.colorbar(mesh, cax=ax.inset_axes((1.04, 0, 0.05, 1)))
    bar.formatter = FormatStrFormatter("%.4g")
    bar.set_label(label, parse_math=False)
