"""The results that a declaration is based on, and every reason to refuse it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

from calib.errors import InputError
from calib.wording import listed, named
from procedures.checks.analyser.interference_report import BACKGROUND, COMPENSATION, METHOD
from procedures.rules.limit_set import LimitSet
from procedures.rules.ruleset import RuleSet
from records.analysers import Analyser, AnalyserType
from records.declaration.claims import Claim, claims
from records.declaration.refusal import Reason
from records.declaration.type_reasons import reasons_in_type
from records.entries import Record
from records.method_change import MethodChange
from records.register.register import Register
from records.status import CheckStatus, RequiredCheck, required_checks

CLAUSES = {"FTIR": "9.3.2.8.1", "QCL-IR": "9.3.2.9.1"}
"""The paragraphs of UN R49 Annex 4 that define the declaration, by measuring principle."""

_Statuses = Mapping[str, list[CheckStatus]]
"""By analyser ID. Each list is in the order of the type's required checks."""


@dataclass(frozen=True)
class Item:
    """One required check, with the valid results of the examined analysers."""

    required_check: RequiredCheck
    records: list[Record]
    claims: list[Claim]
    messages: list[Reason]
    """The reasons for a refusal that concern this check."""

    @property
    def reasons(self) -> list[str]:
        """The `messages` as text."""
        return [str(message) for message in self.messages]


@dataclass(frozen=True)
class Examination:
    """An analyser type's records, compared with what its declaration requires."""

    analyser_type: AnalyserType
    rules: RuleSet
    analysers: list[Analyser]
    """Those whose results are used. If no result is used, all that were examined."""
    items: list[Item]
    messages: list[Reason]
    """Why the declaration cannot be issued: the type's reasons, then those of each item."""
    remarks: list[str]
    """What the declaration must disclose. A remark does not prevent it."""
    refused_passes: tuple[MethodChange, ...] = ()
    """The cited passes of other versions that this version would not give."""
    cautions: tuple[str, ...] = ()
    """What a reader must see before the statement."""

    @property
    def reasons(self) -> list[str]:
        """The `messages` as text."""
        return [str(message) for message in self.messages]

    @property
    def records(self) -> list[Record]:
        """Each result that the declaration cites, in the order of their numbers."""
        by_number = {record.entry.number: record for item in self.items for record in item.records}
        return [by_number[number] for number in sorted(by_number)]

    @property
    def simulated(self) -> bool:
        return any(analyser.simulated for analyser in self.analysers)


def examine(
    register: Register, type_name: str, chosen: Sequence[str], rules: RuleSet, on: date
) -> Examination:
    """Examine the `chosen` analysers of a type, or all of them if none is chosen.

    Each required check needs a valid pass on one examined analyser, and no uncleared fail on any.
    """
    analyser_type = register.fleet.type(type_name)
    _check_principle(analyser_type)
    examined, excluded = _select_analysers(register, analyser_type, chosen)
    statuses = {one.id: register.check_statuses(one.id, rules, on) for one in examined}
    record_of = cache(register.results.record)

    items = []
    for index, required in enumerate(required_checks(analyser_type, rules)):
        of_check = {name: own[index] for name, own in statuses.items()}
        records = [record_of(number) for number in _results_used(required, of_check, statuses)]
        items.append(_item(analyser_type, rules, required, of_check, records))

    messages = reasons_in_type(analyser_type, rules)
    messages += [message for item in items for message in item.messages]
    used = [record for item in items for record in item.records]
    remarks = [
        *_excluded_fails({one.id: register.check_statuses(one.id, rules, on) for one in excluded}),
        *_earlier_manufacturers(register, analyser_type),
        *_imported_results(used),
    ]
    contributing = {record.analyser.id for record in used}
    analysers = [analyser for analyser in examined if analyser.id in contributing] or examined
    return Examination(analyser_type, rules, analysers, items, messages, remarks)


def _check_principle(analyser_type: AnalyserType) -> None:
    if analyser_type.principle not in CLAUSES:
        raise InputError(
            f"The compliance declaration is defined for {listed(CLAUSES)} analysers, but the "
            f"measuring principle of {analyser_type.name} is {analyser_type.principle}.",
            "Issue a report of its results instead.",
            code="declaration.other-principle",
        )


def _select_analysers(
    register: Register, analyser_type: AnalyserType, chosen: Sequence[str]
) -> tuple[list[Analyser], list[Analyser]]:
    """The analysers to examine, and those of the type that the user excluded."""
    fleet = register.fleet.analysers(analyser_type.name)
    if not chosen:
        real = [analyser for analyser in fleet if not analyser.simulated]
        return real or fleet, []
    ids = {register.fleet.analyser(name).id for name in chosen}
    of_other_types = ids - {analyser.id for analyser in fleet}
    if of_other_types:
        raise InputError(
            f"The type {analyser_type.name} does not include the "
            f"{named('analyser', sorted(of_other_types))}.",
            "Check the analyser ID.",
            code="declaration.other-type",
        )
    examined = [analyser for analyser in fleet if analyser.id in ids]
    return examined, [analyser for analyser in fleet if analyser.id not in ids]


