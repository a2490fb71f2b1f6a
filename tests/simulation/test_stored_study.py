"""The stored results are what the code gives, and show what the book says they show."""

import numpy as np
import pandas as pd
import pytest
from oracles import binomial_range

from skfda_rank import datasets, simulation
from skfda_rank._support.data_files import data_path
from skfda_rank.criteria import CRITERIA
from skfda_rank.simulation import _faults, _power, _tolerance
from skfda_rank.simulation._cases import CountPlan
from skfda_rank.simulation._catalogue import FINITE_RANK, HETEROSKEDASTIC
from skfda_rank.simulation._design import design
from skfda_rank.simulation._stored import FAULT_FILE, POWER_FILE

FINITE = [*FINITE_RANK, *HETEROSKEDASTIC]
LABELS = ["model", "n_samples", "n_points", "settings"]


@pytest.fixture(scope="module")
def study():
    return simulation.load_study()


@pytest.fixture(scope="module")
def error(study):
    return (study.selected_rank - study.true_rank).sel(model=FINITE)


def assert_stored(found, stored):
    expected = stored.selected_rank.sel({dim: found[dim] for dim in found.selected_rank.dims})
    np.testing.assert_array_equal(found.selected_rank, expected)


@pytest.mark.parametrize(
    ("model", "n_points", "methods", "settings"),
    [
        ("SF3", 25, ["bootstrap", "homoskedastic", "wild", "asymptotic", "bic_m"], {}),
        ("SF3", 25, ["auto", "multiplier", "multiscale", "multiscale-1%", "aic_yao"], {}),
        ("S3-het", 50, ["bootstrap", "parallel"], {}),
        ("curve-scaled", 25, ["fa_lrt", "pca_mle"], {}),
        ("poisson", 25, ["auto", "wild", "aic_m"], {}),
        ("A1", 25, ["paper"], {"n_reps": 99, "noise_rank": 10, "n_runs": 1}),
    ],
)
def test_cells_of_the_study_rerun_from_their_seeds(study, model, n_points, methods, settings):
    found = simulation.run_study(model, 150, n_points, methods, **{"n_runs": 4} | settings)
    assert_stored(found, study)


def test_cells_of_the_tecator_table_rerun_from_their_seeds():
    spectra, methods = datasets.load_tecator(), ["bootstrap", "multiscale"]
    found = simulation.run_noise_study(spectra, [0.05, 0.0005], methods, n_runs=2)
    assert_stored(found, simulation.load_tecator_study())


@pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")
@pytest.mark.parametrize(
    ("file", "case"),
    [(FAULT_FILE, _faults.CASES["clean"][0]), (POWER_FILE, _power.CASES["power-criteria"][3])],
)
@pytest.mark.slow
def test_a_row_of_counts_reruns_from_its_seeds(file, case):
    found = pd.DataFrame([case.run(run) for run in range(case.n_runs)]).sum()
    stored = pd.read_csv(data_path(file)).dropna(subset=found.index).set_index(LABELS)
    row = stored.sort_index().loc[[tuple(case.row[label] for label in LABELS)], found.index]
    assert row.to_dict("records") == [found.to_dict()]


def test_the_stored_counts_have_the_rows_of_the_design():
    rows = {}
    for file, plans in design().values():
        for plan in plans:
            if isinstance(plan, CountPlan):
                rows.setdefault(file, []).extend(case.row for case in plan.cases)
    assert len(rows) == 7
    for file, expected in rows.items():
        assert pd.read_csv(data_path(file))[list(expected[0])].to_dict("records") == expected


@pytest.mark.parametrize("selector", ["auto", "bootstrap", "multiplier", "multiscale"])
def test_a_test_at_five_per_cent_is_seldom_too_high_and_usually_right(error, selector):
    error = error.sel(selector=selector)
    assert error.count() == 46 * 200
    assert 0.03 <= (error > 0).mean() <= 0.06
    assert (error > 0).sum("run").max() <= binomial_range(200, 0.05)[1]
    assert (error == 0).mean("run").drop_sel(model="SF3").min() >= 0.9


def test_multiscale_finds_the_hardest_rank_and_leads_every_criterion(error):
    right = (error == 0).mean("run")
    assert right.sel(selector="multiscale", model="SF3", n_points=25) >= 0.85
    right = right.to_series().unstack("selector")
    strict, rivals = right["multiscale-1%"], right[list(CRITERIA)]
    assert strict.mean() >= max(0.98, rivals.mean().max())
    assert strict.min() > rivals.min().max()


