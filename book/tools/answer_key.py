"""Print the problem set's answers as CSV, a row a student: ``answer_key.py SEED [SEED ...]``."""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from myst_nb.core.read import read_myst_markdown_notebook
from scipy import stats

from skfda_rank import RankTestWarning, offdiagonal_fit, theory

PAGE = Path(__file__).parents[1] / "problem-set.md"


def load_draw() -> Callable[[int], tuple[Any, ...]]:
    """Return the page's own function that draws a student's data, so the two cannot differ."""
    cells = read_myst_markdown_notebook(PAGE.read_text("utf-8")).cells
    (cell,) = (cell for cell in cells if "draw" in cell.metadata.get("tags", []))
    names: dict[str, Any] = {"SEED": 0, "print": str}  # The cell's own printing is silenced.
    exec(cell.source, names)
    return names["draw"]


def solve(triad: Any, first: Any, second: Any, truth: dict[str, Any]) -> dict[str, Any]:
    """Return the nine answers, and then the true ranks, which a test misses now and then."""
    values = first.data_matrix[..., 0]
    n, L = values.shape
    spectrum = np.linalg.eigvalsh(np.cov(values.T))[::-1]
    q = first.rank_test(method="bootstrap", random_state=0).rank_

    fit, c = offdiagonal_fit(values, q), (n - 1 - q) / n
    variance, dof = fit.noise_variance.mean() / c, ((L - q) ** 2 - (L + q)) // 2
    band = int(truth["fault"] == "correlated noise")
    return {
        "noise": (np.diag(triad) - theory.recover_diagonal(triad, 1)).round().astype(int).tolist(),
        "for 95%": int(np.searchsorted(spectrum.cumsum(), 0.95 * spectrum.sum())) + 1,
        "rank": q,
        "variance": round(variance, 3),
        "dof": dof,
        "p": round(stats.chi2.sf(n * fit.statistic / (2 * c * variance**2), dof), 3),
        # A component of variance 0.01 has the eigenvalue 0.01 L in the covariance matrix.
        "curves": round(3.29 * L * (variance / (0.01 * L)) ** 2),
        "fault": truth["fault"],
        "second rank": second.rank_test(band=band, random_state=0).rank_,
        "true rank": int(truth["ranks"][0]),
        "true second rank": int(truth["ranks"][1]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="+", help="the students' numbers")
    seeds, draw = parser.parse_args().seeds, load_draw()
    if min(seeds) < 0:
        parser.error("a seed cannot be negative")
    warnings.simplefilter("ignore", RankTestWarning)
    key = pd.DataFrame([solve(*draw(seed)) for seed in seeds], pd.Index(seeds, name="seed"))
    print(key.to_csv(lineterminator="\n"), end="")


if __name__ == "__main__":
    main()
