"""The audit trail: each row that is written, in a chain of hashes."""

import json
from collections.abc import Iterator, Mapping
from hashlib import sha256
from typing import Any

from sqlalchemy import Table
from sqlmodel import Session, SQLModel, col, select

from calib.errors import InputError
from records.register.evidence import kept
from records.register.stamp import account, now, person
from records.register.tables import AuditRow, DocumentRow, EvidenceRow, ResultFileRow, ResultRow

START = "0" * 64
_EVIDENCE = "evidence"  # its key is the hash of its content, which is checked by itself


def _identity(table: Table, row: Mapping[Any, Any]) -> tuple[str, str]:
    """The row's key, and the hash of its values.

    Nulls are left out, so a migration can add columns.
    """
    values = {
        c.name: row[c.name]
        for c in table.columns
        if c.name != "deflated" and row[c.name] is not None
    }
    key = " ".join(str(row[column.name]) for column in table.primary_key)
    return key, sha256(json.dumps(values, sort_keys=True, default=repr).encode()).hexdigest()


def _link(row: AuditRow, before: str) -> str:
    parts = [before, row.id, row.table_name, row.row_key, row.digest, row.made_by, row.made_at]
    return sha256(json.dumps(parts).encode()).hexdigest()


def _last(session: Session) -> AuditRow | None:
    return session.exec(select(AuditRow).order_by(col(AuditRow.id).desc()).limit(1)).first()


def head(session: Session) -> str:
    """The trail's length and the start of its last hash, as documents print them."""
    last = _last(session)
    return f"{last.id}-{last.hash[:20]}" if last else ""


def chain(session: Session, written: list[Any]) -> None:
    """Add the rows that a transaction wrote. Its lock keeps the chain from forking."""
    last = _last(session)
    number, before = (last.id, last.hash) if last else (0, START)
    names = (getattr(row, "made_by", None) or getattr(row, "operator", None) for row in written)
    by, at = (
        person(account.get() or next(filter(None, names), None)),
        now().isoformat(timespec="seconds"),
    )
    for row in {id(row): row for row in written}.values():
        number += 1
        key, digest = _identity(
            row.__table__, {c.name: getattr(row, c.name) for c in row.__table__.columns}
        )
        entry = AuditRow(
            id=number,
            table_name=row.__tablename__,
            row_key=key,
            digest=digest,
            made_by=by,
            made_at=at,
            hash="",
        )
        entry.hash = before = _link(entry, before)
        session.add(entry)


def faults(session: Session, heads: list[str]) -> Iterator[str]:
    """Each way in which the register differs from its trail, or the trail from a printed head."""
    expected: dict[tuple[str, str], str] = {}
    before, number, unseen = START, 0, set(heads)
    for entry in session.exec(select(AuditRow).order_by(col(AuditRow.id))):
        if entry.id != number + 1 or entry.hash != _link(entry, before):
            record = f"{entry.table_name} {entry.row_key}"
            yield f"The audit trail is broken at entry {entry.id} ({record})."
        before, number = entry.hash, entry.id
        expected[entry.table_name, entry.row_key] = entry.digest
        unseen.discard(f"{entry.id}-{entry.hash[:20]}")
    for printed in sorted(unseen):
        yield (
            f"The audit trail does not pass through {printed}: it was cut or rewritten, "
            "or is another register's."
        )
    for name, table in SQLModel.metadata.tables.items():
        if name == "audit":
            continue
        columns = [column for column in table.columns if column.name != "deflated"]
        for row in (
            session.connection()
            .execute(table.select().with_only_columns(*columns))
            .mappings()
            .all()
        ):
            key, digest = _identity(table, row)
            if (known := expected.pop((name, key), None)) != digest:
                how = "changed" if known else "added"
                yield f"{_named(session, name, key)} was {how} behind the register's back."
    for name, key in expected:
        yield f"{_named(session, name, key)} was removed behind the register's back."
    for digest in session.exec(select(EvidenceRow.sha256)).all():
        try:
            kept(session, digest)
        except InputError:
            yield f"{_named(session, _EVIDENCE, digest)} was changed behind the register's back."


def _named(session: Session, table: str, key: str) -> str:
    if table == "document" and (document := session.get(DocumentRow, int(key))):
        return f"Document {document.number}"
    if table != _EVIDENCE:
        words = {"result_file": "The file of result", "voiding": "The voiding of result"}
        return f"{words.get(table, table.replace('_', ' ').capitalize())} {key}"
    files = session.exec(select(ResultFileRow).where(ResultFileRow.content == key))
    users = [f"{row.name} of result {row.result_id}" for row in files]
    for part in ("sheet", "rules", "outcome"):
        users += [
            f"the {part} of result {n}"
            for n in session.exec(select(ResultRow.id).where(getattr(ResultRow, part) == key))
        ]
    users += [
        f"document {n}"
        for n in session.exec(select(DocumentRow.number).where(DocumentRow.content == key))
    ]
    return (
        f"The stored file {key[:12]}"
        + f" ({', '.join(users[:12])}{', and more' * (len(users) > 12)})" * bool(users)
    )
