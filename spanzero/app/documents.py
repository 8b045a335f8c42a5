"""Issuing, amending and withdrawing documents."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

from calib.errors import InputError, suggestion
from procedures.result import Result
from procedures.rules.ruleset import packaged
from records.declaration.examination import examine
from records.declaration.refusal import Refused
from records.documents.dcc import dcc_xml
from records.documents.declaration import declaration_pdf
from records.documents.fonts import fallback_named
from records.documents.notices import withdrawal_pdf
from records.documents.page import Heading, logo_image
from records.documents.report import report_pdf
from records.documents.signing import signer_from
from records.entries import Issue, Laboratory, Record
from records.register.register import Register
from records.register.stamp import person
from spanzero.app.files import Place, content_of, pdf_path, write
from spanzero.app.fleet import status
from spanzero.version import SOFTWARE

_FILE_CHECKS: dict[str, Callable[[bytes], object]] = {
    "logo": logo_image,
    "fallback_font": fallback_named,
}
_TEXT_CHECKS = {
    "prefix": (
        r"\w[\w.-]{0,15}",
        "It is part of file names: use up to 16 letters, digits, . or -.",
    ),
    "country": ("[A-Z]{2}", "Give two capitals by ISO 3166, like DE."),
    "approval": ("required|optional", 'Give "required" or "optional".'),
}


@dataclass(frozen=True)
class Declaration:
    number: str | None
    """A draft has none."""
    reasons: list[str]
    """What stands against issuing a draft."""


def set_laboratory(settings: dict[str, str | bytes], *, db: Place | None = None) -> Laboratory:
    """Change the fields of `Laboratory` that are named, and give them all. "" clears one.

    `logo` and `fallback_font` are the files' contents. If one value is refused, none is stored.
    """
    checked = {name: _setting(name, value) for name, value in settings.items()}
    issued = Register(db, create=bool(checked)).issued
    if checked:
        issued.set_laboratory(checked)
    return issued.laboratory()


def _setting(name: str, value: str | bytes) -> str | bytes:
    if name not in (names := [field.name for field in fields(Laboratory)]):
        raise InputError(f'A laboratory has no setting "{name}". {suggestion(name, names)}')
    if value == "":
        return value
    if name in _FILE_CHECKS:
        if not isinstance(value, bytes):
            raise InputError(f"The {name} is a file. Give its content, as bytes.")
        _FILE_CHECKS[name](value)
        return value
    if not isinstance(value, str):
        raise InputError(f"The {name} is text. Give it as a string.")
    text = " ".join(value.split())
    pattern, remedy = _TEXT_CHECKS.get(name, (".*", ""))
    if text and not re.fullmatch(pattern, text):
        raise InputError(f'The {name} cannot be "{text}". {remedy}')
    return text


def report(
    out: Place,
    results: Sequence[int] = (),
    *,
    analyser: str | None = None,
    issue: Issue | None = None,
    db: Place | None = None,
) -> str:
    """Issue a report of stored results, or of those that decide an analyser's status.

    If `out` ends in .xml, it is a Digital Calibration Certificate. Gives the document's number.
    """
    digital = Path(out).suffix.lower() == ".xml"
    path, register = Path(out) if digital else pdf_path(out), Register(db)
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
    kind, make = ("DCC", dcc_xml) if digital else ("report", report_pdf)
    return _issue(
        register,
        kind,
        subject,
        records,
        path,
        issue or Issue(),
        lambda head: make(head, records, kinds),
    )


def unregistered_report(out: Place, results: Sequence[Result], by: str | None = None) -> None:
    write(pdf_path(out), report_pdf(unnumbered(Laboratory(), by), results, {}))


def unnumbered(laboratory: Laboratory, by: str | None, word: str = "unnumbered") -> Heading:
    return Heading(word, dt.date.today(), laboratory, SOFTWARE, person(by))


def declare(
    type: str,
    out: Place,
    *,
    analysers: Sequence[str] = (),
    draft: bool = False,
    issue: Issue | None = None,
    db: Place | None = None,
) -> Declaration:
    """Issue a type's compliance declaration, or raise Refused.

    A `draft` is printed whatever the records say. `analysers` are those examined; by default,
    all of the type.
    """
    path, register, issue = pdf_path(out), Register(db), issue or Issue()
    examination = examine(register, type, analysers, packaged("un-r49"), dt.date.today())
    if draft:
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
    number: str, reason: str, out: Place, *, issue: Issue | None = None, db: Place | None = None
) -> str:
    """Withdraw a document by a notice that names it. Gives the notice's number."""
    register = Register(db)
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
    laboratory = register.issued.laboratory()
    _check_approval(issue, laboratory, records)
    if bool(issue.amends) != bool((issue.reason or "").strip()):
        raise InputError(
            "A document that replaces another says why. Give both --amends and --reason."
        )
    if issue.key and kind == "DCC":
        raise InputError("Only a PDF can be signed here. Leave out --sign.")
    sign = (
        signer_from(content_of(Path(issue.key)), issue.passphrase, str(issue.key))
        if issue.key
        else bytes
    )
    written: list[Path] = []

    def make(number: str, head: str) -> bytes:
        heading = Heading(
            number,
            dt.date.today(),
            laboratory,
            SOFTWARE,
            person(issue.by),
            head,
            issue.customer,
            issue.place,
            issue.approved_by,
            issue.amends,
            issue.reason,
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


def _check_approval(issue: Issue, laboratory: Laboratory, records: Sequence[Record]) -> None:
    def name(typed: str) -> list[str]:
        return sorted(re.findall(r"\w+", typed.removesuffix(" (login)").casefold()))

    if not name(issue.approved_by or ""):
        if laboratory.approval == "required":
            raise InputError("This laboratory has each document approved. Give --approved-by NAME.")
    elif own := next(
        (r.entry for r in records if name(r.entry.operator) == name(issue.approved_by or "")), None
    ):
        raise InputError(
            f"{issue.approved_by} is the operator of result {own.number}. Someone else must "
            "approve it."
        )
