"""Is rank q close enough? A test and an interval for the relative error. They are ours.

The relative error is (T_q / T_0)^½ in the population. With ν = n - 1 - q, S / (ν (ν - 1))
estimates T_q; call that t_q, and r = t_q / t_0. Both are averages over pairs of curves, so the
variance of r has two parts: v1, which grows with r², and v2, which does not. An inverse
hyperbolic sine makes the two one constant, and on that scale r is about normal.

The variance is itself estimated, from terms with the tails of a χ² with one degree of freedom.
By Satterthwaite's rule, n of those are worth n / 7, so Student's law replaces the normal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit

from .._fit import RankFit, Sample
from .._support.types import Floats
from .contributions import Contributions


@dataclass(frozen=True)
class Misfit:
    """t_q, and the matrix of terms, one for each pair of curves or blocks, that it averages."""

    estimate: float
    terms: Floats

    @classmethod
    def of(cls, sample: Sample, fit: RankFit) -> "Misfit":
        """Return the estimate of the population's T_q that noise does not inflate."""
        contributions = Contributions(sample, fit)
        statistic, matrix = contributions.pair_sums
        n, dof = sample.n_curves, sample.n_curves - 1 - fit.rank
        sizes = contributions.by_block(np.ones(n))
        inexact = fit.statistic > 0
        terms = matrix / np.outer(sizes, sizes) * (n - 1) / dof
        return cls(inexact * statistic / (dof * (dof - 1)), inexact * terms)

    def __add__(self, other: "Misfit") -> "Misfit":
        return Misfit(self.estimate + other.estimate, self.terms + other.terms)

    def __mul__(self, factor: float) -> "Misfit":
        return Misfit(self.estimate * factor, self.terms * factor)

    @property
    def null_deviation(self) -> float:
        """The estimate's standard deviation, were T_q zero."""
        size = len(self.terms)
        return float(np.sqrt(2 * np.vdot(self.terms, self.terms)) / (size * (size - 1)))


@dataclass(frozen=True)
class RelativeError:
    """r, with its standard deviation at zero, v2^½, and its relative one when it is large, c."""

    ratio: float
    deviation: float = 0.0
    growth: float = 1.0
    dof: float = np.inf

    @classmethod
    def of(cls, misfit: Misfit, total: Misfit, n_curves: int) -> "RelativeError":
        """Return the error of a rank with this misfit, where rank 0 has ``total``."""
        # Curves without signal have no relative error. This floor gives them a wide interval.
        whole = max(total.estimate, total.null_deviation)
        if not misfit.terms.any():
            return cls(0.0)
        ratio, m = misfit.estimate / whole, len(misfit.terms)
        terms = (misfit.terms - ratio * total.terms) / whole
        terms -= terms.sum() / (m * (m - 1))
        np.fill_diagonal(terms, 0)
        squares = np.vdot(terms, terms)
        linear = 4 * ((terms.sum(axis=1) ** 2).sum() - squares) / (m**2 * (m - 1) * (m - 2))
        deviation = float(np.sqrt(2 * squares) / (m * (m - 1)))
        if deviation == 0:
            return cls(ratio)
        growth = max(np.sqrt(max(linear, 0)) / max(ratio, deviation), 1e-6)
        return cls(ratio, deviation, growth, n_curves / 7)

    @classmethod
    def of_rank_zero(cls, total: Misfit) -> "RelativeError":
        """Return the error of no components, which is everything, if there is any signal."""
        signal = total.estimate > 0 and total.null_deviation > 0
        return cls(1.0, total.null_deviation / total.estimate, 1e-6) if signal else cls(0.0)

    def _stabilised(self, ratio: float) -> float:
        return float(np.arcsinh(self.growth * ratio / self.deviation) / self.growth)

    def pvalue(self, tolerance: float) -> float:
        """Return the p-value of the claim that the error is at most ``tolerance``."""
        if self.deviation == 0:
            return 1.0 if self.ratio <= tolerance**2 else float(np.finfo(float).tiny)
        score = self._stabilised(self.ratio) - self._stabilised(tolerance**2)
        return float(max(stdtr(self.dof, -score), np.finfo(float).tiny))

    def interval(self, confidence: float) -> Floats:
        """Return the error, its lower limit and its upper limit, as fractions.

        The upper limit starts from zero if the estimate is negative, which no error is.
        """
        ratios = np.full(3, self.ratio)
        if self.deviation:
            centres = np.array([self._stabilised(r) for r in (self.ratio, max(self.ratio, 0))])
            scores = centres + stdtrit(self.dof, (1 + confidence) / 2) * np.r_[-1, 1]
            ratios[1:] = (
                np.sinh(np.clip(self.growth * scores, -99, 99)) * self.deviation / self.growth
            )
        return np.sqrt(np.clip(ratios, 0, 1))
