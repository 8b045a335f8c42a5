"""What a run shows, before any criterion is applied to it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from calib.messages import Finding
from calib.signals.summary import SignalSummary
from devices.logs.log import Log
from devices.logs.table import Table
from procedures.evidence.files import SheetFiles
from procedures.result import Plot, Point
from procedures.rules.limit_set import LimitSet
from procedures.sheets.references import Reference
from procedures.sheets.sheet import Sheet

READING = "reading"

Perturbation = Mapping[tuple[int, str], float]
"""Changes in ppm. A key is a step's number with either a gas in that step, or READING."""


@dataclass(frozen=True)
class ErrorSource:
    """One input quantity of a budget. It can move several points, as a divided cylinder does."""

    name: str
    perturbation: Perturbation
    """The effect of one standard uncertainty."""
    dof: float = math.inf
    """Degrees of freedom."""
    is_known: bool = True
    """If not, the perturbation is a trial that only shows whether a figure depends on it."""


@dataclass(frozen=True)
class Limitation:
    """One thing that the log cannot show: the true value may differ from the logged by so much."""

    finding: Finding
    """Its cause, and what to do about it."""
    low: float
    high: float
    is_notable: bool = False
    """It is reported even if it changes no verdict."""

    @classmethod
    def one_sided(cls, finding: Finding, change: float, *, is_notable: bool = False) -> Self:
        """The true value is between the logged value and that plus `change`."""
        return cls(finding, min(0.0, change), max(0.0, change), is_notable)

    def scaled(self, factor: float) -> Self:
        """In another unit."""
        return replace(self, low=self.low * factor, high=self.high * factor)


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """The part that all procedures share. A subclass adds the measured values."""

    files: tuple[Table, ...] = ()
    """The logs and tables that were read."""
    references: tuple[Reference, ...] = ()
    """The certified gases and instruments that the run is traceable to."""
    error_sources: tuple[ErrorSource, ...] = ()
    findings: tuple[Finding, ...] = ()
    """On the windows and the references, whatever the procedure."""
    conditions: Mapping[str, str] = field(default_factory=dict)
    """How the values were obtained, for the report."""
    plots: tuple[Plot, ...] = ()
    signals: tuple[SignalSummary, ...] = ()
    """The characterisation of each column that was read."""
    hides_slow_noise: bool = False
    """True if the readings come from a log that is too short to show their slow noise."""

    @property
    def logs(self) -> list[Log]:
        return [file for file in self.files if isinstance(file, Log)]

    @property
    def is_valid(self) -> bool:
        """Whether the windows and the references meet their conditions."""
        return not any(finding.invalidates for finding in self.findings)

    def with_findings(self, findings: Iterable[Finding]) -> Self:
        return replace(self, findings=(*self.findings, *findings))

    def with_conditions(self, conditions: Mapping[str, str]) -> Self:
        return replace(self, conditions={**self.conditions, **conditions})

    def result_points(self) -> tuple[Point, ...]:
        """The steps, as a result lists them."""
        return ()

    def limitations(self) -> Mapping[int, Sequence[Limitation]]:
        """Of the readings in ppm, by step."""
        return {}

    def perturbed(self, perturbation: Perturbation) -> Self:
        """The evidence as it would be with these errors. Budgets and ranges need it."""
        raise NotImplementedError


def sheet_only(sheet: Sheet, files: SheetFiles, limits: LimitSet) -> Evidence:
    """The evidence of a procedure whose values are all typed into its sheet."""
    return Evidence()
