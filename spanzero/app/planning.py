"""From a request for a guided run to its plan."""

from collections.abc import Sequence
from dataclasses import replace

from calib.decimals import compare
from calib.emissions.fuels import fuel_name
from calib.errors import InputError
from calib.sensors import channel_name
from calib.units import CONCENTRATION, DURATION
from calib.wording import suggestion
from devices.live.bench_file import BenchFile
from procedures.catalogue import all_procedures, procedure_named
from procedures.planning.plan import Plan
from procedures.planning.planner import Planner, Target
from procedures.rules.ruleset import RuleSet
from records.analysers import AnalyserType
from records.status import CheckStatus, RequiredCheck, needs

EXAMINATION, DUE = "examination", "due"


def plan_run(
    what: str,
    kind: AnalyserType,
    standings: Sequence[CheckStatus],
    bench: BenchFile,
    rules: RuleSet,
    *,
    components: Sequence[str] = (),
    full_scale: str | None = None,
    fuels: Sequence[str] = (),
    test_duration: str | None = None,
) -> Plan:
    guides = {p.name: p.guide for p in all_procedures() if p.guide}
    if what not in (*guides, EXAMINATION, DUE):
        raise InputError(f'"{what}" cannot be run. {suggestion(what, [*guides, EXAMINATION, DUE])}')
    if stray := next((name for name in bench.stated if name not in guides), None):
        raise InputError(f"The bench file has [stated.{stray}]. {suggestion(stray, guides)}")
    gases = [kind.channel_of(channel_name(name)).component for name in components]
    wanted_range = CONCENTRATION.parse(full_scale) if full_scale else None
    if what in (EXAMINATION, DUE):
        asked = [s.need for s in standings if what == EXAMINATION or s.state != "valid"]
    else:
        # So `run linearity --component torque` is the sensor's check.
        checks = [what, *(procedure_named(what).redirects.values() if gases else ())]
        asked = [need for need in needs(kind, rules, optional=True) if need.check in checks]
    chosen = [
        need
        for need in asked
        if need.check in guides and (not gases or need.channel.component in gases)
        if not (wanted_range and compare(wanted_range, need.subject.full_scale or wanted_range))
    ]
    seconds = DURATION.parse(test_duration) if test_duration else None
    if seconds is not None and seconds <= 0:
        raise InputError('--test-duration must be above zero. Give it like "30 min".')
    targets = [
        target
        for need in chosen
        for target in _targets(need, kind, bench, seconds, what)
        if not (fuels and target.subject.fuels) or target.subject.fuels[0] in map(fuel_name, fuels)
    ]
    if not targets and what != DUE:
        raise InputError(
            f"The type {kind.name} needs no {what} check on the channels, range and fuels chosen. "
            "`spanzero status` lists the checks that it has."
        )
    channels = {channel.component: channel.ranges for channel in kind.gas_channels}
    return Planner(bench, rules, _joined(targets), channels).plan(guides)


def _targets(
    need: RequiredCheck, kind: AnalyserType, bench: BenchFile, seconds: float | None, what: str
) -> list[Target]:
    if need.rule.per == "fuel":
        methods = {fuel.name: fuel.evaluation_method for fuel in kind.fuel}
        return [
            Target(
                need.check,
                need.subject.model_copy(update={"fuels": (fuel,) * bool(fuel)}),
                methods.get(fuel),
            )
            for fuel in ([need.fuel] if need.fuel else list(bench.expected) or [""])
        ]
    if what in (EXAMINATION, DUE):  # there is no emission test to wait for
        seconds = seconds or kind.claims(need.channel).drift_interval or 1800.0
    return [Target(need.check, need.subject, test_seconds=seconds)]


def _joined(targets: list[Target]) -> list[Target]:
    """A check that holds for a whole channel is done once for those of one technology and dryer."""
    joined: dict[object, Target] = {}
    for index, target in enumerate(targets):
        alone = target.full_scale or target.subject.technology is None
        key = index if alone else (target.check, target.subject.technology, target.subject.dryer)
        if earlier := joined.get(key):
            both = earlier.subject.components + target.subject.components
            target = replace(
                earlier, subject=earlier.subject.model_copy(update={"components": both})
            )
        joined[key] = target
    return list(joined.values())
