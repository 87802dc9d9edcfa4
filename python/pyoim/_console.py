"""What Rust has to say during one call: progress on stderr, warnings, and notes in the log."""

import logging
import os
import sys
import time
import warnings
from collections.abc import Callable
from types import FrameType
from typing import Self

_LOG = logging.getLogger("pyoim")
_DELAY = 1.0
"""Shorter calls show no progress."""
_LINE_INTERVAL = 5.0
"""The seconds between lines where one cannot be written over, as in a log file."""


class InputWarning(UserWarning):
    """Something in the input was guessed or dropped, looks wrong, or has no effect."""


class Console:
    def __init__(
        self, *, quiet: bool = False, read: Callable[[str, list[tuple[str, int]]], None] = lambda *_: None
    ) -> None:
        self.read = read
        """Told each table's name, and the column that each of its fields came from."""
        self._quiet, self._due, self._width = quiet, time.monotonic() + _DELAY, 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            self._write_over("")

    def note(self, message: str) -> None:
        _LOG.info("%s", message)

    def warn(self, message: str) -> None:
        if not self._quiet:
            warnings.warn(message, InputWarning, stacklevel=_callers_level())

    def progress(self, task: str, done: int, total: int) -> None:
        if self._quiet or sys.stderr is None or time.monotonic() < self._due:
            return
        line = f"{task}: {100 * done // max(total, 1)}%"
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            self._write_over(line)
        else:
            print(line, file=sys.stderr, flush=True)
            self._due = time.monotonic() + _LINE_INTERVAL

    def _write_over(self, line: str) -> None:
        print(f"\r{line:{self._width}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self._width = len(line)


def _callers_level() -> int:
    """The distance to the first frame outside this package."""
    level, frame = 1, sys._getframe(1)
    outer: FrameType | None = frame
    while outer is not None and outer.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
        level, outer = level + 1, outer.f_back
    return level
