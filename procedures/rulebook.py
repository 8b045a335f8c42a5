"""Loading rule sets, and validating each against the procedures that will use it."""

from collections.abc import Collection, Iterable
from functools import cache, reduce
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
from procedures.rules.requirements import Requirements
from procedures.rules.ruleset import Limits, RuleSet

_RULES = Path(__file__).parent / "rules"
_REGULATIONS = _RULES / "regulations"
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
    """A regulation's file, completed with the non-regulatory guards that its checks need."""
    rules = RuleSet.from_table(toml_table(content, name), name)
    checks = [check for check in all_procedures() if rules.defines(check.name)]
    calculations = all_calculations()
    with located(name):
        for calculation in rules.calculations or ():
            _refuse(validation.unknown_name(calculation, calculations, "calculations"))
        offered = calculations if rules.calculations is None else rules.calculations
        procedures = [*checks, *(calculations[calculation] for calculation in offered)]
        _refuse(validation.method_mistakes(rules, _method_choices(procedures)))
        required = reduce(or_, (one.method(rules).requires for one in procedures), _STATUS)
        rules = _with_guards(rules, required)
        _refuse(
            [
                *validation.limit_mistakes(rules, required),
                *validation.interpretation_mistakes(rules, required),
                *validation.entry_mistakes(rules, [check.name for check in checks]),
            ]
        )
    return rules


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
    methods = packaged(rules.regulation).methods | rules.methods
    rules = rules.model_copy(update={"methods": methods})
    procedures = [check for check in all_procedures() if check.name in methods]
    _refuse(validation.method_mistakes(rules, _method_choices(procedures)))
    return rules


def _method_choices(procedures: Iterable[Procedure[Any, Any]]) -> dict[str, Collection[str]]:
    choices: dict[str, Collection[str]] = {}
    for procedure in procedures:
        if len(procedure.methods) > 1:
            choices[procedure.name] = procedure.methods
        for method in procedure.methods.values():
            choices |= method.requires.methods
    return choices


@cache
def _guards() -> Limits:
    path = _RULES / "guards.toml"
    return _Guards.from_table(toml_table(path.read_bytes(), path.name), path.name).limits


def _with_guards(rules: RuleSet, required: Requirements) -> RuleSet:
    """A regulation's own entry for a limit takes the place of the guard."""
    limits = {group: dict(named) for group, named in rules.limits.items()}
    for group, guards in _guards().items():
        for name, entries in guards.items():
            if f"{group}.{name}" in required.limits:
                limits.setdefault(group, {}).setdefault(name, entries)
    return rules.model_copy(update={"limits": limits})


def _refuse(mistakes: Iterable[Message]) -> None:
    found = list(dict.fromkeys(mistakes))
    if found:
        raise InputError.of(found)
