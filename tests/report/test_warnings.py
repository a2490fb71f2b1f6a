"""Each warning appears when it should, names its remedy, and stays in the result."""

import warnings

import numpy as np
import pytest

from skfda_rank import OffDiagonalRankTest, RankTestWarning, simulation
from skfda_rank._fit import newton, solve


def messages(data, **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        test = OffDiagonalRankTest(**{"n_reps": 39, "random_state": 0} | settings).fit(data)
    assert all(w.category is RankTestWarning and w.filename == __file__ for w in caught)
    raised = [str(w.message) for w in caught]
    assert test.result_.attrs["warnings"].splitlines() == raised
    assert all(message in " ".join(str(test.summary()).split()) for message in raised)
    return " ".join(raised)


@pytest.mark.parametrize("model", ["poisson", "curve-scaled"])
def test_noise_that_differs_between_curves_names_wild(model):
    samples = [simulation.make_curves(model, random_state=seed) for seed in range(30)]
    assert sum('method="wild"' in messages(fd, method="asymptotic") for fd in samples) >= 27
    assert 'method="wild"' in messages(samples[0], method="bootstrap")
    assert not messages(samples[0])
    assert not messages(samples[0], method="wild")


def test_the_papers_models_raise_nothing():
    """Those of infinite rank are left out: many weak components look like correlated noise."""
    names = [name for name in simulation.MODELS if name[0] in "AS"]
    samples = [simulation.make_curves(name, random_state=s) for name in names for s in range(6)]
    assert len(names) == 13
    assert sum(bool(messages(fd)) for fd in samples) <= 0.02 * len(samples)


@pytest.mark.parametrize("model", ["ma1", "ma3", "differenced", "ar1-0.1", "ar1-0.6"])
def test_correlated_noise_gets_one_warning_with_its_remedy(model):
    text = messages(simulation.make_curves(model, 300, 25, random_state=0))
    assert text.count("short-range correlation") == 1
    for phrase in ("many weak components look the same", 'band="auto"'):
        assert phrase in text


def test_rejecting_every_rank_is_a_note_that_names_smoothing():
    curves = simulation.make_curves("A5", 150, 9, random_state=0)
    assert not messages(curves)
    assert not messages(curves, max_rank=2)
    notes = curves.rank_test(random_state=0).result_.notes
    assert "rank_=5 is only the highest rank tested, plus one" in notes
    assert "Smoothing" in notes


def test_contradicted_homoskedasticity(a1):
    assert "Use homoskedastic=False" in messages(
        simulation.make_curves("I3", random_state=0), homoskedastic=True
    )
    assert not messages(a1, homoskedastic=True)


def test_repeated_curves(values):
    assert "2 of the 152 curves are exact repeats" in messages(np.vstack([values, values[:2]]))


def test_the_printed_method(a1):
    assert 'use method="bootstrap"' in messages(a1, method="paper")


def test_a_component_spent_on_one_grid_point():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(500, 10))
    values[:, 4] += values.sum(axis=1)
    assert "grid point 4 alone" in messages(values, max_rank=1)


def test_unconverged_fits(a1, monkeypatch):
    monkeypatch.setattr(solve, "step_budget", lambda n_points: 1)
    monkeypatch.setattr(newton, "_MAX_STEPS", 0)
    assert "did not converge at rank 1" in messages(a1)
