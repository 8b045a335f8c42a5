"""The register's cylinders, dividers, generators and hygrometers, and the results based on each."""

import json
from collections.abc import Sequence
from typing import Any

from sqlmodel import Session, col, select

from calib.errors import InputError
from calib.wording import listed, suggestion
from devices.config.model import Model
from procedures.result import CitedReference, Result
from procedures.sheets.references import Reference
from records.register.database import Database, key_of
from records.register.evidence import read_file
from records.register.stamp import signed
from records.register.tables import ChangeRow, ReferenceRow, ResultReferenceRow, ResultRow


class _ReferenceList(Model):
    reference: tuple[Reference, ...]


def references_in(tables: Sequence[dict[str, Any]], name: str) -> list[Reference]:
    """Validate the reference tables of the file `name`."""
    return list(_ReferenceList.from_table({"reference": tables}, name).reference)


def _row(session: Session, name: str) -> ReferenceRow:
    row = session.get(ReferenceRow, key_of(name))
    if row:
        return row
    ids = [
        json.loads(row.definition)["id"] for row in session.exec(select(ReferenceRow).limit(2000))
    ]
    raise InputError(
        f'The register has no reference "{name}".',
        f"{suggestion(name, map(str, ids))} To add a reference, use `spanzero reference add`.",
        code="reference.not-registered",
    )


class References:
    """The certified references. IDs and certificate numbers ignore case and spacing."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def table(self, name: str) -> dict[str, Any]:
        """A reference's keys, in the form of a sheet's [[source]] table."""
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
        """Add the references of the file `name`.

        With `update`, a new certificate replaces the old one. Stored results keep theirs.
        """
        entered = references_in(tables, name)
        with self._database.writing() as session:
            for table, reference in zip(tables, entered, strict=True):
                row = session.get(ReferenceRow, key_of(reference.id))
                before = _reference(json.loads(row.definition)) if row else None
                if before == reference:
                    continue
                if before and not update:
                    raise InputError(
                        f'The register already has a reference "{before.id}", with other details.',
                        "Choose another ID, or use --update to enter a new certificate.",
                        code="reference.exists",
                        file=name,
                        key="id",
                    )
                if _was_withdrawn(session, reference):
                    raise InputError(
                        f"Certificate {reference.certificate} of {reference.id} was withdrawn.",
                        "To use the reference again, enter a new certificate.",
                        code="reference.certificate-withdrawn",
                        file=name,
                        key="certificate",
                    )
                _write(session, reference, table, by)
        return entered

    def withdraw(
        self, name: str, reason: str, by: str | None = None, certificates: Sequence[str] = ()
    ) -> list[str]:
        """Withdraw certificates of a reference, and return their numbers.

        If several certificates are in use, those to withdraw must be named.
        """
        with self._database.writing() as session:
            current = json.loads(_row(session, name).definition)
            chosen = _to_withdraw(current["id"], self.certificates(name), certificates)
            earlier = {certificate_of(table): table for table in _versions(session, name)}
            for number in chosen:
                table = current | {"certificate": number}
                table = earlier.get(certificate_of(table), table) | {"withdrawn": reason or " "}
                _write_withdrawal(session, Reference.from_table(table, ""), table, by)
            return chosen

    def certificates(self, name: str) -> list[str]:
        """The current certificate and those that results are based on, except withdrawn ones."""
        with self._database.reading() as session:
            current = json.loads(_row(session, name).definition)
            used = [
                traced.certificate
                for number in self.results_on(name)
                for traced in _traced(session, number)
                if key_of(traced.id) == key_of(name)
            ]
            withdrawn = {certificate_of(table) for table in _withdrawals(session)}
        found = {(key_of(name), key_of(c)): c for c in (*used, str(current["certificate"]))}
        return [number for key, number in found.items() if key not in withdrawn]

    def withdrawals(self) -> list[dict[str, Any]]:
        """Every withdrawn certificate, including those that a new one has replaced."""
        with self._database.reading() as session:
            return _withdrawals(session)

    def import_withdrawal(self, table: dict[str, Any]) -> None:
        """Add one of another register's `withdrawals`, unless this register has it already."""
        reference = Reference.from_table(table, "the withdrawn reference")
        with self._database.writing() as session:
            if reference.withdrawn and not _was_withdrawn(session, reference):
                _write_withdrawal(session, reference, table, None)

    def results_on(self, name: str, *, known: bool = True) -> list[int]:
        """The results based on a reference, including those whose sheet described it.

        With `known`, an ID that neither the register nor any result has is an error.
        """
        query = select(ResultReferenceRow.result_id).where(
            ResultReferenceRow.reference == key_of(name)
        )
        with self._database.reading() as session:
            numbers = list(session.exec(query.order_by(col(ResultReferenceRow.result_id))))
            if known and not numbers:
                _row(session, name)
            return numbers


