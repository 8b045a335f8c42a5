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
    row = session.exec(select(TypeRow).where(TypeRow.key == key_of(name))).first()
    if row:
        return row
    names = [_type(row).name for row in session.exec(select(TypeRow))]
    raise InputError(
        f'The register has no analyser type "{name}".',
        f"{suggestion(name, names)} To add a type, use `spanzero type add`.",
        code="type.unknown",
    )


def analyser_of(row: AnalyserRow) -> Analyser:
    return Analyser.model_validate_json(row.definition)


def analyser_row(session: Session, name: str) -> AnalyserRow:
    """The row of the analyser with this ID. Raises InputError if there is none."""
    row = session.exec(select(AnalyserRow).where(AnalyserRow.key == key_of(name))).first()
    if row:
        return row
    names = [analyser_of(row).id for row in session.exec(select(AnalyserRow).limit(2000))]
    raise InputError(
        f'The register has no analyser "{name}".',
        f"{suggestion(name, names)} To add an analyser, use `spanzero analyser add`.",
        code="analyser.unknown",
    )


class Fleet:
    """The analyser types, analysers and services. Names ignore case and spacing."""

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
        """Every manufacturer that a type has been registered with, oldest first."""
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
        """All analysers, or those of one type, in the order of their IDs."""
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
        """Add a type, analysers or both. An existing one is changed only with `update`."""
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
        """Record a major service: by default now, and of all channels."""
        clock = now().replace(tzinfo=None)
        period = Period.of(when or clock, clock)
        if period.earliest > clock:
            raise InputError(
                f"The date {when} is in the future.",
                "Record a service after it has been done.",
                code="service.future-date",
                key="date",
            )
        if not description.strip():
            raise InputError(
                "The service has no description.",
                "Describe what was done.",
                code="service.no-description",
                key="description",
            )
        with self._database.writing() as session:
            service = Service(analyser, period, description.strip(), tuple(components), person(by))
            return _enter_service(session, service)

    def import_service(self, service: Service) -> None:
        """Add a service from another register, unless this register has it already."""
        with self._database.writing() as session:
            known = self.services(service.analyser)
            if not any(replace(one, analyser=service.analyser) == service for one in known):
                _enter_service(session, service)

    def services(self, analyser: str) -> list[Service]:
        """An analyser's services, oldest first."""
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
    analyser_type = _type(_type_row(session, analyser_of(analyser).type))
    channels = [analyser_type.channel_of(name, "components") for name in service.components]
    row = ServiceRow(
        analyser_id=analyser.id,
        earliest=service.period.earliest.isoformat(),
        latest=service.period.latest.isoformat(),
        description=service.description,
        components=" ".join(channel.component for channel in channels),
        **signed(service.by),
    )
    session.add(row)
    return _service(row, analyser)


def _enter_type(session: Session, table: dict[str, Any], update: bool, by: str | None) -> None:
    analyser_type = AnalyserType.from_table(table, "the type")
    row = session.exec(select(TypeRow).where(TypeRow.key == key_of(analyser_type.name))).first()
    if row and _type(row) == analyser_type:
        return
    if row and not update:
        raise InputError(
            f'The register already has a type "{analyser_type.name}", with other details.',
            "Choose another name, or change the existing type with `spanzero type update`.",
            code="type.exists",
            key="name",
        )
    row = row or TypeRow(key=key_of(analyser_type.name), definition="")
    row.definition = json.dumps(table, default=str)
    session.add(row)
    session.add(
        ChangeRow(subject=f"type {analyser_type.name}", definition=row.definition, **signed(by))
    )
    session.flush()


def _enter_analyser(session: Session, analyser: Analyser, update: bool, by: str | None) -> None:
    type_row = _type_row(session, analyser.type)
    analyser = analyser.model_copy(update={"type": _type(type_row).name})
    row = session.exec(select(AnalyserRow).where(AnalyserRow.key == key_of(analyser.id))).first()
    if row:
        before = analyser_of(row)
        if before == analyser:
            return
        if not update:
            raise InputError(
                f'The register already has an analyser "{before.id}", with other details.',
                "Choose another ID, or change the existing one with `spanzero analyser update`.",
                code="analyser.exists",
                key="id",
            )
        if (
            row.type_id != type_row.id
            or before.serial != analyser.serial
            or before.simulated != analyser.simulated
        ):
            raise InputError(
                f"The type, serial number and simulated mark of {before.id} cannot be changed, "
                "because its results apply only to that instrument.",
                "Add the other instrument under a new ID.",
                code="analyser.other-instrument",
            )
    row = row or AnalyserRow(key=key_of(analyser.id), type_id=type_row.id, definition="")
    row.definition = analyser.model_dump_json()
    session.add(row)
    session.add(
        ChangeRow(subject=f"analyser {analyser.id}", definition=row.definition, **signed(by))
    )
    session.flush()
