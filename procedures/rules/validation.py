"""Finding the mistakes in a rule set that would otherwise change a verdict unseen."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from calib.gases import COMPONENTS
from calib.messages import Message, Place
from calib.sensors import QUANTITIES
from calib.wording import listed, quoted, suggestion
from procedures.rules.limit import Entry
from procedures.rules.requirements import Requirements
from procedures.rules.ruleset import RuleSet
from procedures.subject import TECHNOLOGIES

_FACTS: dict[str, Collection[object]] = {
    "component": (*COMPONENTS, *QUANTITIES),
    "dryer": ("none", "cooler", "membrane"),
    "technology": TECHNOLOGIES,
    "portable": (True, False),
    "full_scale_below": (),
}


def unknown_name(name: object, known: Collection[object], key: str) -> Iterator[Message]:
    """A message if `name`, found under `key`, is not among those known."""
    if name not in known:
        remedy = suggestion(str(name), map(str, known))
        yield Message("rules.unknown-name", f'"{name}" is not known.', remedy, Place(key=key))


def method_mistakes(rules: RuleSet, choices: Mapping[str, Collection[str]]) -> Iterator[Message]:
    """`choices` has the methods of each procedure for which the rule set must choose one."""
    for name, method in rules.methods.items():
        yield from unknown_name(name, choices, "methods")
        if name in choices and method not in choices[name]:
            yield Message(
                "rules.unknown-method",
                f'"{method}" is not a method of {name}.',
                suggestion(method, choices[name]),
                Place(key=f"methods.{name}"),
            )
    for name in sorted(choices.keys() - rules.methods.keys()):
        yield Message(
            "rules.missing-method",
            f"The rule set chooses no method for {name}.",
            f"Give {listed(map(quoted, choices[name]), 'or')}.",
            Place(key=f"methods.{name}"),
        )


def limit_mistakes(rules: RuleSet, required: Requirements) -> Iterator[Message]:
    """Each limit that the code needs is there, in its unit, and no other is."""
    for name in required.limits:
        if not rules.entries(name):
            yield Message(
                "rules.missing-limit",
                "A check of this rule set needs this limit.",
                "Add the limit, or correct the spelling of its name.",
                Place(key=f"limits.{name}"),
            )
    for name in rules.limit_names():
        units, key = required.units_of(name), f"limits.{name}"
        if not units:
            yield Message(
                "rules.unknown-limit",
                "No check of this rule set uses this limit.",
                suggestion(name, [*required.limits, *required.optional_limits]),
                Place(key=key),
            )
        else:
            for entry in rules.entries(name):
                yield from unit_mistakes(entry.unit, units, key)


def unit_mistakes(unit: str, allowed: Collection[str], key: str) -> Iterator[Message]:
    if unit not in allowed:
        yield Message(
            "rules.wrong-unit",
            "The unit is missing, or is not the unit of this limit.",
            f"Give unit = {listed(map(quoted, allowed), 'or')}.",
            Place(key=key),
        )


def interpretation_mistakes(rules: RuleSet, required: Requirements) -> Iterator[Message]:
    """Each ambiguous clause that the code asks for offers only what the code implements."""
    for name, implemented in required.interpretations.items():
        key = f"interpretations.{name}"
        if name not in rules.interpretations:
            yield Message(
                "rules.missing-interpretation",
                "A check of this rule set needs an interpretation of this clause.",
                f"Add the clause, with {listed(implemented, 'or')} among its choices.",
                Place(key=key),
            )
            continue
        for choice in rules.interpretations[name].choices:
            yield from unknown_name(choice, implemented, key)


def entry_mistakes(rules: RuleSet, procedures: Collection[str]) -> Iterator[Message]:
    """Each entry names a known edition and known facts, and each scheduled check is defined."""
    by_key: dict[str, Iterable[Entry]] = {
        f"limits.{name}": rules.entries(name) for name in rules.limit_names()
    }
    for check, schedule_rules in rules.schedule.items():
        yield from unknown_name(check, procedures, "schedule")
        by_key[f"schedule.{check}"] = schedule_rules
    for key, entries in by_key.items():
        for entry in entries:
            yield from unknown_name(entry.edition, rules.editions, f"{key}.edition")
            yield from selector_mistakes(entry, rules, key)
    for component, technologies in rules.technologies.items():
        yield from unknown_name(component, COMPONENTS, "technologies")
        for technology in technologies.listed:
            yield from unknown_name(technology, TECHNOLOGIES, f"technologies.{component}")


def selector_mistakes(entry: Entry, rules: RuleSet, key: str) -> Iterator[Message]:
    """A misspelt fact or value would never match, and its entry would be dropped unseen."""
    facts = {**_FACTS, "procedure": rules.limits}
    facts |= {name: clause.choices for name, clause in rules.interpretations.items()}
    for side, selector in (("when", entry.when), ("unless", entry.unless)):
        for fact, wanted in selector.items():
            if fact not in facts:
                yield from unknown_name(fact, facts, f"{key}.{side}")
            elif isinstance(wanted, tuple) == (fact == "full_scale_below"):
                yield Message(
                    "rules.wrong-selector",
                    f"The value of {fact} has the wrong form.",
                    "Give full_scale_below as a number in ppm, and each other fact as a list.",
                    Place(key=f"{key}.{side}.{fact}"),
                )
            elif isinstance(wanted, tuple):
                for value in wanted:
                    yield from unknown_name(value, facts[fact], f"{key}.{side}.{fact}")
