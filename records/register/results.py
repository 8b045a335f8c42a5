"""The register's results. They are stored whole, never changed, and can be voided."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, cast

from sqlmodel import Session, col, select

from calib.errors import InputError
from procedures.result import Result, Verdict
from procedures.subject import Subject
from records.analysers import Analyser
from records.entries import IMPORTED, MAX_CLOCK_OFFSET, Entry, Period, Record, Run, Voiding
from records.register.database import Database
from records.register.evidence import read_file, store_file
from records.register.fleet import analyser_of, analyser_row
from records.register.identity import fingerprint_of, measurement_of
from records.register.references import doubts, link
from records.register.stamp import now, person, signed
from records.register.tables import AnalyserRow, ResultFileRow, ResultRow, VoidingRow

_WATCHES_DIFFER = timedelta(minutes=5)

JUDGED_AGAIN = "judged_again"
"""Among a run's supplied keys, it marks the first of `rests_on` as the same run by other rules."""


@dataclass(frozen=True)
class Submission:
    """A result on its way in, from a check here or from another register."""

    analyser: Analyser
    result: Result
    run: Run
    operator: str | None
    software: str
    first_stored: datetime
    voided: Voiding | None = None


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
        then: Analyser | None = None,
    ) -> tuple[Record, bool]:
        """The record, and whether it is new. A run that is there already is not stored again.

        `then` is the analyser as it was at the measurement, if not as it is now.
        """
        with self._database.writing() as session:
            owner = analyser_row(session, analyser)
            submission = Submission(
                then or analyser_of(owner), result, run, operator, software, now()
            )
            period = _period(submission)
            if replaces is not None:
                _check_void(session, replaces)
            twins = _twins(session, submission)
            if twin := _counting_twin(twins, owner, logged=bool(run.files)):
                return _record(session, twin), False
            voidings = [void for row, void in twins if void and row.analyser_id == owner.id]
            if voidings and (last := voidings[-1]).result_id != replaces:
                remedy = f"add replaces = {last.result_id} to the sheet"
                if JUDGED_AGAIN in run.supplied:
                    remedy = f"give --add replaces={last.result_id}"
                raise InputError(
                    f"this run is result {last.result_id}, which was voided: {last.reason}\n"
                    f"To store it again all the same, {remedy}."
                )
            row = _insert(session, owner, submission, period)
            _void_with_source(session, row)  # it may have been voided meanwhile
            return _record(session, row), True

    def import_all(self, submissions: Iterable[tuple[int, Submission]], document: str) -> int:
        """Another register's results, in order, by their numbers there. Gives how many are new.

        A run can have been voided and stored again, so its nth storing there is its nth here.
        What is void on either side is void afterwards, but for a fail that was measured here.
        """
        new = 0
        numbers_here: dict[int, int] = {}
        storings: Counter[tuple[int, str]] = Counter()
        with self._database.writing() as session:
            for number, submission in submissions:
                owner = analyser_row(session, submission.analyser.id)
                twins = _twins(session, submission)
                own = [twin for twin, _ in twins if twin.analyser_id == owner.id]
                run_key = (owner.id, fingerprint_of(submission.result, submission.run))
                row = own[storings[run_key]] if storings[run_key] < len(own) else None
                storings[run_key] += 1
                if row is None and not submission.voided:
                    row = _counting_twin(twins, owner, logged=bool(submission.run.files))
                if row is None:
                    origin = f"{submission.software}{IMPORTED}result {number} behind {document}"
                    run = _renumbered(submission.run, numbers_here)
                    taken = replace(submission, software=origin, run=run)
                    row = _insert(session, owner, taken, _period(taken))
                    new += 1
                if submission.voided:
                    _carry_voiding(session, row, submission.voided)
                _void_with_source(session, row)
                numbers_here[number] = row.id
        return new

    def record(self, number: int) -> Record:
        with self._database.reading() as session:
            return _record(session, _row(session, number))

    def run(self, number: int) -> Run:
        """The sheet, files and rules of a result, byte for byte."""
        with self._database.reading() as session:
            row = _row(session, number)
            files = {
                name: read_file(session, digest) for name, digest in _files(session, row).items()
            }
            sheet = read_file(session, row.sheet)
            rules = read_file(session, row.rules)
            return Run(row.sheet_name, sheet, json.loads(row.supplied), files, rules)

    def history(self, analyser: str) -> list[Entry]:
        """In the order of measurement, voided results too."""
        with self._database.reading() as session:
            own = ResultRow.analyser_id == analyser_row(session, analyser).id
            query = (
                select(ResultRow, VoidingRow)
                .outerjoin(VoidingRow)
                .where(own)
                .order_by(col(ResultRow.earliest), col(ResultRow.id))
            )
            doubted = _doubts(session, own)
            return [_entry(row, void, doubted.get(row.id)) for row, void in session.exec(query)]

    def in_doubt(self) -> set[int]:
        """Those that have a `doubt`, and are not void."""
        with self._database.reading() as session:
            return set(_doubts(session, col(ResultRow.id).not_in(select(VoidingRow.result_id))))

    def judged_again(self, number: int) -> list[Entry]:
        """The results, not void, that judge this one's run by other rules."""
        with self._database.reading() as session:
            return [_entry(row, None) for row in _judged_again(session, _row(session, number))]

    def void(self, number: int, reason: str, by: str | None = None) -> Entry:
        if not reason.strip():
            raise InputError("A result is voided only with a reason. Say what is wrong with it.")
        with self._database.writing() as session:
            row = _row(session, number)
            if earlier := session.get(VoidingRow, number):
                raise InputError(f"Result {number} is void already: {earlier.reason}")
            voiding = VoidingRow(result_id=number, reason=reason.strip(), **signed(by))
            session.add(voiding)
            for again in _judged_again(session, row):
                _void_with_source(session, again)
            return _entry(row, voiding)


