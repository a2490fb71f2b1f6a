"""Draw the README's figure again: ``python book/tools/overview.py``."""

from pathlib import Path

from skfda_rank import RankSelectedFPCA, datasets

if __name__ == "__main__":
    fpca = RankSelectedFPCA(n_components=0.99).fit(datasets.load_tecator(distinct=True))
    fpca.plot().savefig(Path(__file__).parents[1] / "_static" / "overview.png", dpi=100)
