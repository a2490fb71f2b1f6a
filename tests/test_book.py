"""The book's tools: notebooks for students, the stored chapter and the launch buttons."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("jupyter_book", reason="needs the book extra")
nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")

BOOK = Path(__file__).parents[1] / "book"
WITH_EXERCISES = [
    "scree",
    "identifiability",
    "limit",
    "bootstrap",
    "performance",
    "tecator",
    "medflies",
]


def write_notebooks(*arguments):
    command = [sys.executable, BOOK / "tools" / "notebooks.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True)


def sources(path, kind):
    return [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


def test_student_notebooks_keep_the_exercises_and_drop_the_solutions(tmp_path):
    assert write_notebooks(tmp_path / "students").returncode == 0
    assert write_notebooks(tmp_path / "teacher", "--solutions").returncode == 0
    for number, name in enumerate(WITH_EXERCISES, 2):
        student, teacher = (tmp_path / who / f"{name}.ipynb" for who in ("students", "teacher"))
        prose, code = "\n".join(sources(student, "markdown")), sources(student, "code")
        count = prose.count(f"### Exercise {number}.")
        assert count >= 3
        assert prose.count("Your answer") == count
        assert code[-count:] == count * [""]
        assert code[:-count] == sources(teacher, "code")[: len(code) - count]

        text = (BOOK / f"{name}.md").read_text("utf-8")
        solutions = re.findall(r":class: dropdown\n:::\n(.*?):::\{solution-end", text, re.DOTALL)
        assert len(solutions) == count
        assert not any(solution.split("\n")[-3] in prose for solution in solutions)
        assert not re.search(r":::|\{\w+\}`|\.md[)#]", "\n".join(sources(teacher, "markdown")))


def test_in_a_notebook_the_import_is_silent_and_a_bar_shows(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    code = [
        "from skfda_rank import simulation",
        "test = simulation.make_curves('A1', random_state=0).rank_test(progress=True)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, code)))
    importing, testing = nbclient.execute(notebook).cells
    assert not [output for output in importing.outputs if "font cache" not in str(output)]
    assert "replicate/s" in str(testing.outputs)


def test_a_students_work_is_never_overwritten(tmp_path):
    (tmp_path / "scree.ipynb").write_text("mine")
    assert "Name another folder" in write_notebooks(tmp_path).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize("repository", ["", "https://example.org/course.git"])
def test_the_medfly_chapter_builds_without_its_data(tmp_path, repository):
    for folder in ("tools", "_stored"):
        shutil.copytree(BOOK / folder, tmp_path / folder)
    for name in ("_config.yml", "medflies.md"):
        shutil.copy(BOOK / name, tmp_path)
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: index\nchapters:\n- file: medflies")
    (tmp_path / "index.md").write_text("# Start")
    settings = {"BOOK_STORED_OUTPUTS": "1", "BOOK_REPOSITORY_URL": repository}
    command = [Path(sys.executable).with_name("jupyter-book"), "build", tmp_path]
    log = subprocess.check_output(command, env=os.environ | settings, stderr=subprocess.STDOUT)

    page = (tmp_path / "_build" / "html" / "medflies.html").read_text("utf-8")
    assert b"Executing notebook" not in log
    assert b"stale" not in log
    assert "The outputs on this page are stored" in page
    assert "167 outlived day 50" in page
    assert page.count("<figure") == page.count('src="_images/') > 0
    assert ("mybinder.org" in page) == ("example.org%2Fcourse.git" in page) == bool(repository)
