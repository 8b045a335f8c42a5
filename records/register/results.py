"""The register's results. They are stored whole, never changed, and can be voided."""

import json
from datetime import datetime, timedelta
from hashlib import sha256
from typing import cast

from sqlmodel import Session, col, select

from calib.errors import InputError
from procedures.result import Result, Subject, Verdict
from records.analysers import Analyser
from records.entries import Entry, Period, Record, Run, Voiding
from records.register.database import Database
from records.register.evidence import keep, kept
from records.register.fleet import analyser_row
from records.register.references import link
from records.register.stamp import now, person, signed
from records.register.tables import ResultFileRow, ResultRow, VoidingRow

# A log kept in UTC, or in another zone, can run this far ahead of the PC's clock.
_CLOCKS_DIFFER = timedelta(hours=14)


class Results:
    def __init__(self, database: Database) -> None:
        self._database = database

    def store(
        self,
        analyser: str,
        result: Result,
        run: Run,
        *,
        operator: str | None,
        software: str,
        replaces: int | None = None,
        void_because: str | None = None,
        imported: bool = False,
    ) -> tuple[Record, bool]:
        """The record, and whether it is new. A run that is there already is not stored again."""
        stored_at = now()
        period = _period(result, stored_at.replace(tzinfo=None))
        fingerprint = _fingerprint(result, run)
        with self._database.writing() as session:
            owner = analyser_row(session, analyser)
            if imported:  # it keeps the history that it had, a voided twin too
                known = select(ResultRow).where(
                    ResultRow.fingerprint == fingerprint, ResultRow.software == software
                )
                twin = session.exec(known).first() or (
                    None
                    if void_because
                    else _twin(session, fingerprint, owner.id, False, None, voided_too=False)
                )
            else:
                twin = _twin(session, fingerprint, owner.id, bool(run.files), replaces)
            if twin:
                return _record(session, twin), False
            # A simulation with one seed does give the same readings again.
            measurement = "" if result.simulated else _measurement(result, run)
            _refuse_reuse(session, "" if void_because else measurement, owner.id, period)
            row = ResultRow(
                analyser_id=owner.id,
                fingerprint=fingerprint,
                measurement=measurement,
                procedure=result.procedure,
                subject=result.subject.model_dump_json(),
                verdict=result.verdict,
                standing=result.standing,
                earliest=period.earliest.isoformat(),
                latest=period.latest.isoformat(),
                measured=result.measured,
                simulated=result.simulated,
                operator=person(operator),
                software=software,
                stored_at=stored_at.isoformat(timespec="seconds"),
                analyser_then=owner.definition,
                sheet_name=run.sheet_name,
                supplied=json.dumps(run.supplied),
                sheet=keep(session, run.sheet),
                rules=keep(session, run.rules),
                outcome=keep(session, result.model_dump_json().encode()),
            )
            session.add(row)
            session.flush()
            for name, content in run.files.items():
                session.add(
                    ResultFileRow(result_id=row.id, name=name, content=keep(session, content))
                )
            link(session, row.id, [reference.id for reference in result.references])
            if void_because:
                session.add(VoidingRow(result_id=row.id, reason=void_because, **signed(None)))
            return _record(session, row), True

    def record(self, number: int) -> Record:
        with self._database.reading() as session:
            return _record(session, _row(session, number))

    def run(self, number: int) -> Run:
        """The sheet, files and rules of a result, byte for byte."""
        with self._database.reading() as session:
            row = _row(session, number)
            files = {name: kept(session, digest) for name, digest in _files(session, row).items()}
            sheet, rules = kept(session, row.sheet), kept(session, row.rules)
            return Run(row.sheet_name, sheet, json.loads(row.supplied), files, rules)

    def history(self, analyser: str) -> list[Entry]:
        """In the order of measurement, voided results too."""
        with self._database.reading() as session:
            query = (
                select(ResultRow, VoidingRow)
                .outerjoin(VoidingRow)
                .where(ResultRow.analyser_id == analyser_row(session, analyser).id)
                .order_by(col(ResultRow.earliest), col(ResultRow.id))
            )
            return [_entry(row, voiding) for row, voiding in session.exec(query)]

    def void(self, number: int, reason: str, by: str | None = None) -> Entry:
        if not reason.strip():
            raise InputError("A result is voided only with a reason. Say what is wrong with it.")
        with self._database.writing() as session:
            row = _row(session, number)
            if earlier := session.get(VoidingRow, number):
                raise InputError(f"Result {number} is void already: {earlier.reason}")
            voiding = VoidingRow(result_id=number, reason=reason.strip(), **signed(by))
            session.add(voiding)
            return _entry(row, voiding)