def _to_withdraw(name: str, in_use: list[str], named: Sequence[str]) -> list[str]:
    if not in_use:
        raise InputError(
            f"{name} has already been withdrawn.",
            "Check the reference's ID.",
            code="reference.already-withdrawn",
        )
    by_key = {key_of(number): number for number in in_use}
    for number in named:
        if key_of(number) not in by_key:
            raise InputError(
                f'{name} has no certificate "{number}" in use.',
                f"Give {listed(in_use, 'or')}.",
                code="reference.unknown-certificate",
                key="certificates",
            )
    if not named and len(in_use) > 1:
        raise InputError(
            f"{name} has several certificates in use: {listed(in_use)}.",
            "Name each certificate to withdraw with --certificate.",
            code="reference.several-certificates",
            key="certificates",
        )
    return list(dict.fromkeys(by_key[key_of(number)] for number in named)) or in_use


def link_references(session: Session, result: int, ids: Sequence[str]) -> None:
    """Record which references a result is based on."""
    session.add_all(
        ResultReferenceRow(result_id=result, reference=key)
        for key in dict.fromkeys(map(key_of, ids))
    )


def _reference(table: dict[str, Any]) -> Reference:
    return Reference.from_table(table, "the register")


def certificate_of(reference: dict[str, Any] | Reference | CitedReference) -> tuple[str, str]:
    """The ID and the certificate number, without differences of case and spacing."""
    keys = reference if isinstance(reference, dict) else dict(reference)
    return key_of(str(keys["id"])), key_of(str(keys["certificate"]))


def withdrawn_references(session: Session, condition: Any) -> dict[int, str]:
    """Each result that meets the SQL `condition` and is based on a withdrawn certificate.

    The value names the reference and the reason, for `Entry.doubt`.
    """
    links = session.exec(select(ResultReferenceRow).join(ResultRow).where(condition)).all()
    if not links:
        return {}
    withdrawn = {certificate_of(table): table for table in _withdrawals(session)}
    ids = {name for name, _ in withdrawn}
    found = {}
    for number in {link.result_id for link in links if link.reference in ids}:
        for traced in _traced(session, number):
            table = withdrawn.get(certificate_of(traced))
            if table:
                reason = table["withdrawn"].rstrip(".")
                found[number] = f"{table['id']}, which was withdrawn: {reason}"
    return found


def _traced(session: Session, number: int) -> tuple[CitedReference, ...]:
    outcome = session.exec(select(ResultRow.outcome).where(ResultRow.id == number)).one()
    return Result.model_validate_json(read_file(session, outcome)).references


def _versions(session: Session, name: str | None = None) -> list[dict[str, Any]]:
    """Every version that was entered of one reference, or of all, oldest first."""
    subject = col(ChangeRow.subject)
    chosen = subject == f"reference {key_of(name)}" if name else subject.startswith("reference ")
    query = select(ChangeRow.definition).where(chosen).order_by(col(ChangeRow.id))
    return list(map(json.loads, session.exec(query)))


def _withdrawals(session: Session) -> list[dict[str, Any]]:
    return [table for table in _versions(session) if table.get("withdrawn")]


def _was_withdrawn(session: Session, reference: Reference) -> bool:
    return certificate_of(reference) in map(certificate_of, _withdrawals(session))


def _write_withdrawal(
    session: Session, reference: Reference, table: dict[str, Any], by: str | None
) -> None:
    """If the reference now has another certificate, that one stays in use."""
    row = session.get(ReferenceRow, key_of(reference.id))
    if row and certificate_of(json.loads(row.definition)) != certificate_of(reference):
        _record_change(session, reference, table, by)
    else:
        _write(session, reference, table, by)


def _write(session: Session, reference: Reference, table: dict[str, Any], by: str | None) -> None:
    definition = json.dumps(table, default=str)
    session.merge(ReferenceRow(key=key_of(reference.id), definition=definition))
    _record_change(session, reference, table, by)


def _record_change(
    session: Session, reference: Reference, table: dict[str, Any], by: str | None
) -> None:
    subject = f"reference {key_of(reference.id)}"
    session.add(ChangeRow(subject=subject, definition=json.dumps(table, default=str), **signed(by)))
    session.flush()
