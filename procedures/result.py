"""The one result type. The terminal, JSON, pages and PDF each render it, and know no procedure."""

import datetime as dt
import math
from collections.abc import Iterable
from typing import Literal

from pydantic import BaseModel, ConfigDict

from calib.decimals import format_number, two_digits
from calib.messages import Finding
from calib.signals.summary import SignalSummary
from calib.units import duration_text
from calib.wording import listed
from procedures.rules.limit import Limit, Provenance, with_unit
from procedures.subject import Subject

Verdict = Literal["pass", "fail", "invalid", "conditional-pass", "conditional-fail"]
"""The conditional verdicts occur only under the decision rule "four-way"."""

_WORST_FIRST = ("fail", "conditional-fail", "invalid", "conditional-pass", "pass")


class Part(BaseModel):
    """A part of a result. It cannot contain a NaN, so its JSON is always strict."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Figure(Part):
    """A calculated value. A figure that the run does not determine is left out of the result."""

    value: float
    """The value, not rounded."""
    unit: str
    """Its unit; "1" for a pure number. Concentrations are in ppm."""
    label: str
    """Its name as it is printed."""

    @property
    def text(self) -> str:
        """The value and its unit, as they are printed."""
        if self.unit == "s":
            return duration_text(self.value)
        # Digits beyond the 11th decimal are only the rounding error of floats.
        return with_unit(format_number(round(self.value, 11)), self.unit)


class Contribution(Part):
    """One line of an uncertainty budget."""

    name: str
    """The source of error."""
    standard: float
    """Its contribution to the standard uncertainty, in the unit of the criterion."""


class Budget(Part):
    """The measurement uncertainty of a criterion, in its unit."""

    unknown: tuple[str, ...] = ()
    """The sources of error whose uncertainty is not known. If there are any, there is no U."""
    contributions: tuple[Contribution, ...] = ()
    """The lines of the budget, the largest first."""
    standard: float | None = None
    """The combined standard uncertainty."""
    k: float | None = None
    """The coverage factor for 95.45 %."""
    expanded: float | None = None
    """The expanded uncertainty U."""
    is_complete: bool = True
    """False if the log is too short to show slow noise, so that U may cover less than 95 %."""


class CitedReference(Part):
    """A reference gas or instrument, as it was certified on the day of the run."""

    id: str
    """The laboratory's name for it."""
    kind: str
    """One of "cylinder", "divider", "generator" and "hygrometer"."""
    certificate: str
    """The number of its certificate."""
    issuer: str
    """Who issued the certificate."""
    expires: dt.date
    """The last day on which it may be used."""
    states: str = ""
    """The certified values with their U, as text."""


class Criterion(Part):
    """A value compared with its limit."""

    name: str
    """Its stable name, such as "slope"."""
    label: str
    """Its name as it is printed."""
    verdict: Verdict
    """Under the decision rule. "invalid" in an invalid run, or if the log cannot decide it."""
    holds: bool | None
    """Whether the value itself is within the limit. None if it was not measured."""
    value: float | None
    """None if it was not measured, or if the criterion compares words."""
    unit: str
    """The unit of the value, the bounds and the margin."""
    lower: float | None
    """The lower bound, if there is one."""
    upper: float | None
    """The upper bound, if there is one."""
    strict: bool
    """True if a value exactly on a bound is outside the limit."""
    margin: float | None
    """The distance to the nearer bound. It is negative outside the limit."""
    value_text: str
    """The value as it is printed, with enough digits to agree with the verdict."""
    limit_text: str
    """The limit as it is printed."""
    margin_text: str
    """The margin as it is printed."""
    clause: str
    """The clause that sets the limit."""
    edition: str
    """The edition of the regulation that contains that clause."""
    provenance: Provenance
    """How well the limit is confirmed."""
    budget: Budget | None = None
    """None for a value that is stated and not measured."""
    possible_range: tuple[float | None, float | None] | None = None
    """The lowest and highest true value, if clipping, rounding, sampling or settling leave it in
    doubt. An end is None if the log does not bound it. It does not include U."""

    @property
    def uncertainty_text(self) -> str:
        """Like "±0.12". Empty if there is no U."""
        expanded = self.budget.expanded if self.budget else None
        return "" if expanded is None else f"±{two_digits(expanded)}"


