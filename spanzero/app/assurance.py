"""Trusting the records: tracing, verifying, archives, and backups."""

import datetime as dt
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory

from pydantic import ValidationError

from calib.errors import InputError
from calib.wording import counted
from procedures.result import Result
from procedures.rulebook import packaged, stored_rules
from records.archive import Archive, ArchivedResult
from records.entries import Run
from records.register.database import copy_database
from records.register.register import Register
from spanzero.app.checking import judged_again
from spanzero.app.files import PathLike, content_of, write
from spanzero.app.issued import archive_content
from spanzero.app.location import register_location
from spanzero.app.register import Db, open_for_reading, open_for_writing
from spanzero.app.tracing import trace_failure as trace_failure
from spanzero.app.tracing import trace_reference as trace_reference


@dataclass(frozen=True)
class Verified:
    checked: str
    faults: list[str]
    """Empty if all is as it was stored."""


def archive(number: str, out: PathLike, *, db: Db = None) -> None:
    """Write a document with the sheets, raw logs and limits behind it."""
    if Path(out).suffix.lower() != ".zip":
        raise InputError(f"{out} does not end in .zip. Give a name that does.")
    write(Path(out), archive_content(number, db=db))


def verify(
    archive: PathLike | None = None, *, heads: Sequence[str] = (), db: Db = None
) -> Verified:
    """An archive, which needs no register; or else the register against its audit trail."""
    if archive is None:
        head, faults = open_for_reading(db).verify(heads)
        return Verified(f"the register, whose audit trail ends at {head or 'its start'}", faults)
    read = _read(archive)
    results, faults = _recomputed(read)
    manifest = read.manifest
    sentences = [
        f"{manifest.document}: {counted(len(read.contents), 'file')} and "
        f"{counted(len(manifest.results), 'result')}, under the seal {read.seal}."
    ]
    if any(result.simulated for result in results):
        sentences.append("It holds SIMULATED results.")
    if manifest.replaced_by:
        fate = "WITHDRAWN" if manifest.replaced_by.startswith("withdrawal") else "REPLACED"
        sentences.append(f"The document was {fate} by the {manifest.replaced_by}.")
    if void := [str(entry.number) for entry in manifest.results if entry.cited and entry.voided]:
        sentences.append(f"Cited, but void since: {', '.join(void)}.")
    if withdrawn := [str(table.get("id")) for table in manifest.withdrawn]:
        sentences.append(f"Used, but withdrawn since: {', '.join(withdrawn)}.")
    return Verified(" ".join(sentences), faults)


def _read(archive: PathLike) -> Archive:
    return Archive.of(content_of(Path(archive)), Path(archive).name)


def _recomputed(archive: Archive) -> tuple[list[Result], list[str]]:
    """Each result as this installation judges it, and the faults of the archive."""
    if faults := archive.faults():
        return [], faults
    results = []
    for entry in archive.manifest.results:
        try:
            again = judged_again(archive.run(entry))
            fault = archive.misfit(entry, again) or _disagreement(archive, entry, again)
            results.append(again)
        except (InputError, ValidationError, KeyError) as error:
            fault = f"cannot be judged again: {str(error)[:300].rstrip('.')}"
        if fault:
            faults.append(f"Result {entry.number} {fault}.")
    return results, faults


def _disagreement(archive: Archive, entry: ArchivedResult, again: Result) -> str | None:
    stored = Result.model_validate_json(archive.contents[entry.outcome])
    if stored.verdict != again.verdict:
        return f"is stored as {stored.verdict}, but is {again.verdict} when judged again"
    if not again.agrees_with(stored) or _grounds(again) != _grounds(stored):
        return "has other figures, limits or dates when it is judged again"
    # The limits travel with the run, so they could have been loosened along with it.
    run = archive.run(entry)
    ours = _with_our_limits(run)
    if ours == run:
        return None
    standing = judged_again(ours).standing
    if standing != again.standing and (standing == "fail" or again.standing.endswith("pass")):
        return f"is {again.standing} by its own limits, but {standing} by this installation's"
    return None


def _grounds(result: Result) -> list[object]:
    """What a verdict rests on, besides the figures."""
    criteria = [(c.name, c.verdict, c.holds) for c in result.criteria]
    when = [result.started, result.ended]
    references = [(one.id, one.certificate, one.issuer, one.expires) for one in result.references]
    return [result.procedure, result.limits, references, result.measured, criteria, when]


