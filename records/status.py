"""Which checks an analyser needs, and how each of them stands."""

import calendar
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Literal

from calib.decimals import compare
from procedures.rules.limit import ScheduleRule
from procedures.rules.limit_set import LimitSet
from procedures.rules.ruleset import RuleSet
from procedures.subject import Subject
from records.analysers import Analyser, AnalyserType, Channel
from records.entries import CLOCKS_DIFFER, Entry, Period, Service

State = Literal["valid", "due", "overdue", "failed", "missing"]


@dataclass(frozen=True)
class RequiredCheck:
    """One check of one channel, on one range and fuel where it has them."""

    check: str
    channel: Channel
    subject: Subject
    rule: ScheduleRule
    fuel: str | None = None

    @property
    def where(self) -> str:
        return self.subject.channel + (f", {self.fuel}" if self.fuel else "")

    def is_met_by(self, entry: Entry) -> bool:
        """Whether a result is of this check at all, whatever its verdict."""
        ours, theirs = self.subject, entry.subject
        # A failure that names no fuel counts against each; a pass counts only for those it names.
        any_fuel = entry.standing != "pass" and not theirs.fuels
        return (
            entry.procedure == self.check
            and self.channel.component in theirs.components
            and (theirs.technology, theirs.portable) == (ours.technology, ours.portable)
            and (entry.standing == "fail" or theirs.dryer in (None, ours.dryer))
            and not (ours.full_scale and compare(ours.full_scale, theirs.full_scale or 0))
            and (self.fuel is None or self.fuel in theirs.fuels or any_fuel)
        )


@dataclass(frozen=True)
class CheckStatus:
    need: RequiredCheck
    state: State
    usable: bool
    """A check that falls due soon leaves the analyser usable; one due after a service does not."""
    entry: Entry | None = None
    """The result that decides the state."""
    valid_until: date | None = None
    remark: str = ""


def needs(kind: AnalyserType, rules: RuleSet, *, optional: bool = False) -> Iterator[RequiredCheck]:
    """With `optional`, also the checks that can be run but are not demanded."""
    for channel in kind.channel:
        for check in rules.schedule:
            for full_scale in channel.ranges or [None]:
                subject = kind.subject(channel, full_scale)
                duty = LimitSet(rules, subject).schedule_rule(check)
                if duty is None or (channel.compensation_only and not duty.compensation):
                    continue
                # A sensor has only the duties that name its quantity.
                if (duty.optional and not optional) or not (
                    channel.is_gas or "component" in duty.when
                ):
                    continue
                if duty.per == "channel":
                    yield RequiredCheck(check, channel, kind.subject(channel), duty)
                    break
                fuels: Sequence[str | None] = kind.fuels if duty.per == "fuel" else []
                for fuel in fuels or [None]:
                    if fuel not in duty.except_fuels:
                        yield RequiredCheck(check, channel, subject, duty, fuel)


def standings(
    analyser: Analyser,
    kind: AnalyserType,
    history: Sequence[Entry],
    services: Sequence[Service],
    rules: RuleSet,
    on: date,
) -> list[CheckStatus]:
    """How each check stands on a day, or at a moment. `history` is in the order of measurement."""
    set_aside = {e.number: why for e in history if (why := _set_aside(e, analyser, rules))}
    notice = timedelta(LimitSet(rules, Subject())["status.notice"].number)
    last = on.replace(tzinfo=None) if isinstance(on, datetime) else datetime.combine(on, time.max)
    # An interval of hours is held to the clock today, and to the day's end on any other.
    now = datetime.now() if on == date.today() else last
    # A failure dated tomorrow by a log in another time zone has still happened.
    ahead = last + CLOCKS_DIFFER
    happened = [
        e
        for e in history
        if e.period.earliest <= last
        or ((e.standing == "fail" or e.simulated) and e.period.earliest <= ahead)
    ]
    counted = [entry for entry in happened if entry.number not in set_aside]
    foreign = [
        e for e in happened if e.regulation != rules.regulation and _is_admitted(e, analyser)
    ]
    done = [service for service in services if service.period.earliest <= last]
    found = []
    for need in needs(kind, rules):
        one = _standing(need, list(filter(need.is_met_by, counted)), done, now, notice)
        if one.usable:
            one = _beside_other_rules(one, list(filter(need.is_met_by, foreign)))
        elif one.state == "missing" and not one.remark:
            one = replace(one, remark=_why_not(need, history, set_aside))
        found.append(one)
    return found


def _is_admitted(entry: Entry, analyser: Analyser) -> bool:
    return not (entry.voided or (entry.simulated and not analyser.simulated))


def _set_aside(entry: Entry, analyser: Analyser, rules: RuleSet) -> str:
    if not _is_admitted(entry, analyser):
        return f"is {'void' if entry.voided else 'simulated'}"
    if entry.regulation != rules.regulation:
        return f"was judged by {entry.regulation}"
    if entry.doubt and _earns(entry):
        return f"rests on {entry.doubt}"
    return ""


