"""Everything that a declaration rests on, and every reason to refuse it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache

from calib.decimals import compare
from calib.errors import InputError
from calib.units import duration_text
from calib.wording import listed
from procedures.checks.analyser.interference import BACKGROUND, COMPENSATION, METHOD
from procedures.rules.limit_set import LimitSet
from procedures.rules.ruleset import RuleSet
from records.analysers import Analyser, AnalyserType
from records.declaration.claims import Claim, claims
from records.entries import Record
from records.register.register import Register
from records.status import CheckStatus, RequiredCheck, needs

CLAUSES = {"FTIR": "9.3.2.8.1", "QCL-IR": "9.3.2.9.1"}


@dataclass(frozen=True)
class Item:
    """One needed check, with the valid results of the analysers examined."""

    need: RequiredCheck
    records: list[Record]
    claims: list[Claim]
    reasons: list[str]
    """Those of the examination's that this check could mend."""


@dataclass(frozen=True)
class Examination:
    kind: AnalyserType
    rules: RuleSet
    analysers: list[Analyser]
    items: list[Item]
    reasons: list[str]
    """Why the declaration cannot be issued; empty if it can."""
    remarks: list[str]

    @property
    def records(self) -> list[Record]:
        by_number = {r.entry.number: r for item in self.items for r in item.records}
        return [by_number[number] for number in sorted(by_number)]

    @property
    def simulated(self) -> bool:
        return any(analyser.simulated for analyser in self.analysers)


def examine(
    register: Register, type_name: str, chosen: Sequence[str], rules: RuleSet, on: date
) -> Examination:
    """A need is met by a valid pass on one analyser examined, and no standing failure on any."""
    kind = register.fleet.type(type_name)
    if kind.principle not in CLAUSES:
        raise InputError(
            f"The compliance declaration is defined for FTIR and QCL-IR analysers, and {kind.name} "
            f"is {kind.principle}. `spanzero report` prints its results."
        )
    fleet = register.fleet.analysers(kind.name)
    named = {analyser.id for analyser in map(register.fleet.analyser, chosen)}
    if strangers := named - {analyser.id for analyser in fleet}:
        raise InputError(f"{listed(sorted(strangers))}: not of the type {kind.name}. Check the ID.")
    if not named and not all(analyser.simulated for analyser in fleet):
        fleet = [analyser for analyser in fleet if not analyser.simulated]
    states = {analyser.id: register.standings(analyser.id, rules, on) for analyser in fleet}
    examined = [a for a in fleet if a.id in named or not named]
    record = cache(register.results.record)

    items = []
    for index, need in enumerate(needs(kind, rules)):
        found = {analyser.id: states[analyser.id][index] for analyser in examined}
        records = [record(s.entry.number) for s in found.values() if s.usable and s.entry]
        if need.check == "accuracy" and records:  # the points of a linearity run tell of it too
            records += [
                record(s.entry.number)
                for analyser in examined
                for s in states[analyser.id]
                if s.usable
                and s.entry
                and (s.need.check, s.need.subject) == ("linearity", need.subject)
            ]
        stated = claims(need, kind.claims(need.channel), records, LimitSet(rules, need.subject))
        faults = [fault for claim in stated for fault in claim.faults]
        faults += [fault for one in records for fault in _unrecorded(one, need, kind)]
        own = [f"{need.where}, {need.check}: {reason}" for reason in _lacking(found)]
        own += [f"{need.subject.channel}: {fault}" for fault in faults]
        items.append(Item(need, records, stated, own))
    reasons = [*_gaps_in_type(kind, rules), *(reason for item in items for reason in item.reasons)]
    used = {record.analyser.id for item in items for record in item.records}
    remarks = [
        f"{name}, another analyser of this type, was left out of the examination. It has failed "
        f"{listed(dict.fromkeys(failed))}, and not passed since."
        for name, found_states in states.items()
        if named and name not in named
        if (failed := [s.need.check for s in found_states if s.state == "failed"])
    ]
    if others := [
        f'"{maker}"'
        for maker in register.fleet.makers(kind.name)
        if maker.split() != kind.maker.split()
    ]:
        remarks.append(f"This type was earlier entered with the manufacturer {listed(others)}.")
    if imported := sorted({r.entry.number for item in items for r in item.records if r.origin}):
        remarks.append(
            f"These results were imported from another register, and not measured here: "
            f"{listed(imported)}."
        )
    specimens = [a for a in examined if a.id in used] or examined
    return Examination(kind, rules, specimens, items, list(dict.fromkeys(reasons)), remarks)


def _lacking(found: dict[str, CheckStatus]) -> Iterator[str]:
    met = any(standing.usable for standing in found.values())
    said = False
    for name, standing in found.items():
        result = f"result {standing.entry.number} of {name}" if standing.entry else ""
        remark = f" ({standing.remark})" if standing.remark else ""
        if standing.state == "failed":
            yield f"failed in {result}, and not passed since{remark}."
        elif met or not (result or remark):
            continue
        elif standing.state == "overdue":
            yield f"{result} expired on {standing.valid_until}."
        elif standing.state == "due":
            yield f"{result} is due again{remark}."
        else:
            yield f"missing; {standing.remark}."
        said = True
    if not met and not said:
        yield "missing."


def _unrecorded(record: Record, need: RequiredCheck, kind: AnalyserType) -> Iterator[str]:
    if need.check != "interference" or need.subject.technology not in CLAUSES:
        return
    conditions, result = record.result.conditions, f"interference result {record.entry.number}"
    for name in (COMPENSATION, BACKGROUND):
        if conditions.get(name, "yes") != "yes":
            yield f'{result} does not record "{name.lower()}".'
    wanted = next((fuel.evaluation_method for fuel in kind.fuel if fuel.name == need.fuel), None)
    used = conditions.get(METHOD)
    if wanted and (used or "").casefold() != wanted.casefold():
        how = f'was measured with "{used}"' if used else "records no evaluation method"
        yield f'{result} {how}, but "{wanted}" is declared for {need.fuel}.'


def _gaps_in_type(kind: AnalyserType, rules: RuleSet) -> Iterator[str]:
    for name in ("calibration_interval", "zero_span_interval", "ambient", "fuel"):
        if not getattr(kind, name):
            yield f"The type declares no {name}."
    if kind.portable and not kind.en17507:
        yield "The type is portable, but cites no EN 17507 assessment (en17507)."
    if "FTIR" in kind.technologies or any(fuel.evaluation_method for fuel in kind.fuel):
        for fuel in kind.fuel:
            if not fuel.evaluation_method:
                yield f"The type declares no evaluation_method for {fuel.name}."
    timed = [need for need in needs(kind, rules) if need.check == "linearity" and need.rule.months]
    soonest = min(timed, key=lambda need: need.rule.months or 0, default=None)
    interval = kind.calibration_interval
    if interval and soonest and compare(interval.months, soonest.rule.months or 0) > 0:
        yield (
            f"The declared calibration_interval, {interval.text}, is outside "
            f"{soonest.rule.source}: {soonest.rule.months} months for "
            f"{soonest.channel.component} by {soonest.subject.technology}."
        )
    if between := kind.zero_span_interval:
        measuring = [channel for channel in kind.gas_channels if not channel.compensation_only]
        covered = min(
            filter(None, (kind.claims(c).drift_interval for c in measuring)), default=None
        )
        if covered and compare(between.seconds, covered) > 0:
            yield (
                f"The declared zero_span_interval, {between.text}, is longer than the "
                f"{duration_text(covered)} for which drift is declared."
            )
