"""The paper's two theorems, as things to compute with."""

from ._limit import LimitLaw, limit_law
from ._minors import recover_diagonal
from ._psi import psi, psi_gradient, psi_hessian

__all__ = ["LimitLaw", "limit_law", "psi", "psi_gradient", "psi_hessian", "recover_diagonal"]
