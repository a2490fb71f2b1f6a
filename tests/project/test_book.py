"""The book's tools: notebooks for students, sliders, the stored chapter and launching."""

import ast
import contextlib
import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("jupyter_book", reason="needs the book extra")
nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")

BOOK = Path(__file__).parents[2] / "book"
PAGES = re.findall(r"file: (\S+)", (BOOK / "_toc.yml").read_text("utf-8"))
WITH_EXERCISES = {
    name: number
    for number, name in enumerate(PAGES, 1)
    if "{exercise}" in (BOOK / f"{name}.md").read_text("utf-8")
}

CHAPTER = """\
---
jupytext:
  text_representation: {extension: .md, format_name: myst}
kernelspec: {display_name: Python 3, language: python, name: python3}
---

# Lines

$$
y = ax
$$ (eq-line)

See {eq}`eq-line`, {ref}`steep` and {func}`~skfda_rank.theory.limit_law`.

```{code-cell}
---
slider: {label: Slope, start: 1}
mystnb: {figure: {caption: A line.}}
---
import matplotlib.pyplot as plt

for slope in [1, 2, 3]:
    print(f"a < {slope + 1}")
    plt.plot([0, 1], [0, slope])
    plt.show()
```

:::{exercise} Steeper
:label: steep

Double it.

```python
slope = ...
```
:::

:::{hint}
:class: dropdown

Multiply.
:::

:::{solution-start} steep
:class: dropdown
:::

```{code-cell}
slope = 6
```

:::{solution-end}
:::

```{code-cell}
:tags: [self-check]

assert slope > 3
```
"""
CHECK = "assert slope > 3"


def run(*command, **settings):
    return subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)


def write_notebooks(*arguments, **settings):
    return run(sys.executable, BOOK / "tools" / "notebooks.py", *arguments, **settings)


def build(folder, chapter, **settings):
    """Build a book of one chapter, with the real book's tools and the stored medfly outputs."""
    for name in ("tools", "_static", "_stored"):
        shutil.copytree(BOOK / name, folder / name)
    for name in ("_config.yml", "medflies.md"):
        shutil.copy(BOOK / name, folder)
    (folder / "_toc.yml").write_text(
        f"format: jb-book\nroot: index\noptions: {{numbered: 1}}\nchapters:\n- file: {chapter}"
    )
    (folder / "index.md").write_text("# Start")
    builder = Path(sys.executable).with_name("jupyter-book")
    return run(builder, "build", folder, BOOK_STORED_OUTPUTS="1", **settings)


