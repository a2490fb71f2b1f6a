"""The relative error of each rank, against the tolerances."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from .._analysis.diagnosis import COMMON_TOLERANCES
from .._input import check_rank
from .._input.wording import percent
from .._support.checks import check_fraction, check_integer
from .._support.threads import single_threaded
from ._common import (
    BLUE,
    GREY,
    VERMILION,
    RankTest,
    Source,
    axes_or_new,
    label_ranks,
    model_of,
    result_of,
)

_NAMES = ("error", "lower", "upper")
# The axis ends at most this many times below the least tolerance.
_DEPTH = 30


def plot_error(
    source: Source,
    ax: Axes | None = None,
    *,
    tolerance: float | None = None,
    max_rank: int | None = None,
) -> Axes:
    """Draw each rank's relative error and interval, and ring the least that may be close enough.

    That is the first rank whose interval reaches down to the tolerance's line, which is the one
    that a test with this tolerance selects. It is a lower bound, and its own estimate may lie above
    the line. A triangle marks an estimate at or near zero.

    Args:
        source: A fitted test, the Dataset from :func:`~skfda_rank.offdiagonal_error`, or the
            result of a test with a tolerance.
        ax: The axes.
        tolerance: The line to draw. By default it is the test's, or else 5%, 2% and 1%.
        max_rank: The last rank shown. For a test, the default is a little past the lowest line.

    Examples:
        >>> from skfda_rank import datasets, offdiagonal_error, plotting
        >>> errors = offdiagonal_error(datasets.load_tecator(), max_rank=5)
        >>> ax = plotting.plot_error(errors, tolerance=0.005)
        >>> ax.get_legend().get_texts()[0].get_text()
        'within 0.5%: rank ≥ 2'
    """
    if isinstance(source, xr.Dataset) and set(_NAMES) <= set(source):
        result = source if "q" in source.dims else source.expand_dims("q")
    else:
        result = result_of(source)
    if tolerance is None:
        tolerance = result.attrs.get("tolerance")
    else:
        tolerance = check_fraction("tolerance", tolerance)
    tolerances = (tolerance,) if tolerance else COMMON_TOLERANCES

    if isinstance(source, RankTest):
        errors = _errors_of(source, min(tolerances), max_rank)
    elif "error" in result:
        first = int(result.q.min())
        last = None if max_rank is None else check_integer("max_rank", max_rank, first)
        errors = result.sel(q=slice(None, last))
    else:
        raise ValueError(
            "This result holds no relative errors, as its test had no tolerance. Pass the fitted "
            "test, or offdiagonal_error(X)."
        )
    ax = axes_or_new(ax)
    _draw(ax, errors, tolerances)
    return ax


def _errors_of(test: RankTest, tolerance: float, max_rank: int | None) -> xr.Dataset:
    """Return the errors from the first rank tested, fitting further ranks as they are needed."""
    model, attrs = model_of(test), result_of(test).attrs
    errors, confidence = model.errors, max(1 - 2 * attrs["alpha"], 0)
    first = attrs["min_rank"] if attrs.get("tolerance") else max(attrs["min_rank"], 1)
    with single_threaded():
        if errors.limit < first:
            raise ValueError(
                f"There are too few curves, or observed cells, to estimate the relative error of "
                f"rank {first}. Use plot_scree."
            )
        if max_rank is None:
            last = model.rank + 4
            close = errors.least_within(tolerance, attrs["alpha"], first, last)
            last = last if close is None else max(close + 2, first + 4)
            last = max(errors.last_settled(min(last, errors.limit)), close or first)
        else:
            last = check_rank("max_rank", max_rank, errors.raw, first)
        ranks = list(range(first, min(last, errors.limit) + 1))
        table = np.array([errors.interval(rank, confidence) for rank in ranks])
    variables = {name: ("q", column) for name, column in zip(_NAMES, table.T, strict=True)}
    return xr.Dataset(variables, {"q": ranks}, {"confidence": confidence})


def _draw(ax: Axes, errors: xr.Dataset, tolerances: tuple[float, ...]) -> None:
    ranks, error, lower, upper = (errors[name].values for name in ("q", *_NAMES))
    least = min(tolerances)
    bottom = max(np.r_[lower[lower > 0], error[error > 0], least / 2].min(), least / _DEPTH) / 2
    # The legend goes above all but the first rank.
    behind_legend = max(*upper[len(ranks) // 5 :], *tolerances)
    room = (behind_legend / bottom) ** (0.04 + 0.15 * len(tolerances))
    top = max(1.5 * upper.max(), behind_legend * room)
    # A log scale has no zero, so such estimates sit on its lower edge.
    edge = bottom * (top / bottom) ** 0.04
    shown, low = np.maximum(error, edge), error < edge

    ax.vlines(
        ranks, np.maximum(lower, bottom), np.maximum(upper, bottom), color=BLUE, alpha=0.5, lw=3
    )
    ax.plot(ranks, shown, "o-", color=BLUE, markersize=4, linewidth=1, markevery=list(~low))
    ax.plot(ranks[low], shown[low], "v", color=BLUE, markersize=5)
    for tolerance, dashes in zip(tolerances, ("--", "-.", ":"), strict=False):
        close = np.flatnonzero(lower <= tolerance)[:1]
        found = f"rank ≥ {ranks[close[0]]}" if close.size else f"rank > {ranks.max()}"
        label = f"within {percent(tolerance)}: {found}"
        ax.axhline(tolerance, color=GREY, linestyle=dashes, linewidth=1, label=label)
        ax.plot(ranks[close], shown[close], "o", mec=VERMILION, mfc="none", mew=1.5, ms=11)

    confidence = errors.attrs.get("confidence", max(1 - 2 * errors.attrs.get("alpha", 0.05), 0))
    ax.set(yscale="log", ylim=(bottom, top), title="Relative error")
    ax.set_ylabel(f"error, with {percent(confidence)} interval")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if top < 1e3 * bottom else (1,)))
    ax.yaxis.set_major_formatter(
        FuncFormatter(lambda value, _: percent(value) if value <= 1 else "")
    )
    ax.yaxis.set_minor_formatter(NullFormatter())
    label_ranks(ax, ranks)
    ax.legend(loc="upper right", fontsize="small")
