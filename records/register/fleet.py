"""The register's analyser types, analysers and services."""

import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from sqlmodel import Session, col, select

from calib.errors import InputError
from calib.wording import suggestion
from records.analysers import Analyser, AnalyserType
from records.entries import Period, Service
from records.register.database import Database, key_of
from records.register.stamp import now, person, signed
from records.register.tables import AnalyserRow, ChangeRow, ServiceRow, TypeRow


def _type(row: TypeRow) -> AnalyserType:
    return AnalyserType.from_table(json.loads(row.definition), "the register")


def _type_row(session: Session, name: str) -> TypeRow:
    if row := session.exec(select(TypeRow).where(TypeRow.key == key_of(name))).first():
        return row
    names = [_type(row).name for row in session.exec(select(TypeRow))]
    raise InputError(
        f'The register has no type "{name}". {suggestion(name, names)} '
        "`spanzero type add` enters one."
    )


def analyser_of(row: AnalyserRow) -> Analyser:
    return Analyser.model_validate_json(row.definition)


def analyser_row(session: Session, name: str) -> AnalyserRow:
    if row := session.exec(select(AnalyserRow).where(AnalyserRow.key == key_of(name))).first():
        return row
    names = [analyser_of(row).id for row in session.exec(select(AnalyserRow).limit(2000))]
    raise InputError(
        f'The register has no analyser "{name}". {suggestion(name, names)} '
        "`spanzero analyser add` enters one."
    )


class Fleet:
    def __init__(self, database: Database) -> None:
        self._database = database

    def types(self) -> list[AnalyserType]:
        with self._database.reading() as session:
            return [_type(row) for row in session.exec(select(TypeRow).order_by(TypeRow.key))]

    def type(self, name: str) -> AnalyserType:
        with self._database.reading() as session:
            return _type(_type_row(session, name))

    def type_table(self, name: str) -> dict[str, Any]:
        """The type's keys as they were entered."""
        with self._database.reading() as session:
            return dict(json.loads(_type_row(session, name).definition))

    def manufacturers(self, name: str) -> list[str]:
        """Every maker that a type has been entered with, the first first."""
        with self._database.reading() as session:
            query = (
                select(ChangeRow)
                .where(col(ChangeRow.subject).startswith("type "))
                .order_by(col(ChangeRow.id))
            )
            tables = [json.loads(row.definition) for row in session.exec(query)]
        own = [table for table in tables if key_of(str(table["name"])) == key_of(name)]
        return list(dict.fromkeys(str(table["maker"]) for table in own))

    def analysers(self, type_name: str | None = None) -> list[Analyser]:
        with self._database.reading() as session:
            query = select(AnalyserRow).order_by(AnalyserRow.key)
            if type_name is not None:
                query = query.where(AnalyserRow.type_id == _type_row(session, type_name).id)
            return [analyser_of(row) for row in session.exec(query)]

    def analyser(self, name: str) -> Analyser:
        with self._database.reading() as session:
            return analyser_of(analyser_row(session, name))

    def enter(
        self,
        type_table: dict[str, Any] | None = None,
        analysers: Sequence[Analyser] = (),
        *,
        update: bool = False,
        by: str | None = None,
    ) -> None:
        """Enter a type, analysers or both. What is there already changes only with `update`."""
        with self._database.writing() as session:
            if type_table is not None:
                _enter_type(session, type_table, update, by)
            for analyser in analysers:
                _enter_analyser(session, analyser, update, by)

    def record_service(
        self,
        analyser: str,
        description: str,
        when: date | datetime | None = None,
        components: Sequence[str] = (),
        by: str | None = None,
    ) -> Service:
        clock = now().replace(tzinfo=None)
        period = Period.of(when or clock, clock)
        if period.earliest > clock:
            raise InputError(f"{when} is still to come. Record a service once it is done.")
        if not description.strip():
            raise InputError("The service has no description. Say what was done.")
        with self._database.writing() as session:
            service = Service(analyser, period, description.strip(), tuple(components), person(by))
            return _enter_service(session, service)

    def import_service(self, service: Service) -> None:
        """One of another register's services, unless it is here already."""
        with self._database.writing() as session:
            known = self.services(service.analyser)
            if not any(replace(one, analyser=service.analyser) == service for one in known):
                _enter_service(session, service)

    def services(self, analyser: str) -> list[Service]:
        with self._database.reading() as session:
            row = analyser_row(session, analyser)
            query = select(ServiceRow).where(ServiceRow.analyser_id == row.id)
            query = query.order_by(col(ServiceRow.latest), col(ServiceRow.id))
            return [_service(found, row) for found in session.exec(query)]


def _service(row: ServiceRow, analyser: AnalyserRow) -> Service:
    period = Period(datetime.fromisoformat(row.earliest), datetime.fromisoformat(row.latest))
    components = tuple(row.components.split())
    return Service(analyser_of(analyser).id, period, row.description, components, row.made_by)


def _enter_service(session: Session, service: Service) -> Service:
    analyser = analyser_row(session, service.analyser)
    kind = _type(_type_row(session, analyser_of(analyser).type))
    row = ServiceRow(
        analyser_id=analyser.id,
        earliest=service.period.earliest.isoformat(),
        latest=service.period.latest.isoformat(),
        description=service.description,
        components=" ".join(kind.channel_of(gas).component for gas in service.components),
        **signed(service.by),
    )
    session.add(row)
    return _service(row, analyser)


def _enter_type(session: Session, table: dict[str, Any], update: bool, by: str | None) -> None:
    kind = AnalyserType.from_table(table, "the type")
    row = session.exec(select(TypeRow).where(TypeRow.key == key_of(kind.name))).first()
    if row and _type(row) == kind:
        return
    if row and not update:
        raise InputError(
            f'The register has a type "{kind.name}" already, with other details. '
            "Change it with `spanzero type update`, or give this one another name."
        )
    row = row or TypeRow(key=key_of(kind.name), definition="")
    row.definition = json.dumps(table, default=str)
    session.add(row)
    session.add(ChangeRow(subject=f"type {kind.name}", definition=row.definition, **signed(by)))
    session.flush()


def _enter_analyser(session: Session, analyser: Analyser, update: bool, by: str | None) -> None:
    kind = _type_row(session, analyser.type)
    analyser = analyser.model_copy(update={"type": _type(kind).name})
    row = session.exec(select(AnalyserRow).where(AnalyserRow.key == key_of(analyser.id))).first()
    if row:
        before = analyser_of(row)
        if before == analyser:
            return
        if not update:
            raise InputError(
                f'The register has an analyser "{before.id}" already, with other details. '
                "Change it with `spanzero analyser update`, or give this one another ID."
            )
        if (
            row.type_id != kind.id
            or before.serial != analyser.serial
            or before.simulated != analyser.simulated
        ):
            raise InputError(
                f"Another type or serial number is another instrument, which has not earned the "
                f"results of {before.id}. Enter it under an ID of its own."
            )
    row = row or AnalyserRow(key=key_of(analyser.id), type_id=kind.id, definition="")
    row.definition = analyser.model_dump_json()
    session.add(row)
    session.add(
        ChangeRow(subject=f"analyser {analyser.id}", definition=row.definition, **signed(by))
    )
    session.flush()
