"""Finding the results of other versions that may be the same run as a new result."""

from hashlib import sha256
from typing import Any, NamedTuple

from sqlmodel import Session, col, select

from procedures.result import Result
from procedures.subject import Subject
from records.entries import IMPORTED, Run
from records.register.database import key_of
from records.register.tables import AnalyserRow, ResultFileRow, ResultRow

# A log that was saved again has another hash, so only an evaluation recognises it. That takes too
# long for a channel's whole history.
_LATEST_OF_CHANNEL = 20


class SimilarRun(NamedTuple):
    """A stored result, with the digests that its own version gave it."""

    number: int
    fingerprint: str
    measurement: str
    same_logs: bool
    """True if it uses a log of the new result."""


def similar_runs(
    session: Session, analyser: str, result: Result, run: Run, installed: str
) -> list[SimilarRun]:
    """The results of the same channel: those with the same sheet or log, and the latest ones."""
    logs = {sha256(content).hexdigest() for content in run.files.values()}
    query = (
        select(ResultRow)
        .where(
            ResultRow.procedure == result.procedure,
            ResultRow.software != installed,
            ~col(ResultRow.software).startswith(installed + IMPORTED),
        )
        .order_by(col(ResultRow.id))
    )

    def of_channel(condition: Any) -> list[ResultRow]:
        rows = session.exec(query.where(condition))
        return [row for row in rows if _channel(row) == _channel_of(result.subject)]

    owner = select(AnalyserRow.id).where(AnalyserRow.key == key_of(analyser))
    own = of_channel(col(ResultRow.analyser_id).in_(owner))
    using_logs = select(ResultFileRow.result_id).where(col(ResultFileRow.content).in_(logs))
    with_logs = of_channel(col(ResultRow.id).in_(using_logs)) if logs else []
    sheet = sha256(run.sheet).hexdigest()
    rows = [*own[-_LATEST_OF_CHANNEL:], *(row for row in own if row.sheet == sheet), *with_logs]
    same_logs = {row.id for row in with_logs}
    return [
        SimilarRun(row.id, row.fingerprint, row.measurement, row.id in same_logs)
        for row in {row.id: row for row in rows}.values()
    ]


def _channel(row: ResultRow) -> tuple[object, ...]:
    return _channel_of(Subject.model_validate_json(row.subject))


def _channel_of(subject: Subject) -> tuple[object, ...]:
    return subject.components, subject.full_scale
