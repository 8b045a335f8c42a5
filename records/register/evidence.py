"""Files in the register, found by their SHA-256."""

import zlib
from hashlib import sha256

from sqlmodel import Session, select

from calib.errors import InputError
from records.register.tables import EvidenceRow


def keep(session: Session, content: bytes) -> str:
    digest = sha256(content).hexdigest()
    if not session.exec(select(EvidenceRow.sha256).where(EvidenceRow.sha256 == digest)).first():
        session.add(EvidenceRow(sha256=digest, deflated=zlib.compress(content, 3)))
        session.flush()
    return digest


def kept(session: Session, digest: str) -> bytes:
    row = session.get(EvidenceRow, digest)
    try:
        if row and sha256(content := zlib.decompress(row.deflated)).hexdigest() == digest:
            return content
    except zlib.error:
        pass
    raise InputError(
        f"The register's file {digest[:12]} is missing or no longer matches its hash. "
        "Restore the register from a backup."
    )
