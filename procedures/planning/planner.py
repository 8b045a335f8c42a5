"""Collecting what the checks want from the bench, so that one recording serves all that it can."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, Literal

from calib.sensors import QUANTITIES
from calib.units import CONCENTRATION, concentration_text
from calib.wording import listed
from devices.live.bench_file import BenchFile, Cylinder
from devices.live.gas import ZERO, Gas
from procedures.planning.plan import Draft, DraftStep, Plan, Question, Stage, Watch
from procedures.planning.supply import MissingEquipment, Range, Supply, blend
from procedures.rules.limit_set import LimitSet
from procedures.rules.ruleset import RuleSet
from procedures.subject import Subject


class Part(IntEnum):
    """The order of a run. A second evaluation method comes last, so that drift sees only one."""

    OPENING = 0
    SPANS = 1
    INTERFERENTS = 2
    TEST = 3
    AFTER = 4
    OTHER_METHODS = 5
    ONE_BY_ONE = 6
    """The checks that share no recording."""


Place = tuple[Any, ...]
"""Sorts the stages. Two wishes with one place are one stage."""


@dataclass(frozen=True)
class Target:
    """One check of one range, or of several whole channels."""

    check: str
    subject: Subject
    method: str | None = None
    """The evaluation method that the type declares for the fuel."""
    test_seconds: float | None = None
    """For drift: how long lies between before and after. None asks the operator."""

    @property
    def component(self) -> str:
        return self.subject.components[0]

    @property
    def full_scale(self) -> float:
        return self.subject.full_scale or 0.0

    @property
    def range(self) -> Range:
        return self.component, self.full_scale


class Planner:
    def __init__(
        self,
        bench: BenchFile,
        rules: RuleSet,
        targets: Sequence[Target],
        channels: Mapping[str, Sequence[float]],
    ) -> None:
        """`channels` are all of the analyser's, with their ranges."""
        self._channels = channels
        self.bench, self.supply, self.targets = bench, Supply(bench), targets
        self._rules = rules
        self._ranges = list(dict.fromkeys(t.range for t in targets if t.full_scale))
        self._spans = self.supply.spans(self._ranges)
        self._stages: dict[Place, Stage] = {}
        self._drafts: list[Draft] = []

    def limits(self, target: Target) -> LimitSet:
        return LimitSet(self._rules, target.subject, target.check)

    def span(self, target: Target, least: float = 10) -> Gas:
        """The span gas of a range, which holds at least this share of full scale in per cent."""
        gas = self._spans.get(target.range)
        if (
            gas is None
            or round(100 * gas.contains[target.component] / target.full_scale, 7) < least
        ):
            source = (
                "a humidity generator that gives"
                if target.component == "H2O"
                else "a cylinder with"
            )
            advised = least if least > 10 else 80
            hint = " (in its contains, write NOx for NO)" * (target.component == "NOx")
            raise MissingEquipment(f"it needs {source} {_between(target, advised, 97)}{hint}")
        return gas

    def span_by_hand(self, target: Target, least: float = 10) -> Gas:
        """A span gas for the operator to lead on. A driven divider is shut meanwhile."""
        if whole := self._fitting(target, self.bench.plain_cylinders, least, 97):
            return whole[0]
        gas = self.span(target, least)
        if gas.share != 1 and not (self.bench.divider and self.bench.divider.manual):
            raise MissingEquipment(
                f"it needs a cylinder with {_between(target, least, 97)}, undivided"
            )
        return gas

    def ranges(self, target: Target) -> list[Target]:
        """The target itself or, if it is a whole channel, each of its ranges from the lowest."""
        scales = [target.full_scale] if target.full_scale else self._channels[target.component]
        return [
            replace(target, subject=target.subject.model_copy(update={"full_scale": scale}))
            for scale in sorted(scales)
        ]

    def stated(self, target: Target) -> dict[str, Any]:
        """The bench file's keys for a check. A table named for a quantity holds its own."""
        stated = self.bench.stated.get(target.check, {})
        own = stated.get(target.component) if target.component in QUANTITIES else None
        shared = {k: v for k, v in stated.items() if not (k in QUANTITIES and isinstance(v, dict))}
        return shared | (own if isinstance(own, dict) else {})

    def needs_a_log(self) -> None:
        if self.bench.analyser.manual:
            raise MissingEquipment("it needs a logged signal, not typed readings")

    def needs_stated(self, target: Target, key: str) -> float:
        """A level that only the laboratory knows, for all gases or by gas. In ppm."""
        stated = self.bench.stated.get(target.check, {}).get(key)
        if level := stated.get(target.component) if isinstance(stated, dict) else stated:
            return CONCENTRATION.parse(level)
        raise MissingEquipment(f"it needs {key} in the bench file, under [stated.{target.check}]")

    def expected(self, target: Target) -> tuple[str, dict[str, float]]:
        """The target's fuel, and the highest levels in its exhaust."""
        fuel = target.subject.fuels[0] if target.subject.fuels else ""
        if not (levels := self.bench.expected.get(fuel)):
            raise MissingEquipment(
                "it needs the levels of a test in the bench file, under "
                f"[expected.{fuel or 'FUEL'}]"
            )
        return fuel, levels

    def reserved(self, target: Target, use: str, least: float = 10, most: float = 97) -> list[Gas]:
        """The cylinders of this use between two shares of full scale, the strongest first."""
        cylinders = [c for c in self.bench.cylinder if (c.use or "").lower() == use.lower()]
        if gases := self._fitting(target, cylinders, least, most):
            return gases
        raise MissingEquipment(
            f'it needs a cylinder with use = "{use}" and {_between(target, least, most)}'
        )

    def _fitting(
        self, target: Target, cylinders: Sequence[Cylinder], least: float, most: float
    ) -> list[Gas]:
        def share(cylinder: Cylinder) -> float:
            return round(100 * cylinder.contains.get(target.component, 0) / target.full_scale, 7)

        strongest_first = sorted(cylinders, key=share, reverse=True)
        return [blend(cylinder) for cylinder in strongest_first if least <= share(cylinder) <= most]

    def next_place(self) -> Place:
        return Part.ONE_BY_ONE, len(self._stages)

    def flowing(self, target: Target, name: str, gas: Gas, tolerance: float) -> DraftStep:
        """The next step of a check that goes its own way, as the sheet's `gas` names it.

        Zero gas comes between two others, since a gas that reads like the last one would not
        show whether it flows.
        """
        last = next(reversed(self._stages.values()), None)
        purge = gas != ZERO and last is not None and last.gas != ZERO
        stage = self.record(target, gas, self.next_place(), tolerance, "purge" if purge else "none")
        return DraftStep(stage=stage, keys={"gas": name})

    def by_hand(
        self,
        target: Target,
        name: str,
        words: str,
        reads: float,
        tolerance: float,
        *questions: Question,
        source: Gas = ZERO,
    ) -> DraftStep:
        """Likewise, of a gas that the operator makes up and that `reads` about so many ppm.

        If it is a `source` unchanged, the step names that gas's references.
        """
        label, contains = f"{target.check}, {name}", {target.component: reads}
        gas = Gas(made=words, label=label, contains=contains, share=source.share)
        stage = self.record(target, gas, place := self.next_place(), tolerance)
        self._stages[place].questions = list(questions)
        return DraftStep(stage=stage, keys={"gas": name, **self._backing(source)}, gives="nothing")

    def ask(self, target: Target, words: str, *questions: Question) -> int:
        stage = Stage(kind="ask", check=target.check, words=words, questions=list(questions))
        return self._stage(self.next_place(), stage).number

    def zero(self, target: Target, tolerance: float, part: Part = Part.SPANS) -> int:
        return self.record(target, ZERO, (part, self._group(target), 0), tolerance)

    def on_span(
        self,
        target: Target,
        tolerance: float,
        repeat: int = 0,
        part: Part = Part.SPANS,
        *,
        timed: bool = False,
    ) -> int:
        lead_in: Literal["none", "purge", "timed"] = (
            "timed" if timed else "purge" if repeat else "none"
        )
        place = (part, self._group(target), 1, repeat)
        return self.record(target, self.span(target), place, tolerance, lead_in)

    def after_span(
        self, target: Target, tolerance: float, repeat: int, *, timed: bool = False
    ) -> int:
        """Zero gas, following that repeat of the span gas."""
        place = (Part.SPANS, self._group(target), 1, repeat, 1)
        number = self.record(target, ZERO, place, tolerance, "timed" if timed else "none")
        self._stages[place].origin = self.span(target)
        return number

    def below_span(self, target: Target, gas: Gas, tolerance: float) -> int:
        place = (Part.SPANS, self._group(target), 2, -gas.share, -(gas.dew_point or 0), gas.name)
        return self.record(target, gas, place, tolerance)

    def rank(self, target: Target) -> int:
        """Which of its channel's ranges this is. Equal ranks can be recorded together."""
        return [r for r in self._ranges if r[0] == target.component].index(target.range)

    def record(
        self,
        target: Target,
        gas: Gas,
        place: Place,
        tolerance: float,
        lead_in: Literal["none", "purge", "timed"] = "none",
    ) -> int:
        stage = self._stage(place, Stage(gas=gas))
        stage.seconds = max(stage.seconds, self.limits(target)["window.length"].number)
        stage.lead_in = max(stage.lead_in, lead_in, key=["none", "purge", "timed"].index)
        if gas.contains and not gas.contains.get(target.component):
            stage.witness = {
                other: min(ppm, *self._channels[other]) / 2
                for other, ppm in gas.contains.items()
                if other in self._channels
            }
        if earlier := stage.watch.get(target.component):
            tolerance = min(tolerance, earlier.tolerance)
        stage.watch[target.component] = Watch(full_scale=target.full_scale, tolerance=tolerance)
        return stage.number

    def confirm(self, words: str, place: Place) -> int:
        return self._stage((*place, words), Stage(kind="confirm", words=words)).number

    def test(self, target: Target, since: int) -> int:
        stage = self._stage((Part.TEST,), Stage(kind="test"))
        if target.test_seconds:
            order = {found.number: place for place, found in self._stages.items()}
            stage.seconds = max(stage.seconds, target.test_seconds)
            stage.since = max(since, stage.since or since, key=order.__getitem__)
        return stage.number

    def sheet(
        self,
        target: Target,
        steps: Sequence[DraftStep] = (),
        keys: dict[str, Any] | None = None,
        **links: int,
    ) -> None:
        subject = target.subject
        own: dict[str, Any] = {"procedure": target.check, "technology": subject.technology}
        own |= {"portable": True} if subject.portable else {}
        words = [target.check, *subject.fuels]
        if subject.full_scale:
            own |= {
                "component": target.component,
                "full_scale": concentration_text(subject.full_scale, 15),
            }
            words[1:1] = [
                target.component,
                concentration_text(subject.full_scale).replace("%", "pct").replace(" ", ""),
            ]
        elif target.component in QUANTITIES:
            own = {"procedure": target.check, "quantity": target.component}
            words.append(target.component)
        else:
            own["components"] = list(subject.components)
        name = re.sub(r"[^A-Za-z0-9.]+", "-", "-".join(words))[:80]
        name += f"-{len(self._drafts)}" * any(d.name.lower() == name.lower() for d in self._drafts)
        alone = {
            stage.number
            for place, stage in self._stages.items()
            if place[0] == Part.ONE_BY_ONE and stage.kind == "record"
        }
        unbroken = any(step.stage in alone for step in steps)
        keys = self.stated(target) | own | (keys or {})
        self._drafts.append(
            Draft(name=name, keys=keys, steps=list(steps), unbroken=unbroken, **links)
        )

    def plan(self, guides: dict[str, Callable[["Planner", Target], None]]) -> Plan:
        several = {gas for gas, ranges in self._channels.items() if len(ranges) > 1}
        left_out = []
        for target in self.targets:
            before = {place: stage.model_copy(deep=True) for place, stage in self._stages.items()}
            try:
                guides[target.check](self, target)
            except MissingEquipment as lacking:
                self._stages = before
                where = target.subject.where
                left_out.append(f"{target.check} of {where}: {lacking}.")
        stages = [self._stages[place] for place in sorted(self._stages)]
        renumbered = {stage.number: number for number, stage in enumerate(stages, 1)}
        for stage in stages:
            stage.number, stage.since = renumbered[stage.number], renumbered.get(stage.since or 0)
        for draft in self._drafts:
            draft.confirmed_in = renumbered.get(draft.confirmed_in or 0)
            draft.answered_in = renumbered.get(draft.answered_in or 0)
            draft.test_end_at = renumbered.get(draft.test_end_at or 0)
            for step in draft.steps:
                step.stage = renumbered[step.stage]
                if step.gives != "edge":
                    step.keys |= self._backing(stages[step.stage - 1].gas)
            if self.bench.zero_gas and draft.steps and "component" in draft.keys:
                draft.keys["zero_gas"] = self.bench.zero_gas
            draft.steps.sort(key=lambda step: step.stage)
        return Plan(stages=stages, drafts=self._drafts, left_out=left_out, several_ranges=several)

    def _backing(self, gas: Gas) -> dict[str, str]:
        bench = self.bench
        roles = (
            {"generator": bench.generator, "hygrometer": bench.hygrometer}
            if gas.dew_point is not None
            else {}
        )
        named = {role: table.reference for role, table in roles.items() if table}
        if gas.cylinder and (cylinder := bench.cylinder_named(gas.cylinder).reference):
            named = {
                "cylinder": cylinder,
                "divider": bench.divider.reference if bench.divider else None,
            }
        return {role: name for role, name in named.items() if name}

    def _stage(self, place: Place, new: Stage) -> Stage:
        new.number = len(self._stages) + 1
        return self._stages.setdefault(place, new)

    def _group(self, target: Target) -> tuple[bool, int]:
        """Ranges with one span gas. Water comes last, as it lingers."""
        gas = self.span(target)
        first = next(i for i, found in enumerate(self._spans.values()) if found == gas)
        return gas.dew_point is not None, first


def _between(target: Target, least: float, most: float) -> str:
    low, high = (concentration_text(share * target.full_scale / 100, 3) for share in (least, most))
    return f"{low} to {high} of {target.component}"


def stated_only(planner: Planner, target: Target, **known: str) -> None:
    """The guide of a check that measures nothing: the operator confirms the bench file's keys."""
    stated = planner.bench.stated.get(target.check)
    if not stated:
        raise MissingEquipment(
            f"it needs its keys in the bench file, under [stated.{target.check}]"
        )
    facts = "; ".join(
        f"{key.replace('_', ' ')} {listed(value) if isinstance(value, list) else value}"
        for key, value in (stated | known).items()
    )
    channels = listed(target.subject.components)
    words = f"Check that this is so today for {channels} ({target.check}): {facts}."
    planner.sheet(target, keys=known, confirmed_in=planner.confirm(words, (Part.OPENING, 0)))
