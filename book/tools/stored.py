"""The medfly chapter's outputs, kept for builds that cannot get the data.

After changing that chapter's code, store them again: ``python book/tools/stored.py``.
"""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from myst_nb.core.read import read_myst_markdown_notebook
from nbclient import NotebookClient
from nbformat import NotebookNode, from_dict

CHAPTER = Path(__file__).parents[1] / "medflies.md"
STORE = CHAPTER.parent / "_stored" / "medflies.json"

_NOTICE = """
:::{admonition} The outputs on this page are stored
:class: warning

The medfly file was not at hand when this book was built, so the page shows the outputs of an
earlier run on the real data. To run it yourself, download
<https://anson.ucdavis.edu/~mueller/data/medfly1000.txt>, set the environment variable
`SKFDA_RANK_DATA` to the folder that holds it, and build again.
:::
"""


def _key(cell: NotebookNode) -> str:
    return hashlib.sha256(cell.source.encode()).hexdigest()[:16]


def _code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def _load() -> dict[str, Any]:
    return json.loads(STORE.read_text("utf-8"))


def is_current() -> bool:
    """Return whether the outputs were stored from the chapter's present code."""
    notebook = read_myst_markdown_notebook(CHAPTER.read_text("utf-8"))
    return STORE.exists() and list(_load()) == [_key(cell) for cell in _code_cells(notebook)]


def read_with_outputs(text: str) -> NotebookNode:
    """Read the chapter, with its stored outputs and a notice, and mark it not to be run."""
    notebook, outputs = read_myst_markdown_notebook(text, add_source_map=True), _load()
    for cell in _code_cells(notebook):
        cell.outputs = [from_dict(output) for output in outputs.get(_key(cell), [])]
    title, rest = notebook.cells[0].source.split("\n", 1)
    notebook.cells[0].source = f"{title}\n{_NOTICE}{rest}"
    notebook.metadata["mystnb"] = {"execution_mode": "off"}
    return notebook


def main() -> None:
    os.environ["TQDM_DISABLE"] = "1"
    os.environ.pop("MPLBACKEND", None)  # Only the kernel's own backend gives figures.
    notebook = NotebookClient(read_myst_markdown_notebook(CHAPTER.read_text("utf-8"))).execute()
    outputs = {_key(cell): cell.outputs for cell in _code_cells(notebook)}
    STORE.write_text(json.dumps(outputs, indent=1, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    main()
