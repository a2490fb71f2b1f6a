"""A display of progress that appears only once the work has proved long."""

import os
import time
import warnings
from typing import Any, Literal, Self, TypeAlias

with warnings.catch_warnings():
    # In a notebook without ipywidgets tqdm warns, and then draws a text bar that works. It warns
    # on its first import only, so this also quiets pooch's.
    warnings.filterwarnings("ignore", message="IProgress not found")
    from tqdm.auto import tqdm

ProgressSetting: TypeAlias = bool | Literal["auto"]

_PATIENCE_SECONDS = 2.0
_FALSE = ("", "0", "false", "f", "no", "n", "off", "none", "null")


class Progress:
    """Shows how far the work has come. ``"auto"`` waits for two seconds before it does.

    Work of a known size, such as a study, calls :meth:`expect` once, and gets a bar. A search
    cannot know at which rank it will stop, so any percentage would mislead. It calls :meth:`stage`
    and :meth:`at_rank`, and gets a line such as "testing, band 2, rank 5, 200/499 replicates".
    """

    def __init__(self, setting: ProgressSetting, unit: str) -> None:
        if not isinstance(setting, bool) and setting != "auto":
            raise ValueError(f'progress must be True, False or "auto"; got {setting!r}.')
        delay = {True: 0.0, False: float("inf"), "auto": _PATIENCE_SECONDS}[setting]
        self._show_from = time.monotonic() + delay
        self._unit = unit
        self._stage = self._place = ""
        self._done = self._total = 0
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *details: object) -> None:
        if self._bar is not None:
            if self._stage and error is None:
                self.stage("done")
            self._bar.close()

    def stage(self, name: str) -> None:
        """Begin a stage of unknown length, such as "choosing the band"."""
        self._stage, self._place, self._done, self._total = name, "", 0, 0
        self._draw(at_once=True)

    def at_rank(self, rank: int, band: int = 0) -> None:
        """Say which rank the stage has come to. Call this before the rank is fitted."""
        self._place = f"band {band}, rank {rank}" if band else f"rank {rank}"
        self._done = self._total = 0
        self._draw(at_once=True)

    def expect(self, amount: int, label: str = "") -> None:
        """Begin to count a known amount of work, such as one rank's replicates."""
        self._done, self._total, self._place = 0, amount, label or self._place
        if self._bar is not None and not self._stage:
            self._bar.reset(amount)

    def advance(self, amount: int) -> None:
        """Record finished work."""
        self._draw()
        self._done += amount
        if self._bar is not None:
            self._bar.set_description_str(self._description(), refresh=False)
            self._bar.update(amount)

    def _description(self) -> str:
        count = f"{self._done}/{self._total} {self._unit}s" if self._stage and self._total else ""
        return ", ".join(part for part in (self._stage, self._place, count) if part)

    def _draw(self, at_once: bool = False) -> None:
        """Open the display if the wait is over, or else bring an open one up to date."""
        if self._bar is None and time.monotonic() >= self._show_from:
            self._bar = tqdm(
                desc=self._description(),
                total=None if self._stage else self._total,
                initial=self._done,
                unit=self._unit,
                bar_format="{desc} [{elapsed}]" if self._stage else None,
                miniters=1,
                # tqdm's own switch, which its notebook widget overlooks.
                disable=os.environ.get("TQDM_DISABLE", "").strip().lower() not in _FALSE,
            )
        elif self._bar is not None and at_once:
            self._bar.set_description_str(self._description())
