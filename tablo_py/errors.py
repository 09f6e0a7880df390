"""Faults in a user's input, and how they are shown."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, field

_EXCERPT_WIDTH = 110


@dataclass(frozen=True)
class Source:
    """A text that the user wrote, under the name that messages call it by."""

    name: str
    text: str = field(repr=False)


@dataclass(frozen=True)
class Position:
    """A character in a source."""

    source: Source
    offset: int

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.offset) + 1

    @property
    def column(self) -> int:
        return self.offset - self.source.text.rfind("\n", 0, self.offset)

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"

    def excerpt(self) -> str:
        """The line, with a caret under this character."""
        indent = self.column - 1
        line = self.source.text[self.offset - indent :].partition("\n")[0].replace("\t", " ")
        start = max(0, indent - _EXCERPT_WIDTH + 20)
        return f"    {line[start : start + _EXCERPT_WIDTH].rstrip()}\n    {' ' * (indent - start)}^"


@dataclass(frozen=True)
class Fault:
    """What is wrong, where, and what to do about it."""

    message: str
    position: Position | None = None
    fix: str = ""

    def __str__(self) -> str:
        lines = [self.message]
        if self.position is not None:
            lines = [f"{self.position}: {self.message}", self.position.excerpt()]
        if self.fix:
            lines.append(f"  {self.fix}")
        return "\n".join(lines)


class TabloError(Exception):
    """A model, command file or data file is wrong, or a simulation cannot be solved."""

    def __init__(self, message: str, position: Position | None = None, fix: str = "") -> None:
        super().__init__(message)
        self.faults: tuple[Fault, ...] = (Fault(message, position, fix),)

    @staticmethod
    def from_faults(faults: Iterable[Fault]) -> TabloError:
        """One error that reports several faults."""
        found = tuple(faults)
        error = TabloError(found[0].message)
        error.faults = found
        return error

    def __str__(self) -> str:
        shown = [str(fault) for fault in self.faults]
        if len(shown) > 1:
            shown.append(f"{len(shown)} faults.")
        return "\n\n".join(shown)


def suggest(name: str, known: Iterable[str], likeness: float = 0.6) -> str:
    """'Did you mean ...?' for the known name nearest to a misspelt one, or nothing."""
    by_key = {candidate.lower(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.lower(), by_key, n=1, cutoff=likeness)
    return f"Did you mean {by_key[nearest[0]]}?" if nearest else ""
