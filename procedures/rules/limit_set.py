"""The entries of a rule set that apply to one subject."""

from collections.abc import Iterable
from typing import TypeVar

from calib.errors import InputError
from calib.wording import listed
from procedures.rules.limit import Entry, Limit, ScheduleRule, Selector
from procedures.rules.requirements import Requirements
from procedures.rules.ruleset import RuleSet
from procedures.subject import Subject

E = TypeVar("E", bound=Entry)


class LimitSet:
    """It records each limit and interpretation that it gives out, so that a result can list them.

    With `declared`, it gives out nothing else. That keeps a procedure's declaration complete.
    """

    def __init__(
        self,
        rules: RuleSet,
        subject: Subject,
        procedure: str = "",
        declared: Requirements | None = None,
    ) -> None:
        self.rules = rules
        self.subject = subject
        self._procedure = procedure
        self._declared = declared
        self.used_limits: dict[str, Limit] = {}
        self.used_interpretations: dict[str, str] = {}

    def find(self, name: str) -> Limit | None:
        """The limit with a name like "linearity.slope". None if no entry applies."""
        if name in self.used_limits:
            return self.used_limits[name]
        if self._declared and not self._declared.units_of(name):
            raise LookupError(f"{self._procedure} uses the limit {name} without declaring it")
        limit = self._first(self.rules.entries(name))
        if limit is None:
            return None
        self.used_limits[name] = limit.model_copy(update={"when": {}, "unless": {}})
        return self.used_limits[name]

    def __getitem__(self, name: str) -> Limit:
        """Like `find`, but refuses the check if no entry applies."""
        limit = self.find(name)
        if limit is None:
            channel = listed(self.subject.components) or "a gas"
            if self.subject.technology:
                channel += f" measured by {self.subject.technology}"
            raise InputError(
                f"The rule set {self.rules.name} defines no {name.partition('.')[0]} check for "
                f"{channel}.",
                "Check procedure, technology and rules.",
                code="rules.no-limit-for-channel",
            )
        return limit

    def for_component(self, component: str) -> "LimitSet":
        """The limits of another gas in the same check, such as an interfering gas."""
        subject = self.subject.model_copy(update={"components": (component,)})
        return LimitSet(self.rules, subject, self._procedure, self._declared)

    def method(self, name: str) -> str:
        """The method that the rule set chooses for a procedure, or for "water"."""
        return self.rules.methods[name]

    def interpretation(self, name: str) -> str:
        """The chosen interpretation of an ambiguous clause."""
        if self._declared and name not in self._declared.interpretations:
            raise LookupError(f"{self._procedure} uses {name} without declaring it")
        return self._interpretation(name)

    def schedule_rule(self, check: str) -> ScheduleRule | None:
        """Whether and how often the subject needs a check. None if it does not apply."""
        candidates = self.rules.schedule.get(check, ())
        rule = self._first(candidates)
        if rule is None or rule.provenance != "laboratory":
            return rule
        legal = self._first(other for other in candidates if other.provenance != "laboratory")
        if legal is None or legal.optional or legal.provenance == "ours":
            return rule
        return rule.at_least_as_strict_as(legal)

    def _interpretation(self, name: str) -> str:
        self.used_interpretations[name] = self.rules.choice(name)
        return self.used_interpretations[name]

    def _first(self, entries: Iterable[E]) -> E | None:
        for entry in entries:
            if self._matches(entry.when) and not (entry.unless and self._matches(entry.unless)):
                edition = self.rules.editions.get(entry.edition, entry.edition)
                return entry.model_copy(update={"edition": edition})
        return None

    def _matches(self, selector: Selector) -> bool:
        return all(self._has_fact(fact, wanted) for fact, wanted in selector.items())

    def _has_fact(self, fact: str, wanted: tuple[bool | str, ...] | float) -> bool:
        subject = self.subject
        if not isinstance(wanted, tuple):  # full_scale_below
            return subject.full_scale is not None and subject.full_scale < wanted
        if fact == "component":
            return any(component in wanted for component in subject.components)
        if fact == "procedure":
            return self._procedure in wanted
        if fact in self.rules.interpretations:
            return self._interpretation(fact) in wanted
        return getattr(subject, fact) in wanted
