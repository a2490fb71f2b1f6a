"""A file of finished samples, so that an interrupted study loses none of them."""

import json
import os
from collections.abc import Mapping
from pathlib import Path

_HEADER = '"skfda-rank study checkpoint, format 1"\n'


class Checkpoint:
    """Selected ranks by key. With a path, each is appended to it as a line of JSON.

    A key spells out everything that its rank depends on, down to the method's revision.
    So a file can serve several studies, and a study that grows reuses what is still valid.
    """

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self.ranks: dict[str, int] = {}
        self._path = None if path is None else Path(path)
        if self._path is None:
            return
        self._path.parent.mkdir(parents=True, exist_ok=True)
        text = self._path.read_text("utf-8", "replace") if self._path.exists() else ""
        if _HEADER.startswith(text):
            self._path.write_text(_HEADER, "utf-8")
        elif not text.startswith(_HEADER):
            raise ValueError(f"{path} exists and is not a study's checkpoint. Name another file.")
        for line in text.splitlines()[1:]:
            # A line that a crash cut short has no closing brace. Its sample is run again.
            if line.endswith("}"):
                self.ranks |= json.loads(line)
        if len(text) > len(_HEADER) and not text.endswith("\n"):
            self._append("")

    def add(self, ranks: Mapping[str, int]) -> None:
        """Record finished work."""
        self.ranks |= ranks
        self._append(json.dumps(ranks))

    def _append(self, line: str) -> None:
        if self._path is not None:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(line + "\n")
