"""Trusting the records: tracing, verifying, archives, and backups."""

import datetime as dt
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory

from pydantic import ValidationError

from calib.errors import InputError
from procedures.result import Result
from records.analysers import Analyser
from records.archive import Archive, archive_of
from records.entries import Document, Entry
from records.register.database import copy_database, register_place
from records.register.register import Register
from spanzero.app.checking import judged_again
from spanzero.app.files import Place, content_of, write


@dataclass(frozen=True)
class Verified:
    checked: str
    faults: list[str]
    """Empty if all is as it was stored."""


@dataclass(frozen=True)
class Doubt:
    """The time for which a failed check leaves the analyser's work in doubt."""

    failed: Entry
    last_pass: Entry | None
    next_pass: Entry | None
    documents: list[Document]
    """Those that cite the last pass."""


def trace_reference(name: str, *, db: Place | None = None) -> tuple[list[Entry], list[Document]]:
    """Every result and document that rests on a reference."""
    register = Register(db)
    numbers = register.references.results_on(name)
    entries = [register.results.record(number).entry for number in numbers]
    # An end-to-end check or a stored delay rests on other results in turn.
    later = (
        e
        for name in dict.fromkeys(e.analyser for e in entries)
        for e in register.results.history(name)
    )
    entries += [
        e
        for e in later
        if not e.subject.components
        and not set(numbers).isdisjoint(register.results.run(e.number).supplied.get("rests_on", ()))
    ]
    documents = {
        d.number: d for e in entries for d in register.issued.documents(resting_on=e.number)
    }
    return entries, [documents[number] for number in sorted(documents)]


def trace_failure(number: int, *, db: Place | None = None) -> Doubt:
    register = Register(db)
    failed = register.results.record(number).entry
    if failed.standing != "fail":
        raise InputError(f"Result {number} is no fail. Give the number of one.")
    passes = [
        e
        for e in register.results.history(failed.analyser)
        if (e.procedure, e.subject.channel, e.simulated)
        == (failed.procedure, failed.subject.channel, failed.simulated)
        if e.standing == "pass"
        and e.measured
        and not e.voided
        and set(failed.subject.fuels) <= set(e.subject.fuels)
    ]
    before = next((e for e in reversed(passes) if failed.period.follows(e.period)), None)
    after = next((e for e in passes if e.period.follows(failed.period)), None)
    return Doubt(
        failed, before, after, register.issued.documents(resting_on=before.number) if before else []
    )


def archive(number: str, out: Place, *, db: Place | None = None) -> None:
    """Write a document with the sheets, raw logs and limits behind it."""
    if Path(out).suffix.lower() != ".zip":
        raise InputError(f"{out} does not end in .zip. Give a name that does.")
    write(Path(out), archive_of(Register(db), number))


def verify(
    archive: Place | None = None, *, heads: Sequence[str] = (), db: Place | None = None
) -> Verified:
    """An archive, which needs no register; or else the register against its audit trail."""
    if archive is None:
        head, faults = Register(db).verify(heads)
        return Verified(f"the register, whose audit trail ends at {head or 'its start'}", faults)
    read = Archive.of(content_of(Path(archive)), Path(archive).name)
    results, faults = _recomputed(read)
    simulated = " They are SIMULATED." * any(result.simulated for result in results)
    void = [str(r.number) for r in read.manifest.results if r.cited and r.void_because]
    return Verified(
        f"{read.manifest.document}: {len(read.contents)} files and {len(read.manifest.results)} "
        f"results.{simulated}" + f" Cited, but void since: {', '.join(void)}." * bool(void),
        faults,
    )


