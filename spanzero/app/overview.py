"""The fleet at a glance, and its due dates as a calendar."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Any

from calib.wording import listed
from procedures.sheets.references import Reference
from records.analysers import Analyser
from records.register.register import Register
from records.status import CheckStatus
from spanzero.version import SOFTWARE

_URGENCY = ("failed", "overdue", "missing", "due", "valid")
_NOTICE = dt.timedelta(60)  # a calibration gas takes weeks to order


@dataclass(frozen=True)
class Overview:
    analyser: Analyser
    standings: list[CheckStatus]

    @property
    def usable(self) -> bool:
        return bool(self.standings) and all(standing.usable for standing in self.standings)

    @property
    def most_urgent(self) -> CheckStatus | None:
        """The next thing to do, which for a sound analyser is the check that expires first."""
        return min(self.standings, key=_urgency, default=None)

    def by_check(self) -> dict[str, CheckStatus]:
        """Of each check, the channel that stands worst."""
        return {s.need.check: s for s in sorted(self.standings, key=_urgency, reverse=True)}

    def described(self) -> dict[str, Any]:
        checks = [
            {
                "procedure": standing.need.check,
                "component": standing.need.channel.component,
                "full_scale": standing.need.subject.full_scale,
                "fuel": standing.need.fuel,
                "state": standing.state,
                "usable": standing.usable,
                "result": standing.entry and standing.entry.number,
                "measured": standing.entry and standing.entry.date,
                "valid_until": standing.valid_until,
                "remark": standing.remark,
            }
            for standing in self.standings
        ]
        return self.analyser.model_dump() | {"usable": self.usable, "checks": checks}


def _urgency(standing: CheckStatus) -> tuple[bool, int, dt.date]:
    return standing.usable, _URGENCY.index(standing.state), standing.valid_until or dt.date.max


def references_in(register: Register) -> list[Reference]:
    return [Reference.from_table(keys, "the register") for keys in register.references.tables()]


def expiring(references: Iterable[Reference], today: dt.date) -> list[Reference]:
    """Those that expire soon, or did so lately."""
    near = (r for r in references if not r.withdrawn and abs(r.expires - today) <= _NOTICE)
    return sorted(near, key=lambda reference: reference.expires)


def calendar(fleet: Sequence[Overview], references: Iterable[Reference], today: dt.date) -> bytes:
    """An iCalendar file. What is wanted already stands on today."""
    from icalendar import Calendar, Event

    dates: dict[tuple[str, dt.date], list[str]] = {}
    for overview in fleet:
        for standing in overview.standings:
            if day := standing.valid_until if standing.usable else today:
                title = f"{overview.analyser.id}: {standing.need.check} is due"
                dates.setdefault((title, day), []).append(standing.need.where)
    for reference in references:
        if not reference.withdrawn and reference.expires >= today:
            title = f"The {reference.kind} {reference.id} expires"
            dates[title, reference.expires] = [f"Certificate {reference.certificate}"]
    file = Calendar(prodid=f"-//{SOFTWARE}//EN", version="2.0")
    for (title, day), details in dates.items():
        event = Event()
        event.add("uid", sha256(repr((title, details)).encode()).hexdigest()[:32] + "@spanzero")
        event.add("dtstamp", dt.datetime.now(dt.UTC))
        event.add("dtstart", day)
        event.add("summary", title)
        event.add("description", listed(details))
        file.add_component(event)
    return bytes(file.to_ical())
