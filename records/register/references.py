"""The register's cylinders, dividers, generators and hygrometers, and what rests on each."""

import json
from collections.abc import Sequence
from typing import Any

from sqlmodel import Session, col, select

from calib.errors import InputError, suggestion
from procedures.metrology.references import Reference
from records.register.database import Database, key_of
from records.register.stamp import signed
from records.register.tables import ChangeRow, ReferenceRow, ResultReferenceRow


def _row(session: Session, name: str) -> ReferenceRow:
    if row := session.get(ReferenceRow, key_of(name)):
        return row
    ids = [
        json.loads(row.definition)["id"] for row in session.exec(select(ReferenceRow).limit(2000))
    ]
    raise InputError(
        f'The register has no reference "{name}". {suggestion(name, map(str, ids))} '
        "`spanzero reference add` enters one."
    )


class References:
    def __init__(self, database: Database) -> None:
        self._database = database

    def table(self, name: str) -> dict[str, Any]:
        """Its keys, as a sheet's [[source]] takes them."""
        with self._database.reading() as session:
            return dict(json.loads(_row(session, name).definition))

    def named(self, name: str) -> Reference:
        return _reference(self.table(name))

    def tables(self) -> list[dict[str, Any]]:
        with self._database.reading() as session:
            return [
                json.loads(row.definition)
                for row in session.exec(select(ReferenceRow).order_by(ReferenceRow.key))
            ]

    def enter(
        self,
        tables: Sequence[dict[str, Any]],
        name: str,
        *,
        update: bool = False,
        by: str | None = None,
    ) -> list[Reference]:
        """With `update`, a new certificate replaces the old. Stored results keep theirs."""
        entered = [
            Reference.from_table(table, f"{name}, reference {n}")
            for n, table in enumerate(tables, 1)
        ]
        with self._database.writing() as session:
            for table, reference in zip(tables, entered, strict=True):
                row = session.get(ReferenceRow, key_of(reference.id))
                before = _reference(json.loads(row.definition)) if row else None
                if before == reference:
                    continue
                if before and not update:
                    raise InputError(
                        f'The register has a reference "{before.id}" already, with other details. '
                        "Give --update for its new certificate, or another ID."
                    )
                if _was_withdrawn(session, reference):
                    raise InputError(
                        f"{reference.id} was withdrawn. Only a new certificate brings it back."
                    )
                _write(session, reference, table, by)
        return entered

    def withdraw(self, name: str, reason: str, by: str | None = None) -> None:
        with self._database.writing() as session:
            table = json.loads(_row(session, name).definition) | {"withdrawn": reason or " "}
            _write(session, Reference.from_table(table, "the reason"), table, by)

    def withdrawals(self) -> list[dict[str, Any]]:
        """Every certificate that was withdrawn, also where a new one has replaced it since."""
        with self._database.reading() as session:
            return _withdrawals(session)

    def take_withdrawal(self, table: dict[str, Any]) -> None:
        """One of another register's `withdrawals`. Another certificate of that ID stays in use."""
        reference = Reference.from_table(table, "the withdrawn reference")
        with self._database.writing() as session:
            if not reference.withdrawn or _was_withdrawn(session, reference):
                return
            row = session.get(ReferenceRow, key_of(reference.id))
            if row and _reference(json.loads(row.definition)).certificate != reference.certificate:
                _note_change(session, reference, table, None)
            else:
                _write(session, reference, table, None)

    def results_on(self, name: str) -> list[int]:
        """Also where a sheet described a reference of that ID itself."""
        query = select(ResultReferenceRow.result_id).where(
            ResultReferenceRow.reference == key_of(name)
        )
        with self._database.reading() as session:
            numbers = list(session.exec(query.order_by(col(ResultReferenceRow.result_id))))
            if not numbers:
                _row(session, name)
            return numbers


def link(session: Session, result: int, ids: Sequence[str]) -> None:
    session.add_all(
        ResultReferenceRow(result_id=result, reference=key)
        for key in dict.fromkeys(map(key_of, ids))
    )


def _reference(table: dict[str, Any]) -> Reference:
    return Reference.from_table(table, "the register")


def _withdrawals(session: Session) -> list[dict[str, Any]]:
    query = select(ChangeRow.definition).where(col(ChangeRow.subject).startswith("reference "))
    tables = map(json.loads, session.exec(query.order_by(col(ChangeRow.id))))
    return [table for table in tables if table.get("withdrawn")]


def _was_withdrawn(session: Session, reference: Reference) -> bool:
    return any(
        key_of(bad.id) == key_of(reference.id) and bad.certificate == reference.certificate
        for bad in map(_reference, _withdrawals(session))
    )


def _write(session: Session, reference: Reference, table: dict[str, Any], by: str | None) -> None:
    definition = json.dumps(table, default=str)
    session.merge(ReferenceRow(key=key_of(reference.id), definition=definition))
    _note_change(session, reference, table, by)


def _note_change(
    session: Session, reference: Reference, table: dict[str, Any], by: str | None
) -> None:
    subject = f"reference {key_of(reference.id)}"
    session.add(ChangeRow(subject=subject, definition=json.dumps(table, default=str), **signed(by)))
    session.flush()
