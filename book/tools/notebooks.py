"""Write the chapters as plain Jupyter notebooks: ``python book/tools/notebooks.py FOLDER``.

The solutions are left out unless ``--solutions`` is given. If ``BOOK_REPOSITORY_URL`` is set, each
notebook starts with a cell that installs the package from there.
"""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path

import launch
import markup
import nbformat
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

BOOK = Path(__file__).parents[1]

_SOLUTION_EDGE = re.compile(r"^:::\{solution-(start|end)\}.*?^:::$", re.MULTILINE | re.DOTALL)


def chapters() -> list[Path]:
    """Return the pages that hold code, in the book's order."""
    names = re.findall(r"file: (\S+)", (BOOK / "_toc.yml").read_text("utf-8"))
    pages = (BOOK / f"{name}.md" for name in names)
    return [page for page in pages if is_myst_markdown_notebook(page.read_text("utf-8"))]


def plain_notebook(chapter: Path, *, solutions: bool) -> NotebookNode:
    """Return a chapter without MyST's markup, and without the hidden checks of its prose."""
    source = read_myst_markdown_notebook(chapter.read_text("utf-8"))
    cells, in_solution = [], False
    numbers = markup.number_labels(page.read_text("utf-8") for page in chapters())
    for piece in _pieces(source, numbers):
        if piece == "start":
            in_solution = True
            cells.append(new_markdown_cell("**Solution**" if solutions else "*Your answer:*"))
        elif piece == "end":
            in_solution = False
            cells += [] if solutions else [new_code_cell()]
        elif solutions or not in_solution:
            cells.append(piece)
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    if install := launch.install_cell(code):
        cells.insert(1, new_code_cell(install))
    return new_notebook(cells=cells, metadata={"kernelspec": source.metadata["kernelspec"]})


def _pieces(source: NotebookNode, numbers: dict[str, str]) -> Iterator[NotebookNode | str]:
    """Yield plain cells, with ``"start"`` and ``"end"`` around each solution."""
    for cell in source.cells:
        if cell.cell_type == "markdown":
            for index, text in enumerate(_SOLUTION_EDGE.split(cell.source)):
                if index % 2:
                    yield text
                elif text.strip():
                    yield new_markdown_cell(markup.plain(text, numbers))
        elif "remove-cell" not in cell.metadata.get("tags", []):
            yield new_code_cell(cell.source)
            if figure := cell.metadata.get("mystnb", {}).get("figure"):
                yield new_markdown_cell(f"*Figure.* {figure['caption']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write the notebooks")
    parser.add_argument("--solutions", action="store_true", help="keep the solutions")
    arguments = parser.parse_args()
    targets = {chapter: arguments.folder / f"{chapter.stem}.ipynb" for chapter in chapters()}
    if taken := [str(target) for target in targets.values() if target.exists()]:
        parser.error(f"{taken[0]} exists and may hold someone's work. Name another folder.")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for chapter, target in targets.items():
        nbformat.write(plain_notebook(chapter, solutions=arguments.solutions), target)
        print(target)


if __name__ == "__main__":
    main()
