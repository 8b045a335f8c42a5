"""Comparing the register with its audit trail."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sqlmodel import Session, SQLModel, col, select

from calib.errors import InputError
from calib.messages import Message
from records.register import audit
from records.register.evidence import damaged_files
from records.register.tables import AuditRow

_RESTORE = "Restore the register from a backup."

_Digests = dict[tuple[str, str], str]
"""The digest that each row should have, by its table and key."""


@dataclass(frozen=True, kw_only=True)
class RowFault(Message):
    """A row of the register that does not agree with the audit trail."""

    table: str
    row: str
    """The row's key, such as a result's number."""


def faults(session: Session, heads: Sequence[str]) -> Iterator[Message]:
    """Each difference between the register and its trail, and each of `heads` that it lacks."""
    for head in heads:
        if not re.fullmatch(r"\d+-[0-9a-f]{20}", head):
            raise InputError(
                f'"{head}" is not a complete audit trail head.',
                "Copy the number, the hyphen and all 20 characters from the document's footer.",
                code="audit.incomplete-head",
            )
    trail_faults, expected = _read_trail(session, heads)
    yield from trail_faults
    yield from _row_faults(session, expected)
    for digest in damaged_files(session):
        yield _modified(session, "evidence", digest)


def _read_trail(session: Session, heads: Sequence[str]) -> tuple[list[Message], _Digests]:
    found: list[Message] = []
    expected: _Digests = {}
    absent_heads = set(heads)
    previous_hash, previous_number = audit.START, 0
    for entry in session.connection().execute(select(AuditRow).order_by(col(AuditRow.id))):
        table, key = str(entry.table_name), str(entry.row_key)
        follows = entry.id == previous_number + 1
        if not follows or entry.hash != audit.chained_hash(entry, previous_hash):
            found.append(_broken_trail(entry.id, table, key))
        elif (table, key) in expected and table not in audit.CHANGEABLE:
            # SQLite gives the number of a removed last row to the next row.
            found.append(_replaced(session, table, key))
        expected[table, key] = entry.digest
        absent_heads.discard(audit.as_head(entry))
        previous_hash, previous_number = entry.hash, entry.id
    return [*found, *map(_absent_head, sorted(absent_heads))], expected


def _row_faults(session: Session, expected: _Digests) -> Iterator[Message]:
    """Removes from `expected` each row that it finds."""
    for name, table in SQLModel.metadata.tables.items():
        if name == AuditRow.__tablename__:
            continue
        for values in session.connection().execute(audit.select_rows(table)).mappings():
            key = audit.row_key(table, values)
            digest = expected.pop((name, key), None)
            if not digest:
                yield _added(session, name, key)
            elif digest != audit.row_digest(values):
                yield _modified(session, name, key)
    for name, key in expected:
        yield _removed(session, name, key)


def _broken_trail(number: int, table: str, key: str) -> RowFault:
    cause = f"The audit trail is broken at entry {number} ({table} {key})."
    return RowFault("audit.trail-broken", cause, _RESTORE, table="audit", row=str(number))


def _absent_head(head: str) -> Message:
    return Message(
        "audit.head-not-found",
        f"The audit trail does not contain the head {head}. The trail was shortened or "
        "rewritten, or the head belongs to another register.",
        "Check that the document is from this register. If it is, restore a backup.",
    )


def _added(session: Session, table: str, key: str) -> RowFault:
    cause = f"{audit.describe_row(session, table, key)} was added outside Spanzero."
    return RowFault("audit.row-added", cause, _RESTORE, table=table, row=key)


def _modified(session: Session, table: str, key: str) -> RowFault:
    cause = f"{audit.describe_row(session, table, key)} was modified outside Spanzero."
    return RowFault("audit.row-modified", cause, _RESTORE, table=table, row=key)


def _removed(session: Session, table: str, key: str) -> RowFault:
    cause = f"{audit.describe_row(session, table, key)} was removed outside Spanzero."
    return RowFault("audit.row-removed", cause, _RESTORE, table=table, row=key)


def _replaced(session: Session, table: str, key: str) -> RowFault:
    subject = audit.describe_row(session, table, key)
    cause = f"{subject} was removed outside Spanzero, and its number was used again."
    return RowFault("audit.row-replaced", cause, _RESTORE, table=table, row=key)