def sources(path, kind):
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A folder of the students' notebooks, and one of the teacher's."""
    folder = tmp_path_factory.mktemp("notebooks")
    write_notebooks(folder / "students").check_returncode()
    write_notebooks(folder / "teacher", "--solutions").check_returncode()
    return folder


@pytest.mark.parametrize(("name", "number"), WITH_EXERCISES.items())
def test_student_notebooks_keep_the_exercises_and_drop_the_solutions(written, name, number):
    assert len(WITH_EXERCISES) >= 11
    student, teacher = (written / who / f"{name}.ipynb" for who in ("students", "teacher"))
    prose, text = "\n".join(sources(student, "markdown")), (BOOK / f"{name}.md").read_text("utf-8")
    count = prose.count(f"### Exercise {number}.")
    assert count >= (2 if name == "dependent" else 3)
    assert prose.count("Your answer") == count

    # Each exercise has its starter code, or an empty cell. All other code is the teacher's too.
    exercises = re.findall(r"^:::\{exercise\}(.*?)^:::$", text, re.DOTALL | re.MULTILINE)
    starters = ["".join(re.findall(r"```python\n(.*)\n```", one, re.DOTALL)) for one in exercises]
    cells = [cell for cell in nbformat.read(student, 4).cells if cell.cell_type == "code"]
    code = [cell.source for cell in cells if "self-check" not in cell.metadata.get("tags", [])]
    assert code[-count:] == starters
    assert code[:-count] == sources(teacher, "code")[: len(code) - count]
    assert len(cells) - len(code) == len([ast.parse(starter) for starter in starters if starter])
    for exercise, starter in zip(exercises, starters, strict=True):
        assert starter or "omputing.*" not in exercise

    solutions = re.findall(r":class: dropdown\n:::\n(.*?):::\{solution-end", text, re.DOTALL)
    assert len(solutions) == count
    assert not any(max(solution.splitlines(), key=len) in prose for solution in solutions)


def test_each_notebook_makes_sense_alone(written):
    for path in written.glob("*/*.ipynb"):
        prose = "\n".join(sources(path, "markdown"))
        assert not re.search(r":::|\{\w+\}`|\.md[)#]|\)=\n|slider", prose), path
        for target in re.findall(r"\]\(([\w-]+\.ipynb)\)", prose):
            assert path.with_name(target).exists(), path
        for number in re.findall(r"(?<![\w{])\((\d+\.\d+)\)", re.sub(r"`.*?`|\$.*?\$", "", prose)):
            assert f"\\tag{{{number}}}" in prose or f"Equation ({number}) is $" in prose, path
    borrowed = "\n".join(sources(written / "students" / "tecator.ipynb", "markdown"))
    assert re.search(r"Equation \(4\.\d\) is \$\\displaystyle \\nu = \\frac", borrowed)


@pytest.mark.parametrize("page", PAGES)
def test_open_code_fits_a_phone(page):
    text = (BOOK / f"{page}.md").read_text("utf-8")
    cells = re.findall(r"^```(?:\{code-cell\}|python)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    for cell in cells:
        if not re.search("hide-input|remove-input|remove-cell", cell):
            code = re.sub(r"\A---\n.*?\n---\n", "", cell, flags=re.DOTALL)
            assert [line for line in code.splitlines() if len(line) > 60] == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skfda_rank.RankTestWarning")
def test_the_answer_key_finds_what_the_problem_set_hides():
    tool = runpy.run_path(BOOK / "tools" / "answer_key.py")
    draw = tool["load_draw"]()
    self_check = re.findall(r"(# Self-check.*?)```", tool["PAGE"].read_text("utf-8"), re.DOTALL)[0]
    keys = [tool["solve"](*draw(seed)) for seed in range(8)]
    for seed, key in enumerate(keys):
        answers = {name: value for name, value in key.items() if not name.startswith("true")}
        exec(self_check, {"answers": answers, "triad": draw(seed)[0], "np": np})
    # Each of 16 tests overshoots with a chance of 5%, so four do with a chance under 1%.
    misses = [key[rank] - key[f"true {rank}"] for key in keys for rank in ("rank", "second rank")]
    assert min(misses) == 0
    assert np.count_nonzero(misses) <= 3
    assert len({key["fault"] for key in keys}) == 3
    assert len({key["curves"] for key in keys}) == 8
    assert tool["solve"](*draw(0)) == keys[0]


@pytest.mark.slow
def test_the_install_cell_asks_for_statsmodels_only_where_it_is_used(tmp_path):
    write_notebooks(tmp_path, BOOK_REPOSITORY_URL="https://example.org/course")
    assert not sources(tmp_path / "glossary.ipynb", "code")
    for install, *code in filter(None, (sources(path, "code") for path in tmp_path.iterdir())):
        assert "git+https://example.org/course" in install
        assert ("statsmodels" in install) == ("statsmodels" in "".join(code))
    assert "statsmodels" in sources(tmp_path / "tolerance.ipynb", "code")[0]


@pytest.mark.slow
def test_in_a_notebook_the_import_is_silent_and_a_bar_shows(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    code = [
        "from skfda_rank import simulation",
        "test = simulation.make_curves('A1', random_state=0).rank_test(progress=True)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, code)))
    importing, testing = nbclient.execute(notebook).cells
    assert not [output for output in importing.outputs if "font cache" not in str(output)]
    assert "done [" in str(testing.outputs)


def test_a_students_work_is_never_overwritten(tmp_path):
    (tmp_path / "scree.ipynb").write_text("mine")
    assert "Name another folder" in write_notebooks(tmp_path).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.slow
def test_the_medfly_chapter_builds_without_its_data(tmp_path):
    log = build(tmp_path, "medflies", BOOK_REPOSITORY_URL="")
    page = (tmp_path / "_build" / "html" / "medflies.html").read_text("utf-8")
    assert "Executing notebook" not in log.stdout
    assert "stale" not in log.stderr
    assert "The outputs on this page are stored" in page
    assert "167 outlived day 50" in page
    assert page.count('src="_images/') >= page.count("<figure") > 0
    assert "Launch on" not in page


@pytest.mark.slow
def test_a_chapter_gets_its_slider_its_buttons_and_a_plain_notebook(tmp_path):
    (tmp_path / "lines.md").write_text(CHAPTER)
    build(tmp_path, "lines", BOOK_REPOSITORY_URL="https://github.com/owner/course.git")
    html = tmp_path / "_build" / "html"
    page = (html / "lines.html").read_text("utf-8")
    assert page.count("<figure") == 1
    assert re.findall(r"slider-frame( shown)?", page) == ["", " shown", ""]
    assert re.findall(r'alt="a &lt; (\d)\. A line\."', page) == ["2", "3", "4"]
    assert 'max="2" value="1"' in page
    assert "mybinder.org/v2/git/https%3A%2F%2Fgithub.com%2Fowner%2Fcourse.git/" in page
    assert "google.com/github/owner/course/blob/colab-notebooks/lines.ipynb" in page

    prose = "\n".join(sources(html / "_sources" / "lines.ipynb", "markdown"))
    assert "(1.1)" in page
    assert "y = ax\n\\tag{1.1}\n$$" in prose
    assert "See (1.1), Exercise 1.1 and `limit_law`." in prose
    assert "<details><summary>Hint</summary>\n\nMultiply.\n\n</details>" in prose

    assert sources(html / "_sources" / "lines.ipynb", "code")[2:] == ["slope = 6", CHECK]
    zipfile.ZipFile(html / "notebooks.zip").extractall(tmp_path)
    assert sources(tmp_path / "notebooks" / "lines.ipynb", "code")[2:] == ["slope = ...", CHECK]
    assert "  lines.ipynb\n" in (tmp_path / "notebooks" / "README.txt").read_text()


@pytest.mark.slow
def test_the_install_cell_installs_from_the_repository(tmp_path):
    pytest.importorskip("hatchling", reason="builds the package without a network")
    if not shutil.which("git"):
        pytest.skip("needs git")
    repository, empty = tmp_path / "repository", tmp_path / "environment"
    for name in ("skfda_rank", "data"):
        shutil.copytree(BOOK.parent / name, repository / name, ignore=lambda *_: ["__pycache__"])
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(BOOK.parent / name, repository)
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Start"]):
        run(*git, *step).check_returncode()
    write_notebooks(tmp_path / "notebooks", BOOK_REPOSITORY_URL=repository.as_uri())
    cell = sources(tmp_path / "notebooks" / "scree.ipynb", "code")[0]

    # The new environment borrows everything but the package.
    venv.create(empty)
    (library := tmp_path / "library").mkdir()
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if "skfda_rank" not in entry.name:
            (library / entry.name).symlink_to(entry)
    borrowed = {"PYTHONPATH": str(library), "IPYTHONDIR": str(tmp_path)}
    python = empty / Path(sys.executable).parent.name / Path(sys.executable).name
    script = tmp_path / "cell.ipy"
    script.write_text(f"{cell}\nprint(find_spec('skfda_rank').origin)")
    # For pip, a false value of this variable turns the isolation off.
    offline = {"PIP_NO_INDEX": "1", "PIP_NO_DEPS": "1", "PIP_NO_BUILD_ISOLATION": "0"}
    with contextlib.chdir(tmp_path):
        first, again = (run(python, "-m", "IPython", script, **borrowed, **offline) for _ in "12")
    assert str(empty) in first.stdout.splitlines()[-1], first
    assert again.stdout.splitlines() == first.stdout.splitlines()[-1:]
