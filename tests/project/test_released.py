"""Programs written for a released version still run, and what it stored still opens."""

import json
import os
import pickle
import pkgutil
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from released import write
from sklearn.base import clone

from skfda_rank import Summary, plotting, simulation
from skfda_rank.simulation._checkpoint import Checkpoint

FOLDER = Path(write.__file__).parent
pytestmark = pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")


def test_every_public_name_takes_the_arguments_that_it_took():
    now = write.signatures()
    for name, before in json.loads((FOLDER / "signatures.json").read_text()).items():
        pkgutil.resolve_name(name)
        positional = [entry for entry in before if entry[1] != "KEYWORD_ONLY"]
        assert now.get(name, [])[: len(positional)] == positional, name
        assert {entry[0] for entry in before} <= {entry[0] for entry in now.get(name, [])}, name


@pytest.mark.parametrize("method", write.METHODS)
def test_a_result_opens_whole(method):
    saved = xr.load_dataset(FOLDER / f"result-{method}.nc")
    assert f"{Summary(saved)}\n" == (FOLDER / f"summary-{method}.txt").read_text("utf-8")
    plots = [plotting.plot_scree, plotting.plot_pvalues, plotting.plot_noise_variance]
    for plot in plots + [plotting.plot_bootstrap] * (method != "asymptotic"):
        assert np.ravel(plot(saved))[0].has_data()


@pytest.mark.parametrize("method", write.METHODS)
def test_a_named_method_gives_the_result_that_it_gave(method):
    saved, fresh = xr.load_dataset(FOLDER / f"result-{method}.nc"), write.fitted(method).result_
    assert set(saved.attrs) <= set(fresh.attrs)
    xr.testing.assert_allclose(saved, fresh[list(saved)], rtol=1e-3)


def test_a_checkpoint_opens_whole_and_resumes(tmp_path):
    path = shutil.copy(FOLDER / "checkpoint.jsonl", tmp_path)
    stored = Checkpoint(path).ranks
    assert len(stored) == 2 * 5 * 3
    resumed = simulation.run_study(**write.STUDY, checkpoint=path)
    xr.testing.assert_identical(resumed, simulation.run_study(**write.STUDY))
    assert stored.items() <= Checkpoint(path).ranks.items()


@pytest.mark.parametrize("name", ["plain", "weighted"])
def test_a_pickled_estimator_works_as_it_did(name):
    if "SKFDA_RANK_PICKLES" not in os.environ:
        pytest.skip("needs the pickles that .ci/run writes from the git history")
    path = Path(os.environ["SKFDA_RANK_PICKLES"], f"{name}.pickle")
    stored = pickle.loads(path.read_bytes())
    for fpca in (stored["fpca"], pickle.loads(pickle.dumps(stored["fpca"]))):
        for found, before in zip(
            write.outputs(fpca, stored["new"]), stored["outputs"], strict=True
        ):
            np.testing.assert_allclose(found, before, atol=1e-9)
        assert fpca.test_.result_.verdict in str(fpca.test_.summary())
        assert fpca.test_.plot().axes
        assert clone(fpca).fit(stored["curves"]).n_components_ == fpca.n_components_
    assert stored["unfitted"].fit(stored["curves"]).result_.method == "bootstrap"
