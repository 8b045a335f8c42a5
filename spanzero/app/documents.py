"""Issuing, amending and withdrawing documents."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from calib.errors import InputError
from calib.wording import listed, named
from procedures.result import Result
from procedures.rulebook import packaged
from records.declaration.examination import Examination, examine
from records.declaration.refusal import Refused
from records.documents.dcc import dcc_xml
from records.documents.declaration import declaration_pdf
from records.documents.notices import withdrawal_pdf
from records.documents.page import Heading
from records.documents.report import report_pdf
from records.documents.signing import signer_from
from records.entries import Issue, Laboratory, Record
from records.register.register import Register
from records.register.stamp import person
from records.status import CheckStatus
from spanzero.app.files import PathLike, content_of, pdf_path, write
from spanzero.app.fleet import status
from spanzero.app.laboratory import set_laboratory as set_laboratory
from spanzero.app.register import Db, open_for_reading, open_for_writing
from spanzero.version import SOFTWARE


@dataclass(frozen=True)
class Declaration:
    number: str | None
    """A draft has none."""
    reasons: list[str]
    """What stands against issuing a draft."""


def report(
    out: PathLike,
    results: Sequence[int] = (),
    *,
    analyser: str | None = None,
    rules: str = "un-r49",
    issue: Issue | None = None,
    db: Db = None,
) -> str:
    """Issue a report of stored results, or of those that decide an analyser's status.

    If `out` ends in .xml, it is a Digital Calibration Certificate. Gives the document's number.
    """
    digital = Path(out).suffix.lower() == ".xml"
    path, register = Path(out) if digital else pdf_path(out), open_for_writing(db)
    standings = status(analyser, db=db, rules=rules) if analyser else []
    numbers = [*results, *(found.entry.number for found in standings if found.entry)]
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
    doubts = _in_doubt(records)
    if digital and doubts:
        raise InputError(f"{doubts[0]} A DCC cannot show a verdict in doubt. Leave it out.")
    cautions = (*_unproven(analyser, standings), *doubts, *_imported(records))
    issue = issue or Issue()
    if not issue.place and any(record.origin for record in records):
        issue = replace(issue, place="not recorded for the imported results")
    kind, make = ("DCC", dcc_xml) if digital else ("report", report_pdf)
    return _issue(
        register,
        kind,
        subject,
        records,
        path,
        issue,
        lambda head: make(replace(head, cautions=cautions), records, kinds),
    )


def _unproven(analyser: str | None, standings: Sequence[CheckStatus]) -> list[str]:
    """A report of an analyser's passes must not hide the checks that are missing or overdue."""
    lacking: dict[str, list[str]] = {}
    for found in standings:
        if not found.usable:
            lacking.setdefault(found.state, []).append(found.need.check)
    if not lacking:
        return []
    states = "; ".join(f"{state}: {listed(dict.fromkeys(own))}" for state, own in lacking.items())
    return [f"On the day of issue, not every check that {analyser} needs holds ({states})."]


def _imported(records: Sequence[Record]) -> list[str]:
    numbers = [record.entry.number for record in records if record.origin]
    words = f"Imported from another register, and not measured here: {named('result', numbers)}."
    return [words] * bool(numbers)


def _in_doubt(records: Sequence[Record]) -> list[str]:
    resting: dict[str, list[int]] = {}
    for entry in (record.entry for record in records):
        if entry.doubt:
            resting.setdefault(entry.doubt, []).append(entry.number)
    return [
        f"{named('Result', sorted(numbers))} rest{'s' * (len(numbers) == 1)} on {words}. "
        "That puts the verdict in doubt."
        for words, numbers in resting.items()
    ]


def unregistered_report(
    out: PathLike, results: Sequence[Result], by: str | None, laboratory: Laboratory | None
) -> None:
    write(pdf_path(out), report_pdf(unnumbered(laboratory or Laboratory(), by), results, {}))


def unnumbered(laboratory: Laboratory, by: str | None, word: str = "unnumbered") -> Heading:
    return Heading(word, dt.date.today(), laboratory, SOFTWARE, person(by))


def examine_type(type: str, analysers: Sequence[str] = (), *, db: Db = None) -> Examination:
    """What a type's declaration would be based on today, and every reason to refuse it."""
    return examine(open_for_reading(db), type, analysers, packaged("un-r49"), dt.date.today())


