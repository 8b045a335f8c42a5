"""A laboratory's own rule file, which changes a packaged rule set."""

from collections.abc import Iterator
from typing import TypeVar

from pydantic import Field

from calib.messages import Message, Place
from devices.config.fields import Line
from devices.config.model import Model
from procedures.rules.limit import Entry, Limit, ScheduleRule
from procedures.rules.ruleset import INTERPRETATIONS_KEY, Limits, RuleSet
from procedures.rules.validation import selector_mistakes, unit_mistakes, unknown_name

E = TypeVar("E", bound=Entry)

# The regulation limits only the upper side of these. A laboratory may add a lower bound.
_OPTIONAL_LOWER_BOUND = ("converter.closing",)


# Guards that the signal model has replaced. A file may still set them, without effect.
_RETIRED = {"window.trend", "response.edge_gap"}


class LaboratoryRules(Model):
    """The keys of the file."""

    name: Line
    title: Line | None = None
    based_on: str
    interpretations: dict[str, str] = Field({}, validation_alias=INTERPRETATIONS_KEY)
    limits: Limits = {}  # noqa: RUF012
    schedule: dict[str, tuple[ScheduleRule, ...]] = {}  # noqa: RUF012

    def mistakes(self, base: RuleSet) -> Iterator[Message]:
        """The file can only change what `base` has, in the same unit and form."""
        for name, choice in self.interpretations.items():
            yield from unknown_name(name, base.interpretations, "interpretations")
            if name in base.interpretations:
                choices = base.interpretations[name].choices
                yield from unknown_name(choice, choices, f"interpretations.{name}")
        for group, named in self.limits.items():
            yield from unknown_name(group, base.limits, "limits")
            if group in base.limits:
                yield from _group_mistakes(group, named, base)
        for check, rules in self.schedule.items():
            yield from unknown_name(check, base.schedule, "schedule")
            for rule in rules:
                yield from selector_mistakes(rule, base, f"schedule.{check}")

    def applied_to(self, base: RuleSet) -> RuleSet:
        """The laboratory's entries come first, so they apply wherever they match."""
        limits = {group: dict(named) for group, named in base.limits.items()}
        for group, named in self.limits.items():
            for name, entries in named.items():
                if f"{group}.{name}" not in _RETIRED:
                    limits[group][name] = _labelled(entries) + limits[group][name]
        schedule = dict(base.schedule)
        for check, rules in self.schedule.items():
            schedule[check] = _labelled(rules) + schedule[check]
        return base.model_copy(
            update={
                "name": self.name,
                "title": f"{self.title or self.name}, the laboratory's rules based on {base.title}",
                "based_on": base.name,
                "editions": {**base.editions, "laboratory": self.name},
                "chosen": self.interpretations,
                "limits": limits,
                "schedule": schedule,
            }
        )


def _group_mistakes(
    group: str, named: dict[str, tuple[Limit, ...]], base: RuleSet
) -> Iterator[Message]:
    for name, entries in named.items():
        packaged, key = base.entries(f"{group}.{name}"), f"limits.{group}.{name}"
        if f"{group}.{name}" in _RETIRED:
            continue
        if not packaged:
            yield from unknown_name(name, base.limits[group], f"limits.{group}")
            continue
        for entry in entries:
            yield from unit_mistakes(entry.unit, sorted({one.unit for one in packaged}), key)
            yield from selector_mistakes(entry, base, key)
            first_side = 1 if f"{group}.{name}" in _OPTIONAL_LOWER_BOUND else 0
            if _form(entry)[first_side:] != _form(packaged[-1])[first_side:]:
                yield Message(
                    "rules.wrong-sides",
                    f"The bounds are not on the same sides as in {base.name}.",
                    f"Give the limit the same form as {packaged[-1].text()}.",
                    Place(key=key),
                )


def _form(limit: Limit) -> tuple[bool, ...]:
    return limit.lower is None, limit.upper is None, limit.value is None, not limit.one_of


def _labelled(entries: tuple[E, ...]) -> tuple[E, ...]:
    """Marked as the laboratory's own, whatever provenance they claim."""
    label = {"provenance": "laboratory", "edition": "laboratory"}
    return tuple(
        entry.model_copy(update={**label, "clause": entry.clause or "Laboratory's own limit"})
        for entry in entries
    )
