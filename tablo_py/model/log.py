"""Warnings, and the checks whose failure the user may turn into one."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Literal

from tablo_py.errors import Fault, TabloError

Severity = Literal["stop", "warn", "ignore"]


@dataclass(frozen=True)
class Checks:
    assertions: Severity = "stop"
    initial_ranges: Severity = "stop"
    updated_ranges: Severity = "stop"
    labels: Severity = "stop"


@dataclass
class Log:
    """Keeps the first warning about each subject. `moment` says where the run has got to."""

    checks: Checks = field(default_factory=Checks)
    moment: str = ""
    _warnings: dict[Hashable, Fault] = field(default_factory=dict)

    @property
    def warnings(self) -> tuple[Fault, ...]:
        return tuple(self._warnings.values())

    def warn(self, fault: Fault, subject: Hashable = None) -> None:
        self._warnings.setdefault(subject or fault.position or fault.message, self.dated(fault))

    def report(self, severity: Severity, fault: Fault, subject: Hashable = None) -> None:
        if severity == "stop":
            raise TabloError.from_faults([fault])
        if severity == "warn":
            self.warn(replace(fault, fix=""), subject)

    def dated(self, fault: Fault) -> Fault:
        return replace(fault, message=f"{fault.message} ({self.moment})") if self.moment else fault
