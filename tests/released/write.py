"""Store what a user of a released version may have stored: ``python write.py WHAT FOLDER``.

Run it with that version first on ``PYTHONPATH``. The files beside it were written by b37e08f, and
those with 0.2 in their names by 318e1ad. Pickles are tied to the versions of their dependencies, so
``.ci/run`` writes those afresh.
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
SINCE_0_2 = not skfda_rank.__version__.startswith("0.1")
CASES_OF_0_2 = {
    "gaps": ("missing-30", (60, 12), {}),
    "band": ("ma1-missing-30", (100, 14), {"band": 1}),
    "tolerance": ("outlier", (60, 12), {"tolerance": 0.05}),
    "noisy-curves": ("loud-10", (60, 20), {}),
    "pair": ("pair", (60, 8), {"method": "multiscale"}),
    "all-rejected": ("ma3", (150, 20), {}),
}
STUDY = {
    "models": ["A3", "I1"],
    "n_samples": 60,
    "n_points": 12,
    "methods": ["bootstrap", "asymptotic", "aic_yao", "aic_m", "parallel"],
    "n_runs": 3,
    "n_reps": 19,
}


def fitted(name):
    """Return the fitted test of a case, or of a method."""
    model, size, settings = CASES_OF_0_2.get(name, ("A3", (60, 12), {"method": name}))
    curves = simulation.make_curves(model, *size, random_state=0)
    return curves.rank_test(n_reps=39, random_state=0, **settings)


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
    """Store netCDF results with their summaries, the signatures, and in version 0.1 a study."""
    version = "-0.2" * SINCE_0_2
    for name in CASES_OF_0_2 if SINCE_0_2 else METHODS:
        test = fitted(name)
        test.result_.to_netcdf(folder / f"result{version}-{name}.nc", engine="scipy")
        (folder / f"summary{version}-{name}.txt").write_text(f"{test.summary()}\n", "utf-8")
    if not SINCE_0_2:
        simulation.run_study(**STUDY, checkpoint=folder / "checkpoint.jsonl")
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in signatures().items())
    (folder / f"signatures{version}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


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
    """Store estimators with their outputs. Each case reaches other private classes."""
    unequal = replace(simulation.get_model("A3"), noise=lambda t: np.geomspace(0.1, 20, len(t)))
    cases = {"plain": ("A3", (60, 12), {}), "weighted": (unequal, (30, 70), {})}
    for name, (model, size, settings) in (cases | (CASES_OF_0_2 if SINCE_0_2 else {})).items():
        curves, new = (simulation.make_curves(model, *size, random_state=s) for s in (0, 1))
        test = OffDiagonalRankTest(n_reps=39, random_state=0, **settings)
        fpca = RankSelectedFPCA(test).fit(curves)
        # The FPCA's own test has made a prediction, and this one has not.
        stored = {"test": test.fit(curves), "fpca": fpca, "unfitted": OffDiagonalRankTest(0.1)}
        stored |= {"curves": curves, "new": new, "outputs": outputs(fpca, new)}
        stored["summary"] = str(test.summary())
        (folder / f"{skfda_rank.__version__}-{name}.pickle").write_bytes(pickle.dumps(stored))


if __name__ == "__main__":
    warnings.simplefilter("ignore", skfda_rank.RankTestWarning)
    destination = Path(sys.argv[2])
    destination.mkdir(parents=True, exist_ok=True)
    {"files": files, "pickles": pickles}[sys.argv[1]](destination)
