"""The messages that explain a check status. `records.status` decides when each applies."""

from datetime import datetime

from calib.messages import Message
from records.entries import Entry, Period, Service

_REPEAT = "Repeat the check."


def inadmissible(entry: Entry) -> Message:
    if entry.voided:
        return Message("status.voided", f"Result {entry.number} was voided.", _REPEAT)
    return Message(
        "status.simulated",
        f"Result {entry.number} is simulated, and the analyser is real.",
        "Run the check on the analyser.",
    )


def in_doubt(entry: Entry) -> Message:
    return Message("status.in-doubt", f"Result {entry.number} is based on {entry.doubt}.", _REPEAT)


def other_regulation(entry: Entry, regulation: str) -> Message:
    return Message(
        "status.other-rules",
        f"Result {entry.number} was evaluated under {entry.regulation}.",
        f"Re-evaluate it under {regulation}, or repeat the check.",
    )


def other_dryer(entry: Entry) -> Message:
    return Message(
        "status.other-dryer",
        f'Result {entry.number} is for the dryer "{entry.subject.dryer}", but the analyser type '
        "now specifies another.",
        _REPEAT,
    )


def other_principle(entry: Entry) -> Message:
    use = "portable" if entry.subject.portable else "stationary"
    return Message(
        "status.other-principle",
        f"Result {entry.number} is for a {use} {entry.subject.technology} analyser, but the "
        "analyser type has changed since.",
        _REPEAT,
    )


def no_qualifying_pass(latest: Entry) -> Message:
    if latest.standing == "pass":
        return Message(
            "status.not-measured",
            f"Result {latest.number} is a statement, not a measurement.",
            "Run the check with a measurement.",
        )
    return Message(
        "status.no-pass", f"Result {latest.number} has the verdict {latest.standing}.", _REPEAT
    )


def later_result_ignored(latest: Entry) -> Message:
    return Message(
        "status.later-result-ignored",
        f"The later result {latest.number} has the verdict {latest.standing}, and does not count.",
        "Repeat the check to renew the pass.",
    )


def adjusted(entry: Entry) -> Message:
    if entry.subject.adjustment == "as-found":
        return Message(
            "status.as-left-missing",
            f"The analyser was adjusted after the as-found result {entry.number}.",
            "Run the as-left check.",
        )
    return Message(
        "status.as-left-not-passed",
        f"The as-left result {entry.number} does not count. Its verdict is {entry.standing}.",
        "Repeat the as-left check.",
    )


def serviced(service: Service) -> Message:
    day = service.period.earliest.date()
    return Message("status.serviced", f"The analyser had a major service on {day}.", _REPEAT)


def expires_at(expiry: datetime) -> Message:
    return Message(
        "status.expires-at",
        f"The pass is valid until {expiry:%H:%M}.",
        "Repeat the check for any later test.",
    )


def expired_at(expiry: datetime) -> Message:
    return Message("status.expired-at", f"The pass expired at {expiry:%H:%M}.", _REPEAT)


def unclear_order(passed: Entry | None, event: Period) -> tuple[Message, ...]:
    """Why a pass does not clear a fail, adjustment or service. Empty if it is clearly older."""
    if passed is None or event.follows(passed.period):
        return ()
    if passed.period.is_timed and event.is_timed:
        message = Message(
            "status.pass-not-later",
            f"The pass in result {passed.number} was not measured afterwards.",
            "Void any result that was a mistake, or repeat the check.",
        )
    else:
        message = Message(
            "status.order-unknown",
            f"The dates do not show that the pass in result {passed.number} came afterwards.",
            "Give each date with its time of day.",
        )
    return (message,)


def failed_by_other_rules(other: Entry, regulation: str) -> Message:
    return Message(
        "status.failed-other-rules",
        f"Result {other.number} failed under {other.regulation}.",
        f"Re-evaluate it under {regulation}, or repeat the check.",
    )


def same_run_failed_by_other_rules(other: Entry) -> Message:
    return Message(
        "status.same-run-failed",
        f"The same run failed under {other.regulation}, as result {other.number}.",
        "Do not use this run for tests under those rules.",
    )


def adjusted_under_other_rules(other: Entry) -> Message:
    return Message(
        "status.adjusted-other-rules",
        f"Result {other.number}, under {other.regulation}, shows that the analyser was adjusted.",
        _REPEAT,
    )