def _recomputed(archive: Archive) -> tuple[list[Result], list[str]]:
    results, faults = [], archive.faults()
    for entry in [] if faults else archive.manifest.results:
        try:
            stored, again = (
                Result.model_validate_json(archive.contents[entry.outcome]),
                judged_again(archive.run(entry)),
            )
        except (InputError, ValidationError, KeyError) as error:
            faults.append(f"Result {entry.number} cannot be judged again: {str(error)[:300]}")
            continue
        results.append(again)
        if not again.agrees_with(stored):
            faults.append(
                f"Result {entry.number} is stored as a {stored.verdict}; judged again it is a "
                f"{again.verdict}, and differs."
            )
        # The limits travel with the run, so that they could have been loosened along with it.
        elif (
            again.standing == "pass"
            and (ours := judged_again(archive.run(entry), packaged_limits=True)).standing != "pass"
        ):
            faults.append(
                f"Result {entry.number} passes by its own limits, but is a {ours.standing} by "
                "those of this installation."
            )
    return results, faults


def import_archive(archive: Place, *, db: Place | None = None) -> int:
    """Verify an archive and take in its analysers and results. Gives the number of new ones.

    An import that was cut off can be repeated: nothing is entered twice.
    """
    read = Archive.of(content_of(Path(archive)), Path(archive).name)
    (results, faults), manifest = _recomputed(read), read.manifest
    if faults:
        raise InputError(
            "\n - ".join([f"{archive} does not verify, so nothing was imported.", *faults])
        )
    register = Register(db, create=True)
    analysers = [Analyser.from_table(table, "the archive") for table in manifest.analysers]
    for table in manifest.types:
        register.fleet.enter(table, [a for a in analysers if a.type == table.get("name")])
    # What counts against an analyser goes in first, so that a cut-off import shows no false pass.
    for s in manifest.services:
        if all(
            (known.period.latest, known.description) != (s.when, s.description)
            for known in register.fleet.services(s.analyser)
        ):
            register.fleet.record_service(s.analyser, s.description, s.when, s.components, s.by)
    new = 0
    for entry, result in sorted(
        zip(manifest.results, results, strict=True),
        key=lambda pair: (not pair[0].void_because, pair[1].standing == "pass"),
    ):
        origin = f"{entry.software}; imported as result {entry.number} behind {manifest.document}"
        new += register.results.store(
            entry.analyser,
            result,
            read.run(entry),
            operator=entry.operator,
            software=origin,
            void_because=entry.void_because,
            imported=True,
        )[1]
    return new


def backup(out: Place, *, db: Place | None = None) -> None:
    """Copy the register to a new file, while others go on working."""
    Register(db).database.back_up(Path(out))


def restore(backup: Place, *, db: Place | None = None) -> Path | None:
    """Put a backup that verifies in the register's place. Gives where the old register is kept."""
    place, source = register_place(db), Path(backup)
    if not isinstance(place, Path):
        raise InputError("A register on PostgreSQL is restored with pg_restore.")
    if not source.is_file() or (place.exists() and source.samefile(place)):
        raise InputError(f"{source} is no backup file. Name one that `spanzero backup` wrote.")
    with (
        TemporaryDirectory() as folder
    ):  # opening may migrate it, and the backup must stay as it is
        trial = Path(copyfile(source, Path(folder) / source.name))
        if faults := Register(trial).verify()[1]:
            raise InputError(
                "\n - ".join([f"{source} does not verify, so nothing was restored.", *faults])
            )
        kept = (
            place.with_name(f"{place.name}.before-restore-{dt.datetime.now():%Y%m%d-%H%M%S-%f}")
            if place.exists()
            else None
        )
        try:
            place.parent.mkdir(parents=True, exist_ok=True)
            if kept:
                _set_aside(place, kept)
            copy_database(trial, place)
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"{place} cannot be restored: {error}. Close other programs, and free some space."
            ) from None
    return kept


def _set_aside(place: Path, kept: Path) -> None:
    try:
        copy_database(place, kept)
    except sqlite3.DatabaseError as error:
        if isinstance(error, sqlite3.OperationalError):
            raise
        place.replace(kept)  # too damaged to copy
