"""A result in sentences: the answer that opens the summary, and a paragraph for a paper."""

import xarray as xr

from .._input.wording import counted, percent
from .shares import CONFIDENCE

_CALIBRATIONS = {
    "bootstrap": "the authors' re-ranking bootstrap, as corrected in skfda-rank",
    "paper": "the authors' re-ranking bootstrap as printed, which rejects too often",
    "asymptotic": "the statistic's limit distribution",
    "wild": "a wild bootstrap, an extension in skfda-rank",
    "multiplier": "random sign flips of the curves' contributions, an extension in skfda-rank",
    "multiscale": "random sign flips at three scales of smoothness, an extension in skfda-rank",
    "spline": "a score test with random sign flips, an extension in skfda-rank",
}


def answer(result: xr.Dataset) -> list[str]:
    """Return lines that say how many components are real, and how many carry most variance."""
    if "n_components" not in result:
        return [_how_many(result)]
    heading = f"To carry a share of the noise-free variance ({percent(CONFIDENCE)} ranges):"
    return [_how_many(result), heading, *(f"  {line}" for line in _needed(result))]


def _how_many(result: xr.Dataset) -> str:
    attrs, rank = result.attrs, result.attrs["selected_rank"]
    components, confidence = counted(rank, "component"), percent(1 - attrs["alpha"])
    if rank == 0 or attrs.get("no_signal"):
        return "No component stands out from the noise: the curves show no signal."
    if rank == attrs["min_rank"] and (rank > 1 or "no_signal" not in attrs or attrs["tolerance"]):
        return f"There is no evidence that the curves need more than {components}."
    if tolerance := attrs.get("tolerance"):
        return f"It takes at least {components} to come within {percent(tolerance)}."
    real = f"At least {components} {'is' if rank == 1 else 'are'} real ({confidence} confidence)"
    if attrs["exceeds_max_rank"] or "Too few" in attrs["verdict"]:
        return f"{real}, and the test can count no further."
    return f"{real}, and the test finds no more."


def _needed(result: xr.Dataset) -> list[str]:
    """Return a phrase for each target share, such as "95% takes 4 components (3 to 5)"."""
    rank, phrases = result.attrs["selected_rank"], []
    names = ("target", "n_components", "n_components_lower", "n_components_upper")
    carried, at_most = (result[name].values[max(rank, 1) - 1] for name in ("share", "share_upper"))
    for target, count, fewest, most in zip(*(result[name].values for name in names), strict=True):
        span = f"{fewest} or more" if most < 0 else f"{fewest} to {most}"
        needed = counted(count, "component") + f" ({span})" * bool(fewest != most)
        if count < 0:
            needed = f"more than the {rank} found, which carry {carried:.1%}"
        elif carried < target:
            needed = f"about {needed}: {rank} would carry {carried:.1%}, or up to {at_most:.1%}"
        phrases.append(f"{percent(target)} takes {needed}")
    return phrases


def methods(result: xr.Dataset) -> str:
    """Return a paragraph that says what was done and found, for a paper's methods section."""
    attrs = result.attrs
    size = f"{attrs['n_samples']} curves at {result.sizes['grid_point']} grid points"
    missing = (
        f", with {counted(attrs['n_missing'], 'cell')} missing" if attrs.get("n_missing") else ""
    )
    test = "the off-diagonal rank test"
    if "n_values" in attrs:
        size = f"{attrs['n_samples']} curves with {attrs['n_values']:,} values at their own times"
        test = "an adaptation of the rank test"
    hypothesis = "the noise-free covariance has rank q"
    pvalues = f"P-values came from {_CALIBRATIONS[attrs['method']]}"
    if "replicate" in result.dims:
        pvalues += f" ({attrs['n_reps']} replicates, seed {attrs['seed']})"
    if tolerance := attrs.get("tolerance"):
        hypothesis = (
            f"rank q fits the covariance with a relative error of at most {percent(tolerance)}"
        )
        pvalues = "That hypothesis, and its test by a U-statistic, are extensions in skfda-rank"
    sentences = [
        f"We analysed {size}{missing}, by {test} of Chakraborty and Panaretos "
        f"(Testing for the Rank of a Covariance Operator, arXiv:1901.02333), as implemented in "
        f"skfda-rank {attrs['package_version']}.",
        f"For each q in turn from {attrs['min_rank']}, we tested at level {attrs['alpha']:g} the "
        f"hypothesis that {hypothesis}.",
        f"{pvalues}.",
        *_assumptions(result),
        attrs["verdict"],
    ]
    if "n_components" in result:
        sentences.append(
            f"Of the noise-free variance, {', and '.join(_needed(result))}. These shares are an "
            f"extension in skfda-rank, and their ranges have {percent(CONFIDENCE)} confidence."
        )
    return " ".join(sentences)


def _assumptions(result: xr.Dataset) -> list[str]:
    """Return a sentence on each thing that was assumed of the curves, or done to them."""
    attrs = result.attrs
    n_points = int((result.weight < 1).sum())
    n_curves = int((result.curve_weight < 1).sum()) if "curve_weight" in result else 0
    steps = counted(attrs.get("band", 0), "grid step")
    sizes = sorted(set(result.n_basis.values.tolist())) if "n_basis" in result else []
    possible = {
        "Each rank was fitted by penalised likelihood, as the reduced-rank mixed model of James, "
        f"Hastie and Sugar (2000), with {' or '.join(map(str, sizes))} cubic B-splines for each "
        "component. The times were assumed not to depend on unobserved values.": sizes,
        f"The mean was regressed on {attrs.get('covariates')}.": attrs.get("covariates"),
        f"We allowed for dependence between {attrs.get('dependence')}.": attrs.get("dependence"),
        f"The noise was allowed to be correlated up to {steps} apart.": attrs.get("band"),
        "The noise variance was assumed equal at all grid points.": attrs["homoskedastic"],
        "Cells were assumed missing at random.": attrs.get("n_missing"),
        f"We scaled down {counted(n_points, 'unusually noisy grid point')} first.": n_points,
        f"We scaled down {counted(n_curves, 'unusually noisy curve')} first.": n_curves,
    }
    return [sentence for sentence, applies in possible.items() if applies]
