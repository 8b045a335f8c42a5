"""The register's results. Each is stored complete and never changed, but it can be voided."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime
from typing import Any, cast

from sqlmodel import Session, col, select

from calib.errors import InputError
from procedures.result import Result, Verdict
from procedures.subject import Subject
from records.analysers import Analyser
from records.entries import IMPORTED, Entry, Period, Record, Run, Voiding
from records.register.audit import row_digest
from records.register.database import Database
from records.register.evidence import read_file, store_file
from records.register.fleet import analyser_of, analyser_row
from records.register.identity import fingerprint_of, measurement_of
from records.register.other_versions import SimilarRun, similar_runs
from records.register.references import link_references, withdrawn_references
from records.register.stamp import now, person, signed
from records.register.submission import Aliases, Submission
from records.register.tables import AnalyserRow, ResultFileRow, ResultRow, VoidingRow

RE_EVALUATION = "judged_again"
"""A supplied key. It marks a run as the first result of its "rests_on", under other rules.
Registers store both keys."""


class Results:
    """The stored results, each with the sheet, logs and rule set that it was evaluated from."""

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
        aliases: Aliases | None = None,
    ) -> tuple[Record, bool]:
        """Store a result, unless its run is stored. Returns the record, and whether it is new.

        `replaces` is the voided result that this one corrects. `then` is the analyser as it was
        at the time of the measurement, if that differs from the present one. `aliases` recognise
        the run if another version stored it.
        """
        with self._database.writing() as session:
            owner = analyser_row(session, analyser)
            described = then or analyser_of(owner)
            submission = Submission(
                described, result, run, operator, software, now(), aliases=aliases or Aliases()
            )
            period = submission.period()
            if replaces is not None:
                _check_voided(session, replaces)
            same_runs = _same_runs(session, submission)
            existing = _existing_result(same_runs, owner, logged=bool(run.files))
            if existing:
                return _record(session, existing), False
            voidings = [void for row, void in same_runs if void and row.analyser_id == owner.id]
            if voidings and voidings[-1].result_id != replaces:
                raise _voided_run(voidings[-1], run)
            row = _insert(session, owner, submission, period)
            _void_with_source(session, row)  # the source may have been voided in the meantime
            return _record(session, row), True

    def import_all(self, submissions: Iterable[tuple[int, Submission]], document: str) -> int:
        """Import another register's results, each with its number there. Returns how many are new.

        A run can be voided and stored again, so its nth result there matches its nth result here.
        A result that is voided in either register ends up voided, except a fail measured here.
        """
        new = 0
        numbers_here: dict[int, int] = {}
        occurrences: Counter[tuple[int, str]] = Counter()
        with self._database.writing() as session:
            for number, submission in submissions:
                owner = analyser_row(session, submission.analyser.id)
                same_runs = _same_runs(session, submission)
                own = [same for same, _ in same_runs if same.analyser_id == owner.id]
                run_key = (owner.id, submission.run_key())
                row = own[occurrences[run_key]] if occurrences[run_key] < len(own) else None
                occurrences[run_key] += 1
                if row is None and not submission.voided:
                    row = _existing_result(same_runs, owner, logged=bool(submission.run.files))
                if row is None:
                    origin = f"{submission.software}{IMPORTED}result {number} of {document}"
                    run = _renumbered(submission.run, numbers_here)
                    imported = replace(submission, software=origin, run=run)
                    row = _insert(session, owner, imported, imported.period())
                    new += 1
                if submission.voided:
                    _import_voiding(session, row, submission.voided)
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

    def digest(self, number: int) -> str:
        """Identifies a result with all that it was evaluated from, without reading its files."""
        with self._database.reading() as session:
            row = _row(session, number)
            return row_digest(row.model_dump() | {"files": _files(session, row)})

    def of_other_versions(
        self, analyser: str, result: Result, run: Run, installed: str
    ) -> list[SimilarRun]:
        """The results that may be this same run, as a version other than `installed` stored it."""
        with self._database.reading() as session:
            return similar_runs(session, analyser, result, run, installed)

    def history(self, analyser: str) -> list[Entry]:
        """An analyser's results in the order of measurement, including voided ones."""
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
        """The numbers of the results that have a `doubt` and are not voided."""
        with self._database.reading() as session:
            return set(_doubts(session, col(ResultRow.id).not_in(select(VoidingRow.result_id))))

    def re_evaluations(self, number: int) -> list[Entry]:
        """The re-evaluations of this result under other rules, except voided ones."""
        with self._database.reading() as session:
            return [_entry(row, None) for row in _reevaluations(session, _row(session, number))]

    def void(self, number: int, reason: str, by: str | None = None) -> Entry:
        """Void a result and its re-evaluations. They stay in the history."""
        if not reason.strip():
            raise InputError(
                "A reason is required to void a result.",
                "Describe what is wrong with the result.",
                code="result.no-reason",
                key="reason",
            )
        with self._database.writing() as session:
            row = _row(session, number)
            earlier = session.get(VoidingRow, number)
            if earlier:
                raise InputError(
                    f"Result {number} has already been voided: {earlier.reason.rstrip('.')}.",
                    "Check the result number.",
                    code="result.already-voided",
                )
            voiding = VoidingRow(result_id=number, reason=reason.strip(), **signed(by))
            session.add(voiding)
            for reevaluation in _reevaluations(session, row):
                _void_with_source(session, reevaluation)
            return _entry(row, voiding)


