"""The whole analysis: weigh the curves, choose the band and method, search, and check."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from .._calibration import SIGN_FLIPS
from .._fit import FitPath, Sample, fit_path
from .._input import Curves
from .._support.progress import Progress
from .._support.types import Floats, Ints
from .assumptions import Findings, check_assumptions
from .band import choose_band, left_over_correlation, trial
from .errors import ErrorPath
from .method import Choice, choose_method
from .search import Step, final_step, search, search_within
from .settings import Settings, rank_limit, sign_flips_needed
from .signal import Signal
from .weights import weighted_sample

ADVISED_TOLERANCES = (0.05, 0.02, 0.01)
# A lower rank than this is of use as it stands.
_HIGH_RANK = 5


@dataclass(frozen=True)
class Analysis:
    """All that was learnt from a sample of curves.

    Attributes:
        settings: The settings, with the method and the band that were used.
        path: The fits that were tested. Its sample has the weights and the mask.
        errors: The relative errors, which use no weights.
        choice: What ``method="auto"`` chose, if it was asked to.
        chose_band: Whether ``band="auto"`` was asked for.
        close_ranks: If the search ended high, the rank that each advised tolerance selects.
    """

    curves: Curves
    settings: Settings
    path: FitPath
    errors: ErrorPath
    steps: list[Step]
    findings: Findings = field(default_factory=Findings)
    choice: Choice | None = None
    chose_band: bool = False
    close_ranks: dict[float, int | None] = field(default_factory=dict)

    @property
    def final(self) -> Step:
        """The selected rank's step, or the last one if all were rejected."""
        return final_step(self.steps)

    @property
    def limit(self) -> int:
        """The highest rank that the data let this method test, whatever ``max_rank`` is."""
        if self.settings.tolerance:
            return self.errors.limit
        return rank_limit(self.path.sample, self.settings.method)

    @cached_property
    def signal(self) -> Signal:
        """The model of the final rank."""
        final = self.final
        sample = self.path.completed(final.rank)
        return Signal.of(self.curves, sample, final.fit, self.settings.homoskedastic)

    @property
    def confidence(self) -> float:
        """The confidence of an interval whose lower limit gives the tolerance test."""
        return max(1 - 2 * self.settings.alpha, 0.0)

    def eigenvalues(self, ranks: Ints) -> Floats:
        """Return eigenvalues of the covariance without weights, with any gaps filled."""
        raw = self.errors.raw
        if raw.missing is None:
            return raw.eigenvalues(ranks)
        sample = self.path.completed(self.final.rank)
        return sample.eigenvalues(ranks, raw.weights / sample.weights)


def analyse(curves: Curves, raw: Sample, settings: Settings, progress: Progress) -> Analysis:
    """Test the curves, of which ``raw`` is the unweighted sample."""
    choice, chose_band = _forced_choice(raw, settings), settings.band is None
    if choice:
        settings = replace(settings, method=choice.method)
    raw = raw.with_band(settings.band or 0)
    path, errors = _fits(curves, raw, settings, progress)
    settings = replace(settings, band=path.sample.mask.band)

    pilot = None
    if settings.method == "auto":
        pilot = trial(path, settings, progress)
        choice = choose_method(pilot, settings.last_rank(raw))
        settings = replace(settings, method=choice.method)
    if settings.tolerance:
        path, steps = errors.path, search_within(errors, settings, progress)
    elif pilot and settings.method == "multiplier" and settings.stop_early:
        steps = pilot.steps
    else:
        steps = search(path, settings, progress, curves.points[curves.varying])

    final = final_step(steps)
    findings = check_assumptions(curves, errors.raw, path.completed(final.rank), steps, settings)
    analysis = Analysis(curves, settings, path, errors, steps, findings, choice, chose_band)
    if settings.tolerance:
        return analysis
    # A search that max_rank cut short leaves smooth components, which are correlated too.
    if (settings.band == 0 or chose_band) and not (final.rejected and final.rank < analysis.limit):
        known = pilot.score if pilot and pilot.rank == final.rank else None
        findings = replace(findings, correlation_score=left_over_correlation(path, final, known))
    return replace(analysis, findings=findings, close_ranks=_close_ranks(analysis, findings))


def _forced_choice(raw: Sample, settings: Settings) -> Choice | None:
    """Return what ``method="auto"`` must choose, if that needs no look at the noise."""
    if settings.method != "auto":
        return None
    if need := sign_flips_needed(raw, settings):
        return Choice("multiplier", f"the paper's bootstrap cannot take {need}")
    if settings.homoskedastic:
        return Choice("bootstrap", "homoskedastic=True asks for the paper's bootstrap")
    if settings.min_rank > rank_limit(raw, "multiplier"):
        return Choice("bootstrap", "there are too few curves to flip their signs")
    return None


def _fits(
    curves: Curves, raw: Sample, settings: Settings, progress: Progress
) -> tuple[FitPath, ErrorPath]:
    """Return the weighted fits and the unweighted errors, under the band that is chosen."""
    weigh = settings.downweight and not settings.homoskedastic and settings.method != "paper"
    weigh = weigh and (settings.band is None or not settings.tolerance)
    loud = weigh and settings.method in ("auto", *SIGN_FLIPS)
    sample = weighted_sample(curves.table, raw, points=weigh, curves=loud)
    path = choose_band(sample, settings, progress) if settings.band is None else fit_path(sample)
    if sample is raw:
        return path, ErrorPath(path.sample, path)
    return path, ErrorPath(raw.with_band(path.sample.mask.band))


def _close_ranks(analysis: Analysis, findings: Findings) -> dict[float, int | None]:
    """Return the ranks within the advised tolerances, if the exact rank is of little use."""
    final, settings, errors = analysis.final, analysis.settings, analysis.errors
    doubtful = final.rejected or findings.correlation_score is not None
    first = max(settings.min_rank, 1)
    if not (doubtful or final.rank >= _HIGH_RANK) or first > errors.limit:
        return {}
    last = settings.last_rank(errors.raw)

    def least(tolerance: float, last: int) -> int | None:
        return errors.least_within(tolerance, settings.alpha, first, last)

    if not doubtful and least(ADVISED_TOLERANCES[0], final.rank - 1) is None:
        return {}
    return {tolerance: least(tolerance, last) for tolerance in ADVISED_TOLERANCES}
