"""The book's Sphinx extension: sliders, stored outputs, notebook downloads and launch buttons.

``BOOK_REPOSITORY_URL`` is the repository that the notebooks install from, and that Binder and
Colab launch; without it there is no install cell and no button.
``BOOK_ONLY`` lists the only pages to run, with spaces between them. ``preview.py`` sets it.
``BOOK_STORED_OUTPUTS=1`` shows the medfly chapter's stored outputs without seeking the data.
"""

import os
from pathlib import Path
from typing import Any

import launch
import nbformat
import notebooks
import sliders
import stored
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging

from skfda_rank import datasets

_LOGGER = logging.getLogger(__name__)


def _has_medflies() -> bool:
    if os.environ.get("BOOK_STORED_OUTPUTS") == "1":
        return False
    try:
        datasets.fetch_medfly()
    except OSError as error:
        _LOGGER.info(f"{error} The chapter will show stored outputs.")
        return False
    return True


def _choose_outputs(app: Sphinx, config: Config) -> None:
    if not stored.is_current():
        _LOGGER.warning("The stored medfly outputs are stale: run python book/tools/stored.py")
    if not _has_medflies():
        config.nb_custom_formats = {stored.CHAPTER.name: "stored.read_with_outputs"}


def _pages_to_run(app: Sphinx, *changes: object) -> set[str]:
    """Mark the pages as outdated, for Sphinx cannot see that the package or data changed."""
    return set(os.environ.get("BOOK_ONLY", "").split()) or app.env.found_docs


def _skip_other_pages(app: Sphinx, page: str, source: list[str]) -> None:
    """Keep a page's text, so that links to it resolve, but do not run its code."""
    if page not in _pages_to_run(app):
        source[0] = source[0].replace(
            "\nkernelspec:", "\nmystnb: {execution_mode: 'off'}\nkernelspec:", 1
        )


def _describe_figures(app: Sphinx, doctree: nodes.document) -> None:
    """Give each figure its caption as alt text, and link it to its full size, for phones."""
    for figure in doctree.findall(nodes.figure):
        for image in figure.findall(nodes.image):
            image["alt"] = " ".join(caption.astext() for caption in figure.findall(nodes.caption))
            image["width"] = "100%"


def _drop_thebe(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    """Remove Thebe, which is not used. Jupyter Book loads it twice, and that is a script error."""
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename} {s.attributes}".lower()]


def _add_buttons(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    chapter = notebooks.BOOK / f"{page}.md"
    if chapter not in notebooks.pages():
        return
    context["ipynb_source"] = f"{page}.ipynb"
    target = Path(app.outdir, "_sources", f"{page}.ipynb")
    target.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebooks.plain_notebook(chapter, solutions=True), target)
    context["header_buttons"] += launch.buttons(chapter.stem)


def _offer_notebooks(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        notebooks.write_archive(Path(app.outdir, "notebooks.zip"))


def setup(app: Sphinx) -> None:
    # The chapters' kernels inherit these. A finished progress bar is clutter on a page, and
    # BLAS threads only fight over the book's small matrices.
    os.environ["TQDM_DISABLE"] = "1"
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # With any backend but the kernel's own, the pages would have no figures.
    os.environ.pop("MPLBACKEND", None)
    # After MyST-NB has listed the source suffixes, so that a file's name does not become one.
    app.connect("config-inited", _choose_outputs, priority=900)
    app.connect("env-get-outdated", _pages_to_run)
    app.connect("source-read", _skip_other_pages)
    app.connect("doctree-read", _describe_figures, priority=400)
    # Before Sphinx collects the images, and gives the figures their numbers.
    app.connect("doctree-read", sliders.add_sliders, priority=401)
    app.connect("html-page-context", _drop_thebe)
    app.connect("html-page-context", _add_buttons)
    app.connect("build-finished", _offer_notebooks)
