"""The register's cylinders, dividers, generators and hygrometers, and what rests on each."""

import json
from collections.abc import Sequence
from typing import Any

from sqlmodel import Session, col, select

from calib.errors import InputError, suggestion
from procedures.metrology.references import Reference
from records.register.database import Database
from records.register.stamp import signed
from records.register.tables import ChangeRow, ReferenceRow, ResultReferenceRow


def _key(name: str) -> str:
    return " ".join(name.casefold().split())


def _row(session: Session, name: str) -> ReferenceRow:
    if row := session.get(ReferenceRow, _key(name)):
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
        return Reference.from_table(self.table(name), "the register")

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
                row = session.get(ReferenceRow, _key(reference.id))
                before = row and Reference.from_table(json.loads(row.definition), "the register")
                if before == reference:
                    continue
                if before and not update:
                    raise InputError(
                        f'The register has a reference "{before.id}" already, with other details. '
                        "Give --update for its new certificate, or another ID."
                    )
                if before and before.withdrawn and before.certificate == reference.certificate:
                    raise InputError(
                        f"{before.id} was withdrawn. Only a new certificate brings it back."
                    )
                _write(
                    session, row or ReferenceRow(key=_key(reference.id), definition=""), table, by
                )
        return entered

    def withdraw(self, name: str, reason: str, by: str | None = None) -> None:
        with self._database.writing() as session:
            row = _row(session, name)
            table = json.loads(row.definition) | {"withdrawn": reason or " "}
            Reference.from_table(table, "the reason")
            _write(session, row, table, by)

    def results_on(self, name: str) -> list[int]:
        """Also where a sheet described a reference of that ID itself."""
        query = select(ResultReferenceRow.result_id).where(
            ResultReferenceRow.reference == _key(name)
        )
        with self._database.reading() as session:
            numbers = list(session.exec(query.order_by(col(ResultReferenceRow.result_id))))
            if not numbers:
                _row(session, name)
            return numbers


def link(session: Session, result: int, ids: Sequence[str]) -> None:
    session.add_all(
        ResultReferenceRow(result_id=result, reference=key) for key in dict.fromkeys(map(_key, ids))
    )


def _write(session: Session, row: ReferenceRow, table: dict[str, Any], by: str | None) -> None:
    row.definition = json.dumps(table, default=str)
    session.add(row)
    session.add(ChangeRow(subject=f"reference {row.key}", definition=row.definition, **signed(by)))
    session.flush()
