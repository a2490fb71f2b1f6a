"""The choice that ``method="auto"`` makes. It never changes the hypothesis."""

from dataclasses import dataclass

from .._calibration.wild import split_residuals
from .._fit import Sample
from .assumptions import curve_noise_score
from .band import CORRELATED, Trial
from .search import final_step

# Unequal noise with a score of z moves the bootstrap's pivot by about z (2 / n)^½ standard
# deviations. So with fewer than 144 curves the limit falls, as √n / 6.
_EQUAL_NOISE = 2.0
# About a second of the bootstrap's work, at the default number of replicates.
_WORK = 130_000


@dataclass(frozen=True)
class Choice:
    """A method, and why it was chosen, as the end of a sentence."""

    method: str
    reason: str


def choose_method(pilot: Trial, last_rank: int) -> Choice:
    """Return the paper's bootstrap if it is valid and quick, judged by the multiplier's search.

    The noise is checked at the multiplier's rank. The bootstrap's own would not do, as a rank
    that is too high absorbs the evidence. ``last_rank`` is the highest that the bootstrap may test.
    """
    sample, final = pilot.path.sample, final_step(pilot.steps)
    if (sample.curve_weights < 1).any():
        return Choice("multiplier", "some curves are far louder than the rest")
    if final.fit.statistic > 0:
        if abs(pilot.score) >= CORRELATED:
            return Choice("multiplier", "the residuals are not those of independent noise")
        score = curve_noise_score(split_residuals(sample.values, final.fit.basis)[1], final.rank)
        if score > min(_EQUAL_NOISE, sample.n_curves**0.5 / 6):
            return Choice("multiplier", "the noise may differ in size between curves")
    if _work(sample, last_rank if final.rejected else final.rank) > _WORK:
        return Choice("multiplier", "the bootstrap would be slow at this size and rank")
    return Choice("bootstrap", "nothing in the noise speaks against the paper's method")


def _work(sample: Sample, rank: int) -> float:
    """Return the cost of one replicate of each rank up to this one, in arbitrary units."""
    n, n_points = sample.n_curves, sample.n_points
    size = n_points * min(n_points, 2 * n)
    return sum(size * (1 + q / 6) + n * q / 2 for q in range(1, rank + 1))
