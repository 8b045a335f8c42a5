"""Entering types and analysers, and following their records."""

import datetime as dt
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from calib.errors import InputError
from calib.sensors import channel_name
from calib.wording import named
from devices.config.toml import toml_table
from procedures.sheets.fields import day_or_moment
from procedures.sheets.references import Reference
from records.analysers import Analyser, AnalyserType, type_and_analysers
from records.entries import Document, Entry, Service
from records.register.references import certificate_of
from records.register.register import Register
from records.status import CheckStatus
from spanzero.app.files import Place, content_of, rule_set


def add_type(
    source: Place | dict[str, Any], *, db: Place | None = None, update: bool = False
) -> tuple[AnalyserType, list[Analyser]]:
    """Enter a type, and any analysers listed with it, from a TOML file or a table of its keys.

    The first type makes the register. One that is there already changes only with `update`.
    """
    name = "the type" if isinstance(source, dict) else Path(source).name
    table = source if isinstance(source, dict) else toml_table(content_of(Path(source)), name)
    own, analysers = type_and_analysers(table, name)
    fleet = Register(db, create=not update).fleet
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
    db: Place | None = None,
) -> Analyser:
    """Enter one instrument of a type that the register has."""
    details = {"firmware": firmware, "test_cell": test_cell, "simulated": simulated}
    analyser = Analyser.from_table(
        {"id": id, "type": type, "serial": serial, **details}, "the analyser"
    )
    fleet = Register(db).fleet
    fleet.enter(analysers=[analyser])
    return fleet.analyser(analyser.id)


def add_references(
    source: Place, *, update: bool = False, db: Place | None = None
) -> list[Reference]:
    """Enter the [[reference]] tables of a TOML file; with `update`, their new certificates."""
    name = Path(source).name
    table = toml_table(content_of(Path(source)), name)
    tables = table.get("reference", [table])
    if not (isinstance(tables, list) and all(isinstance(entry, dict) for entry in tables)) or (
        "reference" in table and len(table) > 1
    ):
        raise InputError(
            f"{name}: head each reference with [[reference]], and put no key above the first."
        )
    return enter_references(tables, name, update=update, db=db)


def enter_references(
    tables: Sequence[dict[str, Any]], name: str, *, update: bool, db: Place | None
) -> list[Reference]:
    entered = [  # before a register is made for them
        Reference.from_table(table, f"{name}, reference {number}")
        for number, table in enumerate(tables, 1)
    ]
    register = Register(db, create=True)
    for table, reference in zip(tables, entered, strict=True):
        if spoilt := _spoilt_by(table, register):
            raise InputError(
                f"{name}: with these details of certificate {reference.certificate}, a stored "
                f"verdict no longer holds. Void {named('result', spoilt)}, "
                f"enter {reference.id}, and check those sheets again. If this is a new "
                "certificate, give its own number."
            )
    return register.references.enter(tables, name, update=update)


def _spoilt_by(corrected: dict[str, Any], register: Register) -> list[int]:
    """The passes that were earned only by a certificate as it was mistyped."""
    from spanzero.app.checking import judged_again

    certificate, spoilt = certificate_of(corrected), []
    for number in register.references.results_on(str(corrected["id"]), known=False):
        record = register.results.record(number)
        rests_on = certificate in map(certificate_of, record.result.references)
        if not rests_on or not record.entry.counts_as.endswith("pass"):
            continue
        run = register.results.run(number)
        sources = [
            corrected if certificate_of(source) == certificate else source
            for source in run.supplied.get("source", [])
        ]
        if json.dumps(sources, default=str) == json.dumps(run.supplied.get("source", [])):
            continue
        try:
            again = judged_again(replace(run, supplied=run.supplied | {"source": sources})).standing
        except InputError:  # a typed value is no longer what the cylinder gives
            again = "invalid"
        if again not in ("pass", record.entry.standing):
            spoilt.append(number)
    return spoilt


def history(analyser: str, *, db: Place | None = None) -> list[Entry]:
    """An analyser's results in the order of measurement, voided ones too."""
    return Register(db).results.history(analyser)


def status(
    analyser: str,
    *,
    db: Place | None = None,
    on: dt.date | str | None = None,
    rules: str = "un-r49",
) -> list[CheckStatus]:
    """How each check that an analyser needs stands, today or `on` another day."""
    day = day_or_moment(on) if on else dt.date.today()
    return Register(db).standings(analyser, rule_set(rules), day)


def void(
    number: int, reason: str, *, by: str | None = None, db: Place | None = None
) -> list[Document]:
    """Void a result. It stays in the history. Gives the issued documents that cite it."""
    register = Register(db)
    numbers = [number, *(entry.number for entry in register.results.judged_again(number))]
    register.results.void(number, reason, by)
    citing = (one for each in numbers for one in register.issued.documents(resting_on=each))
    return list(dict.fromkeys(citing))


def record_service(
    analyser: str,
    description: str,
    *,
    date: dt.date | str | None = None,
    components: Sequence[str] = (),
    by: str | None = None,
    db: Place | None = None,
) -> Service:
    """Record a major service, by default now and of every channel. It makes checks due again."""
    gases = [channel_name(component) for component in components]
    when = day_or_moment(date) if date else None
    return Register(db).fleet.record_service(analyser, description, when, gases, by)
