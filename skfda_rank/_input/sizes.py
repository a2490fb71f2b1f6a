"""The largest problems that fit in memory. Each is refused before any work is done on it.

Most of the package needs time and memory in proportion to the number of grid points, L. The few
paths that hold an L x L matrix have a lower limit.
"""

from .._fit import Sample
from .._fit.overlap import has_pattern

MAX_POINTS = 100_000
MAX_WHOLE = 5000
# The most numbers in an array of each curve's part inside the mask.
_MAX_NUMBERS = 10**8
# Past MAX_WHOLE points, the most cells in curves that have gaps. Each is held once for each rank.
_MAX_GAPPY_CELLS = 5 * 10**6


def thinning(n_points: int, limit: int) -> str:
    """Return the advice that brings a grid within a limit."""
    step = -(-n_points // limit)
    return f"Thin the grid by keeping one point in {step}; do not smooth or interpolate."


def check_whole(n_points: int, subject: str, remedy: str = "") -> None:
    """Refuse a long grid for something that needs an L x L matrix."""
    if n_points > MAX_WHOLE:
        advice = f"{thinning(n_points, MAX_WHOLE)} {remedy}".strip()
        raise ValueError(
            f"{subject} needs a matrix with an entry for each two grid points, so it takes at most "
            f"{MAX_WHOLE:,} points; got {n_points:,}. {advice}"
        )


def mask_fits(sample: Sample) -> bool:
    """Return whether there is room for each curve's products inside the mask."""
    # Many curves are taken a block at a time.
    held = min(sample.n_curves, max(sample.n_points, 300))
    return sample.mask.is_diagonal or held * sample.mask.n_entries <= _MAX_NUMBERS


def check_size(sample: Sample) -> Sample:
    """Return the sample, unless its gaps or its mask make it too large."""
    n_points, mask = sample.n_points, sample.mask
    if sample.missing is not None and n_points > MAX_WHOLE:
        if mask.extension:
            check_whole(n_points, f"Filling gaps with {mask.extension}")
        if has_pattern(sample.missing):
            check_whole(n_points, "Filling gaps that have a pattern, as cohorts or windows do,")
        if (n_gappy := int(sample.missing.any(axis=1).sum())) * n_points > _MAX_GAPPY_CELLS:
            limit = max(_MAX_GAPPY_CELLS // n_gappy, MAX_WHOLE)
            raise ValueError(
                f"With gaps in {n_gappy:,} curves, the grid may have {limit:,} points; got "
                f"{n_points:,}. {thinning(n_points, limit)}"
            )
    if not mask_fits(sample):
        remedy = "Use a narrower band" if mask.band else "Test fewer coordinates at a time"
        raise ValueError(
            f"With {mask.extension}, each of the {sample.n_curves:,} curves has {mask.n_entries:,} "
            f"pairs of grid points whose noise may be correlated, which is too many to hold. "
            f"{remedy}, or thin the grid by keeping every second or third point."
        )
    return sample
