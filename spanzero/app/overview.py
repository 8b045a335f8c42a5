"""A summary of each analyser's check status, and the due dates as a calendar."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

from calib.wording import listed
from procedures.sheets.references import Reference
from records.analysers import Analyser
from records.status import CheckStatus
from spanzero.version import SOFTWARE

_URGENCY = ("failed", "overdue", "missing", "due", "valid")
_NOTICE = dt.timedelta(days=60)  # the delivery of a calibration gas takes weeks


@dataclass(frozen=True)
class Overview:
    """An analyser with the status of each of its required checks."""

    analyser: Analyser
    statuses: list[CheckStatus]

    @property
    def usable(self) -> bool:
        """Whether the analyser may be used. Without any required check, it may not."""
        return bool(self.statuses) and all(status.usable for status in self.statuses)

    @property
    def most_urgent(self) -> CheckStatus | None:
        """The check to do next. If all checks are valid, this is the one that expires first."""
        return min(self.statuses, key=_urgency, default=None)

    @property
    def with_refused_pass(self) -> list[CheckStatus]:
        """The checks whose stored pass this version would not give."""
        return [status for status in self.statuses if status.refused_pass]

    def by_check(self) -> dict[str, CheckStatus]:
        """For each procedure, the worst status among the channels."""
        least_urgent_first = sorted(self.statuses, key=_urgency, reverse=True)
        return {status.required_check.check: status for status in least_urgent_first}

    def described(self) -> dict[str, Any]:
        """The overview as the terminal and the JSON API publish it."""
        checks = [_described(status) for status in self.statuses]
        return self.analyser.model_dump() | {"usable": self.usable, "checks": checks}


def _described(status: CheckStatus) -> dict[str, Any]:
    required, entry = status.required_check, status.entry
    return {
        "procedure": required.check,
        "component": required.channel.component,
        "full_scale": required.subject.full_scale,
        "fuel": required.fuel,
        "state": status.state,
        "usable": status.usable,
        "result": entry.number if entry else None,
        "measured": entry.date if entry else None,
        "valid_until": status.valid_until,
        "remark": status.remark,
        "remark_details": [message.as_json() for message in status.messages],
        "refused_pass": status.refused_pass.as_json() if status.refused_pass else None,
    }


def _urgency(status: CheckStatus) -> tuple[bool, int, dt.date]:
    return status.usable, _URGENCY.index(status.state), status.valid_until or dt.date.max


def expiring(references: Iterable[Reference], today: dt.date) -> list[Reference]:
    """The references that expire soon or expired recently, the earliest first."""
    near = [one for one in references if not one.withdrawn and abs(one.expires - today) <= _NOTICE]
    return sorted(near, key=lambda reference: reference.expires)


def calendar(fleet: Sequence[Overview], references: Iterable[Reference], today: dt.date) -> bytes:
    """The due dates as an iCalendar file. A check that is required already is dated today."""
    from icalendar import Calendar, Event  # it would delay the start of `status`

    file = Calendar(prodid=f"-//{SOFTWARE}//EN", version="2.0")
    for (title, day), details in _due_dates(fleet, references, today).items():
        event = Event()
        # Calendar programs recognise an event by this hash, so its texts must not change.
        event.add("uid", sha256(repr((title, details)).encode()).hexdigest()[:32] + "@spanzero")
        event.add("dtstamp", dt.datetime.now(dt.UTC))
        event.add("dtstart", day)
        event.add("summary", title)
        event.add("description", listed(details))
        file.add_component(event)
    return bytes(file.to_ical())


def _due_dates(
    fleet: Sequence[Overview], references: Iterable[Reference], today: dt.date
) -> dict[tuple[str, dt.date], list[str]]:
    """The details of each event, by its title and day."""
    dates: dict[tuple[str, dt.date], list[str]] = {}
    for overview in fleet:
        for status in overview.statuses:
            day = status.valid_until if status.usable else today
            if day:
                title = f"{overview.analyser.id}: {status.required_check.check} is due"
                dates.setdefault((title, day), []).append(status.required_check.where)
    for reference in references:
        if not reference.withdrawn and reference.expires >= today:
            title = f"The {reference.kind} {reference.id} expires"
            dates[title, reference.expires] = [f"Certificate {reference.certificate}"]
    return dates