def _doubts(session: Session, chosen: Any) -> dict[int, str]:
    """An end-to-end check or a stored delay is as sound as the results that it took."""
    found = doubts(session, chosen)
    query = select(ResultRow.id, ResultRow.supplied)
    resting = query.where(chosen, col(ResultRow.supplied).contains('"rests_on"', autoescape=True))
    for number, supplied in session.exec(resting).all():
        beneath = json.loads(supplied).get("rests_on", ())
        voidings = session.exec(select(VoidingRow).where(col(VoidingRow.result_id).in_(beneath)))
        causes = [
            *doubts(session, col(ResultRow.id).in_(beneath)).values(),
            *(f"result {v.result_id}, which was voided: {v.reason.rstrip('.')}" for v in voidings),
        ]
        if causes:
            found.setdefault(number, causes[0])
    return found


def _judged_again(session: Session, source: ResultRow) -> list[ResultRow]:
    query = select(ResultRow).where(
        ResultRow.analyser_id == source.analyser_id, ResultRow.sheet == source.sheet
    )
    return [
        row
        for row in session.exec(query).all()
        if _source_of(row) == source.id and not session.get(VoidingRow, row.id)
    ]


def _source_of(row: ResultRow) -> int | None:
    supplied = json.loads(row.supplied)
    return next(iter(supplied.get("rests_on", ())), None) if JUDGED_AGAIN in supplied else None


def _void_with_source(session: Session, row: ResultRow) -> None:
    source = _source_of(row)
    if source and (void := session.get(VoidingRow, source)) and not session.get(VoidingRow, row.id):
        reason = f"It is result {source} judged again, which was voided: {void.reason}"
        session.add(
            VoidingRow(result_id=row.id, reason=reason, made_by=void.made_by, made_at=void.made_at)
        )


def _insert(
    session: Session, owner: AnalyserRow, submission: Submission, period: Period
) -> ResultRow:
    result, run = submission.result, submission.run
    # A simulation with one seed does give the same readings again.
    measurement = "" if result.simulated else measurement_of(result, run)
    if measurement and not submission.voided:
        _refuse_reuse(session, measurement, owner.id, period)
    row = ResultRow(
        analyser_id=owner.id,
        fingerprint=fingerprint_of(result, run),
        measurement=measurement,
        procedure=result.procedure,
        regulation=result.regulation,
        subject=result.subject.model_dump_json(),
        verdict=result.verdict,
        standing=result.standing,
        earliest=period.earliest.isoformat(),
        latest=period.latest.isoformat(),
        measured=result.measured,
        simulated=result.simulated,
        operator=person(submission.operator),
        software=submission.software,
        stored_at=submission.first_stored.isoformat(),
        analyser_then=submission.analyser.model_dump_json(),
        sheet_name=run.sheet_name,
        supplied=json.dumps(run.supplied),
        sheet=store_file(session, run.sheet),
        rules=store_file(session, run.rules),
        outcome=store_file(session, result.model_dump_json().encode()),
    )
    session.add(row)
    session.flush()
    for name, content in run.files.items():
        session.add(
            ResultFileRow(result_id=row.id, name=name, content=store_file(session, content))
        )
    link(session, row.id, [reference.id for reference in result.references])
    return row


def _renumbered(run: Run, numbers_here: dict[int, int]) -> Run:
    if "rests_on" not in run.supplied:
        return run
    rests_on = [numbers_here[there] for there in run.supplied["rests_on"] if there in numbers_here]
    return replace(run, supplied=run.supplied | {"rests_on": rests_on})


