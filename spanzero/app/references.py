"""The register's references: cylinders, gas dividers, humidity generators and hygrometers."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from calib.errors import InputError
from calib.wording import named
from devices.config.toml import toml_table
from procedures.sheets.references import Reference
from records.register.references import certificate_of
from records.register.register import Register
from spanzero.app.checking import judged_again
from spanzero.app.files import PathLike, content_of
from spanzero.app.register import Db, open_for_reading, open_for_writing


def all_references(*, db: Db = None) -> list[Reference]:
    """Every reference with its present certificate, including the withdrawn ones."""
    return [Reference.from_table(keys, "the register") for keys in reference_tables(db=db)]


def reference_named(id: str, *, db: Db = None) -> Reference:
    """One reference with its present certificate."""
    return open_for_reading(db).references.named(id)


def reference_tables(*, db: Db = None) -> list[dict[str, Any]]:
    """The keys of every reference, as they were entered."""
    return open_for_reading(db).references.tables()


def reference_table(id: str, *, db: Db = None) -> dict[str, Any]:
    """The keys of one reference, as they were entered."""
    return open_for_reading(db).references.table(id)


def certificates_in_use(id: str, *, db: Db = None) -> list[str]:
    """The present certificate and those that results are based on, unless they are withdrawn."""
    return open_for_reading(db).references.certificates(id)


def withdraw_reference(
    id: str, reason: str, *, by: str | None = None, certificates: Sequence[str] = (), db: Db = None
) -> list[str]:
    """Withdraw a reference's certificates, and return their numbers.

    If several certificates are in use, `certificates` must name those to withdraw.
    """
    return open_for_writing(db).references.withdraw(id, reason, by, certificates)


def add_references(source: PathLike, *, update: bool = False, db: Db = None) -> list[Reference]:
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
    tables: Sequence[dict[str, Any]], name: str, *, update: bool, db: Db
) -> list[Reference]:
    entered = [  # before a register is made for them
        Reference.from_table(table, f"{name}, reference {number}")
        for number, table in enumerate(tables, 1)
    ]
    register = open_for_writing(db, create=True)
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
