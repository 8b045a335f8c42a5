"""Files in the register, found by their SHA-256."""

import zlib
from hashlib import sha256

from sqlmodel import Session, select

from calib.errors import InputError
from records.register.tables import EvidenceRow


def keep(session: Session, content: bytes) -> str:
    digest = sha256(content).hexdigest()
    if session.exec(select(EvidenceRow.sha256).where(EvidenceRow.sha256 == digest)).first():
        kept(session, digest)  # no new record may rest on a damaged copy
    else:
        session.add(EvidenceRow(sha256=digest, deflated=zlib.compress(content, 3)))
        session.flush()
    return digest


def kept(session: Session, digest: str) -> bytes:
    query = select(EvidenceRow.deflated).where(EvidenceRow.sha256 == digest)
    content = _inflated(digest, session.exec(query).first() or b"")
    if content is not None:
        return content
    raise InputError(
        f"The register's file {digest[:12]} is missing or no longer matches its hash. "
        "Restore the register from a backup."
    )


def damaged(session: Session) -> list[str]:
    """The digests of the files that no longer match them."""
    query = select(EvidenceRow.sha256, EvidenceRow.deflated).execution_options(yield_per=20)
    rows = session.connection().execute(query)
    return [digest for digest, deflated in rows if _inflated(digest, deflated) is None]


def _inflated(digest: str, deflated: bytes) -> bytes | None:
    try:
        content = zlib.decompress(deflated)
    except (zlib.error, TypeError):  # SQLite lets text into any column
        return None
    return content if sha256(content).hexdigest() == digest else None
