"""Check the summary's advice on real curves: ``python tests/benchmarks/advice.py``.

It prints the table in the book's chapter on how many components to keep. The samples are read
from the folder ``real`` in ``SKFDA_RANK_DATA``, and any that is absent is skipped.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline

from skfda_rank import OffDiagonalRankTest, RankSelectedFPCA, RankTestWarning, datasets

SAMPLES = ["canadian_precip", "canadian_temp", "dti_rcst", "electricity_monday", "gait_hip"]
SAMPLES += ["gait_knee", "gasoline", "growth", "phoneme", "poblenou"]
N_FOLDS, HIDDEN = 3, 0.2


def filling_errors(curves):
    """Return the mean numbers of components, and the errors with which they fill hidden cells."""
    rng, rows = np.random.default_rng(0), []
    test = OffDiagonalRankTest(random_state=0, progress=False)
    for training, held_out in KFold(N_FOLDS, shuffle=True, random_state=0).split(curves):
        new, row = curves.iloc[held_out], {}
        hidden = (rng.random(new.shape) < HIDDEN) & new.notna().to_numpy()
        for name, wanted in {"tested": "test", "95%": 0.95}.items():
            fpca = RankSelectedFPCA(test, wanted).fit(curves.iloc[training])
            row[f"components, {name}"] = fpca.n_components_
            if wanted != "test":
                fpca.set_params(n_components=min(fpca.n_components_, fpca.test_.model_.rank))
                fpca.fit(curves.iloc[training])
            filled = fpca.test_.denoise(new.mask(hidden)).data_matrix[..., 0]
            row[name] = np.mean((filled - new.to_numpy())[hidden] ** 2)
        rows.append(row)
    mean = pd.DataFrame(rows).mean()
    return {**mean.filter(like="components"), "ratio": (mean["95%"] / mean["tested"]) ** 0.5}


def predicting_fat():
    """Yield each choice, its components, and its R² on the Tecator spectra's usual test set."""
    spectra, contents = datasets.load_tecator(return_X_y=True)
    fpca = RankSelectedFPCA(OffDiagonalRankTest(random_state=0, progress=False))
    pipeline, key = make_pipeline(fpca, LinearRegression()), "rankselectedfpca__n_components"
    for name, choices in {"95%": [0.95], "tested": ["test"], "chosen": [*range(1, 26)]}.items():
        search = GridSearchCV(pipeline, {key: choices}, cv=N_FOLDS)
        search.fit(spectra[:172], contents.fat[:172])
        kept = search.best_estimator_[0].n_components_
        yield name, kept, round(search.score(spectra[172:], contents.fat[172:]), 3)


if __name__ == "__main__":
    warnings.simplefilter("ignore", RankTestWarning)
    folder = Path(os.environ.get("SKFDA_RANK_DATA", "."), "real")
    paths = {name: folder / f"{name}.csv" for name in SAMPLES}
    found = {name: filling_errors(pd.read_csv(p)) for name, p in paths.items() if p.exists()}
    print(pd.DataFrame(found).T.round(2).to_string(), *predicting_fat(), sep="\n")
