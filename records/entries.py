"""What the register hands out: plain, frozen records."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from procedures.result import Result, Verdict
from procedures.subject import Subject
from records.analysers import Analyser

CountsAs = Verdict | Literal["void", "in-doubt"]

MAX_CLOCK_OFFSET = dt.timedelta(hours=14)
"""A log kept in UTC, or in another zone, can run this far ahead of the PC's clock."""

IMPORTED = "; imported as "
"""In a record's `software`, it leads to the result's number in the register that it came from."""


@dataclass(frozen=True)
class Period:
    """When something happened, as closely as it is known, on the laboratory's clock."""

    earliest: dt.datetime
    latest: dt.datetime

    @classmethod
    def of(cls, when: dt.date | dt.datetime, recorded: dt.datetime) -> "Period":
        """A bare date is the whole day, but no later than the moment it was recorded."""
        if isinstance(when, dt.datetime):
            return cls(when, when)
        start = dt.datetime.combine(when, dt.time.min)
        return cls(start, max(start, min(dt.datetime.combine(when, dt.time.max), recorded)))

    @property
    def is_timed(self) -> bool:
        """Whether more is known of it than its day."""
        return self.earliest.time() != dt.time.min

    def follows(self, other: "Period") -> bool:
        return self.earliest > other.latest


@dataclass(frozen=True)
class Run:
    """All that judging a run again needs."""

    sheet_name: str
    sheet: bytes
    supplied: dict[str, Any]
    """The keys that the register or the command line added to the sheet."""
    files: dict[str, bytes]
    rules: bytes


@dataclass(frozen=True)
class Voiding:
    reason: str
    by: str
    at: dt.datetime


@dataclass(frozen=True)
class Entry:
    """A line of an analyser's history."""

    number: int
    analyser: str
    procedure: str
    regulation: str
    subject: Subject
    verdict: Verdict
    standing: Verdict
    period: Period
    measured: bool
    simulated: bool
    operator: str
    voided: Voiding | None
    doubt: str | None = None
    """The withdrawn reference or the void result that it rests on, with the reason."""
    sheet: str = ""
    """Its SHA-256."""

    def is_the_run_of(self, other: "Entry") -> bool:
        """By one sheet on one day, or by the same times of day."""
        same_sheet = (self.sheet, self.date) == (other.sheet, other.date)
        return self.period == other.period if self.period.is_timed else same_sheet

    @property
    def date(self) -> dt.date:
        return self.period.earliest.date()

    @property
    def counts_as(self) -> CountsAs:
        """The verdict to act on today. A fail stands until it is voided, whatever it rests on."""
        if self.voided:
            return "void"
        return "in-doubt" if self.doubt and self.standing.endswith("pass") else self.standing

    @property
    def remarks(self) -> list[str]:
        """What a line of the history says besides `counts_as`."""
        remarks = [
            (self.subject.adjustment or "").replace("-", " "),
            "not measured" * (not self.measured),
            f"by {self.regulation}" * (self.regulation != "un-r49"),
            f"judged as {self.verdict}" * (self.counts_as != self.verdict),
            self.voided.reason if self.voided else self.doubt and f"it rests on {self.doubt}",
        ]
        return list(filter(None, remarks))


@dataclass(frozen=True)
class Record:
    """A stored result, with the analyser as it was then."""

    entry: Entry
    result: Result
    analyser: Analyser
    software: str
    stored_at: dt.datetime
    hashes: dict[str, str]
    """The SHA-256 of the sheet and of each file."""

    @property
    def origin(self) -> str:
        """Of an imported result, its number and document in the other register."""
        return self.software.partition(IMPORTED)[2]


@dataclass(frozen=True)
class Service:
    analyser: str
    period: Period
    description: str
    components: tuple[str, ...]
    """Empty where it affects every channel."""
    by: str


@dataclass(frozen=True)
class Document:
    number: str
    kind: str
    subject: str
    issued_at: dt.datetime
    by: str
    approved_by: str | None
    supersedes: str | None
    reason: str | None


@dataclass(frozen=True)
class Issue:
    """Who issues a document, for whom, and in place of which."""

    by: str | None = None
    approved_by: str | None = None
    customer: str | None = None
    place: str | None = None
    amends: str | None = None
    reason: str | None = None
    key: Path | str | None = None
    """A PKCS #12 file to sign it with."""
    passphrase: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Laboratory:
    """Who prepares the documents."""

    name: str = ""
    address: str = ""
    prefix: str = "SZ"
    country: str = ""
    approval: str = "optional"
    logo: bytes | None = None
    fallback_font: bytes | None = None
