"""The entries of a rule set that apply to one analyser's channel."""

from collections.abc import Iterable

from calib.errors import InputError
from calib.wording import listed
from procedures.rules.limit import Limit, ScheduleRule, Selector
from procedures.rules.ruleset import E, RuleSet
from procedures.subject import Subject


class LimitSet:
    """It remembers what was asked of it, so that a result can hold the limits it was judged by."""

    def __init__(self, rules: RuleSet, subject: Subject, procedure: str = "") -> None:
        self.procedure = procedure
        self.rules = rules
        self.subject = subject
        self.used: dict[str, Limit] = {}
        self.readings: dict[str, str] = {}

    def find(self, name: str) -> Limit | None:
        group, _, key = name.partition(".")
        limit = self._first(self.rules.limits.get(group, {}).get(key, ()))
        if limit:
            self.used[name] = limit = limit.model_copy(update={"when": {}, "unless": {}})
        return limit

    def __getitem__(self, name: str) -> Limit:
        if limit := self.find(name):
            return limit
        measured = listed(self.subject.components) or "a gas"
        measured += f" by {self.subject.technology}" * bool(self.subject.technology)
        raise InputError(
            f"the rule set {self.rules.name} defines no {name.partition('.')[0]} check for "
            f"{measured}. Check procedure, technology and rules."
        )

    def method(self, name: str) -> str | None:
        """None where the rule set takes the procedure's usual way."""
        return self.rules.methods.get(name)

    def schedule_rule(self, check: str) -> ScheduleRule | None:
        duties = self.rules.schedule.get(check, ())
        duty = self._first(duties)
        if duty is None or duty.provenance != "laboratory":
            return duty
        legal = self._first(one for one in duties if one.provenance != "laboratory")
        if legal is None or legal.optional or legal.provenance == "ours":
            return duty
        return duty.no_laxer_than(legal)

    def reading(self, name: str) -> str:
        self.readings[name] = self.rules.choice(name)
        return self.readings[name]

    def _first(self, entries: Iterable[E]) -> E | None:
        for entry in entries:
            if self._fits(entry.when) and not (entry.unless and self._fits(entry.unless)):
                return entry.model_copy(
                    update={"edition": self.rules.editions.get(entry.edition, entry.edition)}
                )
        return None

    def _fits(self, selector: Selector) -> bool:
        return all(self._is(fact, wanted) for fact, wanted in selector.items())

    def _is(self, fact: str, wanted: tuple[bool | str, ...] | float) -> bool:
        subject = self.subject
        if not isinstance(wanted, tuple):
            return subject.full_scale is not None and subject.full_scale < wanted
        if fact == "component":
            return any(component in wanted for component in subject.components)
        if fact == "procedure":
            return self.procedure in wanted
        if fact in self.rules.readings:
            return self.reading(fact) in wanted
        return getattr(subject, fact) in wanted
