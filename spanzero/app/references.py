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
from records.entries import Record, Run
from records.register.references import certificate_of, references_in
from records.register.register import Register
from spanzero.app.files import PathLike, content_of
from spanzero.app.register import Db, open_for_reading, open_for_writing
from spanzero.app.stored_runs import by_current_method, evaluate_run
from spanzero.version import SOFTWARE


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
    """Enter the [[reference]] tables of a TOML file, all or none.

    Args:
        source: The TOML file.
        update: Accept new certificates for references that are already in the register.
        db: The register. It is created if it does not exist.

    Returns:
        The references in the file.
    """
    name = Path(source).name
    table = toml_table(content_of(Path(source)), name)
    tables = table.get("reference", [table])
    is_list_of_tables = isinstance(tables, list) and all(isinstance(one, dict) for one in tables)
    has_other_keys = "reference" in table and len(table) > 1
    if has_other_keys or not is_list_of_tables:
        raise InputError(
            "The file is not a list of references.",
            "Begin each reference with [[reference]], and put no key above the first.",
            code="reference.not-a-list",
            file=name,
        )
    return enter_references(tables, name, update=update, db=db)


def enter_references(
    tables: Sequence[dict[str, Any]], name: str, *, update: bool, db: Db
) -> list[Reference]:
    """Like `add_references`, for tables of keys. Errors use `name` as the file."""
    # They are validated first, so that a mistake does not create a register.
    references = references_in(tables, name)
    register = open_for_writing(db, create=True)
    for table, reference in zip(tables, references, strict=True):
        affected = _passes_invalidated_by(table, register)
        if affected:
            raise InputError(
                f"These details of certificate {reference.certificate} change the verdict of "
                f"{named('result', affected)}.",
                f"Void {named('result', affected)}, enter {reference.id}, and check those sheets "
                "again. If this is a new certificate, give its own number.",
                code="reference.changes-verdict",
                file=name or None,
                key="certificate",
            )
    return register.references.enter(tables, name, update=update)


def _passes_invalidated_by(corrected: dict[str, Any], register: Register) -> list[int]:
    """The results that pass only with the uncorrected details of a certificate."""
    certificate, affected = certificate_of(corrected), []
    for number in register.references.results_on(str(corrected["id"]), known=False):
        record = register.results.record(number)
        uses_certificate = certificate in map(certificate_of, record.result.references)
        if not uses_certificate or not record.entry.counts_as.endswith("pass"):
            continue
        run = register.results.run(number)
        before = run.supplied.get("source", [])
        after = [corrected if certificate_of(one) == certificate else one for one in before]
        if json.dumps(after, default=str) == json.dumps(before):
            continue
        if _loses_pass(record, run, replace(run, supplied=run.supplied | {"source": after})):
            affected.append(number)
    return affected


def _loses_pass(record: Record, run: Run, corrected: Run) -> bool:
    if record.entry.software != SOFTWARE:
        # A change of method is not the effect of the correction.
        before, after = (by_current_method(one, record.result).standing for one in (run, corrected))
        return after not in ("pass", before)
    try:
        return evaluate_run(corrected).standing not in ("pass", record.entry.standing)
    except InputError:  # a typed value no longer agrees with the cylinder
        return True