def _period(result: Result, clock: datetime) -> Period:
    if result.started and result.ended:
        period, ahead = Period(result.started, result.ended), _CLOCKS_DIFFER
    elif result.date:
        period, ahead = Period.of(result.date, clock), timedelta()
    else:
        raise InputError(
            "the day of the measurement is not known, and intervals run from it. Give date = "
            f"{clock:%Y-%m-%d} in the sheet (or --date today), or date_order if the log has dates."
        )
    if period.earliest > clock + ahead and not result.simulated:
        raise InputError(
            f"the run is dated {result.date}, which is still to come. "
            "Check date, date_order and this computer's clock."
        )
    return period


def _fingerprint(result: Result, run: Run) -> str:
    """What makes two runs the same. A log does not become a new run by a new name or date."""
    judged = result.model_dump(
        mode="json",
        include={"procedure", "rules", "verdict", "subject", "figures", "criteria", "points"}
        | (set() if run.files else {"date", "started"}),
    )
    stated = {k: v for k, v in result.conditions.items() if k not in ("Log", "Note", "Ambient")}
    files = sorted(sha256(content).hexdigest() for content in run.files.values())
    return sha256(json.dumps([judged, stated, files], sort_keys=True).encode()).hexdigest()


def _measurement(result: Result, run: Run) -> str:
    """What stays when a log is saved anew or a reference corrected; of typed values, the sheet."""
    logged = [
        (p.samples, f"{p.reading or 0:.9g}", f"{p.sd or 0:.6g}") for p in result.points if p.samples
    ]
    if any(p.sd for p in result.points):
        content = json.dumps([result.procedure, sorted(logged)]).encode()
    else:
        figures = [f"{figure.value:.9g}" for figure in result.figures.values()]
        content = json.dumps([result.procedure, figures]).encode() if logged else run.sheet
        # A statement can be true again, or of another analyser; a measurement cannot.
        content = content if result.points else b""
    return sha256(content).hexdigest() if content else ""


def _refuse_reuse(session: Session, measurement: str, owner: int, period: Period) -> None:
    query = (
        select(ResultRow, VoidingRow)
        .outerjoin(VoidingRow)
        .where(ResultRow.measurement == measurement)
    )
    for row, voiding in session.exec(query) if measurement else ():
        entry = _entry(row, voiding)
        if not voiding and (row.analyser_id != owner or entry.date != period.earliest.date()):
            raise InputError(
                f"these very readings are stored for {entry.analyser} already, as result {row.id} "
                f"of {entry.date}. Check the log, the analyser and the date, or void that result."
            )


def _twin(
    session: Session,
    fingerprint: str,
    owner: int,
    logged: bool,
    replaces: int | None,
    *,
    voided_too: bool = True,
) -> ResultRow | None:
    if replaces is not None:
        _row(session, replaces)
        if not session.get(VoidingRow, replaces):
            raise InputError(f"replaces names result {replaces}, which is not void. Void it first.")
    query = select(ResultRow, VoidingRow).outerjoin(VoidingRow)
    twins = session.exec(
        query.where(ResultRow.fingerprint == fingerprint).order_by(col(ResultRow.id))
    )
    voided = None
    for row, voiding in twins.all():
        if row.analyser_id == owner:
            if not voiding:
                return row
            voided = voiding
        elif logged and not voiding:
            raise InputError(
                f"this log and these windows are stored for {_entry(row, None).analyser} already, "
                f"as result {row.id}. Check analyser and log, or void that result."
            )
    if voided_too and voided and voided.result_id != replaces:
        raise InputError(
            f"this run is result {voided.result_id}, which was voided: {voided.reason}\n"
            f"To store it again all the same, add replaces = {voided.result_id} to the sheet."
        )
    return None


def _row(session: Session, number: int) -> ResultRow:
    if 0 < number < 2**31 and (row := session.get(ResultRow, number)):
        return row
    raise InputError(f"The register has no result {number}. `spanzero history` gives the numbers.")


def _files(session: Session, row: ResultRow) -> dict[str, str]:
    query = select(ResultFileRow).where(ResultFileRow.result_id == row.id)
    return {found.name: found.content for found in session.exec(query)}


def _entry(row: ResultRow, voiding: VoidingRow | None) -> Entry:
    return Entry(
        number=row.id,
        analyser=json.loads(row.analyser_then)["id"],
        procedure=row.procedure,
        subject=Subject.model_validate_json(row.subject),
        verdict=cast(Verdict, row.verdict),
        standing=cast(Verdict, row.standing),
        period=Period(datetime.fromisoformat(row.earliest), datetime.fromisoformat(row.latest)),
        measured=row.measured,
        simulated=row.simulated,
        operator=row.operator,
        voided=Voiding(voiding.reason, voiding.made_by, datetime.fromisoformat(voiding.made_at))
        if voiding
        else None,
    )


def _record(session: Session, row: ResultRow) -> Record:
    return Record(
        entry=_entry(row, session.get(VoidingRow, row.id)),
        result=Result.model_validate_json(kept(session, row.outcome)),
        analyser=Analyser.model_validate_json(row.analyser_then),
        software=row.software,
        stored_at=datetime.fromisoformat(row.stored_at),
        hashes={row.sheet_name: row.sheet, **_files(session, row)},
    )
