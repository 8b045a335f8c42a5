"""The checks that an analyser requires, and the status of each."""

import calendar
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from typing import Literal

from calib.decimals import compare
from calib.messages import Message
from procedures.rules.limit import ScheduleRule
from procedures.rules.limit_set import LimitSet
from procedures.rules.ruleset import RuleSet
from procedures.subject import Subject
from records import remarks
from records.analysers import Analyser, AnalyserType, Channel
from records.entries import MAX_CLOCK_OFFSET, Entry, Period, Service
from records.method_change import MethodChange

State = Literal["valid", "due", "overdue", "failed", "missing"]


@dataclass(frozen=True)
class RequiredCheck:
    """One check of one channel, and of one range and fuel if its schedule rule says so."""

    check: str
    """The name of the procedure."""
    channel: Channel
    """The channel, as the analyser type describes it."""
    subject: Subject
    """What a result must have measured to count for this check."""
    rule: ScheduleRule
    """The schedule rule that requires the check and gives its interval."""
    fuel: str | None = None
    """The name of the fuel. None if one result covers all fuels."""

    @property
    def duty(self) -> ScheduleRule:
        """Another public name for `rule`."""
        return self.rule

    @property
    def where(self) -> str:
        """Like "NO, 0–1000 ppm, diesel-B7"."""
        return f"{self.subject.channel}, {self.fuel}" if self.fuel else self.subject.channel

    def is_met_by(self, entry: Entry) -> bool:
        """Whether a result is a run of this check, whatever its verdict."""
        required, measured = self.subject, entry.subject
        # A fail that names no fuel counts against every fuel. A pass counts only for its own.
        any_fuel = entry.standing != "pass" and not measured.fuels
        return (
            entry.procedure == self.check
            and self.channel.component in measured.components
            and measured.technology == required.technology
            and measured.portable == required.portable
            and (entry.standing == "fail" or measured.dryer in (None, required.dryer))
            and not (required.full_scale and compare(required.full_scale, measured.full_scale or 0))
            and (self.fuel is None or self.fuel in measured.fuels or any_fuel)
        )


@dataclass(frozen=True)
class CheckStatus:
    """The status of one required check of one analyser, on one day."""

    required_check: RequiredCheck
    """The check, channel, range and fuel to which this status applies."""
    state: State
    """One of "valid", "due", "overdue", "failed" and "missing"."""
    usable: bool
    """True if the check allows the analyser's use. A check that expires soon is "due" and usable.
    One that is "due" after a service or an adjustment is not usable."""
    entry: Entry | None = None
    """The result that decides the state."""
    valid_until: date | None = None
    """The last day of the pass's interval. None if there is no such day."""
    messages: tuple[Message, ...] = ()
    """What explains the state, each with a code."""
    refused_pass: MethodChange | None = None
    """Set if `entry` is another version's pass that this version would not give. It is also one
    of the `messages`. It changes neither `state` nor `usable`."""

    @property
    def need(self) -> RequiredCheck:
        """Another public name for `required_check`."""
        return self.required_check

    @property
    def remark(self) -> str:
        """The `messages` as text for a table's cell, without the last full stop."""
        return " ".join(map(str, self.messages)).removesuffix(".")


def required_checks(
    analyser_type: AnalyserType, rules: RuleSet, *, optional: bool = False
) -> Iterator[RequiredCheck]:
    """The checks that the rules require of a type. With `optional`, also those that they allow."""
    for channel in analyser_type.channel:
        for check in rules.schedule:
            yield from _required_of_channel(analyser_type, channel, check, rules, optional)


def _required_of_channel(
    analyser_type: AnalyserType, channel: Channel, check: str, rules: RuleSet, optional: bool
) -> Iterator[RequiredCheck]:
    for full_scale in channel.ranges or [None]:
        subject = analyser_type.subject(channel, full_scale)
        rule = LimitSet(rules, subject).schedule_rule(check)
        if rule is None or not _applies_to(rule, channel) or (rule.optional and not optional):
            continue
        if rule.per == "channel":
            yield RequiredCheck(check, channel, analyser_type.subject(channel), rule)
            return
        fuels: Sequence[str | None] = analyser_type.fuels if rule.per == "fuel" else []
        for fuel in fuels or [None]:
            if fuel not in rule.except_fuels:
                yield RequiredCheck(check, channel, subject, rule, fuel)


def _applies_to(rule: ScheduleRule, channel: Channel) -> bool:
    if channel.compensation_only and not rule.compensation:
        return False
    # Only a rule that names a sensor's quantity applies to that sensor.
    return channel.is_gas or "component" in rule.when


