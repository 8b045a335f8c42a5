"""The audit trail: each row that is written, in a chain of hashes."""

import json
import re
from collections.abc import Iterator, Mapping
from hashlib import sha256
from typing import Any

from sqlalchemy import Select, Table
from sqlmodel import Session, SQLModel, col, select

from calib.errors import InputError
from records.register.evidence import damaged
from records.register.stamp import account, now, person
from records.register.tables import AuditRow, DocumentRow, ResultFileRow, ResultRow

START = "0" * 64
# The rows of every other table are written once.
_CHANGEABLE = frozenset({"analyser_type", "analyser", "setting", "reference", "account"})
# The trail knows these rows by the name that people use, and others by their primary key.
_KNOWN_BY = {"analyser_type": "key", "analyser": "key", "document": "number"}
# A file's key is the hash of its content, which is checked by itself.
_CONTENT = "deflated"
_NAMES = {
    "voiding": "The voiding of result {}",
    "result_file": "The file {1} of result {0}",
    "result_reference": "The link from result {0} to the reference {1}",
    "document_result": "The link from a document to result {1}",
}
_MOST_USERS = 12


def _key(table: Table, values: Mapping[Any, Any]) -> str:
    if table.name in _KNOWN_BY:
        return str(values[_KNOWN_BY[table.name]])
    return " ".join(str(values[column.name]) for column in table.primary_key)


def _digest(values: Mapping[Any, Any]) -> str:
    """Nulls are left out, so a migration can add columns."""
    present = {name: value for name, value in values.items() if value is not None}
    return sha256(json.dumps(present, sort_keys=True, default=repr).encode()).hexdigest()


def _values(row: Any) -> dict[str, Any]:
    return {c.name: getattr(row, c.name) for c in row.__table__.columns if c.name != _CONTENT}


def _rows_of(table: Table) -> Select[Any]:
    return table.select().with_only_columns(*(c for c in table.columns if c.name != _CONTENT))


def _link(entry: Any, before: str) -> str:
    parts = [before, entry.id, entry.table_name, entry.row_key, entry.digest]
    parts += [entry.made_by, entry.made_at]
    return sha256(json.dumps(parts, default=repr).encode()).hexdigest()


def _printed(entry: Any) -> str:
    return f"{entry.id}-{entry.hash[:20]}"


def _last(session: Session) -> AuditRow | None:
    return session.exec(select(AuditRow).order_by(col(AuditRow.id).desc()).limit(1)).first()


def head(session: Session) -> str:
    """The trail's length and the start of its last hash, as documents print them."""
    last = _last(session)
    return _printed(last) if last else ""


