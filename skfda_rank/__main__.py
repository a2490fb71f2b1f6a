"""A demonstration: ``python -m skfda_rank``."""

import argparse

from . import OffDiagonalRankTest, datasets, simulation

_NOISE_VARIANCE = 0.01
_SEED = 0


def main() -> None:
    """Test the rank of the Tecator spectra with seeded noise added, and print the summary."""
    argparse.ArgumentParser(prog="python -m skfda_rank", description=main.__doc__).parse_args()
    print(
        f"The Tecator spectra, with Gaussian noise of variance {_NOISE_VARIANCE} added "
        f"(seed {_SEED}).\n"
    )
    noisy = simulation.add_noise(datasets.load_tecator(), _NOISE_VARIANCE, random_state=_SEED)
    print(OffDiagonalRankTest(random_state=_SEED).fit(noisy).summary())


if __name__ == "__main__":
    main()
