"""Fixtures and settings that the whole suite shares."""

import matplotlib as mpl
import pytest
from hypothesis import settings
from matplotlib import pyplot as plt
from threadpoolctl import threadpool_limits

from skfda_rank import datasets, simulation

mpl.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture
def a1():
    """150 curves of rank 3 on 25 grid points."""
    return simulation.make_curves("A1", 150, 25, random_state=0)


@pytest.fixture
def values(a1):
    return a1.data_matrix[..., 0]


@pytest.fixture
def tecator():
    return datasets.load_tecator()


@pytest.fixture
def medfly():
    try:
        return datasets.fetch_medfly(download_if_missing=False)
    except OSError:
        pytest.skip("needs medfly1000.txt: name its folder in SKFDA_RANK_DATA")
