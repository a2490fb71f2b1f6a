"""Cubic B-splines with their knots where the data are."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from .._support.types import Floats

DEGREE = 3
SMALLEST_BASIS = DEGREE + 1
_GAUSS_LEGENDRE = np.polynomial.legendre.leggauss(DEGREE + 1)


@dataclass(frozen=True)
class Basis:
    """The m B-splines of a knot sequence, whose end knots are repeated.

    A basis of one function is the constant.
    """

    knots: Floats

    @classmethod
    def at_quantiles(cls, distinct_times: Floats, size: int) -> "Basis":
        """Return ``size`` splines, with equally many of the distinct times between the knots."""
        degree = min(DEGREE, size - 1)
        breaks = np.quantile(distinct_times, np.linspace(0, 1, size - degree + 1))
        return cls(np.pad(breaks, degree, mode="edge"))

    @property
    def degree(self) -> int:
        """The degree of the polynomial pieces."""
        return int((self.knots == self.knots[0]).sum()) - 1

    @property
    def size(self) -> int:
        """The number of splines, m."""
        return len(self.knots) - self.degree - 1

    def __call__(self, times: Floats, derivative: int = 0) -> Floats:
        """Return the splines' values or derivatives, of shape (times, m).

        Beyond the end knots they keep their last values, as a cubic would run away.
        """
        inside = np.clip(times, self.knots[0], self.knots[-1])
        return BSpline(self.knots, np.eye(self.size), self.degree)(inside, derivative)

    def quadrature(self) -> tuple[Floats, Floats]:
        """Return nodes and weights that integrate the product of two of these splines exactly."""
        breaks = np.unique(self.knots)
        nodes, weights = _GAUSS_LEGENDRE
        half = np.diff(breaks)[:, None] / 2
        return (breaks[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()

    def gram(self, derivative: int = 0) -> Floats:
        """Return the m x m integrals of the products of the splines, or of their derivatives."""
        nodes, weights = self.quadrature()
        values = self(nodes, derivative)
        return values.T * weights @ values

    def approximate(self, other: "Basis", coefficients: Floats) -> Floats:
        """Return the coefficients of the functions nearest to those given in another basis."""
        nodes = self.quadrature()[0]
        return np.asarray(np.linalg.lstsq(self(nodes), other(nodes) @ coefficients)[0], float)

    def differences(self, order: int) -> Floats:
        """Return the matrix that takes first or second differences of m coefficients.

        Their sum of squares is the roughness penalty of Eilers and Marx (1996). Second
        differences allow for the knots' uneven spacing, so that a straight line has none.
        """
        first = np.diff(np.eye(self.size), axis=0)
        if order == 1:
            return first
        # A line's coefficients are its values at these averages of neighbouring knots.
        centres = np.convolve(self.knots[1:-1], np.ones(DEGREE) / DEGREE, mode="valid")
        steps = np.diff(centres)[:, None]
        return np.diff(first / steps, axis=0) * (steps[1:] + steps[:-1]) / 2
