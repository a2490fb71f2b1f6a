"""The medfly egg counts. They state no terms of redistribution, so they are downloaded."""

import hashlib
import os
import tempfile
from pathlib import Path
from typing import Literal, overload

import numpy as np
import pandas as pd
import pooch
import requests
from requests.adapters import HTTPAdapter
from skfda import FDataGrid
from urllib3.util import Retry

_FILE = "medfly1000.txt"
_URLS = (
    "https://anson.ucdavis.edu/~mueller/data/medfly1000.txt",
    "https://raw.githubusercontent.com/xmengju/TFBoost/"
    "fdd146347167af2e1ba4b52b56bd203dc521cdea/data/medfly1000.txt",
)
# Of the numbers joined by single spaces, because copies differ in their line ends.
_SHA256 = "071ac4d33ff7850b5c08bb28e1bdedab21aeaa54931bf1107f7691dcb6be163f"
# The waits for a connection, and for each part of the answer.
_TIMEOUT_SECONDS = (10.0, 60.0)
# A busy server is asked up to four times, over six seconds. A connection that fails or stalls
# is tried twice. Retry-After is not obeyed, as it may ask for hours and there is a mirror.
_RETRY = Retry(
    total=3,
    connect=1,
    read=1,
    backoff_factor=1,
    status_forcelist=(408, 429, 500, 502, 503, 504),
    raise_on_status=False,
    respect_retry_after_header=False,
)

_Folder = str | os.PathLike[str] | None


@overload
def fetch_medfly(
    *,
    whole_cohort: bool = ...,
    return_X_y: Literal[False] = ...,
    data_home: _Folder = ...,
    download_if_missing: bool = ...,
) -> FDataGrid: ...
@overload
def fetch_medfly(
    *,
    whole_cohort: bool = ...,
    return_X_y: Literal[True],
    data_home: _Folder = ...,
    download_if_missing: bool = ...,
) -> tuple[FDataGrid, pd.DataFrame]: ...
def fetch_medfly(
    *,
    whole_cohort: bool = False,
    return_X_y: bool = False,
    data_home: _Folder = None,
    download_if_missing: bool = True,
) -> FDataGrid | tuple[FDataGrid, pd.DataFrame]:
    """Return daily egg counts of female Mediterranean fruit flies.

    The data are from Carey, Liedo, Müller, Wang and Chiou (1998), *Journal of Gerontology:
    Biological Sciences* 53, 245-251. The default is the paper's 145 flies on days 4 to 50,
    taken here as those that lived over 51 days and laid an egg by day 50. That filter gives
    the paper's count, but may not be its authors'.

    Args:
        whole_cohort: Return all 1,000 flies on days 1 to 101, with zeros after death.
        return_X_y: Also return a table of each fly's ``lifetime`` in days and ``total_eggs``.
        data_home: A folder to look in first for ``medfly1000.txt``; by default the one that
            the environment variable ``SKFDA_RANK_DATA`` names. A download goes there if it
            can be written to, and otherwise to the user's cache.
        download_if_missing: If false, never use the network.

    Raises:
        OSError: If there is no sound copy and none can be downloaded. The message gives
            each server's answer, and says which file to put where.
    """
    records = _load(data_home, download_if_missing).reshape(-1, 108)
    days, eggs = np.arange(1, 102), records[:, 7:]
    if not whole_cohort:
        records = records[(records[:, 6] > 51) & eggs[:, :50].any(axis=1)]
        days, eggs = days[3:50], records[:, 10:57]
    counts = FDataGrid(
        eggs.astype(float),
        grid_points=days.astype(float),
        dataset_name="Medfly egg counts",
        argument_names=("age (days)",),
        coordinate_names=("eggs laid",),
        sample_names=[f"fly {number}" for number in records[:, 0]],
    )
    flies = pd.DataFrame({"lifetime": records[:, 6], "total_eggs": records[:, 1]})
    return (counts, flies) if return_X_y else counts


def _load(data_home: _Folder, download: bool) -> np.ndarray:
    named = data_home or os.environ.get("SKFDA_RANK_DATA")
    cache = Path(pooch.os_cache("skfda_rank"))
    folders = [Path(named).expanduser(), cache] if named else [cache]
    problems = []
    for folder in folders:
        if (folder / _FILE).is_file():
            if (numbers := _numbers((folder / _FILE).read_bytes())) is not None:
                return numbers
            problems.append(f"{folder / _FILE} has the wrong content")

    if download:
        # A file in the user's own folder is never overwritten, even a wrong one.
        targets = [f for f in folders if f == cache or not (f / _FILE).exists()]
        for url in _URLS:
            try:
                return _download(url, targets)
            except OSError as error:  # The errors of requests are OSErrors too.
                problems.append(f"{url} failed ({_cause(error)})")
    raise OSError(
        f"The medfly data are not available: {'; '.join(problems) or 'there is no copy'}. "
        f"Download {_URLS[0]} (or {_URLS[1]}) and save it as {folders[0] / _FILE}, or name the "
        "folder that holds it in data_home or SKFDA_RANK_DATA."
    )


def _numbers(content: bytes) -> np.ndarray | None:
    """Return a file's numbers, or None if they are not the medfly data."""
    tokens = content.removeprefix(b"\xef\xbb\xbf").split()
    if hashlib.sha256(b" ".join(tokens)).hexdigest() != _SHA256:
        return None
    return np.array(tokens, dtype=int)


def _download(url: str, folders: list[Path]) -> np.ndarray:
    """Download the data, and keep the file only if its content is right."""
    with requests.Session() as session:
        session.mount(url, HTTPAdapter(max_retries=_RETRY))
        response = session.get(url, timeout=_TIMEOUT_SECONDS)
    response.raise_for_status()
    numbers = _numbers(response.content)
    if numbers is None:
        raise OSError("it sent something other than the medfly data")
    # The file appears whole or not at all, whatever else is reading the folder.
    with _scratch_in(folders) as scratch:
        path = Path(scratch) / _FILE
        path.write_bytes(response.content)
        path.replace(path.parent.parent / _FILE)
    return numbers


def _cause(error: OSError) -> str:
    """Return in a few words why a download failed."""
    if not isinstance(error, requests.RequestException):
        return str(error)
    if error.response is not None:
        return f"HTTP {error.response.status_code} {error.response.reason}"
    # After its retries, requests reports a stalled answer as a ConnectionError.
    return "timed out" if "timed out" in str(error) else type(error).__name__


def _scratch_in(folders: list[Path]) -> tempfile.TemporaryDirectory[str]:
    """Return a scratch folder inside the first of ``folders`` that can be written to."""
    try:
        folders[0].mkdir(parents=True, exist_ok=True)
        return tempfile.TemporaryDirectory(dir=folders[0])
    except OSError:
        if len(folders) == 1:
            raise
        return _scratch_in(folders[1:])
