"""Plots with an entry for each rank."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from .._input import check_rank, largest_rank
from .._input.wording import percent
from .._model import GridModel
from .._report import pvalue_floor
from .._report.result import eigenvalues as eigenvalues_of
from .._support.threads import single_threaded
from .._support.types import Floats
from ._common import (
    BLUE,
    GREY,
    SKY,
    VERMILION,
    RankTest,
    Source,
    axes_or_new,
    check_tested,
    label_ranks,
    model_of,
    new_figure,
    result_of,
)

_SMALLEST_PVALUE = 1e-10
# The bootstrap plot's window, in standard deviations.
_LEFT, _RIGHT = -4.0, 6.0


def plot_scree(
    source: Source, axes: Sequence[Axes] | None = None, *, max_rank: int | None = None
) -> tuple[Axes, Axes]:
    """Draw the off-diagonal scree and the classical scree, with the selected rank marked.

    With missing cells, a test's misfits are those of :func:`~skfda_rank.offdiagonal_scree`, which
    restores the part that filling the gaps hides. A result's misfits lack that part. For
    ``method="spline"``, the panels show each tested rank's statistic and its last eigenvalue.

    Args:
        source: A fitted test or its result. A result holds only the ranks that were tested.
        axes: Two axes.
        max_rank: The last rank shown. For a test, the default is four past the last tested.

    Examples:
        >>> from skfda_rank import plotting, simulation
        >>> test = simulation.make_curves("A1", random_state=0).rank_test(random_state=0)
        >>> left, right = plotting.plot_scree(test)
        >>> left.get_yscale()
        'log'
    """
    result = result_of(source)
    if isinstance(source, RankTest) and isinstance(model := model_of(source), GridModel):
        ranks, misfits, eigenvalues = _extended_scree(model, int(result.q.max()), max_rank)
    else:
        shown = result.sel(q=slice(None, max_rank))
        ranks, misfits, eigenvalues = (shown[v].values for v in ("q", "statistic", "eigenvalue"))
    if axes is not None and np.shape(np.array(axes)) != (2,):
        raise ValueError("plot_scree draws two panels: pass two axes, or None.")
    left, right = new_figure(8, 3.4).subplots(1, 2) if axes is None else axes

    selected = result.attrs["selected_rank"]
    label = f"rank {'≥ ' if result.attrs['exceeds_max_rank'] else ''}{selected}"
    words = [("Off-diagonal scree", "misfit $T_q$"), ("Classical scree", "eigenvalue")]
    if "n_basis" in result:
        words = [("Covariance left out", "score statistic"), ("Last component", "eigenvalue")]
    panels = zip((left, right), (misfits, eigenvalues), words, strict=True)
    for ax, values, (title, name) in panels:
        ax.axvline(selected, color=VERMILION, linestyle="--", linewidth=1, label=label)
        ax.plot(ranks, np.where(values > 0, values, np.nan), "o-", color=BLUE, markersize=4)
        if (values == 0).any():
            # A log scale has no zero, so exact fits sit on its lower edge.
            zeros, edge = ranks[values == 0], ax.get_xaxis_transform()
            ax.plot(zeros, 0.03 + 0 * zeros, "v", color=BLUE, transform=edge, label="zero")
        ax.set(ylim=_decades(values), yscale="log", title=title, ylabel=name)
        ax.yaxis.set_minor_formatter(NullFormatter())
        label_ranks(ax, np.r_[ranks, selected])
        ax.legend(loc="upper right", fontsize="small")
    return left, right


def _decades(values: Floats) -> tuple[float, float]:
    """Return log-scale limits that hold two labelled ticks, and room below for any zeros."""
    logs = np.log10(values[values > 0]) if (values > 0).any() else np.zeros(1)
    margin = 0.05 * max(np.ptp(logs), 1)
    low, high = logs.min() - margin * (4 if (values == 0).any() else 1), logs.max() + margin
    if np.floor(high) <= np.ceil(low):
        low, high = np.floor(low), np.ceil(high)
    return 10**low, 10**high


def _extended_scree(
    model: GridModel, tested: int, max_rank: int | None
) -> tuple[np.ndarray, Floats, Floats]:
    """Return ranks, misfits and eigenvalues, fitting further ranks to show the elbow."""
    raw = model.fits.raw
    with single_threaded():
        if max_rank is not None:
            last = check_rank("max_rank", max_rank, raw)
        else:
            last = min(tested + (4 if raw.missing is None else 2), largest_rank(raw))
        ranks = np.arange(last + 1)
        return ranks, model.fits.path.scree(last), eigenvalues_of(model, ranks)


def plot_pvalues(source: Source, ax: Axes | None = None) -> Axes:
    """Draw each rank's p-value against alpha. A triangle marks a p-value that is only a floor."""
    result = result_of(source)
    ax = axes_or_new(ax)
    ranks, pvalues, rejected = (result[name].values for name in ("q", "pvalue", "rejected"))
    floor, alpha = pvalue_floor(result), result.attrs["alpha"]
    lowest = floor or min(_SMALLEST_PVALUE, alpha / 100)
    floored, shown = pvalues <= lowest, np.maximum(pvalues, lowest)
    floor_label = f"floor, 1/{round(1 / floor)}" if floor else f"below {lowest:g}"

    ax.axhline(alpha, color=GREY, linestyle="--", linewidth=1, label=f"α = {alpha:g}")
    ax.plot(ranks, shown, color=GREY, linewidth=0.5)
    for chosen, marker, colour, label in (
        (~rejected, "o", BLUE, "not rejected"),
        (rejected & ~floored, "s", VERMILION, "rejected"),
        (floored, "v", VERMILION, floor_label),
    ):
        if chosen.any():
            ax.plot(ranks[chosen], shown[chosen], marker, color=colour, markersize=5, label=label)
    bottom = min(shown.min(), alpha / 10)
    tolerance = result.attrs.get("tolerance")
    title = f"p-values for an error within {percent(tolerance)}" if tolerance else "p-values"
    ax.set(yscale="log", ylim=(bottom**1.08, bottom**-0.08), title=title, ylabel="p-value")
    label_ranks(ax, ranks)
    # P-values rise with the rank, which leaves this corner free.
    ax.legend(loc="upper left" if rejected[0] else "lower right", fontsize="small")
    return ax


