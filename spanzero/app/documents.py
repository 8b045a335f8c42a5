"""Issuing reports and declarations."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from calib.errors import InputError
from procedures.result import Result
from procedures.rules.ruleset import packaged
from records.declaration.examination import examine
from records.declaration.refusal import Refused
from records.documents.declaration import declaration_pdf
from records.documents.page import Heading
from records.documents.report import report_pdf
from records.entries import Laboratory
from records.register.register import Register
from records.register.stamp import person
from spanzero.app.files import Place, content_of, pdf_path, write
from spanzero.app.fleet import status
from spanzero.version import SOFTWARE


@dataclass(frozen=True)
class Declaration:
    number: str | None
    """A draft has none."""
    reasons: list[str]
    """What stands against issuing a draft."""


def report(
    out: Place,
    results: Sequence[int] = (),
    *,
    analyser: str | None = None,
    by: str | None = None,
    db: Place | None = None,
) -> str:
    """Issue a report of stored results, or of those that decide an analyser's status.

    Gives the document's number.
    """
    path, register = pdf_path(out), Register(db)
    numbers = list(results)
    if analyser:
        numbers += [found.entry.number for found in status(analyser, db=db) if found.entry]
    if not numbers:
        lack = (
            f"{analyser} has no result that passed or failed" if analyser else "No result is named"
        )
        raise InputError(
            f"{lack}. Give numbers from `spanzero history`, or an analyser with results."
        )
    records = [register.results.record(number) for number in dict.fromkeys(numbers)]
    kinds = {name: register.fleet.type(name) for name in {r.analyser.type for r in records}}
    subject = ", ".join(dict.fromkeys(record.analyser.id for record in records))
    return _issue(
        register,
        "report",
        subject,
        numbers,
        path,
        by,
        lambda head: report_pdf(head, records, kinds),
    )


def unregistered_report(out: Place, results: Sequence[Result], by: str | None = None) -> None:
    heading = Heading("unnumbered", dt.date.today(), Laboratory(), SOFTWARE, person(by))
    write(pdf_path(out), report_pdf(heading, results, {}))


def declare(
    type: str,
    out: Place,
    *,
    analysers: Sequence[str] = (),
    draft: bool = False,
    by: str | None = None,
    db: Place | None = None,
) -> Declaration:
    """Issue a type's compliance declaration, or raise Refused.

    A `draft` is printed whatever the records say. `analysers` are those examined; by default,
    all of the type.
    """
    path, register, today = pdf_path(out), Register(db), dt.date.today()
    examination = examine(register, type, analysers, packaged("un-r49"), today)
    if draft:
        if path.is_file() and register.issued.has_issued(content_of(path)):
            raise InputError(
                f"{path} is an issued document. Give the draft another name with --out."
            )
        heading = Heading("DRAFT", today, register.issued.laboratory(), SOFTWARE, person(by))
        write(path, declaration_pdf(heading, examination, draft=True))
        return Declaration(None, examination.reasons)
    if examination.reasons:
        raise Refused(examination.kind.name, examination.reasons)
    number = _issue(
        register,
        "declaration",
        examination.kind.name,
        [record.entry.number for record in examination.records],
        path,
        by,
        lambda heading: declaration_pdf(heading, examination, draft=False),
    )
    return Declaration(number, [])


def _issue(
    register: Register,
    kind: str,
    subject: str,
    results: Sequence[int],
    path: Path,
    by: str | None,
    pdf: Callable[[Heading], bytes],
) -> str:
    laboratory, written = register.issued.laboratory(), []

    def make(number: str) -> bytes:
        content = pdf(Heading(number, dt.date.today(), laboratory, SOFTWARE, person(by)))
        write(path, content)
        written.append(path)
        return content

    try:
        return register.issued.issue(kind, subject, results, make, by).number
    except BaseException:
        # No file may carry a number that the register will give out again.
        for orphan in written:
            orphan.unlink(missing_ok=True)
        raise
