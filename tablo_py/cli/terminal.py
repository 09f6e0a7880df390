"""What commands say besides their results. It goes to standard error, so results can be piped."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager


def say(prefix: str, messages: Iterable[str]) -> None:
    for message in messages:
        print(f"{prefix}: {message}", file=sys.stderr)


@contextmanager
def progress_line(interval: float = 1.0) -> Iterator[Callable[[str], None]]:
    """On a terminal, one line that is rewritten and finally erased; in a log, one each interval."""
    width, due = 0, 0.0

    def log(text: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            print(text, file=sys.stderr, flush=True)
            due = time.monotonic() + interval

    def rewrite(text: str) -> None:
        nonlocal width
        print(f"\r{text.ljust(width)}\r{text}", end="", file=sys.stderr, flush=True)
        width = len(text)

    if not sys.stderr.isatty():
        yield log
        return
    try:
        yield rewrite
    finally:
        rewrite("")
