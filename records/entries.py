"""The plain, frozen records that the register returns."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from procedures.result import Result, Verdict
from procedures.subject import Subject
from records.analysers import Analyser

CountsAs = Verdict | Literal["void", "in-doubt"]

MAX_CLOCK_OFFSET = dt.timedelta(hours=14)
"""A log kept in UTC, or in another zone, can be this far ahead of the computer's clock."""

IMPORTED = "; imported as "
"""In a record's `software`, the origin of an imported result follows this. Registers store it."""


@dataclass(frozen=True)
class Period:
    """The earliest and the latest possible time of an event, on the laboratory's clock."""

    earliest: dt.datetime
    """The start of the period. It is midnight if only the date is known."""
    latest: dt.datetime
    """The end of the period. It equals `earliest` for an event with an exact time."""

    @classmethod
    def of(cls, when: dt.date | dt.datetime, recorded: dt.datetime) -> "Period":
        """A date without a time means the whole day, up to the moment that it was `recorded`."""
        if isinstance(when, dt.datetime):
            return cls(when, when)
        start = dt.datetime.combine(when, dt.time.min)
        return cls(start, max(start, min(dt.datetime.combine(when, dt.time.max), recorded)))

    @property
    def is_timed(self) -> bool:
        """Whether the time of day is known."""
        return self.earliest.time() != dt.time.min

    def follows(self, other: "Period") -> bool:
        """Whether this event is certain to be later than the other."""
        return self.earliest > other.latest


@dataclass(frozen=True)
class Run:
    """Everything that is needed to re-evaluate a stored result."""

    sheet_name: str
    sheet: bytes
    supplied: dict[str, Any]
    """The keys that the register or the command line added to the sheet."""
    files: dict[str, bytes]
    rules: bytes


@dataclass(frozen=True)
class Voiding:
    """Why a result was voided, by whom and when."""

    reason: str
    """Why the result no longer counts."""
    by: str
    """The name of the person who voided the result."""
    at: dt.datetime
    """The date and time at which the result was voided."""


@dataclass(frozen=True)
class Entry:
    """One result in an analyser's history."""

    number: int
    """The result's number in the register."""
    analyser: str
    """The ID of the analyser."""
    procedure: str
    """The name of the check, like "linearity"."""
    regulation: str
    """The packaged rule set on which the evaluation is based, like "un-r49"."""
    subject: Subject
    """What was checked."""
    verdict: Verdict
    """The verdict of the evaluation. `counts_as` gives the verdict to act on today."""
    standing: Verdict
    """The verdict that counts for check status and declarations. It is never better than the
    regulation's own limits give, and a conditional fail counts as a fail."""
    period: Period
    """When the run was measured."""
    measured: bool
    """False if a clause allows a statement in place of the measurement."""
    simulated: bool
    """True if the data does not come from a real instrument."""
    operator: str
    """The name of the person who measured."""
    voided: Voiding | None
    """None unless the result has been voided."""
    doubt: str | None = None
    """The withdrawn reference or the voided result that this one is based on, with the reason."""
    sheet: str = ""
    """The SHA-256 of the sheet."""
    software: str = ""
    """The version that evaluated the run, such as "Spanzero 0.1.0"."""

    def is_the_run_of(self, other: "Entry") -> bool:
        """Whether both evaluate one run: the same times, or else the same sheet and day."""
        same_sheet = (self.sheet, self.date) == (other.sheet, other.date)
        return self.period == other.period if self.period.is_timed else same_sheet

    @property
    def date(self) -> dt.date:
        """The day on which the measurement began."""
        return self.period.earliest.date()

    @property
    def counts_as(self) -> CountsAs:
        """The verdict to act on today. A fail counts until it is voided, even if it is in doubt."""
        if self.voided:
            return "void"
        return "in-doubt" if self.doubt and self.standing.endswith("pass") else self.standing

    @property
    def remarks(self) -> list[str]:
        """Short phrases that a history shows beside `counts_as`."""
        remarks = []
        if self.subject.adjustment:
            remarks.append(self.subject.adjustment.replace("-", " "))
        if not self.measured:
            remarks.append("not measured")
        if self.regulation != "un-r49":
            remarks.append(f"under {self.regulation}")
        if self.counts_as != self.verdict:
            remarks.append(f"evaluated as {self.verdict}")
        if self.voided:
            remarks.append(self.voided.reason)
        elif self.doubt:
            remarks.append(f"based on {self.doubt}")
        return list(filter(None, remarks))


@dataclass(frozen=True)
class Record:
    """A stored result, with the analyser as it was at the time of the measurement."""

    entry: Entry
    result: Result
    analyser: Analyser
    software: str
    stored_at: dt.datetime
    hashes: dict[str, str]
    """The SHA-256 of the sheet and of each file."""

    @property
    def origin(self) -> str:
        """An imported result's number and document in the other register. Otherwise empty."""
        return self.software.partition(IMPORTED)[2]


@dataclass(frozen=True)
class Service:
    """A major service of an analyser. It makes some checks due again."""

    analyser: str
    """The ID of the analyser."""
    period: Period
    """When the service was done."""
    description: str
    """The work that was done."""
    components: tuple[str, ...]
    """The channels that were serviced. Empty means all channels."""
    by: str
    """The name of the person who recorded the service."""


@dataclass(frozen=True)
class Document:
    """An issued document."""

    number: str
    """Like "SZ-2026-0001"."""
    kind: str
    """One of "report", "DCC", "declaration" and "withdrawal"."""
    subject: str
    """The analyser IDs of a report or DCC, or the analyser type of a declaration."""
    issued_at: dt.datetime
    """The date and time of issue."""
    by: str
    """The name of the person who issued the document."""
    approved_by: str | None
    """The name of the person who approved the document, if any."""
    supersedes: str | None
    """The number of the document that this one amends or withdraws."""
    reason: str | None
    """Why the earlier document is amended or withdrawn."""


@dataclass(frozen=True)
class Issue:
    """Who issues a document, for whom, and which document it replaces."""

    by: str | None = None
    """The person who prepares the document. By default, the login name."""
    approved_by: str | None = None
    """The person who approves it, who must not be the operator of a cited result."""
    customer: str | None = None
    """The customer's name and contact, if the customer is not the laboratory itself."""
    place: str | None = None
    """Where the work was done, if not in the laboratory."""
    amends: str | None = None
    """The number of the document that this one replaces."""
    reason: str | None = None
    """What the amendment changes, and why."""
    key: Path | str | None = None
    """A PKCS #12 file with the key that signs the document."""
    passphrase: str | None = field(default=None, repr=False)
    """The passphrase of that file."""


@dataclass(frozen=True)
class Laboratory:
    """The laboratory that issues the documents."""

    name: str = ""
    address: str = ""
    prefix: str = "SZ"
    """The start of each document number."""
    country: str = ""
    approval: str = "optional"
    """Either "optional", or "required" if every document must name its approver."""
    logo: bytes | None = None
    fallback_font: bytes | None = None
    """A TrueType font for characters that the documents' own font lacks."""
