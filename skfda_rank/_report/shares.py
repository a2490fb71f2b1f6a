"""The shares of noise-free variance as labelled variables, and the advice that they lead to."""

import numpy as np
import xarray as xr

from .._input.wording import counted
from .._model import Shares

TARGETS = (0.9, 0.95, 0.99)
CONFIDENCE = 0.9

_LONG_NAMES = {
    "eigenvalue": "eigenvalue of the noise-free covariance operator",
    "share": "cumulative share of the noise-free variance",
    "lower": "lower confidence limit of the share",
    "upper": "upper confidence limit of the share",
}
# A result's own eigenvalue, lower and upper mean other things.
IN_RESULT = {
    "eigenvalue": "noise_free_eigenvalue",
    "share": "share",
    "lower": "share_lower",
    "upper": "share_upper",
}
_COUNTS = {
    "n_components": "components that carry the target share; -1 if the selected ones do not",
    "n_components_lower": "lower confidence limit of that number",
    "n_components_upper": "upper confidence limit of that number; -1 if above the selected rank",
}


def share_dataset(shares: Shares) -> xr.Dataset:
    """Return the shares over ``q``, the number of components."""
    numbers = ("q", np.arange(1, len(shares.share) + 1), {"long_name": "number of components"})
    variables = {
        name: ("q", values, {"long_name": _LONG_NAMES[name]})
        for name, values in shares._asdict().items()
    }
    return xr.Dataset(variables, {"q": numbers})


def with_shares(result: xr.Dataset, shares: Shares | None) -> xr.Dataset:
    """Return a result with the shares, the components that each target needs, and the advice."""
    if shares is None:
        return result
    rank = result.attrs["selected_rank"]
    needed = [shares.needed(target, rank) for target in TARGETS]
    counts = {
        name: ("target", list(values), {"long_name": long_name})
        for (name, long_name), values in zip(_COUNTS.items(), np.transpose(needed), strict=True)
    }
    targets = ("target", list(TARGETS), {"long_name": "share of the noise-free variance"})
    variables = share_dataset(shares).rename({"q": "component", **IN_RESULT})
    result = result.assign({**variables.variables, "target": targets, **counts})
    return result.assign_attrs(advice=_advice(needed[1].estimate, result.attrs))


def _advice(enough: int, attrs: dict[str, object]) -> str:
    """Return what to keep for each purpose, if the purposes call for different numbers."""
    if enough in (-1, attrs["selected_rank"]):
        return ""
    exact = (
        "the exact rank, with tolerance=0" if attrs.get("tolerance") else "all, as denoise() does"
    )
    return (
        f"To describe the curves, keep {counted(enough, 'component')}: "
        f"RankSelectedFPCA(n_components=0.95). To denoise them or fill gaps, keep {exact}. To "
        "predict an outcome, cross-validate n_components, as a small component can matter most."
    )
