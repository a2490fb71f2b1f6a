"""The data sets. Downloads come from a server on loopback, which serves an invented file."""

import hashlib
import http.server
import threading

import numpy as np
import pytest

from skfda_rank import datasets
from skfda_rank.datasets import _medfly

RECORDS = np.column_stack([np.tile(np.arange(1, 7), (6, 1)), 49 + np.arange(6), np.ones((6, 101))])
TOKENS = [b"%d" % number for number in RECORDS.ravel()]
CONTENT = b"\r\n".join(TOKENS)


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        tries = self.server.asked.count(self.path)
        if self.path == "/silent" or (self.path == "/stalls-once" and tries == 1):
            self.rfile.read()  # This returns when the client hangs up.
            return
        busy = self.path == "/busy" or (self.path == "/busy-twice" and tries <= 2)
        self.send_response(503 if busy else 404 if self.path == "/gone" else 200)
        self.send_header("Retry-After", "3600")
        body = b"<html>Moved</html>" if self.path == "/wrong" else CONTENT
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:100] if self.path == "/cut" else body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def serve(monkeypatch, tmp_path):
    """Return a function that points the download at paths of a local server."""
    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    server.asked = []
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()

    def point_at(*paths):
        urls = [f"http://127.0.0.1:{server.server_port}{path}" for path in paths]
        monkeypatch.setattr(_medfly, "_URLS", urls)
        return server

    point_at("/gone", "/gone")
    monkeypatch.setattr(_medfly, "_SHA256", hashlib.sha256(b" ".join(TOKENS)).hexdigest())
    monkeypatch.setattr(_medfly.pooch, "os_cache", lambda name: tmp_path / "cache")
    monkeypatch.setattr(_medfly, "_RETRY", _medfly._RETRY.new(backoff_factor=0))
    monkeypatch.delenv("SKFDA_RANK_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield point_at
    server.shutdown()
    server.server_close()


def test_tecator_has_its_published_properties():
    spectra, contents = datasets.load_tecator(return_X_y=True)
    values = spectra.data_matrix[..., 0]
    variances = np.linalg.svd(values - values.mean(axis=0), compute_uv=False) ** 2
    assert values.sum() == pytest.approx(68603.32806, abs=1e-5)
    assert (100 * variances[:4] / variances.sum()).round(3).tolist() == [
        98.679,
        0.901,
        0.296,
        0.114,
    ]
    assert len(np.unique(values, axis=0)) == 215 - 22
    assert contents.iloc[0].to_dict() == {"fat": 22.5, "water": 60.5, "protein": 16.7}


def test_medfly_has_its_published_size(medfly):
    assert medfly.data_matrix.shape == (145, 47, 1)
    assert medfly.data_matrix.sum() == 147_576
    cohort, flies = datasets.fetch_medfly(
        whole_cohort=True, return_X_y=True, download_if_missing=False
    )
    assert cohort.data_matrix.shape == (1000, 101, 1)
    assert (flies.lifetime > 50).sum() == 167


def test_download_is_cached(serve):
    server = serve("/good", "/gone")
    assert datasets.fetch_medfly().data_matrix.shape == (3, 47, 1)
    assert datasets.fetch_medfly(whole_cohort=True).data_matrix.shape == (6, 101, 1)
    assert server.asked == ["/good"]


@pytest.mark.parametrize("broken", ["/gone", "/wrong", "/cut"])
def test_a_broken_download_is_dropped_and_the_mirror_tried(serve, broken, tmp_path):
    serve(broken, broken)
    with pytest.raises(OSError, match=r"save it as .*medfly1000\.txt"):
        datasets.fetch_medfly()
    assert not list(tmp_path.glob("cache/*"))

    serve(broken, "/good")
    datasets.fetch_medfly()
    assert [file.read_bytes() for file in (tmp_path / "cache").iterdir()] == [CONTENT]


@pytest.mark.parametrize(("path", "tries"), [("/busy-twice", 3), ("/stalls-once", 2)])
def test_a_passing_fault_is_retried(serve, monkeypatch, path, tries):
    monkeypatch.setattr(_medfly, "_TIMEOUT_SECONDS", 0.5)
    server = serve(path, "/gone")
    assert datasets.fetch_medfly().data_matrix.shape == (3, 47, 1)
    assert server.asked == tries * [path]


def test_the_error_gives_each_servers_status(serve):
    server = serve("/busy", "/gone")
    with pytest.raises(OSError, match=r"HTTP 503 Service Unavailable.*HTTP 404 Not Found"):
        datasets.fetch_medfly()
    assert server.asked == 4 * ["/busy"] + ["/gone"]


def test_the_error_tells_silence_from_wrong_content(serve, monkeypatch):
    monkeypatch.setattr(_medfly, "_TIMEOUT_SECONDS", 0.3)
    serve("/silent", "/wrong")
    with pytest.raises(OSError, match=r"timed out.*other than the medfly data"):
        datasets.fetch_medfly()


def test_offline_says_which_file_to_put_where(serve, tmp_path):
    server = serve("/good", "/good")
    server.shutdown()
    server.server_close()
    with pytest.raises(OSError, match="ConnectionError") as caught:
        datasets.fetch_medfly(data_home=tmp_path)
    assert f"save it as {tmp_path / 'medfly1000.txt'}" in str(caught.value)


def test_a_named_folder_comes_first_and_is_not_written_to(serve, tmp_path, monkeypatch):
    server = serve("/good", "/good")
    (tmp_path / "medfly1000.txt").write_bytes(b"\t".join(TOKENS) + b"\n")
    datasets.fetch_medfly(data_home=tmp_path)
    monkeypatch.setenv("SKFDA_RANK_DATA", str(tmp_path))
    datasets.fetch_medfly()
    assert server.asked == []
    assert [path.name for path in tmp_path.iterdir()] == ["medfly1000.txt"]


def test_a_folder_that_cannot_be_written_to_falls_back_on_the_cache(serve, tmp_path):
    serve("/good", "/good")
    (tmp_path / "file").touch()
    datasets.fetch_medfly(data_home=tmp_path / "file" / "folder")
    assert (tmp_path / "cache" / "medfly1000.txt").read_bytes() == CONTENT


def test_the_users_wrong_file_is_reported_and_kept(serve, tmp_path):
    serve("/good", "/good")
    (tmp_path / "medfly1000.txt").write_text("mine")
    with pytest.raises(OSError, match="has the wrong content"):
        datasets.fetch_medfly(data_home=tmp_path, download_if_missing=False)
    datasets.fetch_medfly(data_home=tmp_path)
    assert (tmp_path / "medfly1000.txt").read_text() == "mine"
