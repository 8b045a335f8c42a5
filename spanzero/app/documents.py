"""Issuing reports and declarations, and withdrawing them."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from calib.errors import InputError
from calib.wording import listed, named
from procedures.rulebook import packaged
from records.declaration.examination import Examination, examine
from records.declaration.refusal import Reason, Refused
from records.documents.dcc import dcc_xml
from records.documents.declaration import declaration_pdf
from records.documents.notices import withdrawal_pdf
from records.documents.report import report_pdf
from records.entries import Issue, Laboratory, Record
from records.method_change import MethodChange, cautions_on_method
from records.register.register import Register
from records.status import CheckStatus
from spanzero.app.checking import Checked
from spanzero.app.files import PathLike, content_of, output_path, write
from spanzero.app.fleet import status
from spanzero.app.issuing import issue_document, unnumbered
from spanzero.app.method_changes import refused_passes
from spanzero.app.register import Db, open_for_reading, open_for_writing
from spanzero.version import SOFTWARE


@dataclass(frozen=True)
class Declaration:
    """A compliance declaration, or a draft of one, that was written to a file."""

    number: str | None
    """The document's number. A draft has none."""
    reasons: list[str]
    """For a draft: each reason why the declaration would be refused, as text."""
    reason_details: list[Reason] = field(default_factory=list)
    """The same reasons as data, in the same order."""
    refused_passes: tuple[MethodChange, ...] = ()
    """The cited passes of other versions that this version would not give."""


def report(
    out: PathLike,
    results: Sequence[int] = (),
    *,
    analyser: str | None = None,
    rules: str = "un-r49",
    issue: Issue | None = None,
    db: Db = None,
) -> str:
    """Issue a report of stored results. The register numbers the report and keeps it.

    Args:
        out: The file to write: a .pdf, or an .xml for a Digital Calibration Certificate (DCC).
        results: The numbers of the results to report.
        analyser: Also report the results that decide the status of the analyser with this ID.
        rules: The rule set for that status: a packaged name, or a laboratory's .toml file.
        issue: Who prepares, approves and signs the report, and which document it amends.
        db: The register.

    Returns:
        The document's number.
    """
    path, register = output_path(out, ".pdf", ".xml"), open_for_writing(db)
    is_dcc = path.suffix.lower() == ".xml"
    statuses = status(analyser, db=db, rules=rules) if analyser else []
    numbers = [*results, *(one.entry.number for one in statuses if one.entry)]
    if not numbers:
        raise _nothing_to_report(analyser)
    records = [register.results.record(number) for number in dict.fromkeys(numbers)]
    type_names = {record.analyser.type for record in records}
    analyser_types = {name: register.fleet.type(name) for name in type_names}
    doubts = _cautions_on_doubts(records)
    if is_dcc and doubts:
        raise InputError(
            f"{doubts[0]} A Digital Calibration Certificate cannot show this.",
            "Leave out each result that is in doubt, or issue a PDF.",
            code="report.dcc-in-doubt",
        )
    cautions = (
        *_cautions_on_status(analyser, statuses),
        *doubts,
        *_cautions_on_method(register, records),
        *_cautions_on_imports(records),
    )
    issue = issue or Issue()
    if not issue.place and any(record.origin for record in records):
        issue = replace(issue, place="not recorded for the imported results")
    kind, render = ("DCC", dcc_xml) if is_dcc else ("report", report_pdf)
    return issue_document(
        register,
        kind,
        ", ".join(dict.fromkeys(record.analyser.id for record in records)),
        records,
        path,
        issue,
        lambda heading: render(replace(heading, cautions=cautions), records, analyser_types),
    )


def _nothing_to_report(analyser: str | None) -> InputError:
    return InputError(
        f"{analyser} has no result that passed or failed." if analyser else "No result is named.",
        "Give result numbers from the history, or an analyser that has results.",
        code="report.no-results",
    )


def _cautions_on_status(analyser: str | None, statuses: Sequence[CheckStatus]) -> list[str]:
    """A report of an analyser's passes must not hide the checks that are missing or overdue."""
    checks_by_state: dict[str, list[str]] = {}
    for one in statuses:
        if not one.usable:
            checks_by_state.setdefault(one.state, []).append(one.required_check.check)
    if not checks_by_state:
        return []
    states = "; ".join(
        f"{state}: {listed(dict.fromkeys(checks))}" for state, checks in checks_by_state.items()
    )
    return [f"On the day of issue, not every required check of {analyser} is valid ({states})."]


def _cautions_on_method(register: Register, records: Sequence[Record]) -> list[str]:
    entries = [record.entry for record in records if not record.entry.voided]
    return cautions_on_method(refused_passes(register, entries), SOFTWARE)


def _cautions_on_imports(records: Sequence[Record]) -> list[str]:
    numbers = [record.entry.number for record in records if record.origin]
    if not numbers:
        return []
    return [f"Imported from another register, and not measured here: {named('result', numbers)}."]


