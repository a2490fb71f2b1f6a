"""A demonstration: ``python -m skfda_rank``."""

import argparse
import warnings
from textwrap import fill

import numpy as np

from . import OffDiagonalRankTest, RankTestWarning, datasets, simulation

_NOISE_VARIANCE = 0.01
_SEED = 0
_TOLERANCE = 0.02
_WIDTH = 88


def main() -> None:
    """Test the rank of the Tecator spectra: with seeded noise added, and as they were measured."""
    argparse.ArgumentParser(prog="python -m skfda_rank", description=main.__doc__).parse_args()
    spectra = datasets.load_tecator()
    test = OffDiagonalRankTest(random_state=_SEED, progress=False)

    _heading(f"1. Tecator spectra, with noise of variance {_NOISE_VARIANCE} added (seed {_SEED})")
    noisy = simulation.add_noise(spectra, _NOISE_VARIANCE, random_state=_SEED)
    print(test.fit(noisy).summary(), end="\n\n")

    # Some spectra were recorded twice, and the test takes curves to be independent.
    distinct = spectra[np.sort(np.unique(spectra.data_matrix, axis=0, return_index=True)[1])]
    _heading(f"2. The {len(distinct)} distinct spectra as they were measured")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RankTestWarning)  # Its advice is printed below.
        result = test.fit(distinct).result_
    print(fill(f"{result.verdict} {result.advice}", _WIDTH), end="\n\n")

    _heading(f"3. The same, with tolerance={_TOLERANCE}")
    print(test.set_params(tolerance=_TOLERANCE).fit(distinct).summary())


def _heading(text: str) -> None:
    print(f"{text}\n{'-' * len(text)}")


if __name__ == "__main__":
    main()