def test_the_papers_bootstrap_exceeds_its_level_under_either_choice_of_its_high_rank():
    paper = simulation.load_level_study().query("settings.str.startswith('method=paper')")
    assert len(paper) == 4
    assert (paper.rejected / paper.n_runs).min() > 0.1


def fault_rates(*parts):
    """Return the shares of samples with each outcome, in the cases of these parts."""
    stored = simulation.load_fault_study().set_index(LABELS)
    cases = [case for part in parts for case in _faults.CASES[part]]
    rows = stored.loc[[tuple(case.row[label] for label in LABELS) for case in cases]]
    return rows.div(rows.n_runs, axis=0).assign(n_runs=rows.n_runs)


@pytest.mark.parametrize("part", ["unequal", "gaps", "patterns", "pair", "band", "band-auto"])
def test_the_faults_of_real_curves_leave_the_rank_right(part):
    rates = fault_rates(part)
    assert rates.too_high.max() <= 0.075
    assert rates.right.min() >= 0.85


def test_multiscale_holds_its_level_under_those_faults():
    rates = fault_rates("faults-multiscale")
    assert (rates.too_high * rates.n_runs <= binomial_range(rates.n_runs, 0.05)[1]).all()


def test_the_warning_of_correlation_comes_when_it_should():
    assert fault_rates("no-band").warned_of_correlation.min() >= 0.9
    clean = fault_rates("clean")
    assert clean.warned.mean() <= 0.02
    assert clean.chose_bootstrap.mean() >= 0.9


def test_the_tolerance_holds_its_level_and_its_interval_covers():
    stored = simulation.load_tolerance_study()
    assert len(stored) == 3 * 4 * 3
    assert (stored.rejected / stored.n_runs).max() <= 0.075
    assert (stored.covered / stored.n_runs).min() >= 0.85


def test_the_true_errors_are_near_those_of_the_eigenvalues():
    stored = simulation.load_tolerance_study().groupby(["model", "q"]).true_error.first()
    for case in _tolerance.cases()["tolerance"][::3]:
        squares = np.linalg.eigvalsh(case.model.covariance(50))[::-1] ** 2
        whole = np.sqrt(1 - squares[:3].cumsum() / squares.sum())
        # Leaving out the diagonal leaves out a little more of the error than of the covariance.
        np.testing.assert_array_less(stored[case.model.name], whole)
        np.testing.assert_array_less(0.8 * whole, stored[case.model.name])


def test_on_a_fine_grid_multiscale_gains_much_and_loses_little():
    stored = simulation.load_power_study().query("n_points == 200")
    stored = stored.assign(power=stored.found / stored.n_runs)
    keys = ["component", "variance", "n_samples"]
    power = stored.pivot(index=keys, columns="selector", values="power")
    by_n = power.loc["smooth", 0.008]
    needed = {name: np.interp(0.8, by_n[name], by_n.index) for name in ("multiscale", "multiplier")}
    assert needed["multiscale"] <= needed["multiplier"] / 4
    rough = power.loc["rough"]
    assert rough.multiplier.max() > 0.9
    assert (rough.multiplier - rough.multiscale).max() <= 0.15


def test_every_published_scenario_was_run(study):
    published = simulation.load_published_study()
    runs = study.selected_rank.sel(selector="bootstrap", n_samples=150).count("run").to_series()
    assert (runs[list(zip(published.model, published.n_points, strict=True))] == 200).all()
    totals = published.groupby(["model", "n_points", "selector"])["count"].sum()
    assert (totals != 100).sum() == 5


def test_the_shares_have_little_bias_and_their_interval_covers():
    stored = simulation.load_share_study().query("model not in ['rough-dropout', 'loud-10']")
    assert stored.query("n_samples > 40").mean_bias.abs().max() < 0.02
    assert stored.mean_bias.abs().max() < 0.03
    assert 0.88 <= stored.covered.sum() / stored.n_runs.sum() <= 0.93
    assert (stored.covered >= binomial_range(stored.n_runs, 0.9)[0]).all()
    assert stored.mean_denoised.between(0.9, 0.97).all()