def _cautions_on_doubts(records: Sequence[Record]) -> list[str]:
    numbers_by_doubt: dict[str, list[int]] = {}
    for record in records:
        if record.entry.doubt:
            numbers_by_doubt.setdefault(record.entry.doubt, []).append(record.entry.number)
    return [
        f"{named('Result', sorted(numbers))} {'is' if len(numbers) == 1 else 'are'} based on "
        f"{doubt}. The verdict is therefore in doubt."
        for doubt, numbers in numbers_by_doubt.items()
    ]


def report_checks(
    out: PathLike,
    checks: Sequence[Checked],
    *,
    by: str | None,
    approved_by: str | None,
    db: Db = None,
) -> str | None:
    """Write a report of checks. It is issued with a number only if all of them are stored."""
    numbers = [checked.number for checked in checks if checked.number]
    if len(numbers) == len(checks):
        return report(out, numbers, issue=Issue(by, approved_by), db=db)
    has_register = any(checked.analyser for checked in checks)
    laboratory = open_for_reading(db).issued.laboratory() if has_register else Laboratory()
    results = [checked.result for checked in checks]
    write(output_path(out, ".pdf"), report_pdf(unnumbered(laboratory, by), results, {}))
    return None


def examine_type(type: str, analysers: Sequence[str] = (), *, db: Db = None) -> Examination:
    """What a type's declaration would be based on today, and every reason to refuse it."""
    register = open_for_reading(db)
    examination = examine(register, type, analysers, packaged("un-r49"), dt.date.today())
    refused = refused_passes(register, [record.entry for record in examination.records])
    return replace(
        examination,
        cautions=tuple(cautions_on_method(refused, SOFTWARE)),
        refused_passes=tuple(refused),
    )


def declare(
    type: str,
    out: PathLike,
    *,
    analysers: Sequence[str] = (),
    draft: bool = False,
    issue: Issue | None = None,
    db: Db = None,
) -> Declaration:
    """Issue the compliance declaration of an analyser type under UN R49.

    Args:
        type: The name of the analyser type.
        out: The PDF file to write.
        analysers: The IDs of the analysers to examine. The default is all of the type.
        draft: Write a marked draft without a number, even if the declaration would be refused.
        issue: Who prepares, approves and signs the declaration, and which document it amends.
        db: The register.

    Returns:
        The document's number. For a draft, the reasons why it would be refused.

    Raises:
        Refused: The records do not support the declaration, and `draft` is False.
    """
    path, register, issue = output_path(out, ".pdf"), open_for_writing(db), issue or Issue()
    examination = examine_type(type, analysers, db=db)
    refused = examination.refused_passes
    if draft:
        _write_draft(register, examination, path, issue)
        return Declaration(None, examination.reasons, examination.messages, refused)
    if examination.messages:
        raise Refused(examination.analyser_type.name, examination.messages)
    number = issue_document(
        register,
        "declaration",
        examination.analyser_type.name,
        examination.records,
        path,
        issue,
        lambda heading: declaration_pdf(heading, examination, draft=False),
    )
    return Declaration(number, [], refused_passes=refused)


def _write_draft(register: Register, examination: Examination, path: Path, issue: Issue) -> None:
    if issue.key:
        raise InputError(
            "A draft cannot be signed.",
            "Leave out --sign or --draft.",
            code="document.cannot-sign-draft",
        )
    if path.is_file() and register.issued.has_issued(content_of(path)):
        raise InputError(
            "This file is an issued document, and a draft must not overwrite it.",
            "Give the draft another name with --out.",
            code="document.would-overwrite",
            file=str(path),
        )
    heading = unnumbered(register.issued.laboratory(), issue.by, "DRAFT")
    write(path, declaration_pdf(heading, examination, draft=True))


def withdraw(
    number: str, reason: str, out: PathLike, *, issue: Issue | None = None, db: Db = None
) -> str:
    """Withdraw a document, by issuing a notice that names it.

    Args:
        number: The number of the document to withdraw.
        reason: Why the document is no longer valid.
        out: The PDF file to write the notice to.
        issue: Who prepares, approves and signs the notice.
        db: The register.

    Returns:
        The notice's own number.
    """
    if not reason.strip():
        raise InputError(
            "A withdrawal requires a reason.",
            "State why the document is no longer valid.",
            code="document.no-reason",
            key="reason",
        )
    register = open_for_writing(db)
    document = register.issued.document(number)
    records = [register.results.record(cited) for cited in register.issued.cited(number)]
    simulated = any(record.result.simulated for record in records)
    return issue_document(
        register,
        "withdrawal",
        document.subject,
        records,
        output_path(out, ".pdf"),
        replace(issue or Issue(), amends=number, reason=reason),
        lambda heading: withdrawal_pdf(heading, document, simulated=simulated),
    )