def _beside_other_rules(standing: CheckStatus, entries: list[Entry]) -> CheckStatus:
    """A line that has begun to leak does so under any rules, and so does an adjustment."""
    assert standing.entry
    ours = standing.entry
    passes = [ours, *(entry for entry in entries if _earns(entry) and not entry.doubt)]
    for other in reversed(entries):
        failed = other.standing == "fail" and not any(
            p.period.follows(other.period) for p in passes
        )
        words = f"result {other.number} failed by {other.regulation}"
        if other.is_the_run_of(ours):  # which our own limits have judged
            remark = "; ".join(filter(None, [standing.remark, words * failed]))
            standing = replace(standing, remark=remark)
        elif failed:
            remark = f"{words}; judge it by these rules, or repeat the check"
            return CheckStatus(standing.need, "failed", False, other, remark=remark)
        elif other.subject.adjustment and not ours.period.follows(other.period):
            remark = f"it was adjusted, as result {other.number} by {other.regulation} shows"
            return CheckStatus(standing.need, "due", False, ours, remark=remark)
    return standing


def _why_not(need: RequiredCheck, history: Sequence[Entry], set_aside: Mapping[int, str]) -> str:
    """Why the last result that looks like this check does not count."""
    for entry in reversed(history):
        then = entry.subject
        subject = need.subject.model_copy(
            update={"technology": then.technology, "portable": then.portable}
            | ({"dryer": then.dryer} if then.dryer else {})
        )
        if replace(need, subject=subject).is_met_by(entry):
            if entry.number in set_aside:
                return f"result {entry.number} {set_aside[entry.number]}"
            if subject.dryer != need.subject.dryer:
                return f'result {entry.number} was judged with the dryer "{then.dryer}"'
            if subject != need.subject:
                return (
                    f"result {entry.number} was judged as "
                    f"{'portable ' * then.portable}{then.technology}"
                )
    return ""


def _earns(entry: Entry) -> bool:
    """An as-found pass is of the analyser as it was before its adjustment."""
    return entry.standing == "pass" and entry.measured and entry.subject.adjustment != "as-found"


def _standing(
    need: RequiredCheck,
    entries: list[Entry],
    services: list[Service],
    now: datetime,
    notice: timedelta,
) -> CheckStatus:
    passed = next((e for e in reversed(entries) if _earns(e)), None)
    for failed in reversed([entry for entry in entries if entry.standing == "fail"]):
        if not (passed and passed.period.follows(failed.period)):
            return CheckStatus(
                need, "failed", False, failed, remark=_not_later(passed, failed.period)
            )
    # Once the analyser is adjusted, no earlier pass tells of it.
    for marked in (entry for entry in entries if entry.subject.adjustment and not _earns(entry)):
        if not (passed and passed.period.follows(marked.period)):
            if marked.subject.adjustment == "as-found":
                remark = f"adjusted after result {marked.number}; the as-left check is missing"
            else:
                remark = f"the as-left result {marked.number} is {marked.standing}"
            if why := _not_later(passed, marked.period):
                remark += f"; {why}"
            return CheckStatus(need, "due" if passed else "missing", False, passed, remark=remark)
    last = entries[-1] if entries else None
    if passed is None:
        if last and last.standing == "pass":
            return CheckStatus(
                need, "missing", False, remark=f"result {last.number} is no measurement"
            )
        return CheckStatus(
            need,
            "missing",
            False,
            remark=f"result {last.number} is {last.standing}" if last else "",
        )

    end = _expiry(passed, need.rule)
    until = end.date() if end else None
    if end and end < now:
        remark = f"it held until {end:%H:%M}" if need.rule.hours else ""
        return CheckStatus(need, "overdue", False, passed, until, remark)
    for service in reversed(services):
        touched = {need.channel.component, *need.channel.compensated_by}
        affected = not service.components or not touched.isdisjoint(service.components)
        if need.rule.after_service and affected and not passed.period.follows(service.period):
            since = f"major service on {service.period.earliest.date()}"
            why = _not_later(passed, service.period)
            return CheckStatus(
                need, "due", False, passed, remark=f"{since}; {why}" if why else since
            )
    remark = (
        f"the later result {last.number} is {last.standing}"
        if last and last.standing in ("invalid", "conditional-pass")
        else ""
    )
    if end and need.rule.hours:
        remark = "; ".join(filter(None, [f"it holds until {end:%H:%M}", remark]))
    # A short interval would be due for most of its length.
    left = until - now.date() if until and not need.rule.hours else None
    soon = until and left is not None and left <= min(notice, (until - passed.date) / 3)
    return CheckStatus(need, "due" if soon else "valid", True, passed, until, remark)


def _expiry(passed: Entry, duty: ScheduleRule) -> datetime | None:
    """The last moment at which it holds."""
    ends = [passed.period.earliest + timedelta(hours=duty.hours)] if duty.hours else []
    if duty.months:
        ends.append(datetime.combine(months_after(passed.date, duty.months), time.max))
    if duty.days:
        ends.append(datetime.combine(passed.date + timedelta(duty.days), time.max))
    return min(ends, default=None)


def _not_later(passed: Entry | None, event: Period) -> str:
    if passed is None or event.follows(passed.period):
        return ""
    if passed.period.is_timed and event.is_timed:
        return (
            f"the pass in result {passed.number} is no later; void a result that was a mistake, "
            "or measure again"
        )
    return (
        f"the pass in result {passed.number} is not shown to be later; a date with its time "
        "settles it"
    )


def months_after(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))
