"""The paper's re-ranking bootstrap (its section 2.4), corrected to hold its level.

To learn how large T_q is when the rank is q, we need samples that are like the data but have
exactly that rank. So each curve is replaced by its prediction from the rank-q fit CC', which
*re-ranks* the sample. The predictions are resampled, and fresh noise is added. A replicate
curve is

    C (f* + (I - R)^½ g) + D^½ e,                                                       (1)

where g and e are standard normal, D holds the noise variances, and f* is a row drawn from the n x q
factor scores F = W K⁺ C. Here W holds the centred curves, K = W'W / n, and ⁺ is the pseudo-inverse.
These are not PCA's scores, but predictions, which are shrunk toward the mean. So their covariance
R = F'F / n is below I in the population, and the term in g makes up the difference. The replicates
then have covariance CC' + D.

Three things differ from the printed steps, which are in ``paper.py`` and reject too often:

- D comes from the rank-q fit, with its degrees of freedom restored. A fit of a higher rank has
  absorbed some of the noise.
- Where chance takes an eigenvalue of R above 1, the scores are scaled down. Clipping an L x L
  matrix instead would give the replicates more than q components.
- The pivot is T / Σ_{i≠j} D0_i D0_j, with D0 the diagonal of K - CC'. Entry (i, j) of K has a
  sampling variance of about D_i D_j / n from the noise, so the pivot's distribution hardly
  depends on the size of D. T alone makes the test cautious as L nears n.
"""

import numpy as np

from .._fit import Solutions
from .._support.draws import gaussian_root
from .._support.types import Floats
from .base import Bootstrap, Evidence, Hypothesis, Runner, compare, ratio, sum_of_pairs


def calibrate(hypothesis: Hypothesis, run: Runner) -> Evidence:
    """Compare T / sum(D0_i D0_j) with its values in re-ranked replicates."""
    return compare(RerankingBootstrap(hypothesis), run)


class RerankingBootstrap(Bootstrap):
    """Resampled factor scores plus Gaussian noise: equation (1)."""

    def __init__(self, hypothesis: Hypothesis) -> None:
        super().__init__(hypothesis)
        sample, fit = hypothesis.sample, hypothesis.fit
        scores = sample.scores(fit.factor)
        # The eigenvalues and eigenvectors of R.
        variances, axes = np.linalg.eigh(scores.T @ scores / sample.n_curves)
        # Scores with variance above one are scaled down to it, and get nothing added.
        self._scores = scores @ (axes / np.sqrt(np.maximum(variances, 1))) @ axes.T
        self._top_up = (axes * np.sqrt(np.maximum(1 - variances, 0))) @ axes.T
        self.noise = hypothesis.noise
        self.observed_pivot = float(self._pivot(np.array(fit.statistic), fit.noise))
        n_rows = min(sample.n_curves, sample.n_points + fit.rank)
        self.numbers_per_replicate = max(n_rows * sample.n_points, scores.size)

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Return Z, of shape (size, rows, L), with each Z'Z the covariance of a sample from (1).

        In distribution this equals the plain recipe, which takes several times as long::

            scores = F[rng.integers(n, size=n)] + rng.normal(size=(n, q)) @ top_up
            curves = scores @ C.T + rng.normal(size=(n, L)) * sqrt(D)
            Z = (curves - curves.mean(axis=0)) / sqrt(n)

        But the curves are never formed. Rotating a centred sample's n - 1 degrees of freedom
        changes neither its covariance nor the distribution of Gaussian noise. So the scores are
        rotated into the first q rows, as a triangular root of their scatter. The other rows are
        pure noise, and a Wishart matrix's triangular root stands in for them. Z has at most q + L
        rows.
        """
        (n, rank), dof = self._scores.shape, self.hypothesis.sample.design.dof
        # A replicate has a constant mean, and as many degrees of freedom as the data.
        n_drawn = dof + 1
        resampled = self._scores.take(rng.integers(n, size=(size, n_drawn)), axis=0)
        total = np.ones(n_drawn) @ resampled
        scatter = resampled.mT @ resampled - total[:, :, None] * total[:, None] / n_drawn

        # The scores f* + (I - R)^½ g, in axes where f* has only q rows: (size, at most 2q, q).
        scores = gaussian_root(rng, size, dof, rank, rank) @ self._top_up
        scores[:, :rank] += _triangular_root(scatter)

        # The noise D^½ e, and then the signal, in new axes where those scores have only q rows.
        roots = gaussian_root(rng, size, dof, rank, len(self.noise))
        roots *= np.sqrt(self.noise / n)
        factor = self.hypothesis.fit.factor
        roots[:, :rank] += _triangular_root(scores.mT @ scores / n_drawn) @ factor.T
        return roots

    def pivots(self, roots: Floats, solutions: Solutions) -> Floats:
        return self._pivot(solutions.misfit, solutions.noise)

    def _pivot(self, statistic: Floats, noise: Floats) -> Floats:
        """Return T / Σ_{i≠j} D0_i D0_j, for misfits of shape (...) and variances (..., L)."""
        return ratio(statistic, sum_of_pairs(self.hypothesis.pooled(noise)))


def _triangular_root(scatter: Floats) -> Floats:
    """Return the triangular X with X'X = scatter, for each matrix of a stack (size, q, q).

    The scores have about unit size, so a small ridge is harmless, and lets them be collinear.
    """
    return np.asarray(np.linalg.cholesky(scatter + 1e-9 * np.eye(scatter.shape[1]))).mT