class Point(Part):
    """The reading of one step."""

    step: int
    """The number of the step, from 1."""
    gas: str
    """The gas that flowed, if the procedure names it."""
    reference: float | None = None
    """The true value."""
    reading: float | None = None
    """The mean of the window, or the typed reading."""
    sd: float | None = None
    """The standard deviation of the window's samples."""
    unit: str = "ppm"
    """The unit of the reference, the reading and the standard deviation."""
    samples: int = 0
    """The number of valid samples in the window."""
    start: float | None = None
    """The start of the window, in seconds from the log's first row."""
    end: float | None = None
    """The end of the window, which is not included."""
    typed: bool = False
    """True if the reading was typed in and not taken from a log."""
    backed_by: tuple[str, ...] = ()
    """The IDs of the references to which it is traceable."""


class Table(Part):
    """A table for the report, already formatted."""

    title: str
    """The heading of the table."""
    columns: tuple[str, ...]
    """The headings of the columns, with their units."""
    rows: tuple[tuple[str, ...], ...]
    """Each row has one text for each column."""


class Series(Part):
    """One curve, or one set of points or bars, in a plot."""

    label: str
    """The name in the legend. It can be empty."""
    style: Literal["line", "points", "limit", "bars"]
    """How the values are drawn. "limit" is a line that shows a limit."""
    x: tuple[float, ...]
    """The x values, in the unit of the plot's x axis."""
    y: tuple[float, ...]
    """One y value for each x value, in the unit of the plot's y axis."""


class Mark(Part):
    """A labelled interval of the x axis. It is drawn as a line if it has no width."""

    label: str
    """The text at the mark, such as the number of a step."""
    start: float
    """The start of the interval, in the unit of the x axis."""
    end: float
    """The end of the interval, in the unit of the x axis."""


class Plot(Part):
    """The description of a plot, which each renderer draws in its own way."""

    title: str
    """The heading of the plot."""
    x_label: str
    """The quantity and unit of the x axis."""
    y_label: str
    """The quantity and unit of the y axis."""
    series: tuple[Series, ...]
    """The curves, points and bars, which all use the same axes."""
    marks: tuple[Mark, ...] = ()
    """The intervals that are marked on the x axis, such as the windows of the steps."""
    categories: tuple[str, ...] = ()
    """For bars: the names of x = 0, 1, 2 and so on."""


class Interferent(Part):
    """One gas of an interference check."""

    contains: dict[str, float]
    """Its interfering species, in ppm."""
    effect: float
    """Its effect on the reading in ppm, scaled to the expected level if the clause allows that."""
    counted: bool
    """True if it is part of the combined interference."""
    stands_for: dict[str, float] = {}
    """The levels in ppm to which `effect` applies."""


