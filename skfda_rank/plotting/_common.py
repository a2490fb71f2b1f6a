"""What the plots share: their colours, their input and their axes."""

from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from sklearn.utils.validation import check_is_fitted

from .._analysis import Analysis


@runtime_checkable
class RankTest(Protocol):
    """An ``OffDiagonalRankTest``, as the plots know it. Once fitted it also has an analysis."""

    def summary(self) -> object: ...

    def denoise(self) -> object: ...


Source: TypeAlias = RankTest | xr.Dataset

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, SKY, VERMILION, GREY = "#0072B2", "#56B4E9", "#D55E00", "#555555"


def result_of(source: Source) -> xr.Dataset:
    """Return a fitted test's result, or the result itself."""
    if isinstance(source, RankTest):
        check_is_fitted(source)
        return vars(source)["result_"]
    if isinstance(source, xr.Dataset) and "selected_rank" in source.attrs:
        return source if "q" in source.dims else source.expand_dims("q")
    raise TypeError(
        f"Pass a fitted OffDiagonalRankTest or its result_; got a {type(source).__name__}. "
        "A RankSelectedFPCA keeps its test in test_."
    )


def analysis_of(source: Source) -> Analysis:
    """Return a fitted test's analysis, for a plot that needs the curves."""
    result_of(source)
    if not isinstance(source, RankTest):
        raise TypeError("This plot needs the curves, which result_ lacks. Pass the fitted test.")
    return vars(source)["_analysis"]


def final_rank(result: xr.Dataset) -> int:
    """Return the selected rank, or the highest tested if all were rejected."""
    return int(min(result.attrs["selected_rank"], result.q.values.max()))


def check_tested(result: xr.Dataset, rank: Any) -> int:
    """Return ``rank`` if it was tested."""
    ranks = result.q.values
    if np.ndim(rank) or rank not in ranks:
        raise ValueError(f"The ranks tested are {ranks.min()} to {ranks.max()}; got {rank!r}.")
    return int(rank)


def new_figure(width: float, height: float) -> Figure:
    """Return a figure that pyplot will show. Pyplot is imported only when one is needed."""
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def axes_or_new(ax: Axes | None, width: float = 5, height: float = 3.4) -> Axes:
    """Return ``ax``, or new axes."""
    return new_figure(width, height).add_subplot() if ax is None else ax
