"""The files that ship with the package."""

from pathlib import Path


def data_path(name: str) -> Path:
    """Return a file of ``data/``: copied into a wheel, and beside the package in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "_data"
    return (installed if installed.is_dir() else package.parent / "data") / name