class Written:
    """The rows of one transaction. Its lock keeps the chain from forking."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._rows: dict[int, Any] = {}
        self._seen: set[tuple[str, str]] = set()

    def note(self, *_: object) -> None:
        """To be called before each flush."""
        for row in [*self._session.new, *self._session.dirty]:
            if isinstance(row, AuditRow):
                continue
            self._rows[id(row)] = row
            if row.__tablename__ in _CHANGEABLE:
                self._refuse_if_altered(row)

    def chain(self) -> None:
        self._session.flush()
        last = _last(self._session)
        first = last.id + 1 if last else 1
        before = last.hash if last else START
        by = person(account.get() or self._named_in_rows())
        at = now().isoformat(timespec="seconds")
        for number, row in enumerate(self._rows.values(), first):
            values = _values(row)
            entry = AuditRow(
                id=number,
                table_name=row.__tablename__,
                row_key=_key(row.__table__, values),
                digest=_digest(values),
                made_by=by,
                made_at=at,
                hash="",
            )
            entry.hash = _link(entry, before)
            before = entry.hash
            self._session.add(entry)

    def _named_in_rows(self) -> str | None:
        for row in self._rows.values():
            if name := getattr(row, "made_by", None) or getattr(row, "operator", None):
                return str(name)
        return None

    def _refuse_if_altered(self, row: Any) -> None:
        """To write over an altered row would make the trail vouch for the alteration."""
        table = row.__table__
        key = _key(table, _values(row))
        if (table.name, key) in self._seen:
            return
        self._seen.add((table.name, key))
        connection = self._session.connection()
        query = _rows_of(table)
        for column in table.primary_key:
            query = query.where(column == getattr(row, column.name))
        stored = connection.execute(query).mappings().first()
        vouched = connection.scalar(
            select(AuditRow.digest)
            .where(AuditRow.table_name == table.name, AuditRow.row_key == key)
            .order_by(col(AuditRow.id).desc())
            .limit(1)
        )
        if vouched != (_digest(stored) if stored else None):
            raise InputError(
                f"{_named(self._session, table.name, key)} was altered behind the register's "
                "back, so nothing was changed. Run `spanzero verify`, and restore a backup."
            )


def faults(session: Session, heads: list[str]) -> Iterator[str]:
    """Each way in which the register differs from its trail, or the trail from a printed head."""
    if odd := next((one for one in heads if not re.fullmatch(r"\d+-[0-9a-f]{20}", one)), None):
        raise InputError(
            f'"{odd}" is not a whole audit head. Copy its number, the dash and all 20 characters.'
        )
    vouched: dict[tuple[str, str], str] = {}
    yield from _faults_of_trail(session, heads, vouched)
    yield from _faults_of_rows(session, vouched)
    for digest in damaged(session):
        yield _fault(session, "evidence", digest, "changed")


def _faults_of_trail(
    session: Session, heads: list[str], vouched: dict[tuple[str, str], str]
) -> Iterator[str]:
    """It fills `vouched` with the digest that each row should have."""
    before = START
    unseen = set(heads)
    number = 0
    for entry in session.connection().execute(select(AuditRow).order_by(col(AuditRow.id))):
        record = (str(entry.table_name), str(entry.row_key))
        if entry.id != number + 1 or entry.hash != _link(entry, before):
            yield f"The audit trail is broken at entry {entry.id} ({' '.join(record)})."
        elif record in vouched and entry.table_name not in _CHANGEABLE:
            # SQLite gives the number of a removed last row to the next one.
            yield _fault(session, *record, "removed, and entered anew,")
        vouched[record] = entry.digest
        unseen.discard(_printed(entry))
        before = entry.hash
        number = entry.id
    for printed in sorted(unseen):
        yield (
            f"The audit trail does not pass through {printed}: it was cut or rewritten, "
            "or is another register's."
        )


def _faults_of_rows(session: Session, vouched: dict[tuple[str, str], str]) -> Iterator[str]:
    for name, table in SQLModel.metadata.tables.items():
        if name == AuditRow.__tablename__:
            continue
        for values in session.connection().execute(_rows_of(table)).mappings():
            key = _key(table, values)
            digest = vouched.pop((name, key), None)
            if digest != _digest(values):
                yield _fault(session, name, key, "changed" if digest else "added")
    for name, key in vouched:
        yield _fault(session, name, key, "removed")


def _fault(session: Session, table: str, key: str, how: str) -> str:
    return f"{_named(session, table, key)} was {how} behind the register's back."


def _named(session: Session, table: str, key: str) -> str:
    if table == "evidence":
        users = _users_of(session, key)
        if len(users) > _MOST_USERS:
            users = [*users[:_MOST_USERS], "and more"]
        return f"The stored file {str(key)[:12]} ({', '.join(users) or 'of no record'})"
    if table in _NAMES:
        first, _, rest = key.partition(" ")
        return _NAMES[table].format(first, rest)
    return f"{table.replace('_', ' ').capitalize()} {key}"


def _users_of(session: Session, digest: str) -> list[str]:
    files = session.exec(select(ResultFileRow).where(ResultFileRow.content == digest))
    users = [f"{file.name} of result {file.result_id}" for file in files]
    for part in ("sheet", "rules", "outcome"):
        results = session.exec(select(ResultRow.id).where(getattr(ResultRow, part) == digest))
        users += [f"the {part} of result {number}" for number in results]
    documents = session.exec(select(DocumentRow.number).where(DocumentRow.content == digest))
    return users + [f"document {number}" for number in documents]
