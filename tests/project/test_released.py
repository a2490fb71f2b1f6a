"""Programs written for a released version still run, and what it stored still opens."""

import io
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

from skfda_rank import RankSelectedFPCA, Summary, plotting, simulation
from skfda_rank.simulation._checkpoint import Checkpoint

FOLDER = Path(write.__file__).parent
pytestmark = pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")


@pytest.mark.parametrize("file", ["signatures.json", "signatures-0.2.json"])
def test_every_public_name_takes_the_arguments_that_it_took(file):
    now = write.signatures()
    for name, before in json.loads((FOLDER / file).read_text()).items():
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


@pytest.mark.parametrize("case", write.CASES_OF_0_2)
def test_a_result_of_format_2_opens_whole_and_has_a_counterpart(case):
    saved = xr.load_dataset(FOLDER / f"result-0.2-{case}.nc")
    assert f"{Summary(saved)}\n" == (FOLDER / f"summary-0.2-{case}.txt").read_text("utf-8")
    assert "skfda-rank 0.2.0" in Summary(saved).methods
    for plot in (plotting.plot_scree, plotting.plot_pvalues, plotting.plot_noise_variance):
        assert np.ravel(plot(saved))[0].has_data()
    fresh = write.fitted(case).result_
    assert set(saved.attrs) <= set(fresh.attrs)
    assert set(saved.variables) <= set(fresh.variables)
    xr.testing.assert_equal(saved.rejected, fresh.rejected)


def test_a_checkpoint_opens_whole_and_resumes(tmp_path):
    path = shutil.copy(FOLDER / "checkpoint.jsonl", tmp_path)
    stored = Checkpoint(path).ranks
    assert len(stored) == 2 * 5 * 3
    resumed = simulation.run_study(**write.STUDY, checkpoint=path)
    xr.testing.assert_identical(resumed, simulation.run_study(**write.STUDY))
    assert stored.items() <= Checkpoint(path).ranks.items()


PICKLES = [f"0.1.0-{name}" for name in ("plain", "weighted")]
PICKLES += [f"0.2.0-{name}" for name in ("plain", "weighted", *write.CASES_OF_0_2)]


@pytest.mark.slow
@pytest.mark.parametrize("name", PICKLES)
def test_a_pickled_estimator_works_as_it_did(name):
    if "SKFDA_RANK_PICKLES" not in os.environ:
        pytest.skip("needs the pickles that .ci/run writes from the git history")
    stored = pickle.loads(Path(os.environ["SKFDA_RANK_PICKLES"], f"{name}.pickle").read_bytes())
    for fpca in (stored["fpca"], pickle.loads(pickle.dumps(stored["fpca"]))):
        outputs = write.outputs(fpca, stored["new"])
        for found, before in zip(outputs, stored["outputs"], strict=True):
            np.testing.assert_allclose(found, before, atol=1e-9)
    assert clone(fpca).fit(stored["curves"]).n_components_ == fpca.n_components_
    assert stored["unfitted"].fit(stored["curves"]).rank_ > 0

    test, denoised = stored["test"], stored["outputs"][3]
    assert str(test.summary()) == stored["summary"]
    # Where curves were scaled down, a test that had made no prediction gets the corrected one.
    if "curve_weight" not in test.result_:
        np.testing.assert_allclose(test.denoise().data_matrix, denoised, atol=1e-9)
    assert np.corrcoef(test.denoise().data_matrix.ravel(), denoised.ravel())[0, 1] > 0.9

    # What later versions added works on the old fit too.
    assert test.plot().axes
    assert fpca.plot().axes
    assert 0.5 < fpca.noise_free_variance_ratio_.sum() <= 1
    assert np.isfinite(fpca.score(stored["new"]))


def test_a_new_pickle_names_no_private_class_but_the_estimators(a1):
    fpca = RankSelectedFPCA().fit(a1, groups=np.arange(150) // 2, covariates=np.arange(150))
    names = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            names.update([name] * module.startswith("skfda_rank"))
            return super().find_class(module, name)

    loaded = Recorder(io.BytesIO(pickle.dumps(fpca))).load()
    assert names == {"RankSelectedFPCA", "OffDiagonalRankTest", "ExactFPCA"}
    assert loaded.test_.denoise().equals(fpca.test_.denoise())