def check_statuses(
    analyser: Analyser,
    analyser_type: AnalyserType,
    history: Sequence[Entry],
    services: Sequence[Service],
    rules: RuleSet,
    on: date,
) -> list[CheckStatus]:
    """The status of each required check on a day, or at a moment if `on` is a datetime.

    `history` must be in the order of measurement.
    """
    notice = timedelta(LimitSet(rules, Subject())["status.notice"].number)
    cutoff = on.replace(tzinfo=None) if isinstance(on, datetime) else datetime.combine(on, time.max)
    # An interval in hours is compared with the clock today, and with the day's end on other days.
    now = datetime.now() if on == date.today() else cutoff

    exclusions = _exclusions(history, analyser, rules)
    past = [entry for entry in history if _has_happened(entry, cutoff)]
    counted = [entry for entry in past if entry.number not in exclusions]
    by_other_rules = [
        entry
        for entry in past
        if entry.regulation != rules.regulation and _is_admissible(entry, analyser)
    ]
    past_services = [service for service in services if service.period.earliest <= cutoff]

    statuses = []
    for required in required_checks(analyser_type, rules):
        entries = list(filter(required.is_met_by, counted))
        status = _status(required, entries, past_services, now, notice)
        if status.usable:
            status = _with_other_rules(status, list(filter(required.is_met_by, by_other_rules)))
        elif status.state == "missing" and not status.messages:
            status = replace(status, messages=_why_not_counted(required, history, exclusions))
        statuses.append(status)
    return statuses


def _has_happened(entry: Entry, cutoff: datetime) -> bool:
    # A fail has happened even if a log in another time zone dates it tomorrow.
    if entry.standing == "fail" or entry.simulated:
        return entry.period.earliest <= cutoff + MAX_CLOCK_OFFSET
    return entry.period.earliest <= cutoff


def _is_admissible(entry: Entry, analyser: Analyser) -> bool:
    """A voided result never counts. A simulated one counts only for a simulated analyser."""
    return not entry.voided and (analyser.simulated or not entry.simulated)


def _is_qualifying_pass(entry: Entry) -> bool:
    """An as-found pass does not qualify: it describes the analyser before its adjustment."""
    return entry.standing == "pass" and entry.measured and entry.subject.adjustment != "as-found"


def _exclusions(history: Sequence[Entry], analyser: Analyser, rules: RuleSet) -> dict[int, Message]:
    """The numbers of the results that do not count, each with the reason."""
    found = {}
    for entry in history:
        if not _is_admissible(entry, analyser):
            found[entry.number] = remarks.inadmissible(entry)
        elif entry.regulation != rules.regulation:
            found[entry.number] = remarks.other_regulation(entry, rules.regulation)
        elif entry.doubt and _is_qualifying_pass(entry):
            found[entry.number] = remarks.in_doubt(entry)
    return found


def _status(
    required: RequiredCheck,
    entries: list[Entry],
    services: list[Service],
    now: datetime,
    notice: timedelta,
) -> CheckStatus:
    """The first of these that applies: failed, adjusted, missing, overdue, serviced, valid."""
    passed = next(filter(_is_qualifying_pass, reversed(entries)), None)
    blocked = _failed(required, entries, passed) or _adjusted(required, entries, passed)
    if blocked:
        return blocked
    if passed is None:
        messages = (remarks.no_qualifying_pass(entries[-1]),) if entries else ()
        return CheckStatus(required, "missing", usable=False, messages=messages)
    return (
        _overdue(required, passed, now)
        or _serviced(required, passed, services)
        or _valid(required, passed, entries[-1], now, notice)
    )


def _passed_after(passed: Entry | None, event: Period) -> bool:
    return passed is not None and passed.period.follows(event)


def _failed(
    required: RequiredCheck, entries: list[Entry], passed: Entry | None
) -> CheckStatus | None:
    """A fail blocks the analyser until a later pass."""
    for entry in reversed(entries):
        if entry.standing == "fail" and not _passed_after(passed, entry.period):
            messages = remarks.unclear_order(passed, entry.period)
            return CheckStatus(required, "failed", usable=False, entry=entry, messages=messages)
    return None


def _adjusted(
    required: RequiredCheck, entries: list[Entry], passed: Entry | None
) -> CheckStatus | None:
    """A pass from before an adjustment says nothing about the adjusted analyser."""
    adjustments = [e for e in entries if e.subject.adjustment and not _is_qualifying_pass(e)]
    for entry in adjustments:
        if not _passed_after(passed, entry.period):
            messages = (remarks.adjusted(entry), *remarks.unclear_order(passed, entry.period))
            state: State = "due" if passed else "missing"
            return CheckStatus(required, state, usable=False, entry=passed, messages=messages)
    return None


