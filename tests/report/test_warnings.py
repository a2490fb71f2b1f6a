"""Each warning appears when it should, names its remedy, and stays in the result."""

import warnings

import numpy as np
import pytest
from skfda import FDataGrid
from skfda.representation.basis import BSplineBasis

from skfda_rank import OffDiagonalRankTest, RankTestWarning, datasets, simulation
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


@pytest.mark.slow
@pytest.mark.parametrize("model", ["poisson", "curve-scaled"])
def test_noise_that_differs_between_curves_names_wild(model):
    samples = [simulation.make_curves(model, random_state=seed) for seed in range(30)]
    assert sum('method="wild"' in messages(fd, method="asymptotic") for fd in samples) >= 27
    assert 'method="wild"' in messages(samples[0], method="bootstrap")
    assert not messages(samples[0])
    assert not messages(samples[0], method="wild")


@pytest.mark.slow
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
    curves = FDataGrid(datasets.load_tecator(distinct=True).data_matrix[:, ::10, 0])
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
    text = messages(np.vstack([values, values[:2]]))
    assert "2 of the 152 curves are exact repeats" in text
    assert "curve 150 repeats curve 0" in text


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


def test_a_band_that_is_too_narrow():
    noise = np.lib.stride_tricks.sliding_window_view(
        np.random.default_rng(1).normal(size=(150, 32)), 3, axis=1
    ).sum(axis=2)
    clean = simulation.make_curves("A3", 150, 30, noisy=False, random_state=0).data_matrix[..., 0]
    assert "correlation beyond band=1" in messages(clean + noise, band=1)
    assert not messages(clean + noise, band=2)


def test_smoothed_curves(a1):
    smoothed = a1.to_basis(BSplineBasis(a1.domain_range, 7)).to_grid(a1.grid_points)
    assert "rank 7 fits them exactly. Smoothing is the likely cause" in messages(smoothed)
    rounded = smoothed.copy(data_matrix=smoothed.data_matrix.round(3))
    assert "next to no noise" in rounded.rank_test(n_reps=39, random_state=0).result_.notes


def test_a_tolerance_that_was_meant_as_a_share(a1):
    assert "RankSelectedFPCA(n_components=0.95)" in messages(a1, tolerance=0.95)


def test_a_tolerance_says_that_its_rank_is_a_lower_bound():
    result = simulation.make_curves("I1", 60, 25, random_state=0).rank_test(tolerance=0.05).result_
    error = float(result.error[-1])
    assert error > 0.05
    assert f"lower bound: its own error is estimated at {100 * error:.3g}%" in result.verdict


@pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")
def test_a_tolerance_that_selects_more_than_the_exact_test_says_why():
    curves = simulation.make_curves("outlier", random_state=0)
    close, exact = curves.rank_test(tolerance=0.001), curves.rank_test(random_state=0)
    assert close.rank_ > exact.rank_
    assert f"The exact test stops at rank {exact.rank_}" in close.result_.notes


@pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")
def test_a_second_look_notes_most_components_that_the_default_misses():
    samples = (simulation.make_curves("SF3", 150, 25, random_state=seed) for seed in range(14))
    tests = [fd.rank_test(n_reps=39, random_state=0) for fd in samples]
    noted = ["A second look" in test.result_.notes for test in tests if test.rank_ == 5]
    assert len(noted) >= 4
    assert np.mean(noted) >= 0.6


def test_points_that_were_never_seen_together_are_named():
    curves = simulation.make_curves("circle-cohorts", 120, 12, random_state=0)
    assert not messages(curves)
    assert "never observed together" in curves.rank_test(n_reps=39, random_state=0).result_.notes


def test_an_overlap_of_fewer_points_than_components(values):
    values[:75, 13:] = values[75:, :12] = np.nan
    assert "overlap too little" in messages(values, min_rank=2, max_rank=2)
