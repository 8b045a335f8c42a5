"""What a procedure's module declares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from procedures.evaluation.outcome import Outcome
from procedures.evidence.evidence import Evidence
from procedures.evidence.files import SheetFiles
from procedures.planning.planner import Planner, Target
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.rules.ruleset import RuleSet
from procedures.sheets.sheet import Sheet

S = TypeVar("S", bound=Sheet)
E = TypeVar("E", bound=Evidence)
Guide = Callable[[Planner, Target], None]


@dataclass(frozen=True)
class Method(Generic[S, E]):
    """One regulation's way to evaluate a procedure."""

    evaluate: Callable[[S, E, LimitSet], Outcome]
    """A pure function: it reads no file, and changes neither the sheet nor the evidence."""
    requires: Requirements = field(default_factory=Requirements)
    """All that the method, its evidence and its guide take from a rule set."""
    gather: Callable[[S, SheetFiles, LimitSet], E] | None = None
    """In place of the procedure's own, if this regulation takes its evidence differently."""


@dataclass(frozen=True, kw_only=True)
class Procedure(Generic[S, E]):
    """A check or a calculation. The terminal, the pages and the reports need nothing else of it."""

    name: str
    title: str
    summary: str
    sheet: type[S]
    """The model of its sheet, which also gives the template, the form and the reference page."""
    gather: Callable[[S, SheetFiles, LimitSet], E]
    """Reads the evidence from the sheet and its files."""
    methods: Mapping[str, Method[S, E]]
    """By name. If there are several, each rule set chooses one under [methods]."""
    guide: Guide | None = None
    """Tells the planner of a guided run which gases it needs, and how they fill its sheet."""
    usual_keys: tuple[str, ...] = ()
    """Optional keys that the template and the form offer from the start."""
    example: str = ""
    """The steps of the template."""
    redirects: Mapping[str, str] = field(default_factory=dict)
    """A sheet with one of these keys belongs to the procedure that is named beside it."""

    def method(self, rules: RuleSet) -> Method[S, E]:
        """The method that a rule set prescribes."""
        if len(self.methods) == 1:
            return next(iter(self.methods.values()))
        return self.methods[rules.methods[self.name]]


def by_method(guides: Mapping[str, Guide]) -> Guide:
    """The guide of a procedure whose methods need different gases, from one for each method."""

    def guide(planner: Planner, target: Target) -> None:
        guides[planner.limits(target).method(target.check)](planner, target)

    return guide
