"""The audit trail: every row that is written, in a chain of hashes."""

import json
from collections.abc import Mapping
from hashlib import sha256
from typing import Any

from sqlalchemy import Select, Table
from sqlmodel import Session, col, select

from calib.errors import InputError
from records.register.stamp import account, now, person
from records.register.tables import AuditRow, DocumentRow, ResultFileRow, ResultRow

START = "0" * 64
"""The hash that the first entry is chained to."""
CHANGEABLE = frozenset({"analyser_type", "analyser", "setting", "reference", "account"})
"""The tables whose rows can be updated. A row of any other table is written once."""

# The trail identifies these rows by the name that users know, and others by their primary key.
_IDENTIFIED_BY = {"analyser_type": "key", "analyser": "key", "document": "number"}
# A file's content is left out of its row's digest: its key is already the content's hash.
_CONTENT = "deflated"
_DESCRIPTIONS = {
    "voiding": "The voiding of result {}",
    "result_file": "The file {1} of result {0}",
    "result_reference": "The link from result {0} to the reference {1}",
    "document_result": "The link from a document to result {1}",
}
_MAX_USES_LISTED = 12


def row_key(table: Table, values: Mapping[Any, Any]) -> str:
    """What identifies a row in the trail."""
    if table.name in _IDENTIFIED_BY:
        return str(values[_IDENTIFIED_BY[table.name]])
    return " ".join(str(values[column.name]) for column in table.primary_key)


def row_digest(values: Mapping[Any, Any]) -> str:
    """The SHA-256 of a row. Nulls are left out, so that a migration can add columns."""
    present = {name: value for name, value in values.items() if value is not None}
    return sha256(json.dumps(present, sort_keys=True, default=repr).encode()).hexdigest()


def select_rows(table: Table) -> Select[Any]:
    """A query for the columns that a row's digest covers."""
    return table.select().with_only_columns(*(c for c in table.columns if c.name != _CONTENT))


def chained_hash(entry: Any, previous: str) -> str:
    """The hash of a trail entry, which includes that of the `previous` entry."""
    parts = [previous, entry.id, entry.table_name, entry.row_key, entry.digest]
    parts += [entry.made_by, entry.made_at]
    return sha256(json.dumps(parts, default=repr).encode()).hexdigest()


def as_head(entry: Any) -> str:
    """An entry's number and the start of its hash, as documents print them."""
    return f"{entry.id}-{entry.hash[:20]}"


def head(session: Session) -> str:
    """The last entry of the trail, as documents print it. Empty for a new register."""
    last = _last_entry(session)
    return as_head(last) if last else ""


def _last_entry(session: Session) -> AuditRow | None:
    return session.exec(select(AuditRow).order_by(col(AuditRow.id).desc()).limit(1)).first()


def _values(row: Any) -> dict[str, Any]:
    return {c.name: getattr(row, c.name) for c in row.__table__.columns if c.name != _CONTENT}


class WrittenRows:
    """The rows of one transaction. The transaction's lock keeps the chain from branching."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._rows: dict[int, Any] = {}
        self._checked: set[tuple[str, str]] = set()

    def collect(self, *_: object) -> None:
        """Note the new and changed rows. It must be called before each flush."""
        for row in [*self._session.new, *self._session.dirty]:
            if isinstance(row, AuditRow):
                continue
            self._rows[id(row)] = row
            if row.__tablename__ in CHANGEABLE:
                self._refuse_if_modified(row)

    def append_to_trail(self) -> None:
        """Add one entry for each collected row."""
        self._session.flush()
        last = _last_entry(self._session)
        first = last.id + 1 if last else 1
        previous = last.hash if last else START
        by = person(account.get() or self._person_in_rows())
        at = now().isoformat(timespec="seconds")
        for number, row in enumerate(self._rows.values(), first):
            values = _values(row)
            entry = AuditRow(
                id=number,
                table_name=row.__tablename__,
                row_key=row_key(row.__table__, values),
                digest=row_digest(values),
                made_by=by,
                made_at=at,
                hash="",
            )
            entry.hash = chained_hash(entry, previous)
            previous = entry.hash
            self._session.add(entry)

    def _person_in_rows(self) -> str | None:
        for row in self._rows.values():
            name = getattr(row, "made_by", None) or getattr(row, "operator", None)
            if name:
                return str(name)
        return None

    def _refuse_if_modified(self, row: Any) -> None:
        """Overwriting a row that was modified outside Spanzero would hide that modification."""
        table = row.__table__
        key = row_key(table, _values(row))
        if (table.name, key) in self._checked:
            return
        self._checked.add((table.name, key))
        connection = self._session.connection()
        query = select_rows(table)
        for column in table.primary_key:
            query = query.where(column == getattr(row, column.name))
        stored = connection.execute(query).mappings().first()
        expected = connection.scalar(
            select(AuditRow.digest)
            .where(AuditRow.table_name == table.name, AuditRow.row_key == key)
            .order_by(col(AuditRow.id).desc())
            .limit(1)
        )
        if expected != (row_digest(stored) if stored else None):
            raise InputError(
                f"{describe_row(self._session, table.name, key)} was modified outside Spanzero, "
                "so your change was not saved.",
                "Run `spanzero verify`, and restore the register from a backup.",
                code="audit.cannot-overwrite",
            )


def describe_row(session: Session, table: str, key: str) -> str:
    """A row as the subject of a sentence, like "The voiding of result 2"."""
    if table == "evidence":
        uses = _uses_of_file(session, key)
        if len(uses) > _MAX_USES_LISTED:
            uses = [*uses[:_MAX_USES_LISTED], "and more"]
        return f"The stored file {str(key)[:12]} ({', '.join(uses) or 'not used by any record'})"
    if table in _DESCRIPTIONS:
        first, _, rest = key.partition(" ")
        return _DESCRIPTIONS[table].format(first, rest)
    return f"{table.replace('_', ' ').capitalize()} {key}"


def _uses_of_file(session: Session, digest: str) -> list[str]:
    files = session.exec(select(ResultFileRow).where(ResultFileRow.content == digest))
    uses = [f"{file.name} of result {file.result_id}" for file in files]
    for part in ("sheet", "rules", "outcome"):
        results = session.exec(select(ResultRow.id).where(getattr(ResultRow, part) == digest))
        uses += [f"the {part} of result {number}" for number in results]
    documents = session.exec(select(DocumentRow.number).where(DocumentRow.content == digest))
    return uses + [f"document {number}" for number in documents]
