"""Each curve's part in the noise, told apart from components too weak to detect. This is ours.

Take a fit of a generous rank R. With the notation of ``_fit/projection.py``, curve k's residual
e_k asks for the noise N_k = Ω⁻¹ m(e_k e_k'), and the mean of the N_k is the fit's own noise.

Components that are too weak to be detected are counted in that noise, which would make every
share of variance too high. But their covariance c(h) still shows between grid points h steps
apart. Just outside a band of b steps, it is extrapolated along a straight line to h = 0:

    c(0) ≈ (b + 2) c(b + 1) - (b + 1) c(b + 2).                                         (1)

That is the nugget's usual estimate in geostatistics, applied to the residuals.
"""

from typing import NamedTuple

import numpy as np

from .._analysis import Fits
from .._analysis.diagnosis import captured_column
from .._analysis.pilot import Pilot
from .._analysis.settings import Settings, rank_limit
from .._calibration.contributions import Contributions
from .._fit import Mask
from .._support.progress import Progress
from .._support.types import Floats, Ints
from .full_size import FullSize

# More components than this cost time, and (1) accounts for them well enough.
GENEROUS_RANK = 16
# The components beyond rank R turn within about L / R steps, so (1) grows less exact with R / L.
# In simulations it was off by up to about this multiple of R / L, times its own size.
_DOUBT = 3


def detected_rank(fits: Fits) -> tuple[Fits, int]:
    """Return fits with the default weights, and the rank that a quick search finds in them.

    The search starts from rank 0 and has a fixed seed, so that the result depends only on the data.
    """
    fits = fits.weighted(points=True, curves=True)
    settings = Settings(n_reps=199, min_rank=0, max_rank=GENEROUS_RANK, seed=0)
    final = Pilot.run(fits, settings, Progress(False, "replicate")).final
    return fits, final.rank + final.rejected


class NoiseParts(NamedTuple):
    """The curves at full size, and what to take from each one's second moment to free it of noise.

    Attributes:
        full: The curves, with any gaps filled.
        entries: For each curve, the entries inside the mask to take off, of shape (n, entries).
        variance: The noise variance at each grid point, without the weak components, in the
            data's units.
        doubt: How far (1) itself may be off at each grid point, in the sample's units.
    """

    full: FullSize
    entries: Floats
    variance: Floats
    doubt: Floats


def noise_parts(fits: Fits, rank: int) -> NoiseParts:
    """Return each curve's part in the noise, from the fit of about this rank."""
    rank = min(rank, GENEROUS_RANK, rank_limit(fits.sample, "multiplier"))
    # A component that is spent on one grid point leaves the noise there undetermined.
    while rank > 1 and captured_column(fits.path.completed(rank), fits.path[rank]) is not None:
        rank -= 1
    sample, fit = fits.path.completed(rank), fits.path[rank]
    full, contributions = FullSize(sample), Contributions(sample, fit)
    missing, (first, second, _) = fits.sample.missing, sample.mask.pairs
    seen = np.ones(sample.values.shape, bool) if missing is None else ~missing
    diagonal, sizes = first == second, sample.curve_weights[:, None] ** -2
    dof, left = sample.design.dof, sample.design.dof - rank

    own = contributions.solve(contributions.inside_mask(contributions.rows)) * (fit.statistic > 0)
    shape = sample.weights / fits.raw.weights
    weak = _weak_variance(contributions, own, fit.basis, shape, seen)[:, None] * sizes * dof / left
    entries = own * sizes
    entries[:, diagonal & (entries.mean(axis=0) < 0)] = 0

    # Each component takes a degree of freedom, and so a little noise, at every grid point.
    noise, share_seen = entries.mean(axis=0), seen.mean(axis=0)
    noise[diagonal] += full.unseen
    absorbed = noise * rank / left / np.sqrt(share_seen[first] * share_seen[second])
    variance = (noise + absorbed)[diagonal]

    # The weak components' variance lies between zero and all of that. Its error counts even so.
    wanted = max(weak.mean(), 0) * shape**2
    taken = np.minimum(wanted, variance)
    entries[:, diagonal] -= taken + (weak - weak.mean()) * shape**2 * (wanted < variance)
    to_data = sample.n_curves / dof * sample.units**2
    doubt = taken * _DOUBT * rank / sample.n_points
    return NoiseParts(full, entries + absorbed, (variance - taken) * to_data, doubt)


def _weak_variance(
    contributions: Contributions, noise: Floats, basis: Floats, weights: Floats, seen: np.ndarray
) -> Floats:
    """Return each curve's estimate of c(0) by equation (1), of shape (n,).

    Each c(h) is a least-squares fit over the pairs of grid points at that lag, given that a pair
    shows c(h) times its two ``weights``, in the share of the curves that have ``seen`` both. So
    (1) is <P(e_k e_k'), J> for a sparse matrix J, which is e_k'J e_k - <N_k, QJQ>.
    """
    mask, band = contributions.sample.mask, contributions.sample.mask.band
    estimates, moved = np.zeros(len(seen)), np.zeros_like(basis)
    for lag, multiple in ((band + 1, band + 2), (band + 2, -band - 1)):
        first, second = _pairs_at(mask, lag)
        sizes = weights[first] * weights[second]
        if not (shown := sizes**2 @ (seen[:, first] & seen[:, second]).mean(axis=0)):
            return np.zeros(len(seen))
        coefficients, rows = multiple * sizes / shown, contributions.rows
        products = (rows.rows[:, first] * rows.rows[:, second]) @ coefficients
        estimates += np.bincount(rows.owner, products)
        for here, there in ((first, second), (second, first)):
            np.add.at(moved, here, coefficients[:, None] / 2 * basis[there])
    # With V = JU - U(U'JU) / 2, QJQ is J - UV' - VU', and J is zero inside the mask.
    moved -= basis @ (basis.T @ moved) / 2
    return estimates + 2 * noise @ mask.products(basis.T, moved.T).sum(axis=0)


def _pairs_at(mask: Mask, lag: int) -> tuple[Ints, Ints]:
    """Return the pairs of columns of one coordinate that lie ``lag`` steps apart along an axis."""
    places = np.column_stack([mask.positions, mask.coordinate])
    shape = places.max(axis=0) + lag + 1
    numbers = np.ravel_multi_index(places.T, shape)
    shifts = lag * np.eye(places.shape[1], dtype=int)[:-1]
    further = (np.ravel_multi_index((places + shift).T, shape) for shift in shifts)
    pairs = [np.intersect1d(one, numbers, return_indices=True)[1:] for one in further]
    first, second = np.hstack(pairs)
    return first, second
