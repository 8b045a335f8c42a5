"""The planner. It collects the stages that the checks request, and merges equal ones.

A procedure's `guide(planner, target)` chooses gases, requests stages, and ends with
`planner.sheet`. It raises MissingEquipment if the bench cannot perform the check.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, get_args

from calib.errors import located
from calib.sensors import QUANTITIES
from calib.units import CONCENTRATION
from calib.wording import listed
from devices.live.bench_file import BenchFile
from devices.live.gas import ZERO, Gas
from procedures.planning.drafts import (
    add_references,
    draft_name,
    reference_keys,
    renumber,
    subject_keys,
)
from procedures.planning.plan import Draft, DraftStep, LeadIn, LeftOut, Plan, Question, Stage, Watch
from procedures.planning.supply import (
    MissingEquipment,
    Range,
    Supply,
    levels_text,
    no_span_gas,
    percent_of_range,
    undiluted,
)
from procedures.rules.limit_set import LimitSet
from procedures.rules.ruleset import RuleSet
from procedures.subject import TECHNOLOGIES, Subject

_LOWEST_SPAN, _ADVISED_SPAN, _HIGHEST_SPAN = 10, 80, 97  # % of full scale
_ZERO, _SPAN, _BELOW_SPAN = range(3)  # the order of the gases for one group of ranges


class RunPart(IntEnum):
    """The parts of a run, in their order."""

    OPENING = 0
    """The confirmations before any gas flows."""
    SPANS = 1
    """Zero gas, span gas and the levels between them."""
    INTERFERENTS = 2
    TEST = 3
    """The emission test or the wait of a drift check."""
    AFTER = 4
    """Zero and span gas after the test."""
    OTHER_METHODS = 5
    """Interference with further evaluation methods. They follow drift, which must use only one."""
    ONE_BY_ONE = 6
    """The checks that share no stage with another check."""


StageKey = tuple[Any, ...]
"""A stage's sort key, which begins with a `Part`. Requests with equal keys share one stage."""


@dataclass(frozen=True)
class Target:
    """One check to plan: of one range, or of one or more whole channels."""

    check: str
    """The procedure's name."""
    subject: Subject
    method: str | None = None
    """The evaluation method that the analyser type declares for the fuel."""
    test_seconds: float | None = None
    """For drift, the time between the two readings. With None, the operator runs a test."""

    @property
    def component(self) -> str:
        """The first component. A check of one range has only one."""
        return self.subject.components[0]

    @property
    def full_scale(self) -> float:
        """In ppm, or 0 for a check of whole channels."""
        return self.subject.full_scale or 0.0

    @property
    def range(self) -> Range:
        return self.component, self.full_scale


