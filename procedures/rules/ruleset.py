"""A rule set: the methods, limits and schedule of one regulation."""

from collections.abc import Iterator

from pydantic import AliasChoices, Field

from devices.config.model import Model
from procedures.rules.limit import Limit, ScheduleRule

Limits = dict[str, dict[str, tuple[Limit, ...]]]
"""The entries of each limit, by group and name. A procedure's group has its name."""
INTERPRETATIONS_KEY = AliasChoices("interpretations", "readings")


class AmbiguousClause(Model):
    """A clause that can be interpreted in more than one way."""

    clause: str
    choices: dict[str, str]
    """Each interpretation, with words that describe it. The first is the default."""


class ListedTechnologies(Model):
    """The measuring principles that the regulation lists for one gas."""

    listed: tuple[str, ...]
    clause: str


class RuleSet(Model):
    """A packaged rule set, or a laboratory's changes to one. `procedures.rulebook` loads them."""

    name: str
    title: str
    based_on: str | None = None
    editions: dict[str, str]
    interpretations: dict[str, AmbiguousClause] = Field({}, validation_alias=INTERPRETATIONS_KEY)
    chosen: dict[str, str] = {}  # noqa: RUF012
    """The interpretations that a laboratory has chosen in place of the defaults."""
    technologies: dict[str, ListedTechnologies] = {}  # noqa: RUF012
    methods: dict[str, str] = {}  # noqa: RUF012
    """The method that the regulation prescribes, for each procedure that has several."""
    calculations: tuple[str, ...] | None = None
    """The calculations whose formulas the regulation uses. None for all."""
    omits: str = ""
    """The checks that the regulation requires and the schedule does not cover."""
    limits: Limits
    schedule: dict[str, tuple[ScheduleRule, ...]]

    @property
    def regulation(self) -> str:
        """The name of the packaged rule set that this is, or is based on."""
        return self.based_on or self.name

    def defines(self, procedure: str) -> bool:
        """A rule set defines the procedures for which it has a group of limits."""
        return procedure in self.limits

    def entries(self, limit: str) -> tuple[Limit, ...]:
        """The entries of a limit with a name like "linearity.slope"."""
        group, _, name = limit.partition(".")
        return self.limits.get(group, {}).get(name, ())

    def limit_names(self) -> Iterator[str]:
        for group, named in self.limits.items():
            yield from (f"{group}.{name}" for name in named)

    def choice(self, name: str) -> str:
        """The interpretation that applies to an ambiguous clause."""
        return self.chosen.get(name) or next(iter(self.interpretations[name].choices))

    def choosing(self, name: str, choice: str) -> "RuleSet":
        """The same rules, with another interpretation of one clause."""
        return self.model_copy(update={"chosen": {**self.chosen, name: choice}})

    def legal(self, *, default_guards: bool = False) -> "RuleSet":
        """Without the laboratory's replacements for legal limits.

        Its changes to non-regulatory guards stay, unless `default_guards` is set.
        """

        def kept(entries: tuple[Limit, ...]) -> tuple[Limit, ...]:
            packaged = tuple(entry for entry in entries if entry.provenance != "laboratory")
            is_guard = packaged[-1].provenance == "ours"
            return entries if is_guard and not default_guards else packaged

        limits = {
            group: {name: kept(entries) for name, entries in named.items()}
            for group, named in self.limits.items()
        }
        schedule = {
            check: tuple(rule for rule in rules if rule.provenance != "laboratory")
            for check, rules in self.schedule.items()
        }
        return self.model_copy(update={"limits": limits, "schedule": schedule})
