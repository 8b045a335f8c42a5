"""What this version makes of the results that other versions stored in a register."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from pydantic import BaseModel, ConfigDict, ValidationError

from calib.errors import InputError
from procedures.result import Result
from records.entries import Entry, Run
from records.method_change import MethodChange, change_between
from records.register.identity import fingerprint_of, measurement_of
from records.register.register import Register
from records.register.submission import Aliases
from records.status import CheckStatus
from spanzero.app import outcome_cache
from spanzero.app.register import Db, open_for_reading
from spanzero.app.stored_runs import by_current_method, is_evaluated
from spanzero.version import SOFTWARE


class _Outcome(BaseModel):
    """What is kept of a re-evaluation: the difference, and the digests that the run has now."""

    model_config = ConfigDict(defer_build=True)

    change: MethodChange | None
    fingerprint: str
    measurement: str
    has_figures: bool


def method_change(number: int, *, db: Db = None) -> MethodChange | None:
    """Tell how this version's evaluation differs from a result that another version stored.

    Args:
        number: The number of the stored result.
        db: The register.

    Returns:
        Both verdicts, and the reasons for the current one. None if there is no difference, or if
        this version stored the result.
    """
    register = open_for_reading(db)
    return change_of(register, register.results.record(number).entry)


def change_of(register: Register, entry: Entry) -> MethodChange | None:
    """Like `method_change`. It costs nothing for a result of this version."""
    return None if entry.software == SOFTWARE else _outcome(register, entry.number).change


def refused_passes(register: Register, entries: Iterable[Entry]) -> list[MethodChange]:
    """The passes among these results that this version would not give."""
    changes = (change_of(register, entry) for entry in entries if entry.standing.endswith("pass"))
    return [change for change in changes if change and change.pass_refused]


def with_refused_pass(register: Register, status: CheckStatus) -> CheckStatus:
    """The status, with a warning if this version would not give the pass that decides it."""
    try:
        refused = refused_passes(register, [status.entry] if status.entry else [])
    except InputError as error:  # one damaged file must not hide the status of the other checks
        if error.code != "register.file-damaged":
            raise
        return replace(status, messages=(*error.messages, *status.messages))
    if not refused:
        return status
    return replace(status, refused_pass=refused[0], messages=(refused[0], *status.messages))


def aliases_of(register: Register, analyser: str, result: Result, run: Run) -> Aliases:
    """The digests under which other versions stored the run or the readings of a current result.

    The digests depend on the evaluation, so each similar run is evaluated by the current method.
    """
    similar = register.results.of_other_versions(analyser, result, run, SOFTWARE)
    if not similar:
        return Aliases()
    fingerprint, measurement = fingerprint_of(result, run), measurement_of(result, run)
    fingerprints, measurements = set(), set()
    for stored in similar:
        now = _outcome(register, stored.number)
        if now.fingerprint == fingerprint:
            fingerprints.add(stored.fingerprint)
        # If the run cannot be evaluated any more, only its logs identify its readings.
        same_readings = now.measurement == measurement if now.has_figures else stored.same_logs
        if same_readings and stored.measurement:
            measurements.add(stored.measurement)
    return Aliases(frozenset(fingerprints), frozenset(measurements))


def _outcome(register: Register, number: int) -> _Outcome:
    key = register.results.digest(number)
    content = outcome_cache.cached(key)
    if content:
        with suppress(ValidationError):
            return _Outcome.model_validate_json(content)
    record, run = register.results.record(number), register.results.run(number)
    stored, software = record.result, record.entry.software
    current = by_current_method(run, stored)
    outcome = _Outcome(
        change=change_between(number, stored, current, software=software, installed=SOFTWARE),
        fingerprint=fingerprint_of(current, run),
        measurement=measurement_of(current, run),
        has_figures=is_evaluated(current),
    )
    outcome_cache.keep(key, outcome.model_dump_json().encode())
    return outcome
