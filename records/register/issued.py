"""The register's documents, and the laboratory that prepares them."""

from collections.abc import Callable, Iterable
from datetime import datetime
from hashlib import sha256
from typing import Any

from sqlmodel import Session, col, func, select

from calib.errors import InputError
from calib.wording import suggestion
from records.entries import Document, Issue, Laboratory
from records.register import audit
from records.register.database import Database
from records.register.evidence import read_file, store_file
from records.register.stamp import now, signed
from records.register.tables import (
    ChangeRow,
    DocumentResultRow,
    DocumentRow,
    SettingRow,
    VoidingRow,
)

_FILES = ("logo", "fallback_font")


class Issued:
    """The issued documents, each stored byte for byte, and the laboratory's settings."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def laboratory(self) -> Laboratory:
        with self._database.reading() as session:
            settings: dict[str, Any] = {
                row.name: read_file(session, row.value) if row.name in _FILES else row.value
                for row in session.exec(select(SettingRow)).all()
                if row.value
            }
            return Laboratory(**settings)

    def set_laboratory(self, settings: dict[str, str | bytes], by: str | None = None) -> None:
        """Change the fields of `Laboratory` that are named. An empty value clears one."""
        with self._database.writing() as session:
            for name, given in settings.items():
                value = given if isinstance(given, str) else store_file(session, given)
                session.merge(SettingRow(name=name, value=value))
                session.add(ChangeRow(subject=f"laboratory {name}", definition=value, **signed(by)))

    def issue(
        self,
        kind: str,
        subject: str,
        results: Iterable[int],
        make: Callable[[str, str], bytes],
        issue: Issue,
    ) -> Document:
        """Store a document under the year's next number.

        `make` returns the content, given that number and the head of the audit trail.
        """
        with self._database.writing() as session:
            if issue.amends:
                _check_replacement(session, _row(session, issue.amends), kind)
            prefix = self.laboratory().prefix
            year = now().year
            count = session.exec(select(func.count()).where(DocumentRow.year == year)).one()
            number = f"{prefix}-{year}-{count + 1:04}"
            content = store_file(session, make(number, audit.head(session)))
            row = DocumentRow(
                number=number,
                year=year,
                kind=kind,
                subject=subject,
                content=content,
                approved_by=issue.approved_by,
                supersedes=issue.amends,
                reason=issue.reason,
                **signed(issue.by),
            )
            session.add(row)
            session.flush()
            session.add_all(
                DocumentResultRow(document_id=row.id, result_id=n) for n in sorted(set(results))
            )
            return _document(row)

    def documents(self, citing: int | None = None) -> list[Document]:
        """All documents in the order of issue, or those that cite the result `citing`."""
        query = select(DocumentRow).order_by(col(DocumentRow.id))
        if citing is not None:
            query = query.join(DocumentResultRow).where(DocumentResultRow.result_id == citing)
        with self._database.reading() as session:
            return [_document(row) for row in session.exec(query)]

    def voided_results(self, number: str) -> list[int]:
        """The results that a document cites and that have been voided."""
        query = (
            select(VoidingRow.result_id)
            .join(DocumentResultRow, col(DocumentResultRow.result_id) == VoidingRow.result_id)
            .join(DocumentRow)
            .where(DocumentRow.number == number)
        )
        with self._database.reading() as session:
            return sorted(session.exec(query))

    def has_issued(self, content: bytes) -> bool:
        """Whether a file is an issued document."""
        query = select(DocumentRow.id).where(DocumentRow.content == sha256(content).hexdigest())
        with self._database.reading() as session:
            return session.exec(query).first() is not None

    def head(self) -> str:
        """The head of the audit trail, as the next document will print it."""
        with self._database.reading() as session:
            return audit.head(session)

    def document(self, number: str) -> Document:
        with self._database.reading() as session:
            return _document(_row(session, number))

    def replacement(self, number: str) -> Document | None:
        """The document that amends or withdraws this one."""
        with self._database.reading() as session:
            later = _replacement(session, number)
            return _document(later) if later else None

    def cited(self, number: str) -> list[int]:
        """The numbers of the results that a document cites."""
        with self._database.reading() as session:
            query = select(DocumentResultRow.result_id).where(
                DocumentResultRow.document_id == _row(session, number).id
            )
            return sorted(session.exec(query))

    def content(self, number: str) -> bytes:
        """The document's file, exactly as it was issued."""
        with self._database.reading() as session:
            return read_file(session, _row(session, number).content)


def _row(session: Session, number: str) -> DocumentRow:
    row = session.exec(select(DocumentRow).where(DocumentRow.number == number)).first()
    if row:
        return row
    numbers = session.exec(select(DocumentRow.number).limit(2000)).all()
    raise InputError(
        f'The register has no document "{number}".',
        suggestion(number, numbers),
        code="document.unknown",
    )


def _replacement(session: Session, number: str) -> DocumentRow | None:
    return session.exec(select(DocumentRow).where(DocumentRow.supersedes == number)).first()


def _check_replacement(session: Session, old: DocumentRow, kind: str) -> None:
    later = _replacement(session, old.number)
    if later:
        raise InputError(
            f"{old.number} has already been replaced by {later.number}.",
            "Give the number of the latest document.",
            code="document.already-replaced",
        )
    if kind not in (old.kind, "withdrawal") or old.kind == "withdrawal":
        raise InputError(
            f"A {kind} cannot replace the {old.kind} {old.number}.",
            "Check the document number.",
            code="document.other-kind",
        )


def _document(row: DocumentRow) -> Document:
    issued_at = datetime.fromisoformat(row.made_at)
    return Document(
        row.number,
        row.kind,
        row.subject,
        issued_at,
        row.made_by,
        row.approved_by,
        row.supersedes,
        row.reason,
    )
