"""Loading rule sets, and validating each against the procedures that will use it."""

import json
from collections.abc import Collection, Iterable
from functools import cache, reduce
from hashlib import sha256
from operator import or_
from pathlib import Path
from typing import Any

from calib.errors import InputError, located
from calib.messages import Message
from calib.wording import listed
from devices.config.model import Model
from devices.config.toml import toml_table
from procedures.catalogue import all_calculations, all_procedures
from procedures.procedure import Procedure
from procedures.rules import validation
from procedures.rules.laboratory import LaboratoryRules
from procedures.rules.limit import Limit
from procedures.rules.requirements import Requirements
from procedures.rules.ruleset import Limits, RuleSet

_RULES = Path(__file__).parent / "rules"
_REGULATIONS = _RULES / "regulations"
VALIDATED = _RULES / "validated.json"
"""For the digest of each packaged rule set that passed validation, the guards that it needs."""
_STATUS = Requirements(limits={"status.notice": "days"})


class _Guards(Model):
    limits: Limits


def packaged_names() -> list[str]:
    """The names of the rule sets that come with Spanzero."""
    return sorted(path.stem for path in _REGULATIONS.glob("*.toml"))


def names_a_file(rules: str) -> bool:
    """Whether a sheet's `rules` is a laboratory's file, and not a packaged rule set."""
    return rules.lower().endswith(".toml")


@cache
def packaged(name: str) -> RuleSet:
    """A rule set that comes with Spanzero."""
    if name not in packaged_names():
        raise InputError(
            f'"{name}" is not a rule set.',
            f"Give {listed(packaged_names(), 'or')}, or the name of the laboratory's own .toml "
            "file.",
            code="rules.unknown",
        )
    path = _REGULATIONS / f"{name}.toml"
    return regulation_rules(path.read_bytes(), path.name)


def regulation_rules(content: bytes, name: str) -> RuleSet:
    """A regulation's file, validated and completed with the guards that its checks need."""
    table = toml_table(content, name)
    rules = RuleSet.from_table(table, name)
    # Validation imports every procedure, which would add a quarter to the time of each check.
    # So it is skipped for exactly the content that the tests have validated.
    guards = json.loads(VALIDATED.read_bytes()).get(_digest(table))
    if guards is None:
        with located(name):
            guards = _validate(rules)
    return _with_guards(rules, guards)


def validation_record() -> str:
    """Validate each packaged rule set, and give the content that VALIDATED must have."""
    record = {}
    for name in packaged_names():
        path = _REGULATIONS / f"{name}.toml"
        table = toml_table(path.read_bytes(), path.name)
        with located(path.name):
            record[_digest(table)] = _validate(RuleSet.from_table(table, path.name))
    return json.dumps(record, indent=2) + "\n"


def laboratory_rules(content: bytes, name: str) -> RuleSet:
    """A laboratory's file, applied to the packaged rule set on which it is based."""
    own = LaboratoryRules.from_table(toml_table(content, name), name)
    with located(name, key="based_on"):
        base = packaged(own.based_on)
    if own.name.lower() in packaged_names():
        raise InputError(
            f'"{own.name}" is the name of a legal rule set.',
            "Give the laboratory's rules another name.",
            code="rules.reserved-name",
            file=name,
            key="name",
        )
    with located(name):
        _refuse(own.mistakes(base))
    return own.applied_to(base)


def stored_rules(content: bytes) -> RuleSet:
    """The rule set that a register or an archive keeps with a run."""
    rules = RuleSet.model_validate_json(content)
    # Rule sets stored by 0.1.0 name only the methods in which they differ from UN R49.
    usual = packaged(rules.regulation).methods
    rules = rules.model_copy(update={"methods": usual | rules.methods, "limits": _completed(rules)})
    if rules.methods != usual:
        procedures = [check for check in all_procedures() if check.name in rules.methods]
        _refuse(validation.method_mistakes(rules, _method_choices(procedures)))
    return rules


def _completed(stored: RuleSet) -> Limits:
    """A stored rule set's limits, with those that later releases added and with today's guards."""
    limits = {group: dict(named) for group, named in stored.limits.items()}
    for group, named in packaged(stored.regulation).limits.items():
        for name, entries in named.items():
            own = stored.entries(f"{group}.{name}")
            if all(entry.provenance in ("ours", "laboratory") for entry in own):
                kept = tuple(entry for entry in own if entry.provenance == "laboratory")
                limits.setdefault(group, {})[name] = kept + entries
    return limits


def _validate(rules: RuleSet) -> list[str]:
    """Refuses a rule set that does not fit the procedures. Gives the guards that it needs."""
    checks = [check for check in all_procedures() if rules.defines(check.name)]
    calculations = all_calculations()
    offered = calculations if rules.calculations is None else rules.calculations
    for name in offered:
        _refuse(validation.unknown_name(name, calculations, "calculations"))
    procedures = [*checks, *(calculations[name] for name in offered)]
    _refuse(validation.method_mistakes(rules, _method_choices(procedures)))

    required = reduce(or_, (procedure.method(rules).requires for procedure in procedures), _STATUS)
    guards = [name for name in _guards() if name in required.limits]
    rules = _with_guards(rules, guards)
    _refuse(
        [
            *validation.limit_mistakes(rules, required),
            *validation.interpretation_mistakes(rules, required),
            *validation.entry_mistakes(rules, [check.name for check in checks]),
        ]
    )
    return guards


def _method_choices(procedures: Iterable[Procedure[Any, Any]]) -> dict[str, Collection[str]]:
    choices: dict[str, Collection[str]] = {}
    for procedure in procedures:
        if len(procedure.methods) > 1:
            choices[procedure.name] = procedure.methods
        for method in procedure.methods.values():
            choices |= method.requires.methods
    return choices


@cache
def _guard_table() -> dict[str, Any]:
    return toml_table((_RULES / "guards.toml").read_bytes(), "guards.toml")


@cache
def _guards() -> dict[str, tuple[Limit, ...]]:
    """By names like "window.gap"."""
    groups = _Guards.from_table(_guard_table(), "guards.toml").limits
    return {
        f"{group}.{name}": entries
        for group, named in groups.items()
        for name, entries in named.items()
    }


def _with_guards(rules: RuleSet, guards: Iterable[str]) -> RuleSet:
    """A regulation's own entry for a limit takes the place of the guard."""
    limits = {group: dict(named) for group, named in rules.limits.items()}
    for guard in guards:
        group, _, name = guard.partition(".")
        limits.setdefault(group, {}).setdefault(name, _guards()[guard])
    return rules.model_copy(update={"limits": limits})


def _digest(table: dict[str, Any]) -> str:
    """Of a regulation's keys and the guards. Comments and line endings do not change it."""
    return sha256(json.dumps([table, _guard_table()], default=str).encode()).hexdigest()


def _refuse(mistakes: Iterable[Message]) -> None:
    found = list(dict.fromkeys(mistakes))
    if found:
        raise InputError.of(found)