def _voided_run(voiding: VoidingRow, run: Run) -> InputError:
    number = voiding.result_id
    cause = f"This run is result {number}, which was voided: {voiding.reason.rstrip('.')}."
    if RE_EVALUATION in run.supplied:
        remedy = f"To store it again, give --add replaces={number}."
        return InputError(cause, remedy, code="result.reevaluation-voided")
    remedy = f"To store it again, set replaces to {number} in the sheet."
    return InputError(cause, remedy, code="result.run-voided", key="replaces")


def _doubts(session: Session, condition: Any) -> dict[int, str]:
    """The `doubt` of each result that meets the SQL `condition` and has one.

    A result that uses other results, such as an end-to-end check, is in doubt if one of those is
    voided or based on a withdrawn reference.
    """
    found = withdrawn_references(session, condition)
    query = select(ResultRow.id, ResultRow.supplied)
    uses_results = col(ResultRow.supplied).contains('"rests_on"', autoescape=True)
    for number, supplied in session.exec(query.where(condition, uses_results)).all():
        used = json.loads(supplied).get("rests_on", ())
        voidings = session.exec(select(VoidingRow).where(col(VoidingRow.result_id).in_(used)))
        causes = [
            *withdrawn_references(session, col(ResultRow.id).in_(used)).values(),
            *(f"result {v.result_id}, which was voided: {v.reason.rstrip('.')}" for v in voidings),
        ]
        if causes:
            found.setdefault(number, causes[0])
    return found


def _reevaluations(session: Session, source: ResultRow) -> list[ResultRow]:
    query = select(ResultRow).where(
        ResultRow.analyser_id == source.analyser_id, ResultRow.sheet == source.sheet
    )
    return [
        row
        for row in session.exec(query).all()
        if _source_of(row) == source.id and not session.get(VoidingRow, row.id)
    ]


def _source_of(row: ResultRow) -> int | None:
    """The result that this one re-evaluates under other rules, if any."""
    supplied = json.loads(row.supplied)
    return next(iter(supplied.get("rests_on", ())), None) if RE_EVALUATION in supplied else None


def _void_with_source(session: Session, row: ResultRow) -> None:
    """Void a re-evaluation if its source is voided."""
    source = _source_of(row)
    void = session.get(VoidingRow, source) if source else None
    if void and not session.get(VoidingRow, row.id):
        reason = f"This is a re-evaluation of result {source}, which was voided: {void.reason}"
        session.add(
            VoidingRow(result_id=row.id, reason=reason, made_by=void.made_by, made_at=void.made_at)
        )


