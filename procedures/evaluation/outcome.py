"""What a procedure's evaluation returns."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from calib.messages import Finding
from procedures.display import table_of
from procedures.evidence.evidence import Limitation
from procedures.result import Interferent, Plot, Table
from procedures.rules.limit import Limit


class UncertaintyComponent(NamedTuple):
    """One line of a budget, in the unit of its criterion."""

    name: str
    standard: float | None
    """The standard uncertainty. None if nothing gives it; the criterion then has no U."""
    dof: float = math.inf


@dataclass(frozen=True)
class Value:
    """A figure. It is not finite if the evidence does not determine it."""

    label: str
    value: float
    unit: str
    in_table: bool = False
    """One of the outcome's tables shows it, so it is not printed again."""


@dataclass(frozen=True)
class Comparison:
    """A criterion, before uncertainty and the decision rule are applied."""

    name: str
    label: str
    value: float
    limit: Limit
    either_sign: bool = False
    """The limit applies to the magnitude of the value."""
    words: Sequence[str] | None = None
    """In place of a value: the words that must be among those that the limit allows."""
    points: Sequence["Comparison"] = ()
    """If the value is the worst of several points, each of them. Each gets its own U."""
    uncertainty: Sequence[UncertaintyComponent] | None = None
    """For a value that is no function of the mean readings, such as their scatter.

    Without it, the budget is propagated from the evidence.
    """
    limitations: Sequence[Limitation] | None = None
    """For such a value, what the log cannot show, in its unit. Without it, this is propagated."""

    @property
    def compared_value(self) -> float:
        return abs(self.value) if self.either_sign else self.value

    @property
    def passes(self) -> bool | None:
        """None if it was not measured."""
        if self.words is not None:
            return all(word in self.limit.one_of for word in self.words) if self.words else None
        return self.limit.accepts(self.compared_value) if math.isfinite(self.value) else None


@dataclass(kw_only=True)
class Outcome:
    """An evaluation makes one, fills it in and returns it. It contains no verdict."""

    has_uncertainty: bool = True
    """False if the values are statements or test statistics, which have no budget."""
    measured: bool = True
    """False if a clause exempts the analyser from the measurement."""
    scope: str | None = None
    """What the verdict applies to, if not to the analyser's conformity."""

    figures: dict[str, Value] = field(default_factory=dict)
    criteria: list[Comparison] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    conditions: dict[str, str] = field(default_factory=dict)
    """Facts for the report. They are part of a stored run's identity, so their words are fixed."""
    interferents: list[Interferent] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)

    @property
    def is_valid(self) -> bool:
        """Whether none of its own findings so far makes the run invalid."""
        return not any(finding.invalidates for finding in self.findings)

    @property
    def all_criteria_pass(self) -> bool:
        return all(criterion.passes for criterion in self.criteria)

    def each_comparison(self) -> list[Comparison]:
        """The criteria, with one that is the worst of several points replaced by those points."""
        return [one for criterion in self.criteria for one in criterion.points or [criterion]]

    def add_figure(
        self, name: str, label: str, value: float, unit: str, *, in_table: bool = False
    ) -> None:
        self.figures[name] = Value(label, value, unit, in_table)

    def add_criterion(
        self,
        name: str,
        label: str,
        value: float,
        limit: Limit,
        *,
        either_sign: bool = False,
        points: Sequence[Comparison] = (),
        uncertainty: Sequence[UncertaintyComponent] | None = None,
        limitations: Sequence[Limitation] | None = None,
    ) -> None:
        """Add a figure, in the unit of its limit, and the criterion that compares the two."""
        self.add_figure(name, label, value, limit.unit)
        self.criteria.append(
            Comparison(
                name, label, value, limit, either_sign, None, points, uncertainty, limitations
            )
        )

    def add_choice(self, name: str, label: str, words: Sequence[str], limit: Limit) -> None:
        """Add the criterion that each of the words is one that the limit allows."""
        self.criteria.append(Comparison(name, label, math.nan, limit, words=words))

    def add_table(self, title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
        """Columns that stay empty are left out, and so is an empty table."""
        table = table_of(title, columns, rows)
        if table.columns:
            self.tables.append(table)
