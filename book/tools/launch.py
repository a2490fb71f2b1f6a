"""What the repository's address, in ``BOOK_REPOSITORY_URL``, adds: an install cell and buttons."""

import os
import re
from urllib.parse import quote

# Colab opens only notebooks that are on GitHub. A workflow writes them to this branch.
COLAB_BRANCH = "colab-notebooks"

# What a chapter may import that the package does not bring along.
_EXTRAS = ("statsmodels",)
_GITHUB = re.compile(r"https://github\.com/([^/]+/[^/]+?)(?:\.git)?")


def _repository() -> str:
    return os.environ.get("BOOK_REPOSITORY_URL", "").rstrip("/")


def install_cell(code: str) -> str | None:
    """Return a cell that installs whatever ``code`` needs and cannot find."""
    if not _repository():
        return None
    sources = {"skfda_rank": f"git+{_repository()}"}
    sources |= {name: name for name in _EXTRAS if name in code}
    steps = [
        f'if not find_spec("{name}"):\n    %pip install -q "{source}"'
        for name, source in sources.items()
    ]
    return "\n".join(["from importlib.util import find_spec\n", *steps])


def buttons(chapter: str) -> list[dict[str, str]]:
    """Return the theme's description of a chapter's launch buttons."""
    found = []
    if repository := _repository():
        binder = f"https://mybinder.org/v2/git/{quote(repository, safe='')}/HEAD"
        url = f"{binder}?urlpath=lab/tree/notebooks/{chapter}.ipynb"
        found.append(_button("Binder", "rocket", url))
    if github := _GITHUB.fullmatch(repository):
        colab = f"https://colab.research.google.com/github/{github[1]}/blob/{COLAB_BRANCH}"
        found.append(_button("Colab", "play", f"{colab}/{chapter}.ipynb"))
    return found


def _button(service: str, icon: str, url: str) -> dict[str, str]:
    return {
        "type": "link",
        "url": url,
        "tooltip": f"Launch on {service}",
        "icon": f"fas fa-{icon}",
        "label": f"launch-{service.lower()}",
    }
