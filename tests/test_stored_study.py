"""The stored results are what the code gives, and show what the book says they show."""

import numpy as np
import pytest
from oracles import binomial_range

from skfda_rank import datasets, simulation


@pytest.fixture(scope="module")
def study():
    return simulation.load_study()


def assert_stored(found, stored):
    expected = stored.selected_rank.sel({dim: found[dim] for dim in found.selected_rank.dims})
    np.testing.assert_array_equal(found.selected_rank, expected)


@pytest.mark.parametrize(
    ("model", "n_points", "methods", "settings"),
    [
        ("SF3", 25, ["bootstrap", "homoskedastic", "wild", "asymptotic", "bic_m"], {}),
        ("S3-het", 50, ["bootstrap", "parallel"], {}),
        ("poisson", 25, ["bootstrap", "wild", "aic_m"], {}),
        ("A1", 25, ["paper"], {"n_reps": 99, "noise_rank": 10}),
    ],
)
def test_cells_of_the_study_rerun_from_their_seeds(study, model, n_points, methods, settings):
    assert_stored(simulation.run_study(model, 150, n_points, methods, n_runs=6, **settings), study)


def test_cells_of_the_tecator_table_rerun_from_their_seeds():
    found = simulation.run_noise_study(datasets.load_tecator(), [0.05, 0.0005], n_runs=4)
    assert_stored(found, simulation.load_tecator_study())


def test_the_default_is_seldom_too_high_and_usually_right(study):
    finite = study.sel(model=[m for m in study.model.values if m[0] in "AS"], selector="bootstrap")
    error = finite.selected_rank - finite.true_rank
    assert error.count() == 46 * 200
    assert 0.035 <= (error > 0).mean() <= 0.06
    assert (error > 0).sum("run").max() <= binomial_range(200, 0.05)[1]
    assert (error == 0).mean("run").drop_sel(model="SF3").min() >= 0.9


def test_every_published_scenario_was_run(study):
    published = simulation.load_published_study()
    runs = study.selected_rank.sel(selector="bootstrap", n_samples=150).count("run").to_series()
    assert (runs[list(zip(published.model, published.n_points, strict=True))] == 200).all()
    totals = published.groupby(["model", "n_points", "selector"])["count"].sum()
    assert (totals != 100).sum() == 5
