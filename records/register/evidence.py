"""The files in the register, each stored once under its SHA-256."""

import zlib
from hashlib import sha256

from sqlmodel import Session, select

from calib.errors import InputError
from records.register.tables import EvidenceRow


def store_file(session: Session, content: bytes) -> str:
    """Store a file unless the register has it already. Returns its SHA-256."""
    digest = sha256(content).hexdigest()
    if session.exec(select(EvidenceRow.sha256).where(EvidenceRow.sha256 == digest)).first():
        read_file(session, digest)  # a new record must not refer to a damaged copy
    else:
        session.add(EvidenceRow(sha256=digest, deflated=zlib.compress(content, 3)))
        session.flush()
    return digest


def read_file(session: Session, digest: str) -> bytes:
    """The content of a stored file, checked against its SHA-256."""
    query = select(EvidenceRow.deflated).where(EvidenceRow.sha256 == digest)
    content = _inflated(digest, session.exec(query).first() or b"")
    if content is None:
        raise InputError(
            f"The stored file {digest[:12]} is missing from the register, or does not match its "
            "hash.",
            "Restore the register from a backup.",
            code="register.file-damaged",
        )
    return content


def damaged_files(session: Session) -> list[str]:
    """The SHA-256 of each stored file that no longer matches it."""
    query = select(EvidenceRow.sha256, EvidenceRow.deflated).execution_options(yield_per=20)
    rows = session.connection().execute(query)
    return [digest for digest, deflated in rows if _inflated(digest, deflated) is None]


def _inflated(digest: str, deflated: bytes) -> bytes | None:
    try:
        content = zlib.decompress(deflated)
    except (zlib.error, TypeError):  # SQLite accepts text in any column
        return None
    return content if sha256(content).hexdigest() == digest else None
