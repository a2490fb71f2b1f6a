"""Write the chapters as plain Jupyter notebooks: ``python book/tools/notebooks.py FOLDER``.

Starter code stands in for the solutions unless ``--solutions`` is given. If ``BOOK_REPOSITORY_URL``
is set, each notebook starts with a cell that installs the package from there.
"""

import argparse
import re
from collections.abc import Iterator
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import launch
import markup
import nbformat
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

BOOK = Path(__file__).parents[1]

# These pages have no code, but the chapters lean on them.
_COMPANIONS = ("reference/glossary", "reference/bibliography")
_START = """These are the notebooks of the book "Testing the rank of a covariance".
They need Python 3.11 or later. In a copy of the repository of skfda-rank, run

  python3 -m venv .venv && .venv/bin/pip install . jupyterlab statsmodels

Then start .venv/bin/jupyter lab, and read them in this order:

"""
_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
_SOLUTION_EDGE = re.compile(r"^:::\{solution-(start|end)\}.*?^:::$", re.MULTILINE | re.DOTALL)
_STARTER = re.compile(r"\n```python\n((?:(?!```).*\n)+)```\n(?=:::$)", re.MULTILINE)


def pages() -> list[Path]:
    """Return the pages that become notebooks, in the book's order."""
    names = re.findall(r"file: (\S+)", (BOOK / "_toc.yml").read_text("utf-8"))
    texts = {name: (BOOK / f"{name}.md").read_text("utf-8") for name in names}
    return [
        BOOK / f"{name}.md"
        for name, text in texts.items()
        if name in _COMPANIONS or is_myst_markdown_notebook(text)
    ]


def plain_notebook(page: Path, *, solutions: bool) -> NotebookNode:
    """Return a page without MyST's markup, and without the hidden checks of its prose."""
    texts = {one.stem: one.read_text("utf-8") for one in pages()}
    source = read_myst_markdown_notebook(texts[page.stem])
    cells = list(_cells(source, markup.Translator(page.stem, texts), solutions))
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    if code and (install := launch.install_cell(code)):
        cells.insert(1, new_code_cell(install))
    return new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})


def _cells(
    source: NotebookNode, translate: markup.Translator, solutions: bool
) -> Iterator[NotebookNode]:
    """Yield plain cells, with each solution or else a cell for the student's answer."""
    hidden, starter = False, ""
    for cell in source.cells:
        if cell.cell_type == "code":
            yield from () if hidden else _code_cells(cell, translate)
            continue
        for text in _SOLUTION_EDGE.split(cell.source):
            if text == "start":
                hidden = not solutions
                yield new_markdown_cell("*Your answer:*" if hidden else "**Solution**")
            elif text == "end":
                yield from [new_code_cell(starter)] if hidden else ()
                hidden = False
            elif text.strip() and not hidden:
                starter = "".join(_STARTER.findall(text)).rstrip()
                yield new_markdown_cell(translate(_STARTER.sub("", text)))


def _code_cells(cell: NotebookNode, translate: markup.Translator) -> Iterator[NotebookNode]:
    """Yield a code cell, folded if the book folds it, and then its figure's caption."""
    tags = cell.metadata.get("tags", [])
    if "remove-cell" in tags:
        return
    folded = {"source_hidden": "hide-input" in tags}
    yield new_code_cell(cell.source, metadata={"tags": tags, "jupyter": folded})
    if figure := cell.metadata.get("mystnb", {}).get("figure"):
        kind = "Frames, one below another" if "slider" in cell.metadata else "Figure"
        yield new_markdown_cell(translate(f"*{kind}.* {figure['caption']}"))


def write_archive(target: Path) -> None:
    """Write all the students' notebooks into one zip file, with a note on where to start."""
    order = "".join(f"  {page.stem}.ipynb\n" for page in pages())
    with ZipFile(target, "w", ZIP_DEFLATED) as archive:
        archive.writestr(f"{target.stem}/README.txt", _START + order)
        for page in pages():
            notebook = nbformat.writes(plain_notebook(page, solutions=False))
            archive.writestr(f"{target.stem}/{page.stem}.ipynb", notebook)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where to write the notebooks")
    parser.add_argument("--solutions", action="store_true", help="keep the solutions")
    arguments = parser.parse_args()
    targets = {page: arguments.folder / f"{page.stem}.ipynb" for page in pages()}
    if taken := [str(target) for target in targets.values() if target.exists()]:
        parser.error(f"{taken[0]} exists and may hold someone's work. Name another folder.")
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for page, target in targets.items():
        nbformat.write(plain_notebook(page, solutions=arguments.solutions), target)
        print(target)


if __name__ == "__main__":
    main()