class Result(Part):
    """The result of a check. `model_dump_json()` gives it as strict JSON."""

    procedure: str
    """The name of the procedure, such as "linearity"."""
    title: str
    """The procedure's name as it is printed."""
    rules: str
    """The name of the rule set."""
    regulation: str
    """The packaged rule set that `rules` is, or is based on."""
    rules_title: str
    """The full title of the rule set."""
    verdict: Verdict
    """The verdict under `rules`."""
    legal_verdict: Verdict
    """The verdict without the laboratory's own limits."""
    subject: Subject
    """What was checked."""
    figures: dict[str, Figure]
    """The calculated values, by their stable names."""
    criteria: tuple[Criterion, ...]
    """The values that were compared with a limit."""
    findings: tuple[str, ...]
    """All findings as sentences, with the reasons for an invalid run first."""
    finding_details: tuple[Finding, ...] = ()
    """The same findings as data, in the same order. Empty in a result stored by 0.1.0."""
    unmet: tuple[str, ...]
    """The findings that make the run invalid."""
    conditions: dict[str, str] = {}
    """The conditions of the measurement, as the report lists them."""
    points: tuple[Point, ...] = ()
    """The reading of each step."""
    signals: tuple[SignalSummary, ...] = ()
    """The characterisation of each column that was read."""
    interferents: tuple[Interferent, ...] = ()
    """For an interference check, the effect of each gas."""
    tables: tuple[Table, ...] = ()
    """The tables of the report."""
    tabled: tuple[str, ...] = ()
    """The names of the figures that the tables show."""
    plots: tuple[Plot, ...] = ()
    """The plots of the report."""
    limits: dict[str, Limit] = {}
    """Each limit and guard that the evaluation used."""
    readings: dict[str, str] = {}
    """The interpretation that was used for each ambiguous clause."""
    decision_rule: str
    """The decision rule, in words."""
    references: tuple[CitedReference, ...] = ()
    """The references to which the run is traceable."""
    date: dt.date | None = None
    """The day of the measurement."""
    started: dt.datetime | None = None
    """When the first window started, on the laboratory's clock."""
    ended: dt.datetime | None = None
    """When the last window ended."""
    measured: bool = True
    """False if a clause exempts the analyser from the measurement."""
    scope: str | None = None
    """What the verdict applies to, if not to the analyser's conformity."""
    typed: bool = False
    """True if any reading was typed in."""
    simulated: bool = False
    """True if the data did not come from a real instrument."""

    @property
    def stated_verdict(self) -> Verdict:
        """The verdict that documents and pages state: the worse of `verdict` and the legal one."""
        return worst([self.verdict, self.legal_verdict])

    @property
    def standing(self) -> Verdict:
        """The verdict that counts for status and declarations. A conditional fail is a fail."""
        return "fail" if self.stated_verdict == "conditional-fail" else self.stated_verdict

    @property
    def lacks_traceability(self) -> bool:
        """Whether the result depends on a gas or a standard that has no certificate."""
        if not self.points:
            return any(criterion.budget for criterion in self.criteria) and not self.references
        return any(
            not point.backed_by
            for point in self.points
            # A gas change that is only timed has no reading, and needs no certificate.
            if point.reading is not None and point.reference != 0 and point.gas != "zero"
        )

    def without_uncertainty(self) -> list[str]:
        """Sentences that say why some criteria have no U, or a U that may be too small."""
        budgets = [criterion.budget for criterion in self.criteria if criterion.budget]
        unknown = dict.fromkeys(name for budget in budgets for name in budget.unknown)
        notes = []
        if unknown:
            names = listed(name[0].lower() + name[1:] for name in unknown)
            notes.append(
                f"No U is given where it depends on an uncertainty that is not known: {names}."
            )
        if any(budget.expanded and not budget.is_complete for budget in budgets):
            notes.append(
                "The log has no steady signal of 2 min from which to estimate slow noise, so U may "
                "cover less than 95 %."
            )
        return notes

    def agrees_with(self, other: "Result") -> bool:
        """Whether both have the same verdict and figures, apart from the last bits of a float."""

        def identity(result: Result) -> tuple[object, ...]:
            verdicts = (result.verdict, result.legal_verdict)
            return verdicts, result.subject, result.date, result.simulated, result.figures.keys()

        return identity(self) == identity(other) and all(
            math.isclose(figure.value, other.figures[name].value, rel_tol=1e-9, abs_tol=1e-9)
            for name, figure in self.figures.items()
        )

    def other_figures(self) -> list[Figure]:
        """The figures that no criterion and no table shows."""
        printed = {"limit", *self.tabled, *(criterion.name for criterion in self.criteria)}
        return [figure for name, figure in self.figures.items() if name not in printed]

    def unjudged_figures(self) -> list[Figure]:
        """The same as `other_figures`."""
        return self.other_figures()


class Calculation(Part):
    """The result of a calculation, which has no verdict."""

    calculation: str
    """The name of the calculation, such as "raw"."""
    title: str
    """Its name as it is printed."""
    figures: dict[str, Figure]
    """The calculated values, by their stable names."""
    findings: tuple[str, ...]
    """The findings as sentences."""
    finding_details: tuple[Finding, ...] = ()
    """The same findings as data, in the same order."""
    conditions: dict[str, str]
    """The methods and assumptions that were used."""
    tables: tuple[Table, ...]
    """Intermediate values, already formatted."""
    simulated: bool
    """True if the data did not come from a real instrument."""


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The least favourable of some verdicts."""
    return min(verdicts, key=_WORST_FIRST.index)
