"""Turn the figures of one cell into a figure with a slider.

The cell is an ordinary loop, so the chapter runs anywhere, and a notebook shows each frame in
turn. Every pass prints one line, which names the frame, and shows one figure::

    ```{code-cell}
    ---
    tags: [hide-input]
    slider: {label: Noise variance, start: 1}
    mystnb:
      figure:
        caption: What to watch for as the slider moves.
    ---
    for variance in [0.1, 1, 10]:
        print(f"variance {variance}")
        fig, ax = plt.subplots(figsize=(7, 3), layout="constrained")
        ...
        plt.show()
    ```

``start`` is the frame shown first, counted from 0. Fix the axes' limits, so that only the data
move. The frames are drawn when the book is built, and ``_static/sliders.js`` swaps them, or
plays them in turn. The prose speaks of frames, and never of the slider, which a notebook lacks.
"""

from html import escape

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError


def add_sliders(app: Sphinx, doctree: nodes.document) -> None:
    """Gather the figures of each cell that asks for a slider."""
    cells = [
        cell
        for cell in doctree.findall(nodes.container)
        if "slider" in cell.get("cell_metadata", {})
    ]
    for number, cell in enumerate(cells, 1):
        for output in list(cell.findall(nodes.container)):
            # A page that was not run has nothing to gather.
            if "cell_output" in output["classes"] and output.children:
                settings = cell["cell_metadata"]["slider"]
                _gather(output, f"slider-{number}", app.env.docname, **settings)


def _gather(output: nodes.container, name: str, page: str, label: str, start: int = 0) -> None:
    figures = list(output.findall(nodes.figure))
    printed = [block for block in output.children if "stream" in block["classes"]]
    values = [line for block in printed for line in block.astext().splitlines()]
    if not len(values) == len(figures) > max(1, start):
        raise ExtensionError(
            f"{page}: the slider {label!r} starts at frame {start}, and has {len(values)} printed "
            f"lines and {len(figures)} captioned figures. Print one line before each plt.show()."
        )
    frames = []
    for index, (figure, value) in enumerate(zip(figures, values, strict=True)):
        for image in figure.findall(nodes.image):
            image["alt"] = f"{value}. {image['alt']}"
        classes = ["slider-frame", *(["shown"] if index == start else [])]
        frames.append(nodes.container("", figure[0], classes=classes))
    control = nodes.raw("", _control(name, label, values, start), format="html")
    figures[0][:1] = [*frames, control]
    for leftover in [*printed, *figures[1:]]:
        leftover.parent.remove(leftover)


def _control(name: str, label: str, values: list[str], start: int) -> str:
    listed, first = escape("\n".join(values)), escape(values[start])
    return (
        f'<div class="slider"><label for="{name}">{escape(label)}</label>'
        f'<input id="{name}" type="range" min="0" max="{len(values) - 1}" value="{start}" '
        f'autocomplete="off" aria-valuetext="{first}" data-values="{listed}">'
        '<button type="button">Play</button>'
        f'<output for="{name}">{first}</output></div>'
    )
