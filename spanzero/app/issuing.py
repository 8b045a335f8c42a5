"""What all documents share: approval, numbering, signing and writing the file."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from calib.errors import InputError
from records.documents.page import Heading
from records.documents.signing import signer_from
from records.entries import Issue, Laboratory, Record
from records.register.register import Register
from records.register.stamp import person
from spanzero.app.files import content_of, write
from spanzero.version import SOFTWARE


def unnumbered(laboratory: Laboratory, by: str | None, label: str = "unnumbered") -> Heading:
    """The heading of a document that is not kept in the register. `label` replaces the number."""
    return Heading(label, dt.date.today(), laboratory, SOFTWARE, person(by))


def issue_document(
    register: Register,
    kind: str,
    subject: str,
    records: Sequence[Record],
    path: Path,
    issue: Issue,
    render: Callable[[Heading], bytes],
) -> str:
    """Take the next number, write what `render` returns, and keep it. Returns the number."""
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
        content = sign(render(heading))
        write(path, content)
        written.append(path)
        return content

    cited = [record.entry.number for record in records]
    try:
        return register.issued.issue(kind, subject, cited, make, issue).number
    except BaseException:
        # No file may have a number that the register will assign again.
        for orphan in written:
            orphan.unlink(missing_ok=True)
        raise


def _trimmed(issue: Issue) -> Issue:
    """A form's field that contains only spaces counts as empty."""
    names = ("approved_by", "customer", "place", "amends", "reason")
    return replace(issue, **{name: (getattr(issue, name) or "").strip() or None for name in names})


def _signer(issue: Issue, kind: str) -> Callable[[bytes], bytes]:
    if not issue.key:
        return lambda unsigned: unsigned
    if kind == "DCC":
        raise InputError(
            "Spanzero can sign a PDF, but not a Digital Calibration Certificate.",
            "Issue it without a signing key.",
            code="document.cannot-sign-dcc",
        )
    return signer_from(content_of(Path(issue.key)), issue.passphrase, str(issue.key))


def _check_amendment(register: Register, issue: Issue, subject: str) -> None:
    if bool(issue.amends) != bool(issue.reason):
        raise InputError(
            "An amendment requires the number of the amended document and a reason.",
            "Give both, or neither.",
            code="document.incomplete-amendment",
            key="reason" if issue.amends else "amends",
        )
    if not issue.amends:
        return
    amended = register.issued.document(issue.amends)
    if set(amended.subject.split(", ")).isdisjoint(subject.split(", ")):
        raise InputError(
            f"The {amended.kind} {amended.number} is for {amended.subject}, not for {subject}.",
            "Check the number, or withdraw that document and issue a new one.",
            code="document.amends-other-subject",
            key="amends",
        )


def _check_approval(issue: Issue, laboratory: Laboratory, records: Sequence[Record]) -> None:
    if not issue.approved_by:
        if laboratory.approval == "required":
            raise InputError(
                "This laboratory requires approval of every document.",
                "Name the approver with --approved-by NAME.",
                code="approval.required",
                key="approved_by",
            )
        return
    approver = _name_parts(issue.approved_by)
    if not approver:
        raise InputError(
            f'"{issue.approved_by}" is not a name.',
            "Give the name of the person who approves the document.",
            code="approval.not-a-name",
            key="approved_by",
        )
    for record in records:
        if _name_parts(record.entry.operator) == approver:
            raise InputError(
                f"{issue.approved_by} is the operator of result {record.entry.number}.",
                "Another person must approve the document.",
                code="approval.by-operator",
                key="approved_by",
            )


def _name_parts(name: str) -> list[str]:
    """The words of a name, independent of their order, case and accents."""
    letters = unicodedata.normalize("NFKD", name.removesuffix(" (login)").casefold())
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return sorted(re.findall(r"\w+", unaccented))