def _carry_voiding(session: Session, row: ResultRow, voided: Voiding) -> None:
    own_fail = row.standing == "fail" and IMPORTED not in row.software
    earlier = session.get(VoidingRow, row.id)
    if own_fail or earlier:
        return
    made_at = voided.at.isoformat(timespec="seconds")
    session.add(
        VoidingRow(result_id=row.id, reason=voided.reason, made_by=voided.by, made_at=made_at)
    )
    for again in _judged_again(session, row):
        _void_with_source(session, again)


def _period(submission: Submission) -> Period:
    result = submission.result
    clock = submission.first_stored.replace(tzinfo=None)
    if result.started and result.ended:
        period = Period(result.started, result.ended)
        typed = result.started == result.ended
        last_possible = clock + (_WATCHES_DIFFER if typed else MAX_CLOCK_OFFSET)
    elif result.date:
        period = Period.of(result.date, clock)
        last_possible = clock
    else:
        raise InputError(
            "the day of the measurement is not known, and intervals run from it. Give date = "
            f"{clock:%Y-%m-%d} in the sheet (or --date today), or date_order if the log has dates."
        )
    if period.earliest > last_possible and not result.simulated:
        when = f"{result.started:%Y-%m-%d %H:%M}" if result.started else result.date
        raise InputError(
            f"the run is dated {when}, which is still to come. "
            "Check date, date_order and this computer's clock."
        )
    return period


def _refuse_reuse(session: Session, measurement: str, owner: int, period: Period) -> None:
    query = select(ResultRow, VoidingRow).outerjoin(VoidingRow)
    for row, voiding in session.exec(query.where(ResultRow.measurement == measurement)):
        entry = _entry(row, voiding)
        if not voiding and (row.analyser_id != owner or entry.date != period.earliest.date()):
            raise InputError(
                f"these very readings are stored for {entry.analyser} already, as result {row.id} "
                f"of {entry.date}. Check the log, the analyser and the date, or void that result."
            )


def _check_void(session: Session, replaces: int) -> None:
    _row(session, replaces)
    if not session.get(VoidingRow, replaces):
        raise InputError(f"replaces names result {replaces}, which is not void. Void it first.")


def _twins(session: Session, submission: Submission) -> list[tuple[ResultRow, VoidingRow | None]]:
    """Each storing of the same run, under any analyser, the first first."""
    query = (
        select(ResultRow, VoidingRow)
        .outerjoin(VoidingRow)
        .where(ResultRow.fingerprint == fingerprint_of(submission.result, submission.run))
        .order_by(col(ResultRow.id))
    )
    return list(session.exec(query))


def _counting_twin(
    twins: list[tuple[ResultRow, VoidingRow | None]], owner: AnalyserRow, *, logged: bool
) -> ResultRow | None:
    for row, voiding in twins:
        if voiding:
            continue
        if row.analyser_id == owner.id:
            return row
        if logged:
            raise InputError(
                f"this log and these windows are stored for {_entry(row, None).analyser} already, "
                f"as result {row.id}. Check analyser and log, or void that result."
            )
    return None


def _row(session: Session, number: int) -> ResultRow:
    if 0 < number < 2**31 and (row := session.get(ResultRow, number)):
        return row
    raise InputError(f"The register has no result {number}. `spanzero history` gives the numbers.")


def _files(session: Session, row: ResultRow) -> dict[str, str]:
    query = select(ResultFileRow).where(ResultFileRow.result_id == row.id)
    return {found.name: found.content for found in session.exec(query)}


def _voiding(row: VoidingRow) -> Voiding:
    return Voiding(row.reason, row.made_by, datetime.fromisoformat(row.made_at))


def _entry(row: ResultRow, voiding: VoidingRow | None, doubt: str | None = None) -> Entry:
    return Entry(
        number=row.id,
        analyser=json.loads(row.analyser_then)["id"],
        procedure=row.procedure,
        regulation=row.regulation,
        subject=Subject.model_validate_json(row.subject),
        verdict=cast(Verdict, row.verdict),
        standing=cast(Verdict, row.standing),
        period=Period(datetime.fromisoformat(row.earliest), datetime.fromisoformat(row.latest)),
        measured=row.measured,
        simulated=row.simulated,
        operator=row.operator,
        voided=_voiding(voiding) if voiding else None,
        doubt=doubt,
        sheet=row.sheet,
    )


def _record(session: Session, row: ResultRow) -> Record:
    doubt = _doubts(session, ResultRow.id == row.id).get(row.id)
    return Record(
        entry=_entry(row, session.get(VoidingRow, row.id), doubt),
        result=Result.model_validate_json(read_file(session, row.outcome)),
        analyser=Analyser.model_validate_json(row.analyser_then),
        software=row.software,
        stored_at=datetime.fromisoformat(row.stored_at),
        hashes={row.sheet_name: row.sheet, **_files(session, row)},
    )
