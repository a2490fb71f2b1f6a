"""The shares of noise-free variance as labelled variables, and the advice that they lead to."""

from typing import Any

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
    return xr.Dataset(_over("q", shares))


def _over(dimension: str, shares: Shares) -> dict[str, Any]:
    variables = {
        name: (dimension, values, {"long_name": _LONG_NAMES[name]})
        for name, values in shares._asdict().items()
    }
    numbers = np.arange(1, len(shares.share) + 1)
    return variables | {dimension: (dimension, numbers, {"long_name": "number of components"})}


def share_parts(
    shares: Shares | None, attrs: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the variables and the attributes that the shares add to a result with ``attrs``.

    They are the shares, the components that each target needs, and the advice.
    """
    if shares is None:
        return {}, {}
    needed = [shares.needed(target, attrs["selected_rank"]) for target in TARGETS]
    variables = {IN_RESULT.get(name, name): one for name, one in _over("component", shares).items()}
    variables["target"] = (
        "target",
        list(TARGETS),
        {"long_name": "share of the noise-free variance"},
    )
    for (name, long_name), values in zip(_COUNTS.items(), np.transpose(needed), strict=True):
        variables[name] = ("target", values, {"long_name": long_name})
    return variables, {"advice": _advice(needed[1].estimate, attrs)}


def with_shares(result: xr.Dataset, shares: Shares | None) -> xr.Dataset:
    """Return a result with the :func:`share_parts` added."""
    variables, attributes = share_parts(shares, result.attrs)
    return result.assign(variables).assign_attrs(attributes)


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
