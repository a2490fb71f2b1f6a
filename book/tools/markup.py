"""The markup that a chapter may use, and its translation to a notebook's plain Markdown.

- A hint stands between an exercise and its solution::

      :::{hint}
      :class: dropdown

      A first step, not the answer.
      :::

- An equation that is cited closes with ``$$ (eq-misfit)``, and any chapter cites it as
  {eq}`eq-misfit`. An exercise is cited as {ref}`scree-lift`.
- A name links to the API as {func}`~skfda_rank.theory.limit_law`, or with ``class`` or ``meth``.
- A theorem or an assumption is an ``:::{admonition} Its title``.
- A cell that only draws is folded by ``tags: [hide-input]``. What it draws is computed in an
  open cell before it. A cell that checks the prose has ``:tags: [remove-cell]``.
- ``sliders.py`` shows how to write a slider, and ``preview.py`` builds one page.
"""

import re
from collections.abc import Iterable

_BOX = re.compile(r"^(:{3,})\{(\w+)\} *(.*?)\n((?::\w+:.*?\n)*)\n?(.*?)\n\1$", re.M | re.S)
_EXERCISE_LABEL = re.compile(r"^:+\{exercise\}.*\n:label: (\S+)", re.M)
_EQUATION_END = re.compile(r"\$\$ \(([\w:-]+)\)$", re.M)
_ROLE = re.compile(r"\{([\w:]+)\}`([^`]+)`")
_PAGE_LINK = re.compile(r"\[([^\]]+)\]\((?:[\w./-]+\.md(?:#[\w-]+)?|#[\w-]+)\)")


def number_labels(chapters: Iterable[str]) -> dict[str, str]:
    """Return the number that the book gives to each labelled exercise and equation."""
    return {
        label: f"{chapter}.{number}"
        for chapter, text in enumerate(chapters, 1)
        for pattern in (_EXERCISE_LABEL, _EQUATION_END)
        for number, label in enumerate(pattern.findall(text), 1)
    }


def plain(text: str, numbers: dict[str, str]) -> str:
    """Return the text in Markdown that any notebook shows."""
    text = _EQUATION_END.sub(lambda end: f"\\tag{{{numbers[end[1]]}}}\n$$", text)
    text = _ROLE.sub(lambda role: _spell_out(role[1], role[2], numbers), text)
    return _unbox(_PAGE_LINK.sub(r"\1", text), numbers).strip()


def _spell_out(role: str, target: str, numbers: dict[str, str]) -> str:
    if role == "eq":
        # Sphinx reports a label that no chapter has, with its line.
        return f"({numbers.get(target, target)})"
    title = target.partition(" <")[0]
    if role == "ref":
        return f"Exercise {numbers[title]}" if title in numbers else title
    return f"`{title.rpartition('.')[2] if title.startswith('~') else title}`"


def _unbox(text: str, numbers: dict[str, str]) -> str:
    def replace(box: re.Match[str]) -> str:
        _, kind, title, options, body = box.groups()
        body = _unbox(body, numbers)
        if kind == "exercise":
            return f"### Exercise {numbers[options.split()[1]]}: {title}\n\n{body}"
        title = title or kind.title()
        if "dropdown" in options:
            return f"<details><summary>{title}</summary>\n\n{body}\n\n</details>"
        return "\n".join(f"> {line}" for line in [f"**{title}**", "", *body.split("\n")])

    return _BOX.sub(replace, text)
