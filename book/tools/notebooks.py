"""Write the chapters as plain Jupyter notebooks: ``python book/tools/notebooks.py FOLDER``.

The solutions are left out unless ``--solutions`` is given.
"""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path

import nbformat
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

BOOK = Path(__file__).parents[1]

_EXERCISE = "### Exercise"
_SOLUTION_EDGE = re.compile(r"^:::\{solution-(start|end)\}.*?^:::$", re.MULTILINE | re.DOTALL)
_BOX = re.compile(r"^:::\{(\w+)\} *(.*?)\n(?::\w+:.*?\n)*\n?(.*?)\n:::$", re.MULTILINE | re.DOTALL)
_PAGE_LINK = re.compile(r"\[([^\]]+)\]\([\w./-]+\.md(?:#[\w-]+)?\)")


def chapters() -> list[Path]:
    """Return the pages that hold code, in the book's order."""
    names = re.findall(r"file: (\S+)", (BOOK / "_toc.yml").read_text("utf-8"))
    pages = (BOOK / f"{name}.md" for name in names)
    return [page for page in pages if is_myst_markdown_notebook(page.read_text("utf-8"))]


def plain_notebook(chapter: Path, *, solutions: bool) -> NotebookNode:
    """Return a chapter without MyST's markup, and without the hidden checks of its prose."""
    source = read_myst_markdown_notebook(chapter.read_text("utf-8"))
    cells, in_solution = [], False
    for piece in _pieces(source):
        if piece == "start":
            in_solution = True
            cells.append(new_markdown_cell("**Solution**" if solutions else "*Your answer:*"))
        elif piece == "end":
            in_solution = False
            cells += [] if solutions else [new_code_cell()]
        elif solutions or not in_solution:
            cells.append(piece)
    _number_exercises(cells, chapters().index(chapter) + 1)
    return new_notebook(cells=cells, metadata={"kernelspec": source.metadata["kernelspec"]})


def _number_exercises(cells: list[NotebookNode], chapter: int) -> None:
    """Give the exercises the numbers that they have in the book."""
    exercises = [cell for cell in cells if _EXERCISE in cell.source]
    for number, cell in enumerate(exercises, 1):
        cell.source = cell.source.replace(_EXERCISE, f"{_EXERCISE} {chapter}.{number}")


def _pieces(source: NotebookNode) -> Iterator[NotebookNode | str]:
    """Yield plain cells, with ``"start"`` and ``"end"`` around each solution."""
    for cell in source.cells:
        if cell.cell_type == "markdown":
            for index, text in enumerate(_SOLUTION_EDGE.split(cell.source)):
                if index % 2:
                    yield text
                elif text.strip():
                    yield new_markdown_cell(_PAGE_LINK.sub(r"\1", _BOX.sub(_unbox, text)).strip())
        elif "remove-cell" not in cell.metadata.get("tags", []):
            yield new_code_cell(cell.source)
            if figure := cell.metadata.get("mystnb", {}).get("figure"):
                yield new_markdown_cell(f"*Figure.* {figure['caption']}")


def _unbox(box: re.Match[str]) -> str:
    kind, title, body = box.groups()
    if kind == "exercise":
        return f"{_EXERCISE}: {title}\n\n{body}"
    return "\n".join(
        f"> {line}" for line in [f"**{title or kind.title()}**", "", *body.split("\n")]
    )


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