def declare(
    type: str,
    out: PathLike,
    *,
    analysers: Sequence[str] = (),
    draft: bool = False,
    issue: Issue | None = None,
    db: Db = None,
) -> Declaration:
    """Issue a type's compliance declaration, or raise Refused.

    A `draft` is printed whatever the records say. `analysers` are those examined; by default,
    all of the type.
    """
    path, register, issue = pdf_path(out), open_for_writing(db), issue or Issue()
    examination = examine(register, type, analysers, packaged("un-r49"), dt.date.today())
    if draft:
        if issue.key:
            raise InputError("A draft is never signed. Leave out --sign or --draft.")
        if path.is_file() and register.issued.has_issued(content_of(path)):
            raise InputError(
                f"{path} is an issued document. Give the draft another name with --out."
            )
        heading = unnumbered(register.issued.laboratory(), issue.by, "DRAFT")
        write(path, declaration_pdf(heading, examination, draft=True))
        return Declaration(None, examination.reasons)
    if examination.reasons:
        raise Refused(examination.kind.name, examination.reasons)
    name, records = examination.kind.name, examination.records
    number = _issue(
        register,
        "declaration",
        name,
        records,
        path,
        issue,
        lambda head: declaration_pdf(head, examination, draft=False),
    )
    return Declaration(number, [])


def withdraw(
    number: str, reason: str, out: PathLike, *, issue: Issue | None = None, db: Db = None
) -> str:
    """Withdraw a document by a notice that names it. Gives the notice's number."""
    if not reason.strip():
        raise InputError("A withdrawal says why. Give the reason.")
    register = open_for_writing(db)
    old = register.issued.document(number)
    records = [register.results.record(cited) for cited in register.issued.cited(number)]
    simulated = any(record.result.simulated for record in records)
    issue = replace(issue or Issue(), amends=number, reason=reason)
    return _issue(
        register,
        "withdrawal",
        old.subject,
        records,
        pdf_path(out),
        issue,
        lambda head: withdrawal_pdf(head, old, simulated=simulated),
    )


def _issue(
    register: Register,
    kind: str,
    subject: str,
    records: Sequence[Record],
    path: Path,
    issue: Issue,
    content_for: Callable[[Heading], bytes],
) -> str:
    laboratory, issue = register.issued.laboratory(), _trimmed(issue)
    _check_approval(issue, laboratory, records)
    _check_amendment(register, issue, subject)
    sign = _signer(issue, kind)
    written: list[Path] = []

    def make(number: str, head: str) -> bytes:
        heading = replace(
            unnumbered(laboratory, issue.by),
            number=number,
            head=head,
            customer=issue.customer,
            place=issue.place,
            approved_by=issue.approved_by,
            supersedes=issue.amends,
            reason=issue.reason,
            signed=bool(issue.key),
        )
        write(path, content := sign(content_for(heading)))
        written.append(path)
        return content

    try:
        return register.issued.issue(
            kind, subject, [r.entry.number for r in records], make, issue
        ).number
    except BaseException:
        # No file may carry a number that the register will give out again.
        for orphan in written:
            orphan.unlink(missing_ok=True)
        raise


def _trimmed(issue: Issue) -> Issue:
    """A field of a form that holds only spaces was not filled in."""
    names = ("approved_by", "customer", "place", "amends", "reason")
    return replace(issue, **{name: (getattr(issue, name) or "").strip() or None for name in names})


def _signer(issue: Issue, kind: str) -> Callable[[bytes], bytes]:
    if not issue.key:
        return lambda unsigned: unsigned
    if kind == "DCC":
        raise InputError("Only a PDF can be signed here. Leave out --sign.")
    return signer_from(content_of(Path(issue.key)), issue.passphrase, str(issue.key))


def _check_amendment(register: Register, issue: Issue, subject: str) -> None:
    if bool(issue.amends) != bool(issue.reason):
        raise InputError(
            "A document that replaces another says why. Give both --amends and --reason."
        )
    if not issue.amends:
        return
    old = register.issued.document(issue.amends)
    if set(old.subject.split(", ")).isdisjoint(subject.split(", ")):
        raise InputError(
            f"The {old.kind} {old.number} is for {old.subject}, not for {subject}. Check the "
            "number, or withdraw that one and issue a new document."
        )


def _check_approval(issue: Issue, laboratory: Laboratory, records: Sequence[Record]) -> None:
    if not issue.approved_by:
        if laboratory.approval == "required":
            raise InputError("This laboratory has each document approved. Give --approved-by NAME.")
        return
    if not (approver := _name_parts(issue.approved_by)):
        raise InputError(f'"{issue.approved_by}" is no name. Give that of the person who approves.')
    for record in records:
        if _name_parts(record.entry.operator) == approver:
            raise InputError(
                f"{issue.approved_by} is the operator of result {record.entry.number}. Someone "
                "else must approve it."
            )


def _name_parts(name: str) -> list[str]:
    """The same for one name in another order or case, or without its accents."""
    letters = unicodedata.normalize("NFKD", name.removesuffix(" (login)").casefold())
    return sorted(re.findall(r"\w+", "".join(c for c in letters if not unicodedata.combining(c))))
