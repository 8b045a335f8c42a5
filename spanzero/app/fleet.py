"""Analyser types and analysers, with their check status and their services."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from calib.errors import located
from calib.sensors import channel_name
from devices.config.toml import toml_table
from procedures.sheets.fields import day_or_moment
from records.analysers import Analyser, AnalyserType, analysers_in, type_and_analysers
from records.entries import Service
from records.status import CheckStatus
from spanzero.app.files import PathLike, content_of
from spanzero.app.method_changes import with_refused_pass
from spanzero.app.register import Db, open_for_reading, open_for_writing
from spanzero.app.rules import rule_set


def all_types(*, db: Db = None) -> list[AnalyserType]:
    """Every analyser type, sorted by name."""
    return open_for_reading(db).fleet.types()


def type_named(name: str, *, db: Db = None) -> AnalyserType:
    """One analyser type. Case and spacing of the name are ignored."""
    return open_for_reading(db).fleet.type(name)


def type_table(name: str, *, db: Db = None) -> dict[str, Any]:
    """The keys of an analyser type, as they were entered."""
    return open_for_reading(db).fleet.type_table(name)


def add_type(
    source: PathLike | dict[str, Any], *, db: Db = None, update: bool = False
) -> tuple[AnalyserType, list[Analyser]]:
    """Enter an analyser type, and any analysers that are listed with it.

    Args:
        source: A TOML file, or a table of its keys.
        db: The register. It is created if it does not exist, unless `update` is set.
        update: Change a type that is already in the register. Its previous details are kept.

    Returns:
        The analyser type, and the analysers that were listed with it.
    """
    if isinstance(source, dict):
        name, table = "", source
    else:
        name = Path(source).name
        table = toml_table(content_of(Path(source)), name)
    type_keys, analysers = type_and_analysers(table, name)
    fleet = open_for_writing(db, create=not update).fleet
    if update:
        fleet.type(str(type_keys["name"]))  # refuses a type that does not exist
    fleet.enter(type_keys, analysers, update=update)
    return AnalyserType.from_table(type_keys, name), analysers


def all_analysers(type: str | None = None, *, db: Db = None) -> list[Analyser]:
    """Every analyser, or those of one type, sorted by ID."""
    return open_for_reading(db).fleet.analysers(type)


def analyser_named(id: str, *, db: Db = None) -> Analyser:
    """One analyser. Case and spacing of the ID are ignored."""
    return open_for_reading(db).fleet.analyser(id)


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
    """Enter one analyser of a type that is already in the register.

    Args:
        id: The laboratory's name for the analyser.
        type: The name of its analyser type.
        serial: Its serial number.
        firmware: Its firmware version.
        test_cell: Where it is installed.
        simulated: True if it is not a real instrument. All its results are then marked.
        db: The register.

    Returns:
        The analyser as the register stores it.
    """
    keys = {"id": id, "type": type, "serial": serial}
    details = {"firmware": firmware, "test_cell": test_cell, "simulated": simulated}
    analyser = Analyser.from_table(keys | details, "")
    enter_analysers([analyser], db=db)
    return analyser_named(analyser.id, db=db)


def add_analysers_from(file: PathLike, *, type: str | None = None, db: Db = None) -> list[Analyser]:
    """Enter the [[analyser]] tables of a TOML file. `type` applies to those that name none."""
    table = toml_table(content_of(Path(file)), str(file))
    analysers = analysers_in(table.get("analyser", table), str(file), type or table.get("name"))
    enter_analysers(analysers, db=db)
    return analysers


def enter_analysers(analysers: Sequence[Analyser], *, update: bool = False, db: Db = None) -> None:
    """Enter analysers, all or none. One that already exists is changed only with `update`."""
    open_for_writing(db).fleet.enter(analysers=analysers, update=update)


def update_analyser(id: str, changes: dict[str, str], *, db: Db = None) -> Analyser:
    """Change an analyser's firmware or test cell. Stored results keep the previous details."""
    analyser = Analyser.from_table(analyser_named(id, db=db).model_dump() | changes, "")
    enter_analysers([analyser], update=True, db=db)
    return analyser


def status(
    analyser: str,
    *,
    db: Db = None,
    on: dt.date | str | None = None,
    rules: str = "un-r49",
) -> list[CheckStatus]:
    """Find the status of each check that an analyser requires.

    Args:
        analyser: The analyser's ID.
        db: The register.
        on: A date, or a date and time, as an object or as ISO text. The default is today.
        rules: The name of a packaged rule set, or a laboratory's .toml file.

    Returns:
        One status for each required check. The analyser may be used if all are `usable`.
        `refused_pass` marks a pass of another version that this version would not give.
    """
    day = day_or_moment(on) if on else dt.date.today()
    register = open_for_reading(db)
    statuses = register.check_statuses(analyser, rule_set(rules), day)
    return [with_refused_pass(register, one) for one in statuses]


def services(analyser: str, *, db: Db = None) -> list[Service]:
    """An analyser's major services, the oldest first."""
    return open_for_reading(db).fleet.services(analyser)


def record_service(
    analyser: str,
    description: str,
    *,
    date: dt.date | str | None = None,
    components: Sequence[str] = (),
    by: str | None = None,
    db: Db = None,
) -> Service:
    """Record a major service. The checks that are required after a service become due.

    Args:
        analyser: The analyser's ID.
        description: What was done.
        date: A date, or a date and time, as an object or as ISO text. The default is now.
        components: The channels that the service affects. The default is all channels.
        by: The name of the person who records it. The default is the login name.
        db: The register.

    Returns:
        The service as the register stores it.
    """
    with located(key="components"):
        channels = [channel_name(component) for component in components]
    with located(key="date"):
        when = day_or_moment(date) if date else None
    return open_for_writing(db).fleet.record_service(analyser, description, when, channels, by)
