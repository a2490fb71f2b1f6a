"""Store what a user of a released version may have stored: ``python write.py WHAT FOLDER``.

Run it with that version first on ``PYTHONPATH``. The files beside it were written by b37e08f.
Pickles are tied to the versions of their dependencies, so ``.ci/run`` writes those afresh.
"""

import inspect
import json
import pickle
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import skfda_rank
from skfda_rank import OffDiagonalRankTest, RankSelectedFPCA, simulation

METHODS = ("bootstrap", "wild", "asymptotic", "paper")
STUDY = {
    "models": ["A3", "I1"],
    "n_samples": 60,
    "n_points": 12,
    "methods": ["bootstrap", "asymptotic", "aic_yao", "aic_m", "parallel"],
    "n_runs": 3,
    "n_reps": 19,
}


def fitted(method):
    curves = simulation.make_curves("A3", 60, 12, random_state=0)
    return curves.rank_test(method=method, n_reps=39, random_state=0)


def signatures():
    """Return the parameters of each public function, class and method, by dotted name."""
    found = {}
    parts = ("criteria", "datasets", "plotting", "simulation", "theory")
    for module in (skfda_rank, *(getattr(skfda_rank, part) for part in parts)):
        for name in module.__all__:
            item = getattr(module, name)
            members = vars(item).items() if inspect.isclass(item) else ()
            public = {f"{name}.{key}": value for key, value in members if key[0] != "_"}
            for label, value in {name: item, **public}.items():
                known = callable(value) and name != "RankTestWarning"
                parameters = inspect.signature(value).parameters.values() if known else ()
                found[f"{module.__name__}.{label}"] = [[p.name, p.kind.name] for p in parameters]
    return found


def files(folder):
    for method in METHODS:
        test = fitted(method)
        test.result_.to_netcdf(folder / f"result-{method}.nc", engine="scipy")
        (folder / f"summary-{method}.txt").write_text(f"{test.summary()}\n", "utf-8")
    simulation.run_study(**STUDY, checkpoint=folder / "checkpoint.jsonl")
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in signatures().items())
    (folder / "signatures.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def outputs(fpca, new):
    """Return what a fitted ``RankSelectedFPCA`` can tell, as arrays."""
    test, scores = fpca.test_, fpca.transform(new)
    functions = (
        fpca.inverse_transform(scores),
        test.denoise(),
        test.denoise(new),
        test.covariance(),
        test.noise_variance(),
    )
    return [scores, test.result_.pvalue.values, *(fd.data_matrix for fd in functions)]


def pickles(folder):
    """Store estimators with their outputs. The long, unequal grid reaches other classes."""
    unequal = replace(simulation.get_model("A3"), noise=lambda t: np.geomspace(0.1, 20, len(t)))
    for name, model, size in (("plain", "A3", (60, 12)), ("weighted", unequal, (30, 70))):
        curves, new = (simulation.make_curves(model, *size, random_state=s) for s in (0, 1))
        fpca = RankSelectedFPCA(OffDiagonalRankTest(n_reps=39, random_state=0)).fit(curves)
        stored = {"fpca": fpca, "unfitted": OffDiagonalRankTest(0.1), "curves": curves, "new": new}
        stored["outputs"] = outputs(fpca, new)
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(stored))


if __name__ == "__main__":
    warnings.simplefilter("ignore", skfda_rank.RankTestWarning)
    destination = Path(sys.argv[2])
    destination.mkdir(parents=True, exist_ok=True)
    {"files": files, "pickles": pickles}[sys.argv[1]](destination)