def _insert(
    session: Session, owner: AnalyserRow, submission: Submission, period: Period
) -> ResultRow:
    result, run = submission.result, submission.run
    period = _stored_period(session, owner, submission, period) or period
    measurements = submission.measurements()
    if measurements and not submission.voided:
        _refuse_reused_readings(session, measurements, owner.id, period.earliest.date())
    row = ResultRow(
        analyser_id=owner.id,
        fingerprint=fingerprint_of(result, run),
        measurement=measurement_of(result, run) if measurements else "",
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
    link_references(session, row.id, [reference.id for reference in result.references])
    return row


def _stored_period(
    session: Session, owner: AnalyserRow, submission: Submission, period: Period
) -> Period | None:
    """The time at which another version dated the same logged readings, if it did.

    Other windows give another time. The readings must not seem to come after their own fail.
    """
    if not (period.is_timed and period.latest > period.earliest):
        return None
    supplied, digests = submission.run.supplied, submission.aliases.measurements
    if RE_EVALUATION in supplied:
        same = col(ResultRow.id).in_(supplied.get("rests_on", [])[:1])
    elif digests:
        same = col(ResultRow.measurement).in_(digests)
    else:
        return None
    query = select(ResultRow, VoidingRow).outerjoin(VoidingRow).order_by(col(ResultRow.id))
    for row, voiding in session.exec(query.where(same, ResultRow.analyser_id == owner.id)):
        entry = _entry(row, voiding)
        if not voiding and entry.date == period.earliest.date():
            return entry.period
    return None


def _renumbered(run: Run, numbers_here: dict[int, int]) -> Run:
    if "rests_on" not in run.supplied:
        return run
    rests_on = [numbers_here[there] for there in run.supplied["rests_on"] if there in numbers_here]
    return replace(run, supplied=run.supplied | {"rests_on": rests_on})


def _import_voiding(session: Session, row: ResultRow, voided: Voiding) -> None:
    own_fail = row.standing == "fail" and IMPORTED not in row.software
    earlier = session.get(VoidingRow, row.id)
    if own_fail or earlier:
        return
    made_at = voided.at.isoformat(timespec="seconds")
    session.add(
        VoidingRow(result_id=row.id, reason=voided.reason, made_by=voided.by, made_at=made_at)
    )
    for reevaluation in _reevaluations(session, row):
        _void_with_source(session, reevaluation)


def _refuse_reused_readings(session: Session, digests: set[str], owner: int, day: date) -> None:
    query = select(ResultRow, VoidingRow).outerjoin(VoidingRow)
    for row, voiding in session.exec(query.where(col(ResultRow.measurement).in_(digests))):
        entry = _entry(row, voiding)
        if not voiding and (row.analyser_id != owner or entry.date != day):
            raise InputError(
                f"The same readings are already stored for {entry.analyser}, as result {row.id} "
                f"of {entry.date}.",
                "Check the log, the analyser and the date, or void that result.",
                code="result.readings-reused",
            )


def _check_voided(session: Session, replaces: int) -> None:
    _row(session, replaces)
    if not session.get(VoidingRow, replaces):
        raise InputError(
            f"Result {replaces} cannot be replaced, because it has not been voided.",
            "Void that result first.",
            code="result.not-voided",
            key="replaces",
        )


def _same_runs(
    session: Session, submission: Submission
) -> list[tuple[ResultRow, VoidingRow | None]]:
    """Every stored result of this run, for any analyser, oldest first."""
    query = (
        select(ResultRow, VoidingRow)
        .outerjoin(VoidingRow)
        .where(col(ResultRow.fingerprint).in_(submission.fingerprints()))
        .order_by(col(ResultRow.id))
    )
    return list(session.exec(query))


def _existing_result(
    same_runs: list[tuple[ResultRow, VoidingRow | None]], owner: AnalyserRow, *, logged: bool
) -> ResultRow | None:
    """The analyser's own result that is not voided. A log cannot serve a second analyser."""
    for row, voiding in same_runs:
        if voiding:
            continue
        if row.analyser_id == owner.id:
            return row
        if logged:
            raise InputError(
                f"This log and these windows are already stored for {_entry(row, None).analyser}, "
                f"as result {row.id}.",
                "Check the analyser and the log, or void that result.",
                code="result.log-reused",
            )
    return None


def _row(session: Session, number: int) -> ResultRow:
    # A larger number would overflow the column's type.
    row = session.get(ResultRow, number) if 0 < number < 2**31 else None
    if row is None:
        raise InputError(
            f"The register has no result {number}.",
            "Look up the number in the analyser's history.",
            code="result.unknown",
        )
    return row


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
        software=row.software.partition(IMPORTED)[0],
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