def _overdue(required: RequiredCheck, passed: Entry, now: datetime) -> CheckStatus | None:
    expiry = _expiry(passed, required.rule)
    if expiry is None or expiry >= now:
        return None
    messages = (remarks.expired_at(expiry),) if required.rule.hours else ()
    return CheckStatus(
        required,
        "overdue",
        usable=False,
        entry=passed,
        valid_until=expiry.date(),
        messages=messages,
    )


def _serviced(
    required: RequiredCheck, passed: Entry, services: list[Service]
) -> CheckStatus | None:
    """A major service of the channel, or of one that compensates it, makes the check due."""
    if not required.rule.after_service:
        return None
    components = {required.channel.component, *required.channel.compensated_by}
    for service in reversed(services):
        affected = not service.components or not components.isdisjoint(service.components)
        if affected and not _passed_after(passed, service.period):
            messages = (remarks.serviced(service), *remarks.unclear_order(passed, service.period))
            return CheckStatus(required, "due", usable=False, entry=passed, messages=messages)
    return None


def _valid(
    required: RequiredCheck, passed: Entry, latest: Entry, now: datetime, notice: timedelta
) -> CheckStatus:
    """The status of a pass within its interval. It is "due" shortly before it expires."""
    expiry = _expiry(passed, required.rule)
    state: State = "valid"
    messages = []
    if expiry and required.rule.hours:
        messages.append(remarks.expires_at(expiry))
    elif expiry:
        # With the full notice, a check with a short interval would be due most of the time.
        notice = min(notice, (expiry.date() - passed.date) / 3)
        if expiry.date() - now.date() <= notice:
            state = "due"
    if latest.standing in ("invalid", "conditional-pass"):
        messages.append(remarks.later_result_ignored(latest))
    return CheckStatus(
        required,
        state,
        usable=True,
        entry=passed,
        valid_until=expiry.date() if expiry else None,
        messages=tuple(messages),
    )


def _with_other_rules(status: CheckStatus, others: list[Entry]) -> CheckStatus:
    """A later fail or adjustment counts whatever the rule set: a leak is a leak under any rules."""
    assert status.entry
    required, passed = status.required_check, status.entry
    passes = [passed, *(e for e in others if _is_qualifying_pass(e) and not e.doubt)]
    for other in reversed(others):
        cleared = any(_passed_after(one, other.period) for one in passes)
        failed = other.standing == "fail" and not cleared
        if other.is_the_run_of(passed):  # the present rules have evaluated this same run
            if failed:
                messages = (*status.messages, remarks.same_run_failed_by_other_rules(other))
                status = replace(status, messages=messages)
        elif failed:
            messages = (remarks.failed_by_other_rules(other, passed.regulation),)
            return CheckStatus(required, "failed", usable=False, entry=other, messages=messages)
        elif other.subject.adjustment and not _passed_after(passed, other.period):
            messages = (remarks.adjusted_under_other_rules(other),)
            return CheckStatus(required, "due", usable=False, entry=passed, messages=messages)
    return status


def _why_not_counted(
    required: RequiredCheck, history: Sequence[Entry], exclusions: Mapping[int, Message]
) -> tuple[Message, ...]:
    """Why the latest result that resembles a missing check does not count for it."""
    for entry in reversed(history):
        configuration = {
            "technology": entry.subject.technology,
            "portable": entry.subject.portable,
            "dryer": entry.subject.dryer or required.subject.dryer,
        }
        as_measured = required.subject.model_copy(update=configuration)
        if not replace(required, subject=as_measured).is_met_by(entry):
            continue
        if entry.number in exclusions:
            return (exclusions[entry.number],)
        if as_measured.dryer != required.subject.dryer:
            return (remarks.other_dryer(entry),)
        if as_measured != required.subject:
            return (remarks.other_principle(entry),)
    return ()


def _expiry(passed: Entry, rule: ScheduleRule) -> datetime | None:
    """The last moment at which a pass is valid. None if the rule has no interval."""
    ends = []
    if rule.hours:
        ends.append(passed.period.earliest + timedelta(hours=rule.hours))
    if rule.days:
        ends.append(datetime.combine(passed.date + timedelta(rule.days), time.max))
    if rule.months:
        ends.append(datetime.combine(months_after(passed.date, rule.months), time.max))
    return min(ends, default=None)


def months_after(day: date, months: int) -> date:
    """The same day of a later month, or that month's last day if it is too short."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))
