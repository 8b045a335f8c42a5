"""The register's cylinders, dividers, generators and hygrometers, and what rests on each."""

import json
from collections.abc import Sequence
from typing import Any

from sqlmodel import Session, col, select

from calib.errors import InputError
from calib.wording import listed, suggestion
from procedures.result import Result, Traced
from procedures.sheets.references import Reference
from records.register.database import Database, key_of
from records.register.evidence import read_file
from records.register.stamp import signed
from records.register.tables import ChangeRow, ReferenceRow, ResultReferenceRow, ResultRow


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

    def withdraw(
        self, name: str, reason: str, by: str | None = None, certificates: Sequence[str] = ()
    ) -> list[str]:
        """Gives the `certificates` withdrawn. Where several are in use, they must be named."""
        with self._database.writing() as session:
            current = json.loads(_row(session, name).definition)
            in_use = self.certificates(name)
            if not in_use:
                raise InputError(f"{current['id']} is withdrawn already.")
            known = {key_of(number): number for number in in_use}
            if stray := next((c for c in certificates if key_of(c) not in known), None):
                raise InputError(
                    f'{current["id"]} has no certificate "{stray}" in use. Name '
                    f"{listed(in_use, 'or')}."
                )
            if not certificates and len(in_use) > 1:
                raise InputError(
                    f"{current['id']} is in use under the certificates {listed(in_use)}. Name each "
                    "that is bad with --certificate."
                )
            chosen = list(dict.fromkeys(known[key_of(c)] for c in certificates)) or in_use
            earlier = {certificate_of(table): table for table in _states(session, name)}
            for number in chosen:
                table = current | {"certificate": number}
                table = earlier.get(certificate_of(table), table) | {"withdrawn": reason or " "}
                _bar(session, Reference.from_table(table, "the reason"), table, by)
            return chosen

    def certificates(self, name: str) -> list[str]:
        """The present one and those that results rest on, unless they are withdrawn."""
        with self._database.reading() as session:
            current = json.loads(_row(session, name).definition)
            used = [
                traced.certificate
                for number in self.results_on(name)
                for traced in _traced(session, number)
                if key_of(traced.id) == key_of(name)
            ]
            bad = {certificate_of(table) for table in _withdrawals(session)}
        found = {(key_of(name), key_of(c)): c for c in (*used, str(current["certificate"]))}
        return [number for key, number in found.items() if key not in bad]

    def withdrawals(self) -> list[dict[str, Any]]:
        """Every certificate that was withdrawn, also where a new one has replaced it since."""
        with self._database.reading() as session:
            return _withdrawals(session)

    def import_withdrawal(self, table: dict[str, Any]) -> None:
        """One of another register's `withdrawals`. Another certificate of that ID stays in use."""
        reference = Reference.from_table(table, "the withdrawn reference")
        with self._database.writing() as session:
            if reference.withdrawn and not _was_withdrawn(session, reference):
                _bar(session, reference, table, None)

    def results_on(self, name: str, *, known: bool = True) -> list[int]:
        """Also where a sheet described a reference of that ID itself. It may have to be `known`."""
        query = select(ResultReferenceRow.result_id).where(
            ResultReferenceRow.reference == key_of(name)
        )
        with self._database.reading() as session:
            numbers = list(session.exec(query.order_by(col(ResultReferenceRow.result_id))))
            if known and not numbers:
                _row(session, name)
            return numbers


def link(session: Session, result: int, ids: Sequence[str]) -> None:
    session.add_all(
        ResultReferenceRow(result_id=result, reference=key)
        for key in dict.fromkeys(map(key_of, ids))
    )


def _reference(table: dict[str, Any]) -> Reference:
    return Reference.from_table(table, "the register")


def certificate_of(reference: dict[str, Any] | Reference | Traced) -> tuple[str, str]:
    """What tells one certificate from all others, however it is typed."""
    keys = reference if isinstance(reference, dict) else dict(reference)
    return key_of(str(keys["id"])), key_of(str(keys["certificate"]))


def doubts(session: Session, *chosen: Any) -> dict[int, str]:
    """Of the results that fit these conditions, each that rests on a withdrawn certificate."""
    query = select(ResultReferenceRow).join(ResultRow).where(*chosen)
    links = session.exec(query).all()
    bad = {certificate_of(table): table for table in _withdrawals(session)} if links else {}
    ids = {name for name, _ in bad}
    return {
        number: f"{table['id']}, which was withdrawn: {table['withdrawn'].rstrip('.')}"
        for number in {one.result_id for one in links if one.reference in ids}
        for traced in _traced(session, number)
        if (table := bad.get(certificate_of(traced)))
    }


def _traced(session: Session, number: int) -> tuple[Traced, ...]:
    outcome = session.exec(select(ResultRow.outcome).where(ResultRow.id == number)).one()
    return Result.model_validate_json(read_file(session, outcome)).references


def _states(session: Session, name: str | None = None) -> list[dict[str, Any]]:
    """All that was ever entered of one reference, or of all, in order."""
    subject = col(ChangeRow.subject)
    chosen = subject == f"reference {key_of(name)}" if name else subject.startswith("reference ")
    query = select(ChangeRow.definition).where(chosen).order_by(col(ChangeRow.id))
    return list(map(json.loads, session.exec(query)))


def _withdrawals(session: Session) -> list[dict[str, Any]]:
    return [table for table in _states(session) if table.get("withdrawn")]


def _was_withdrawn(session: Session, reference: Reference) -> bool:
    return certificate_of(reference) in map(certificate_of, _withdrawals(session))


def _bar(session: Session, reference: Reference, table: dict[str, Any], by: str | None) -> None:
    """Another certificate of that ID stays in use."""
    row = session.get(ReferenceRow, key_of(reference.id))
    other = row and certificate_of(json.loads(row.definition)) != certificate_of(reference)
    (_note_change if other else _write)(session, reference, table, by)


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
