"""Entering types and analysers, and following their records."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from calib.sensors import channel_name
from devices.config.toml import toml_table
from procedures.sheets.fields import day_or_moment
from records.analysers import Analyser, AnalyserType, type_and_analysers
from records.entries import Service
from records.status import CheckStatus
from spanzero.app.files import PathLike, content_of, rule_set
from spanzero.app.references import enter_references as enter_references
from spanzero.app.register import Db, open_for_reading, open_for_writing
from spanzero.app.results import void as void


def add_type(
    source: PathLike | dict[str, Any], *, db: Db = None, update: bool = False
) -> tuple[AnalyserType, list[Analyser]]:
    """Enter a type, and any analysers listed with it, from a TOML file or a table of its keys.

    The first type makes the register. One that is there already changes only with `update`.
    """
    name = "the type" if isinstance(source, dict) else Path(source).name
    table = source if isinstance(source, dict) else toml_table(content_of(Path(source)), name)
    own, analysers = type_and_analysers(table, name)
    fleet = open_for_writing(db, create=not update).fleet
    if update:
        fleet.type(str(own["name"]))
    fleet.enter(own, analysers, update=update)
    return AnalyserType.from_table(own, name), analysers


def add_analyser(
    id: str,
    *,
    type: str,
    serial: str,
    firmware: str | None = None,
    test_cell: str | None = None,
    simulated: bool = False,
    db: Db = None,
) -> Analyser:
    """Enter one instrument of a type that the register has."""
    details = {"firmware": firmware, "test_cell": test_cell, "simulated": simulated}
    analyser = Analyser.from_table(
        {"id": id, "type": type, "serial": serial, **details}, "the analyser"
    )
    fleet = open_for_writing(db).fleet
    fleet.enter(analysers=[analyser])
    return fleet.analyser(analyser.id)


def all_types(*, db: Db = None) -> list[AnalyserType]:
    """Every analyser type, sorted by name."""
    return open_for_reading(db).fleet.types()


def type_named(name: str, *, db: Db = None) -> AnalyserType:
    """One analyser type. Case and spacing of the name are ignored."""
    return open_for_reading(db).fleet.type(name)


def type_table(name: str, *, db: Db = None) -> dict[str, Any]:
    """The keys of an analyser type, as they were entered."""
    return open_for_reading(db).fleet.type_table(name)


def all_analysers(type: str | None = None, *, db: Db = None) -> list[Analyser]:
    """Every analyser, or those of one type, sorted by ID."""
    return open_for_reading(db).fleet.analysers(type)


def analyser_named(id: str, *, db: Db = None) -> Analyser:
    """One analyser. Case and spacing of the ID are ignored."""
    return open_for_reading(db).fleet.analyser(id)


def enter_analysers(analysers: Sequence[Analyser], *, update: bool = False, db: Db = None) -> None:
    """Enter analysers, all or none. One that already exists is changed only with `update`."""
    open_for_writing(db).fleet.enter(analysers=analysers, update=update)


def services(analyser: str, *, db: Db = None) -> list[Service]:
    """An analyser's major services, the oldest first."""
    return open_for_reading(db).fleet.services(analyser)


def status(
    analyser: str,
    *,
    db: Db = None,
    on: dt.date | str | None = None,
    rules: str = "un-r49",
) -> list[CheckStatus]:
    """How each check that an analyser needs stands, today or `on` another day."""
    day = day_or_moment(on) if on else dt.date.today()
    return open_for_reading(db).standings(analyser, rule_set(rules), day)


def record_service(
    analyser: str,
    description: str,
    *,
    date: dt.date | str | None = None,
    components: Sequence[str] = (),
    by: str | None = None,
    db: Db = None,
) -> Service:
    """Record a major service, by default now and of every channel. It makes checks due again."""
    gases = [channel_name(component) for component in components]
    when = day_or_moment(date) if date else None
    return open_for_writing(db).fleet.record_service(analyser, description, when, gases, by)