def plot_bootstrap(
    source: Source, ax: Axes | None = None, *, ranks: int | Iterable[int] | None = None
) -> Axes:
    """Draw a histogram of each rank's replicates, with the observed pivot.

    Each row is standardised by its replicates' mean and standard deviation. An observed value
    beyond the edge is an arrow that gives its distance.

    Args:
        source: A fitted test or its result.
        ax: The axes.
        ranks: The ranks to show; by default all that were tested.
    """
    result = result_of(source)
    if "replicate" not in result.dims:
        if result.attrs.get("tolerance"):
            raise ValueError("A test with a tolerance draws no replicates. Use plot_error.")
        raise ValueError(
            'method="asymptotic" draws no replicates. Use plot_pvalues, or another method.'
        )
    wanted = result.q.values if ranks is None else ranks
    rows = [check_tested(result, q) for q in (wanted if isinstance(wanted, Iterable) else [wanted])]
    ax = axes_or_new(ax, 5.5, max(3, 1.2 + 0.35 * len(rows)))
    for row, rank in enumerate(rows):
        _draw_replicates(ax, row, result.sel(q=rank))
    ax.set_yticks(np.arange(len(rows)) + 0.3, labels=map(str, rows))
    ax.set(
        xlim=(_LEFT, _RIGHT + 2.5),
        ylim=(-0.1, len(rows)),
        xticks=np.arange(_LEFT, _RIGHT + 1, 2),
        title="Replicates and observed value",
        xlabel="pivot (standard deviations)",
        ylabel="rank $q$",
    )
    return ax


def _draw_replicates(ax: Axes, row: int, one: xr.Dataset) -> None:
    pivots = one.bootstrap_pivot.values
    pivots = pivots[np.isfinite(pivots)]
    if len(pivots) < 2 or not np.ptp(pivots):
        ax.text(0, row + 0.3, "no spread", color=GREY, ha="center", va="center", fontsize="small")
        return
    unit = np.abs(pivots).max()
    pivots, observed = pivots / unit, float(one["pivot"]) / unit
    distance = (observed - pivots.mean()) / pivots.std()
    standard = np.clip((pivots - pivots.mean()) / pivots.std(), _LEFT, _RIGHT)
    counts, edges = np.histogram(standard, bins=30, range=(_LEFT, _RIGHT))
    ax.stairs(row + 0.8 * counts / counts.max(), edges, baseline=row, fill=True, color=SKY)
    ax.hlines(row, _LEFT, _RIGHT, color=GREY, linewidth=0.5)
    if _LEFT <= distance <= _RIGHT:
        ax.vlines(distance, row, row + 0.85, color=VERMILION, linewidth=2)
        return
    edge, marker = (_RIGHT - 0.3, ">") if distance > 0 else (_LEFT + 0.3, "<")
    ax.plot(edge, row + 0.3, marker, color=VERMILION)
    text = f"{distance:,.0f}" if abs(distance) < 1e4 else f"{distance:.0e}"
    ax.text(edge + 0.4, row + 0.3, text, va="center", fontsize="small")
