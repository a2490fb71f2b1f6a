"""Is rank q close enough? A test and an interval for the relative error. They are ours.

The relative error is (T_q / T_0)^½ in the population. The sum S of ``contributions.py``, over
its number of pairs, estimates T_q without the noise's bias. Call that t_q, and r = t_q / t_0.

Both are averages over pairs of curves, that is, U-statistics. So the variance of r has two parts
(Hoeffding's decomposition). The linear part, v1 = c² r², comes from each curve's mean term, and
vanishes with the error. The quadratic part, v2, does not. The transformation that makes a
variance of c² r² + v2 constant is

    z(r) = asinh(c r / v2^½) / c,                                                        (1)

and z(r) is about normal around its true value, with variance one. Since that variance is
estimated, Student's distribution replaces the normal.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtr, stdtrit

from .._fit import RankFit, Sample
from .._support.types import Floats
from .contributions import Contributions
from .dependence import pair_sums


@dataclass(frozen=True)
class Misfit:
    """t_q, with the terms that it averages.

    Attributes:
        estimate: t_q.
        terms: The mean term for each two of the m blocks of curves, (m, m).
        shares: The weight of each term in the average, (m, m).
        inflation: The factor by which a block's variance exceeds what its terms show.
        dof: The degrees of freedom of a variance that is estimated from these terms.
    """

    estimate: float
    terms: Floats
    shares: Floats
    inflation: float
    dof: float

    @classmethod
    def of(cls, sample: Sample, fit: RankFit) -> "Misfit":
        """Return the estimate of the population's T_q that noise does not inflate.

        A curve's term has the tails of a χ² with one degree of freedom, whose excess kurtosis is
        12. The sum of k independent ones has 12 / k. By Satterthwaite's rule, m such sums give a
        variance with m / (1 + 6 / k) degrees of freedom, which is n / 7 for independent curves.
        """
        sums, design = pair_sums(Contributions(sample, fit)), sample.design
        n_sums = min(design.n_curves**2 / design.n_dependent_pairs, sums.n_independent)
        dof = 1 / (1 / n_sums + 6 / sums.n_independent)
        # An exact fit leaves only rounding error.
        inexact = fit.statistic > 0
        estimate = inexact * sums.statistic / sums.n_pairs
        return cls(estimate, inexact * sums.means, sums.shares, sums.inflation, dof)

    def __add__(self, other: "Misfit") -> "Misfit":
        return replace(
            self, estimate=self.estimate + other.estimate, terms=self.terms + other.terms
        )

    def __mul__(self, factor: float) -> "Misfit":
        return replace(self, estimate=self.estimate * factor, terms=self.terms * factor)

    @property
    def null_deviation(self) -> float:
        """The estimate's standard deviation, were T_q zero."""
        return float(self.inflation * np.sqrt(2) * np.linalg.norm(self.shares * self.terms))


@dataclass(frozen=True)
class RelativeError:
    """The squared relative error r, and its sampling distribution.

    Attributes:
        ratio: r.
        deviation: v2^½, the standard deviation of r when the error is zero.
        growth: c, the standard deviation of r over r itself when the error is large.
        dof: The degrees of freedom of Student's distribution.
    """

    ratio: float
    deviation: float = 0.0
    growth: float = 1.0
    dof: float = np.inf

    @classmethod
    def of(cls, misfit: Misfit, total: Misfit) -> "RelativeError":
        """Return the error of a rank with this misfit, where rank 0 has ``total``.

        By the delta method, r varies as the average of the terms (t_q - r t_0) / t_0. With H those
        terms, centred and times their shares, v2 = 2 Σ H_ab². The rows' sums give v1, which is
        4 (Σ_a (Σ_b H_ab)² - Σ H_ab²), times (m - 1) / (m - 2) for the centring.
        """
        # Curves without signal have no relative error. This floor gives them a wide interval.
        whole = max(total.estimate, total.null_deviation)
        if not misfit.terms.any():
            return cls(0.0)
        ratio, shares = misfit.estimate / whole, misfit.shares
        terms = (misfit.terms - ratio * total.terms) / whole
        terms = shares * (terms - np.vdot(shares, terms))
        # Blocks of unequal sizes are worth fewer of equal size.
        m = max(1 / (shares.sum(axis=1) ** 2).sum(), 3)
        squares, inflation = np.vdot(terms, terms), max(misfit.inflation, total.inflation)
        linear = inflation * 4 * ((terms.sum(axis=1) ** 2).sum() - squares) * (m - 1) / (m - 2)
        deviation = float(misfit.inflation * np.sqrt(2 * squares))
        if deviation == 0:
            return cls(ratio)
        growth = max(np.sqrt(max(linear, 0)) / max(ratio, deviation), 1e-6)
        return cls(ratio, deviation, growth, min(misfit.dof, total.dof))

    @classmethod
    def of_rank_zero(cls, total: Misfit) -> "RelativeError":
        """Return the error of no components, which is everything, if there is any signal."""
        signal = total.estimate > 0 and total.null_deviation > 0
        return cls(1.0, total.null_deviation / total.estimate, 1e-6) if signal else cls(0.0)

    def _stabilised(self, ratio: float) -> float:
        """Return z(r) of equation (1)."""
        return float(np.arcsinh(self.growth * ratio / self.deviation) / self.growth)

    def pvalue(self, tolerance: float) -> float:
        """Return the p-value of the claim that the error is at most ``tolerance``."""
        if self.deviation == 0:
            return 1.0 if self.ratio <= tolerance**2 else float(np.finfo(float).tiny)
        score = self._stabilised(self.ratio) - self._stabilised(tolerance**2)
        return float(max(stdtr(self.dof, -score), np.finfo(float).tiny))

    def interval(self, confidence: float) -> Floats:
        """Return the error, its lower limit and its upper limit, as fractions.

        The limits are those of z, taken back through (1). The upper limit starts from zero if the
        estimate is negative, since no true error is.
        """
        ratios = np.full(3, self.ratio)
        if self.deviation:
            centres = np.array([self._stabilised(r) for r in (self.ratio, max(self.ratio, 0))])
            scores = centres + stdtrit(self.dof, (1 + confidence) / 2) * np.r_[-1, 1]
            ratios[1:] = (
                np.sinh(np.clip(self.growth * scores, -99, 99)) * self.deviation / self.growth
            )
        return np.sqrt(np.clip(ratios, 0, 1))
