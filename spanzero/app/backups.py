"""Backing up the register, and restoring a backup."""

import datetime as dt
import sqlite3
from dataclasses import replace
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory

from calib.errors import InputError
from calib.messages import Message, Place
from records.register.database import copy_database
from records.register.register import Register
from spanzero.app.files import PathLike
from spanzero.app.location import register_location
from spanzero.app.register import Db, open_for_reading


def backup(out: PathLike, *, db: Db = None) -> None:
    """Copy the register to a new file. Other users can continue to work meanwhile.

    Args:
        out: The file to write. It must not exist.
        db: The register, which must be a file. For PostgreSQL, use pg_dump.
    """
    open_for_reading(db).database.back_up(Path(out))


def restore(backup: PathLike, *, db: Db = None) -> Path | None:
    """Verify a backup, and replace the register with it.

    Args:
        backup: A file that `backup` wrote. It is not changed.
        db: The register, which must be a file. For PostgreSQL, use pg_restore.

    Returns:
        The file in which the previous register is kept. None if there was no register.
    """
    target, source = register_location(db), Path(backup)
    if not isinstance(target, Path):
        raise InputError(
            "Spanzero cannot restore a register on PostgreSQL.",
            "Use pg_restore.",
            code="restore.postgresql",
        )
    if not source.is_file() or (target.exists() and source.samefile(target)):
        raise InputError(
            "This is not a backup file.",
            "Name a file that `spanzero backup` wrote.",
            code="restore.not-a-backup",
            file=str(source),
        )
    with TemporaryDirectory() as folder:
        # Opening a register can migrate it, and the backup itself must stay unchanged.
        copy = Path(folder) / "trial.db"
        try:
            copyfile(source, copy)
            _require_verified(copy, source)
            target.parent.mkdir(parents=True, exist_ok=True)
            previous = _keep_previous(target) if target.exists() else None
            copy_database(copy, target)
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"The register cannot be restored: {error}.",
                "Close the other programs that use it, and free some disk space.",
                code="restore.failed",
                file=str(target),
            ) from None
    return previous


def lost_by_restore(previous: Path, *, db: Db = None) -> list[str]:
    """The records of the `previous` register that the restored one lacks, and that matter."""
    try:
        before = _critical_records(Register(previous))
    except (InputError, ValueError):
        return ["The previous register cannot be read, so the lost records are not known."]
    restored = set(_critical_records(open_for_reading(db)))
    return [record for record in before if record not in restored]


def _critical_records(register: Register) -> list[str]:
    """One sentence for each record that can invalidate a pass, and for each issued document."""
    ids = [analyser.id for analyser in register.fleet.analysers()]
    entries = [entry for id in ids for entry in register.results.history(id)]
    fails = [
        f"{entry.analyser} failed {entry.procedure} on {entry.date}, in result {entry.number}."
        for entry in entries
        if entry.standing == "fail"
    ]
    adjustments = [
        f"{entry.analyser} was adjusted on {entry.date}, as result {entry.number} shows."
        for entry in entries
        if entry.subject.adjustment
    ]
    voidings = [
        f"Result {entry.number} was voided: {entry.voided.reason}"
        for entry in entries
        if entry.voided
    ]
    services = [
        f"{service.analyser} had a major service on {service.period.earliest.date()}."
        for id in ids
        for service in register.fleet.services(id)
    ]
    withdrawals = [
        f"Certificate {table['certificate']} of {table['id']} was withdrawn."
        for table in register.references.withdrawals()
    ]
    documents = [
        f"The {document.kind} {document.number} was issued."
        for document in register.issued.documents()
    ]
    return [*fails, *adjustments, *voidings, *services, *withdrawals, *documents]


def _require_verified(copy: Path, source: Path) -> None:
    place = Place(str(source))
    try:
        _, faults = Register(copy).audit()
    except InputError as error:
        # The error names the temporary copy, and its remedy is meant for a register in use.
        faults = [
            replace(
                message,
                cause=message.cause.replace(str(copy), str(source)),
                remedy="Restore another backup.",
                place=place,
            )
            for message in error.messages
        ]
    if faults:
        cause = "The backup failed verification, so nothing was restored."
        summary = Message("restore.not-verified", cause, "See the faults below.", place)
        raise InputError.of([summary, *faults])


def _keep_previous(register: Path) -> Path:
    stamp = f"{dt.datetime.now():%Y%m%d-%H%M%S-%f}"
    previous = register.with_name(f"{register.name}.before-restore-{stamp}")
    try:
        copy_database(register, previous)
    except sqlite3.OperationalError:
        previous.unlink(missing_ok=True)
        raise
    except sqlite3.DatabaseError:
        register.replace(previous)  # it is too damaged to copy
    return previous
