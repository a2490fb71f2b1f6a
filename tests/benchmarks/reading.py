"""Reading a long file, as its number of rows grows."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import seconds_and_gigabytes, target


def _write(path, n_rows, own_times):
    """Write curves of 50 rows each, with an id, a time, a value and a group."""
    rng = np.random.default_rng(0)
    curve, time = np.divmod(np.arange(n_rows), 50)
    time = (time + rng.random(n_rows)).round(5) if own_times else time
    values = rng.normal(size=n_rows).round(6)
    table = pd.DataFrame({"id": curve, "time": time, "value": values, "group": curve % 2})
    table.to_csv(path, index=False)


def long_file():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        task = f"lambda: __import__('skfda_rank').read_curves({str(path)!r})"
        for own_times in (False, True):
            costs = []
            for n_rows in (250_000, 1_000_000):
                _write(path, n_rows, own_times)
                costs.append(seconds_and_gigabytes(task))
            (few_time, few), (many_time, many) = costs
            yield (
                f"250,000 and 1,000,000 rows on {'own' if own_times else 'shared'} times: "
                f"{few_time:.1f} s and {many_time:.1f} s, {few:.2f} GB and {many:.2f} GB for the "
                "process" + target(many_time <= 6 * few_time, "linear")
            )


CASES = (long_file,)