def _results_used(
    required: RequiredCheck, of_check: Mapping[str, CheckStatus], statuses: _Statuses
) -> list[int]:
    """The valid passes of a check. For accuracy, the points of the linearity runs count too."""
    used = [status for status in of_check.values() if status.usable]
    if used and required.check == "accuracy":
        used += [
            status
            for own in statuses.values()
            for status in own
            if status.usable
            and status.required_check.check == "linearity"
            and status.required_check.subject == required.subject
        ]
    return [status.entry.number for status in used if status.entry]


def _item(
    analyser_type: AnalyserType,
    rules: RuleSet,
    required: RequiredCheck,
    statuses: Mapping[str, CheckStatus],
    records: list[Record],
) -> Item:
    declared = analyser_type.claims(required.channel)
    compared = claims(required, declared, records, LimitSet(rules, required.subject))
    reasons = _status_reasons(statuses)
    for claim in compared:
        reasons += [_at_declared_key(reason, analyser_type, required) for reason in claim.reasons]
    if required.check == "interference" and required.subject.technology in CLAUSES:
        for record in records:
            reasons += _interference_reasons(record, required.fuel, analyser_type)
    messages = [
        replace(reason, check=required.check, channel=required.subject.channel, fuel=required.fuel)
        for reason in dict.fromkeys(reasons)
    ]
    return Item(required, records, compared, messages)


def _at_declared_key(
    reason: Reason, analyser_type: AnalyserType, required: RequiredCheck
) -> Reason:
    """Complete the key of a specification, which is the channel's own or else the type's."""
    key = f"declared.{reason.place.key}"
    if getattr(required.channel.declared, reason.place.key or "") is not None:
        key = f"channel.{analyser_type.channel.index(required.channel) + 1}.{key}"
    return replace(reason, place=replace(reason.place, key=key))


def _status_reasons(statuses: Mapping[str, CheckStatus]) -> list[Reason]:
    """Each fail is a reason. If no analyser has a valid pass, so is every other status."""
    has_pass = any(status.usable for status in statuses.values())
    reasons = [
        replace(
            _status_reason(analyser, status),
            analyser=analyser,
            result=status.entry.number if status.entry else None,
        )
        for analyser, status in statuses.items()
        if status.state == "failed" or (not has_pass and (status.entry or status.messages))
    ]
    if reasons or has_pass:
        return reasons
    return [
        Reason(
            code="declaration.check-missing",
            cause="The check has no result.",
            remedy="Run the check.",
        )
    ]


def _status_reason(analyser: str, status: CheckStatus) -> Reason:
    details = "".join(f" {message.cause}" for message in status.messages)
    remedy = status.messages[-1].remedy if status.messages else ""
    if status.entry is None:
        return Reason(
            code="declaration.no-valid-pass",
            cause=f"{analyser} has no valid pass.{details}",
            remedy=remedy,
        )
    result = f"Result {status.entry.number} of {analyser}"
    if status.state == "failed":
        return Reason(
            code="declaration.check-failed",
            cause=f"{result} failed, and no later run has passed.{details}",
            remedy=remedy or "Correct the fault, and repeat the check.",
        )
    if status.state == "overdue":
        return Reason(
            code="declaration.check-expired",
            cause=f"{result} expired on {status.valid_until}.",
            remedy="Repeat the check.",
        )
    return Reason(
        code="declaration.check-due", cause=f"{result} is no longer valid.{details}", remedy=remedy
    )


def _interference_reasons(
    record: Record, fuel: str | None, analyser_type: AnalyserType
) -> Iterator[Reason]:
    """An interference run must confirm its conditions, and use the fuel's evaluation method."""
    conditions, number = record.result.conditions, record.entry.number
    for name in (COMPENSATION, BACKGROUND):
        if conditions.get(name, "yes") != "yes":
            yield Reason(
                code="declaration.condition-not-recorded",
                cause=f'Result {number} does not confirm the condition "{name.lower()}".',
                remedy="Repeat the check under that condition, and record it in the sheet.",
                analyser=record.analyser.id,
                result=number,
            )
    declared = next((one.evaluation_method for one in analyser_type.fuel if one.name == fuel), None)
    used = conditions.get(METHOD, "")
    if declared and used.casefold() != declared.casefold():
        method = f'the evaluation method "{used}"' if used else "no evaluation method"
        yield Reason(
            code="declaration.other-evaluation-method",
            cause=f'Result {number} records {method}, but "{declared}" is declared for {fuel}.',
            remedy="Repeat the check with the declared method, or correct the analyser type.",
            analyser=record.analyser.id,
            result=number,
        )


def _excluded_fails(statuses: _Statuses) -> Iterator[str]:
    for analyser, own in statuses.items():
        failed = [status.required_check.check for status in own if status.state == "failed"]
        if failed:
            yield (
                f"{analyser}, another analyser of this type, was excluded from the examination. "
                f"It failed {listed(dict.fromkeys(failed))}, and no later run has passed."
            )


def _earlier_manufacturers(register: Register, analyser_type: AnalyserType) -> Iterator[str]:
    others = [
        f'"{name}"'
        for name in register.fleet.manufacturers(analyser_type.name)
        if name.split() != analyser_type.maker.split()
    ]
    if others:
        yield f"This analyser type was registered earlier with the manufacturer {listed(others)}."


def _imported_results(records: Sequence[Record]) -> Iterator[str]:
    numbers = sorted({record.entry.number for record in records if record.origin})
    if numbers:
        yield f"Imported from another register, and not measured here: {named('result', numbers)}."