def _with_our_limits(run: Run) -> Run:
    """The law as this installation has it, behind whatever the laboratory added as its own."""
    theirs = stored_rules(run.rules)
    rules = packaged(theirs.regulation)
    if theirs.based_on:
        limits = {group: dict(named) for group, named in rules.limits.items()}
        for group, named in limits.items():
            for name, legal in named.items():
                entries = theirs.limits.get(group, {}).get(name, ())
                named[name] = (*(e for e in entries if e.provenance == "laboratory"), *legal)
        legal_parts = {"limits": limits, "readings": rules.readings, "methods": rules.methods}
        rules = theirs.model_copy(update=legal_parts)
    return replace(run, rules=rules.model_dump_json().encode())


def import_archive(archive: PathLike, *, db: Db = None) -> int:
    """Verify an archive and take in its analysers and results. Gives the number of new ones.

    It is all or nothing, and can be repeated: nothing is entered twice.
    """
    read = _read(archive)
    results, faults = _recomputed(read)
    if faults:
        raise _refusal(f"{archive} does not verify, so nothing was imported.", faults)
    register = open_for_writing(db, create=True)
    try:
        return read.enter_in(register, results)
    except InputError as error:
        raise InputError(f"Nothing of {archive} was imported: {error}") from None


def _refusal(lead: str, faults: list[str]) -> InputError:
    return InputError("\n - ".join([lead, *faults]))


def backup(out: PathLike, *, db: Db = None) -> None:
    """Copy the register to a new file, while others go on working."""
    open_for_reading(db).database.back_up(Path(out))


def restore(backup: PathLike, *, db: Db = None) -> Path | None:
    """Put a backup that verifies in the register's place. Gives where the old register is kept."""
    place = register_location(db)
    source = Path(backup)
    if not isinstance(place, Path):
        raise InputError("A register on PostgreSQL is restored with pg_restore.")
    if not source.is_file() or (place.exists() and source.samefile(place)):
        raise InputError(f"{source} is no backup file. Name one that `spanzero backup` wrote.")
    with TemporaryDirectory() as folder:
        trial = (
            Path(folder) / "trial.db"
        )  # opening may migrate it, and the backup must stay as it is
        try:
            copyfile(source, trial)
            if faults := _faults_of_backup(trial, source):
                raise _refusal(f"{source} does not verify, so nothing was restored.", faults)
            place.parent.mkdir(parents=True, exist_ok=True)
            kept = _set_aside(place) if place.exists() else None
            copy_database(trial, place)
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"{place} cannot be restored: {error}. Close other programs, and free some space."
            ) from None
    return kept


def lost_since(kept: Path, *, db: Db = None) -> list[str]:
    """What a register that was set aside knows against a pass, and the restored one does not."""

    def facts(register: Register) -> list[str]:
        ids = [analyser.id for analyser in register.fleet.analysers()]
        entries = [entry for name in ids for entry in register.results.history(name)]
        services = [one for name in ids for one in register.fleet.services(name)]
        return [
            *(
                f"{e.analyser} failed {e.procedure} on {e.date}, in result {e.number}."
                for e in entries
                if e.standing == "fail"
            ),
            *(
                f"{e.analyser} was adjusted on {e.date}, as result {e.number} shows."
                for e in entries
                if e.subject.adjustment
            ),
            *(f"Result {e.number} was voided: {e.voided.reason}" for e in entries if e.voided),
            *(f"{s.analyser} had a major service on {s.period.earliest.date()}." for s in services),
            *(
                f"{table['id']} was withdrawn, under certificate {table['certificate']}."
                for table in register.references.withdrawals()
            ),
            *(f"The {d.kind} {d.number} was issued." for d in register.issued.documents()),
        ]

    try:
        before = facts(Register(kept))
    except (InputError, ValueError):
        return ["The old register cannot be read, so what else it held is not known."]
    restored = set(facts(open_for_reading(db)))
    return [fact for fact in before if fact not in restored]


def _faults_of_backup(trial: Path, source: Path) -> list[str]:
    try:
        return Register(trial).verify()[1]
    except InputError as error:
        cause = str(error).partition(". ")[0]  # its remedy is for a register in use
        return [f"{cause.replace(str(trial), str(source))}."]


def _set_aside(place: Path) -> Path:
    kept = place.with_name(f"{place.name}.before-restore-{dt.datetime.now():%Y%m%d-%H%M%S-%f}")
    try:
        copy_database(place, kept)
    except sqlite3.OperationalError:
        kept.unlink(missing_ok=True)
        raise
    except sqlite3.DatabaseError:
        place.replace(kept)  # too damaged to copy
    return kept