class Planner:
    """Builds the plan of one run.

    `least` and `most` are in % of full scale. A `tolerance` is the error in ppm that the check
    allows at that point; it sets how well the reading must settle. A method that returns an int
    gives the number of a stage, for a `DraftStep` or for a link of `sheet`.
    """

    def __init__(
        self,
        bench: BenchFile,
        rules: RuleSet,
        targets: Sequence[Target],
        channels: Mapping[str, Sequence[float]],
    ) -> None:
        """`channels` has the full scales of every channel of the analyser, checked or not."""
        self.bench, self.supply, self.targets = bench, Supply(bench), targets
        self._rules, self._channels = rules, channels
        self._ranges = list(dict.fromkeys(target.range for target in targets if target.full_scale))
        self._spans = self.supply.spans(self._ranges)
        self._stages: dict[StageKey, Stage] = {}
        self._drafts: list[Draft] = []

    def plan(self, guides: dict[str, Callable[["Planner", Target], None]]) -> Plan:
        """Call each target's guide, by the name of its check, and put the stages in order."""
        left_out = []
        for target in self.targets:
            before = {place: stage.model_copy(deep=True) for place, stage in self._stages.items()}
            try:
                guides[target.check](self, target)
            except MissingEquipment as error:
                self._stages = before
                where = target.subject.where
                left_out.append(LeftOut(check=target.check, where=where, reason=error.messages[0]))
        stages = [self._stages[place] for place in sorted(self._stages)]
        renumber(stages, self._drafts)
        for draft in self._drafts:
            add_references(draft, stages, self.bench)
        return Plan(
            stages=stages,
            drafts=self._drafts,
            left_out=[str(check) for check in left_out],
            left_out_details=left_out,
            several_ranges={gas for gas, scales in self._channels.items() if len(scales) > 1},
        )

    # What the rules, the analyser type and the bench file say

    def limits(self, target: Target) -> LimitSet:
        """The limits that the evaluation of this check will apply."""
        return LimitSet(self._rules, target.subject, target.check)

    def ranges(self, target: Target) -> list[Target]:
        """For a whole channel, one target for each range, from the lowest. Else the target."""
        scales = [target.full_scale] if target.full_scale else self._channels[target.component]
        return [
            replace(target, subject=target.subject.model_copy(update={"full_scale": scale}))
            for scale in sorted(scales)
        ]

    def rank(self, target: Target) -> int:
        """The index of the range among its channel's. Ranges of equal rank can share a stage."""
        of_channel = [other for other in self._ranges if other[0] == target.component]
        return of_channel.index(target.range)

    def stated(self, target: Target) -> dict[str, Any]:
        """The bench file's keys for this check, with those for its sensor or its technology."""
        stated = self.bench.stated.get(target.check, {})
        tables = {
            key: value
            for key, value in stated.items()
            if (key in QUANTITIES or key in TECHNOLOGIES) and isinstance(value, dict)
        }
        common = {key: value for key, value in stated.items() if key not in tables}
        own = target.component if target.component in QUANTITIES else target.subject.technology
        return common | tables.get(own or "", {})

    def stated_level(self, target: Target, key: str) -> float:
        """A concentration in ppm that the bench file must state, for all components or for each."""
        stated = self.bench.stated.get(target.check, {}).get(key)
        level = stated.get(target.component) if isinstance(stated, dict) else stated
        if not level:
            raise MissingEquipment(
                f"The bench file does not state {key} for {target.component}.",
                f"Add {key} under [stated.{target.check}].",
                code="equipment.level-not-stated",
                key=f"stated.{target.check}.{key}",
            )
        with located(key=f"stated.{target.check}.{key}"):
            return CONCENTRATION.parse(level)

    def expected_levels(self, target: Target) -> tuple[str, dict[str, float]]:
        """The target's fuel, and the highest concentrations in ppm expected in its exhaust."""
        fuel = target.subject.fuels[0] if target.subject.fuels else ""
        levels = self.bench.expected.get(fuel)
        if not levels:
            raise MissingEquipment(
                "The bench file does not give the concentrations expected in an emission test.",
                f"Add them under [expected.{fuel or 'FUEL'}].",
                code="equipment.no-expected-levels",
                key=f"expected.{fuel}" if fuel else "expected",
            )
        return fuel, levels

    def require_log(self) -> None:
        """Leave the check out if the operator types the readings."""
        if self.bench.analyser.manual:
            raise MissingEquipment(
                "This check requires a logged signal, but the readings of this bench are typed.",
                "Choose a driver for the analyser in the bench file.",
                code="equipment.no-log",
                key="analyser.driver",
            )

    # Choosing gases. Each method raises MissingEquipment if there is none.

    def span_gas(self, target: Target, least: float = _LOWEST_SPAN) -> Gas:
        """The span gas that all checks of this range share. It may be diluted or humid."""
        gas = self._spans.get(target.range)
        if gas is None or percent_of_range(gas.contains, target.range) < least:
            advised = least if least > _LOWEST_SPAN else _ADVISED_SPAN
            raise no_span_gas(target.range, advised, _HIGHEST_SPAN)
        return gas

    def manual_span_gas(self, target: Target, least: float = _LOWEST_SPAN) -> Gas:
        """A span gas for the operator to connect. A controlled divider is off during that time."""
        gases = undiluted(self.bench.plain_cylinders, target.range, least, _HIGHEST_SPAN)
        if gases:
            return gases[0]
        gas = self.span_gas(target, least)
        if gas.share != 1 and not (self.bench.divider and self.bench.divider.manual):
            levels = levels_text(target.range, least, _HIGHEST_SPAN)
            raise MissingEquipment(
                f"The bench has no cylinder with {levels}, and this check cannot use the divider.",
                "Add such a cylinder to the bench file.",
                code="equipment.no-undiluted-gas",
                key="cylinder",
            )
        return gas

    def reserved_gases(
        self, target: Target, use: str, least: float = _LOWEST_SPAN, most: float = _HIGHEST_SPAN
    ) -> list[Gas]:
        """The cylinders that are reserved for this `use`, undiluted, the strongest first."""
        cylinders = [one for one in self.bench.cylinder if (one.use or "").lower() == use.lower()]
        gases = undiluted(cylinders, target.range, least, most)
        if not gases:
            levels = levels_text(target.range, least, most)
            raise MissingEquipment(
                f'The bench has no cylinder for the use "{use}" with {levels}.',
                f'Add such a cylinder to the bench file, with use = "{use}".',
                code="equipment.no-reserved-gas",
                key="cylinder",
            )
        return gases

    # Stages that checks share

    def record_zero(self, target: Target, tolerance: float, part: RunPart = RunPart.SPANS) -> int:
        """Record zero gas before the range's span gas."""
        return self.record(target, ZERO, (part, self._group(target), _ZERO), tolerance)

    def record_span(
        self,
        target: Target,
        tolerance: float,
        repeat: int = 0,
        part: RunPart = RunPart.SPANS,
        *,
        timed: bool = False,
    ) -> int:
        """Record the span gas. Each `repeat` after 0 follows a purge.

        With `timed`, the change from a settled zero is recorded too, for a response time.
        """
        lead_in: LeadIn = "purge" if repeat else "none"
        place = (part, self._group(target), _SPAN, repeat)
        gas = self.span_gas(target)
        return self.record(target, gas, place, tolerance, "timed" if timed else lead_in)

    def record_zero_after_span(
        self, target: Target, tolerance: float, repeat: int, *, timed: bool = False
    ) -> int:
        """Record zero gas after this repeat of the span gas. `timed` records the fall too."""
        place = (RunPart.SPANS, self._group(target), _SPAN, repeat, 1)
        number = self.record(target, ZERO, place, tolerance, "timed" if timed else "none")
        self._stages[place].origin = self.span_gas(target)
        return number

    def record_level(self, target: Target, gas: Gas, tolerance: float) -> int:
        """Record a level of `Supply.ladder`, after all repeats of the span gas."""
        descending = (-gas.share, -(gas.dew_point or 0), gas.name)
        place = (RunPart.SPANS, self._group(target), _BELOW_SPAN, *descending)
        return self.record(target, gas, place, tolerance)

    def record(
        self,
        target: Target,
        gas: Gas,
        place: StageKey,
        tolerance: float,
        lead_in: LeadIn = "none",
    ) -> int:
        """Record any gas at any place. A shared stage meets the strictest of its requests."""
        stage = self._stage(place, Stage(gas=gas))
        stage.seconds = max(stage.seconds, self.limits(target)["window.length"].number)
        stage.lead_in = max(stage.lead_in, lead_in, key=get_args(LeadIn).index)
        if gas.contains and not gas.contains.get(target.component):
            stage.witness = {
                other: min(ppm, *self._channels[other]) / 2
                for other, ppm in gas.contains.items()
                if other in self._channels
            }
        if target.component in stage.watch:
            tolerance = min(tolerance, stage.watch[target.component].tolerance)
        stage.watch[target.component] = Watch(full_scale=target.full_scale, tolerance=tolerance)
        return stage.number

    def confirm(self, words: str, place: StageKey) -> int:
        """Have the operator confirm a statement. Equal statements at one place are asked once."""
        return self._stage((*place, words), Stage(kind="confirm", words=words)).number

    def emission_test(self, target: Target, since: int) -> int:
        """The emission test of a drift check, or a wait of `test_seconds` from stage `since`."""
        stage = self._stage((RunPart.TEST,), Stage(kind="test"))
        if target.test_seconds:
            places = {other.number: place for place, other in self._stages.items()}
            stage.seconds = max(stage.seconds, target.test_seconds)
            stage.since = max(since, stage.since or since, key=places.__getitem__)
        return stage.number

    # Stages of one check alone, in the order of the calls

    def next_place(self) -> StageKey:
        """A place after all stages so far, which no other check shares."""
        return RunPart.ONE_BY_ONE, len(self._stages)

    def record_step(self, target: Target, name: str, gas: Gas, tolerance: float) -> DraftStep:
        """Record a gas that the bench supplies. `name` is the step's `gas` in the sheet.

        A purge separates two gases: without it, equal readings would hide a gas that is missing.
        """
        last = next(reversed(self._stages.values()), None)
        purge = gas != ZERO and last is not None and last.gas != ZERO
        stage = self.record(target, gas, self.next_place(), tolerance, "purge" if purge else "none")
        return DraftStep(stage=stage, keys={"gas": name})

    def record_manual_step(
        self,
        target: Target,
        name: str,
        words: str,
        reads: float,
        tolerance: float,
        *questions: Question,
        source: Gas = ZERO,
    ) -> DraftStep:
        """Record a gas that the operator prepares, following the instruction in `words`.

        `name` is the step's `gas` in the sheet, and `reads` is the approximate reading in ppm.
        The answers to `questions` become keys of the step. Give `source` if the operator connects
        that gas unchanged, so that the step names its references.
        """
        label, contains = f"{target.check}, {name}", {target.component: reads}
        gas = Gas(made=words, label=label, contains=contains, share=source.share)
        place = self.next_place()
        stage = self.record(target, gas, place, tolerance)
        self._stages[place].questions = list(questions)
        keys = {"gas": name, **reference_keys(self.bench, source)}
        return DraftStep(stage=stage, keys=keys, gives="nothing")

    def ask(self, target: Target, words: str, *questions: Question) -> int:
        """Give the instruction in `words`, then ask for values. No calibration gas flows."""
        stage = Stage(kind="ask", check=target.check, words=words, questions=list(questions))
        return self._stage(self.next_place(), stage).number

    def add_sheet(
        self,
        target: Target,
        steps: Sequence[DraftStep] = (),
        keys: dict[str, Any] | None = None,
        **links: int,
    ) -> None:
        """Add the check's sheet. Its keys are the stated ones, the target's, and then `keys`.

        `links` are the stages `confirmed_in`, `answered_in` and `test_end_at` of `Draft`.
        """
        unshared = {
            stage.number
            for place, stage in self._stages.items()
            if place[0] == RunPart.ONE_BY_ONE and stage.kind == "record"
        }
        draft = Draft(
            name=draft_name(target.check, target.subject, self._drafts),
            keys=self.stated(target) | subject_keys(target.check, target.subject) | (keys or {}),
            steps=list(steps),
            unbroken=any(step.stage in unshared for step in steps),
            **links,
        )
        self._drafts.append(draft)

    def _stage(self, place: StageKey, new: Stage) -> Stage:
        """The stage at this place, which is `new` if there was none."""
        new.number = len(self._stages) + 1
        return self._stages.setdefault(place, new)

    def _group(self, target: Target) -> tuple[bool, int]:
        """The sort key of the ranges that share a span gas. Water comes last: it purges slowly."""
        gas = self.span_gas(target)
        return gas.dew_point is not None, list(self._spans.values()).index(gas)


def guide_by_confirmation(planner: Planner, target: Target, **known: str) -> None:
    """The guide of a check that measures nothing: the operator confirms the bench file's keys.

    `known` are further keys for the sheet, which the operator confirms too.
    """
    stated = planner.stated(target)
    if not stated:
        raise MissingEquipment(
            "The bench file states no values for this check.",
            f"Add them under [stated.{target.check}].",
            code="equipment.nothing-stated",
            key=f"stated.{target.check}",
        )
    facts = "; ".join(
        f"{key.replace('_', ' ')} {listed(value) if isinstance(value, list) else value}"
        for key, value in (stated | known).items()
    )
    channels = listed(target.subject.components)
    words = f"Confirm that these values are correct today for {channels} ({target.check}): {facts}."
    planner.add_sheet(target, keys=known, confirmed_in=planner.confirm(words, (RunPart.OPENING, 0)))
