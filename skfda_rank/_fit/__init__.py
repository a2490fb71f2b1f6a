"""The paper's statistic: the best fit of a given rank to a covariance, away from its diagonal.

For n centred curves W on L grid points, K = W'W / n is the signal's covariance plus the noise's.
Noise that is independent from point to point adds only to the diagonal, so the paper takes

    T_q = min over C, of shape (L, q), of |off(K - CC')|²,

where off(·) sets the diagonal to zero and |·| is Frobenius's norm. We call C the *factor*, and the
sum of squares the *misfit*. The *mask* is the set of entries that are left out: the diagonal in
the paper, and more where the noise may be correlated. Nothing in this folder knows of tests.

For the paper's case, read ``RankFit`` and ``FitPath.__getitem__`` in ``path``, and ``sample`` for
the data. The rest of ``path`` only finds the minimum, with ``solve`` and the other solvers.

Each extension is a case of its own: ``mask`` for the entries left out, ``gaps`` for missing cells,
and ``design`` for the mean and the dependence between curves. By default the mean is constant and
the curves are independent, with n - 1 degrees of freedom. ``projection`` serves the sign flips.
"""

from .covariances import CovarianceStack, from_roots
from .gaps import fit_path
from .mask import Mask
from .path import FitPath, RankFit
from .projection import mask_solver
from .residual import Residual
from .sample import Sample
from .solve import Refitter, Solutions

__all__ = [
    "CovarianceStack",
    "FitPath",
    "Mask",
    "RankFit",
    "Refitter",
    "Residual",
    "Sample",
    "Solutions",
    "fit_path",
    "from_roots",
    "mask_solver",
]
