"""A progress bar that appears only once the work has proved long."""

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
    """Counts finished work. ``"auto"`` shows a tqdm bar after two seconds."""

    def __init__(self, setting: ProgressSetting, unit: str) -> None:
        if not isinstance(setting, bool) and setting != "auto":
            raise ValueError(f'progress must be True, False or "auto"; got {setting!r}.')
        delay = {True: 0.0, False: float("inf"), "auto": _PATIENCE_SECONDS}[setting]
        self._show_from = time.monotonic() + delay
        self._unit = unit
        self._label = ""
        self._done = self._total = 0
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def expect(self, amount: int, label: str) -> None:
        """Announce more work. A stepwise search learns its total one rank at a time."""
        self._total += amount
        self._label = label

    def advance(self, amount: int) -> None:
        """Record finished work."""
        if self._bar is None and time.monotonic() >= self._show_from:
            self._bar = tqdm(
                desc=self._label,
                total=self._total,
                initial=self._done,
                unit=self._unit,
                # tqdm's own switch, which its notebook widget overlooks.
                disable=os.environ.get("TQDM_DISABLE", "").strip().lower() not in _FALSE,
            )
        self._done += amount
        if self._bar is not None:
            self._bar.total = self._total
            if hasattr(self._bar, "container"):  # A notebook's widget keeps its own total.
                self._bar.container.children[1].max = self._total
            self._bar.set_description(self._label, refresh=False)
            self._bar.update(amount)
