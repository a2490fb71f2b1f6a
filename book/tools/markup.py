"""The markup that a chapter may use, and its translation to a notebook's plain Markdown.

- An exercise is followed by a hint, and then by its solution::

      :::{hint}
      :class: dropdown

      A first step, not the answer.
      :::

- A computing exercise ends with a ``python`` block of starter code, which becomes the student's
  cell. After its solution comes a cell with ``:tags: [self-check]``. Students get that cell, so it
  checks a shape or an identity, and never states the answer.
- An equation that is cited closes with ``$$ (eq-misfit)``, and any chapter cites it as
  {eq}`eq-misfit`. An exercise is cited as {ref}`scree-lift`.
- A name links to the API as {func}`~skfda_rank.theory.limit_law`, or with ``class`` or ``meth``.
- A theorem or an assumption is an ``:::{admonition} Its title``.
- A cell that only draws is folded by ``tags: [hide-input]``. What it draws is computed in an
  open cell before it, whose lines have at most 60 characters, to fit a phone. A cell that checks
  the prose has ``:tags: [remove-cell]``.
- ``sliders.py`` shows how to write a slider, and ``preview.py`` builds one page.
"""

import re
from pathlib import PurePosixPath
from typing import NamedTuple

_BOX = re.compile(r"^(:{3,})\{(\w+)\} *(.*?)\n((?::\w+:.*?\n)*)\n?(.*?)\n\1$", re.M | re.S)
_EXERCISE_LABEL = re.compile(r"^:+\{exercise\}.*\n:label: (\S+)", re.M)
_EQUATION = re.compile(r"^\$\$\n((?:(?!\$\$).*\n)+)\$\$ \(([\w:-]+)\)$", re.M)
_SECTION_LABEL = re.compile(r"^\(([\w-]+)\)=\n", re.M)
_ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
_PAGE_LINK = re.compile(r"\[([^\]]+)\]\((?:([\w./-]+)\.md(?:#[\w-]+)?|#[\w-]+)\)")


class Label(NamedTuple):
    """Where a label is, with an exercise's or an equation's number, and an equation's TeX."""

    page: str
    number: str = ""
    tex: str = ""


def find_labels(pages: dict[str, str]) -> dict[str, Label]:
    """Return the labels in the pages' texts, which are in the book's order, numbered as there."""
    labels = {}
    for chapter, (page, text) in enumerate(pages.items(), 1):
        for count, name in enumerate(_EXERCISE_LABEL.findall(text), 1):
            labels[name] = Label(page, f"{chapter}.{count}")
        for count, (tex, name) in enumerate(_EQUATION.findall(text), 1):
            labels[name] = Label(page, f"{chapter}.{count}", tex.strip())
        labels |= dict.fromkeys(_SECTION_LABEL.findall(text), Label(page))
    return labels


class Translator:
    """Turns one page's text, a piece at a time, into Markdown that any notebook shows.

    Links lead to the notebooks of ``pages``. An equation from another page is written out where
    it is first cited, so that the notebook makes sense without the others.
    """

    def __init__(self, page: str, pages: dict[str, str]) -> None:
        self._page, self._pages, self._labels = page, pages, find_labels(pages)
        self._shown = {name for name, label in self._labels.items() if label.page == page}

    def __call__(self, text: str) -> str:
        text = _EQUATION.sub(lambda found: self._equation(found[2]), _SECTION_LABEL.sub("", text))
        text = _PAGE_LINK.sub(lambda link: self._link(link[1], link[2] or self._page), text)
        paragraphs = self._unbox(text).strip().split("\n\n")
        return "\n\n".join(map(self._spell_out_roles, paragraphs))

    def _equation(self, name: str) -> str:
        label = self._labels[name]
        return f"$$\n{label.tex}\n\\tag{{{label.number}}}\n$$"

    def _link(self, words: str, path: str) -> str:
        page = PurePosixPath(path).name
        if page == self._page:
            return words
        return f"[{words}]({page}.ipynb)" if page in self._pages else f"{words} (in the book)"

    def _spell_out_roles(self, paragraph: str) -> str:
        recalled = []
        for role, name in _ROLE.findall(paragraph):
            if role == "eq" and name in self._labels.keys() - self._shown:
                self._shown.add(name)
                label = self._labels[name]
                tex = " ".join(label.tex.split()).rstrip(" .,")
                recalled.append(f"> Equation ({label.number}) is $\\displaystyle {tex}$.")
        paragraph = _ROLE.sub(lambda role: self._spell_out(role[1], role[2]), paragraph)
        # A paragraph that leads into a formula or a list must not be parted from it.
        leads_on = not paragraph.rstrip().endswith((".", "?"))
        return "\n\n".join([*recalled, paragraph] if leads_on else [paragraph, *recalled])

    def _spell_out(self, role: str, target: str) -> str:
        title, _, name = target.removesuffix(">").rpartition(" <")
        if role not in ("eq", "ref"):
            return f"`{title or (name.rpartition('.')[2] if name.startswith('~') else name)}`"
        # Sphinx reports a label that no chapter has, with its line.
        label = self._labels.get(name, Label(self._page, name))
        words = f"({label.number})" if role == "eq" else title or f"Exercise {label.number}"
        return self._link(words, label.page)

    def _unbox(self, text: str) -> str:
        def replace(box: re.Match[str]) -> str:
            _, kind, title, options, body = box.groups()
            body = self._unbox(body)
            if kind == "exercise":
                return f"### Exercise {self._labels[options.split()[1]].number}: {title}\n\n{body}"
            title = title or kind.title()
            if "dropdown" in options:
                return f"<details><summary>{title}</summary>\n\n{body}\n\n</details>"
            return "\n".join(f"> {line}" for line in [f"**{title}**", "", *body.split("\n")])

        return _BOX.sub(replace, text)
