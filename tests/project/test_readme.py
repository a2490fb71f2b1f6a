"""The README's example runs, and its links lead somewhere."""

import re
from pathlib import Path

from skfda_rank import __version__

ROOT = Path(__file__).parents[2]
TEXT = (ROOT / "README.md").read_text("utf-8")


def test_the_example_gives_what_it_states(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example, names = re.search(r"```python\n(.*?)```", TEXT, re.DOTALL)[1], {}
    exec(example, names)
    assert f"fpca.n_components_ is {names['fpca'].n_components_}" in example
    assert re.search(r"```text\n(.*?)```", TEXT, re.DOTALL)[1] in str(names["fpca"].summary())
    assert (tmp_path / "overview.png").exists()


def test_local_links_exist():
    links = re.findall(r"\]\((?!https:)(.*?)\)", TEXT)
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []


def test_the_citation_file_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
