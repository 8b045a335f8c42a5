"""The one result type. Terminal, JSON and PDF each render it, and know no procedure by name."""

import datetime as dt
import math
from collections.abc import Iterable
from typing import Literal

from pydantic import BaseModel, ConfigDict

from calib.decimals import format_number, two_digits
from calib.units import duration_text
from calib.wording import listed
from procedures.rules.limit import Limit, Provenance, with_unit
from procedures.subject import Subject

Verdict = Literal["pass", "fail", "invalid", "conditional-pass", "conditional-fail"]


class Part(BaseModel):
    # A NaN cannot get in, so the JSON is always strict.
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class Figure(Part):
    value: float
    unit: str
    label: str

    @property
    def text(self) -> str:
        if self.unit == "s":
            return duration_text(self.value)
        return with_unit(
            format_number(round(self.value, 11)), self.unit
        )  # less is the noise of floats


class Contribution(Part):
    name: str
    standard: float


class Budget(Part):
    """In the unit of its criterion. With an input of unknown uncertainty there is no U."""

    unknown: tuple[str, ...] = ()
    contributions: tuple[Contribution, ...] = ()
    standard: float | None = None
    k: float | None = None
    expanded: float | None = None


class Traced(Part):
    """A reference, as it was certified on the day."""

    id: str
    kind: str
    certificate: str
    issuer: str
    expires: dt.date
    states: str = ""


class Criterion(Part):
    name: str
    label: str
    verdict: Verdict
    """In an invalid run nothing passes or fails; `holds` still says how the value lies."""
    holds: bool | None
    value: float | None
    unit: str
    lower: float | None
    upper: float | None
    strict: bool
    """A value on the bound does not hold."""
    margin: float | None
    """The distance to the nearer bound; negative outside it."""
    value_text: str
    limit_text: str
    margin_text: str
    clause: str
    edition: str
    provenance: Provenance
    budget: Budget | None = None
    """None for a value that is stated and not measured."""

    @property
    def uncertainty_text(self) -> str:
        expanded = self.budget.expanded if self.budget else None
        return "" if expanded is None else f"±{two_digits(expanded)}"


class Point(Part):
    """One step's reading. Times are seconds from the log's first row."""

    step: int
    gas: str
    reference: float | None = None
    reading: float | None = None
    sd: float | None = None
    unit: str = "ppm"
    samples: int = 0
    start: float | None = None
    end: float | None = None
    typed: bool = False
    backed_by: tuple[str, ...] = ()


class Table(Part):
    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


class Series(Part):
    label: str
    style: Literal["line", "points", "limit", "bars"]
    x: tuple[float, ...]
    y: tuple[float, ...]


class Mark(Part):
    """A labelled stretch of the x axis; a line where it has no width."""

    label: str
    start: float
    end: float


class Plot(Part):
    title: str
    x_label: str
    y_label: str
    series: tuple[Series, ...]
    marks: tuple[Mark, ...] = ()
    categories: tuple[str, ...] = ()
    """The names of x = 0, 1, 2 and so on, for bars."""


class Interferent(Part):
    """One gas of an interference run, in ppm."""

    contains: dict[str, float]
    effect: float
    """Scaled to the expected level where the clause allows."""
    counted: bool
    stands_for: dict[str, float] = {}
    """The levels at which `effect` holds."""


class Result(Part):
    procedure: str
    title: str
    rules: str
    regulation: str
    """The packaged rule set that `rules` is, or is based on."""
    rules_title: str
    verdict: Verdict
    legal_verdict: Verdict
    """The verdict without the laboratory's own limits."""
    subject: Subject
    figures: dict[str, Figure]
    criteria: tuple[Criterion, ...]
    findings: tuple[str, ...]
    unmet: tuple[str, ...]
    """The findings that make the run invalid."""
    conditions: dict[str, str] = {}
    points: tuple[Point, ...] = ()
    interferents: tuple[Interferent, ...] = ()
    tables: tuple[Table, ...] = ()
    tabled: tuple[str, ...] = ()
    """The figures that the tables show."""
    plots: tuple[Plot, ...] = ()
    limits: dict[str, Limit] = {}
    readings: dict[str, str] = {}
    decision_rule: str
    references: tuple[Traced, ...] = ()
    date: dt.date | None = None
    started: dt.datetime | None = None
    ended: dt.datetime | None = None
    measured: bool = True
    """False where a clause excuses the measurement."""
    scope: str | None = None
    """What the verdict is of, where that is not the analyser's conformity."""
    typed: bool = False
    simulated: bool = False

    @property
    def stated_verdict(self) -> Verdict:
        """A document or a page states no better verdict than the regulation's own limits give."""
        return worst([self.verdict, self.legal_verdict])

    @property
    def standing(self) -> Verdict:
        """The verdict that counts for status and declarations."""
        return "fail" if self.stated_verdict == "conditional-fail" else self.stated_verdict

    def without_uncertainty(self) -> list[str]:
        """Why some criteria have no U."""
        unknown = dict.fromkeys(
            name for c in self.criteria if c.budget for name in c.budget.unknown
        )
        names = listed(name[0].lower() + name[1:] for name in unknown)
        return [f"No U is given where it depends on an unknown uncertainty: {names}."] * bool(
            unknown
        )

    @property
    def lacks_traceability(self) -> bool:
        """Whether it rests on a gas or a standard that no certificate backs."""
        if not self.points:
            return any(criterion.budget for criterion in self.criteria) and not self.references
        read = [point for point in self.points if point.reading is not None]  # not those only timed
        return any(not p.backed_by for p in read if p.reference != 0 and p.gas != "zero")

    def agrees_with(self, other: "Result") -> bool:
        """The same verdict and figures, but for the last bits in which machines differ."""
        ours, theirs = (
            (r.verdict, r.legal_verdict, r.subject, r.date, r.simulated, r.figures.keys())
            for r in (self, other)
        )
        return ours == theirs and all(
            math.isclose(figure.value, other.figures[name].value, rel_tol=1e-9, abs_tol=1e-9)
            for name, figure in self.figures.items()
        )

    def unjudged_figures(self) -> list[Figure]:
        """The figures that no criterion shows, as its value or as its limit."""
        shown_already = {"limit", *self.tabled, *(criterion.name for criterion in self.criteria)}
        return [figure for name, figure in self.figures.items() if name not in shown_already]


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    return min(
        verdicts, key=("fail", "conditional-fail", "invalid", "conditional-pass", "pass").index
    )
