"""Reading the documents that were issued."""

from collections.abc import Sequence
from dataclasses import dataclass

from records.archive import archive_of
from records.entries import Document
from spanzero.app.register import Db, open_for_reading


@dataclass(frozen=True)
class DocumentStatus:
    """What has happened to a document, and to the results that it cites, since its issue."""

    document: Document
    replaced_by: Document | None
    """The document that amends it, or the notice that withdraws it."""
    voided_results: list[int]
    results_in_doubt: list[int]


def issued_documents(*, citing: int | None = None, db: Db = None) -> list[Document]:
    """All documents in the order of issue, or only those `citing` a result."""
    return open_for_reading(db).issued.documents(citing=citing)


def issued_document(number: str, *, db: Db = None) -> Document:
    """The register's entry for a document."""
    return open_for_reading(db).issued.document(number)


def document_content(number: str, *, db: Db = None) -> bytes:
    """The PDF or XML file exactly as it was issued."""
    return open_for_reading(db).issued.content(number)


def document_statuses(documents: Sequence[Document], *, db: Db = None) -> list[DocumentStatus]:
    """The present status of each document, in the order given."""
    if not documents:
        return []
    register = open_for_reading(db)
    replacements = {later.supersedes: later for later in register.issued.documents()}
    in_doubt = register.doubted_documents()
    return [
        DocumentStatus(
            document,
            replacements.get(document.number),
            register.issued.voided_results(document.number),
            in_doubt.get(document.number, []),
        )
        for document in documents
    ]


def archive_content(number: str, *, db: Db = None) -> bytes:
    """A ZIP file of a document with the sheets, raw logs and limits that it is based on."""
    return archive_of(open_for_reading(db), number)
