"""Workers, progress bars and interruption."""

import itertools
import os
import signal
import subprocess
import sys
import warnings

import joblib
import pytest
import xarray as xr
from distributed import Client, LocalCluster

from skfda_rank import simulation
from skfda_rank._support import progress as _progress
from skfda_rank._support.workers import run_each


@pytest.mark.parametrize("method", ["bootstrap", "wild", "multiplier"])
@pytest.mark.slow
def test_the_result_is_the_same_for_any_n_jobs(a1, method):
    one, two = (a1.rank_test(method=method, n_reps=999, random_state=0, n_jobs=n) for n in (1, 2))
    xr.testing.assert_identical(one.result_, two.result_)


@pytest.mark.parametrize("n_jobs", [None, 2])
@pytest.mark.parametrize("backend", ["sequential", "threading", "multiprocessing"])
def test_every_backend_gives_the_same_result(a1, backend, n_jobs):
    settings = {"method": "bootstrap", "n_reps": 199, "random_state": 0}
    expected = a1.rank_test(**settings).result_
    with joblib.parallel_config(backend=backend):
        xr.testing.assert_identical(a1.rank_test(**settings, n_jobs=n_jobs).result_, expected)


@pytest.mark.parametrize("backend", ["sequential", "multiprocessing"])
def test_results_stream_in_order_from_endless_work(backend):
    with joblib.parallel_config(backend=backend, n_jobs=2):
        results = run_each(pow, ((base, 2) for base in itertools.count()), None)
        assert list(itertools.islice(results, 30)) == [base**2 for base in range(30)]


def test_the_configured_number_of_workers_is_used():
    with joblib.parallel_config(backend="multiprocessing", n_jobs=2):
        assert os.getpid() not in set(run_each(os.getpid, [()] * 4, None))
        assert set(run_each(os.getpid, [()] * 4, 1)) == {os.getpid()}


@pytest.mark.slow
def test_the_result_is_the_same_on_a_dask_cluster(a1):
    expected = a1.rank_test(method="bootstrap", n_reps=999, random_state=0).result_
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        found = a1.rank_test(method="bootstrap", n_reps=999, random_state=0).result_
        tasks_run = client.run(lambda dask_worker: dask_worker.state.executed_count)
    xr.testing.assert_identical(found, expected)
    assert sum(tasks_run.values()) > 0


@pytest.mark.parametrize(
    ("progress", "patience", "shown"),
    [("auto", 1e6, False), ("auto", 0, True), (True, 1e6, True), (False, 0, False)],
)
def test_a_bar_shows_only_on_long_runs(a1, capsys, monkeypatch, progress, patience, shown):
    monkeypatch.setattr(_progress, "_PATIENCE_SECONDS", patience)
    a1.rank_test(method="bootstrap", n_reps=99, random_state=0, progress=progress)
    printed = "".join(capsys.readouterr())
    assert "rank 3" in printed if shown else printed == ""


@pytest.mark.parametrize(("switch", "shown"), [("0", True), ("False", True), ("1", False)])
def test_tqdms_switch_means_what_it_does_to_tqdm(capsys, monkeypatch, switch, shown):
    monkeypatch.setenv("TQDM_DISABLE", switch)
    with _progress.Progress(True, "step") as progress:
        progress.expect(2, "work")
        progress.advance(2)
    assert ("2/2" in capsys.readouterr().err) == shown


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGINT for one process")
@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.slow
def test_ctrl_c_stops_a_run_of_hours(n_jobs):
    code = (
        "import signal, skfda_rank; signal.signal(signal.SIGINT, signal.default_int_handler); "
        "fd = skfda_rank.simulation.make_curves('A1', random_state=0); "
        f"fd.rank_test(method='bootstrap', n_reps=10**8, n_jobs={n_jobs}, progress=True)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as process:
        try:
            seen = b""
            while b"/100000000" not in seen and process.poll() is None:
                seen += process.stderr.read1()
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=120)[1]
        finally:
            process.kill()


@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
@pytest.mark.slow
def test_a_study_runs_on_every_backend_and_leaves_the_warnings_on(backend):
    def study(**settings):
        methods = ["bootstrap", "multiplier"]
        return simulation.run_study(
            ["A3"], 40, 12, methods=methods, n_runs=6, n_reps=19, **settings
        )

    expected, filters = study(), list(warnings.filters)
    with joblib.parallel_config(backend=backend):
        for n_jobs in (1, 2):
            xr.testing.assert_identical(study(n_jobs=n_jobs), expected)
    assert warnings.filters == filters
