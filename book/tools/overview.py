"""Draw the README's figure again: ``python book/tools/overview.py``."""

from pathlib import Path

from skfda_rank import OffDiagonalRankTest, datasets, simulation

if __name__ == "__main__":
    noisy = simulation.add_noise(datasets.load_tecator(), 0.01, random_state=0)
    figure = OffDiagonalRankTest(random_state=0).fit(noisy).plot()
    figure.savefig(Path(__file__).parents[1] / "_static" / "overview.png", dpi=110)
