"""The cumulative share of the noise-free variance, with its interval."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from .._input.wording import percent
from .._model.shares import NO_SIGNAL
from .._report import with_shares
from .._report.shares import CONFIDENCE, IN_RESULT, TARGETS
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


def plot_explained_variance(
    source: Source, ax: Axes | None = None, *, n_components: int | None = None
) -> Axes:
    """Draw the share of the noise-free variance that the first components carry, with its interval.

    Dotted lines mark 90, 95 and 99%. A long, flat tail beyond those is left out.

    Args:
        source: A fitted test, its result, or the Dataset from
            :func:`~skfda_rank.explained_variance`.
        ax: The axes.
        n_components: A number of components to mark as kept.

    Examples:
        >>> from skfda_rank import plotting, simulation
        >>> shares = simulation.make_curves("A1", random_state=0).explained_variance(5)
        >>> plotting.plot_explained_variance(shares).get_title()
        'Share of noise-free variance'
    """
    shares = _shares_of(source)
    enough = int(shares.q.where(shares.lower >= TARGETS[-1], shares.q.max()).min())
    shares = shares.sel(q=slice(None, max(enough + 2, n_components or 0, 6)))
    ranks, confidence = shares.q.values, shares.attrs.get("confidence", CONFIDENCE)

    ax = axes_or_new(ax)
    for target in TARGETS:
        ax.axhline(target, color=GREY, linestyle=":", linewidth=1)
    width, label = np.clip(40 / len(ranks), 1, 4), f"{percent(confidence)} interval"
    ax.vlines(ranks, shares.lower, shares.upper, color=BLUE, alpha=0.5, lw=width, label=label)
    ax.plot(ranks, shares.share, "o-", color=BLUE, markersize=width + 1, linewidth=1)
    if n_components is not None:
        ax.axvline(n_components, color=VERMILION, ls="--", lw=1, label=f"{n_components} kept")
    bottom = min(float(shares.lower.min()), TARGETS[0])
    margin = 0.05 * (1 - bottom)
    ax.set(ylim=(bottom - margin, 1 + margin), ylabel="cumulative share")
    ax.set_title("Share of noise-free variance")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    label_ranks(ax, ranks)
    ax.set_xlabel("components")
    ax.legend(loc="lower right", fontsize="small")
    return ax


def _shares_of(source: Source) -> xr.Dataset:
    """Return the shares under the names that ``explained_variance`` gives them."""
    if isinstance(source, xr.Dataset) and "share" in source and "component" not in source.dims:
        return source if "q" in source.dims else source.expand_dims("q")
    result = result_of(source)
    if "share" not in result and isinstance(source, RankTest):
        with single_threaded():
            result = with_shares(result, model_of(source).shares(max(result.selected_rank, 1)))
        if "share" not in result:
            raise ValueError(NO_SIGNAL)
    if "share" not in result:
        raise ValueError(
            "This result holds no shares of variance, as its test found no signal, tested one rank "
            "only, or ran before version 0.3. Pass the fitted test, or explained_variance(X)."
        )
    names = {ours: public for public, ours in IN_RESULT.items()}
    return result[list(names)].rename(names | {"component": "q"})
