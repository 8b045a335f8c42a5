"""From the request for a guided run to its plan."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from calib.decimals import compare
from calib.emissions.fuels import fuel_name
from calib.errors import InputError, located
from calib.sensors import channel_name
from calib.units import CONCENTRATION, DURATION
from calib.wording import suggestion
from devices.live.bench_file import BenchFile
from procedures.catalogue import all_procedures, procedure_named
from procedures.planning.plan import Plan
from procedures.planning.planner import Planner, Target
from procedures.rules.ruleset import RuleSet
from records.analysers import AnalyserType
from records.status import CheckStatus, RequiredCheck, required_checks

EXAMINATION = "examination"
"""In place of a procedure: every required check."""
DUE = "due"
"""In place of a procedure: every required check whose state is not "valid"."""

_DEFAULT_TEST_SECONDS = 1800.0


def plan_run(
    what: str,
    analyser_type: AnalyserType,
    statuses: Sequence[CheckStatus],
    bench: BenchFile,
    rules: RuleSet,
    *,
    components: Sequence[str] = (),
    full_scale: str | None = None,
    fuels: Sequence[str] = (),
    test_duration: str | None = None,
) -> Plan:
    """Plan a procedure, `EXAMINATION` or `DUE` for one analyser on one bench.

    `components`, `full_scale` and `fuels` restrict the checks. With `test_duration`, a drift
    check waits for that time instead of an emission test.
    """
    guides = {procedure.name: procedure.guide for procedure in all_procedures() if procedure.guide}
    _require_guided(what, bench, guides)
    with located(key="component"):
        chosen = [analyser_type.channel_of(channel_name(name)).component for name in components]
    with located(key="full_scale"):
        chosen_range = CONCENTRATION.parse(full_scale) if full_scale else None
    test_seconds = _test_seconds(test_duration)

    targets = []
    for check in _requested_checks(what, analyser_type, statuses, rules, bool(chosen)):
        if check.check not in guides or not _is_chosen(check, chosen, chosen_range):
            continue
        if check.rule.per == "fuel":
            targets += _targets_by_fuel(check, analyser_type, bench)
        else:
            seconds = test_seconds or _default_test_seconds(what, check, analyser_type)
            targets.append(Target(check.check, check.subject, test_seconds=seconds))
    targets = [target for target in targets if _is_for_fuels(target, fuels)]
    if not targets and what != DUE:
        raise InputError(
            f"The analyser type {analyser_type.name} requires no {what} check for the chosen "
            "channels, range and fuels.",
            "See the analyser's status for its required checks.",
            code="run.no-such-check",
        )
    ranges = {channel.component: channel.ranges for channel in analyser_type.gas_channels}
    return Planner(bench, rules, _merged(targets), ranges).plan(guides)


def _require_guided(what: str, bench: BenchFile, guided: Collection[str]) -> None:
    choices = [*guided, EXAMINATION, DUE]
    if what not in choices:
        raise InputError(
            f'There is no guided run for "{what}".',
            suggestion(what, choices),
            code="run.not-guided",
            key="what",
        )
    for name in bench.stated:
        if name not in guided:
            raise InputError(
                f'The bench file has statements for "{name}", which is not a guided check.',
                suggestion(name, guided),
                code="run.unknown-statement",
                key=f"stated.{name}",
            )


def _test_seconds(test_duration: str | None) -> float | None:
    if not test_duration:
        return None
    with located(key="test_duration"):
        seconds = DURATION.parse(test_duration)
        if seconds <= 0:
            raise InputError(
                "The duration of the test must be above zero.",
                'Write it like "30 min".',
                code="value.not-positive",
            )
    return seconds


def _default_test_seconds(
    what: str, check: RequiredCheck, analyser_type: AnalyserType
) -> float | None:
    """A run of many checks has no emission test to wait for, so it waits for a fixed time."""
    if what not in (EXAMINATION, DUE):
        return None
    return analyser_type.claims(check.channel).drift_interval or _DEFAULT_TEST_SECONDS


def _requested_checks(
    what: str,
    analyser_type: AnalyserType,
    statuses: Sequence[CheckStatus],
    rules: RuleSet,
    names_channels: bool,
) -> list[RequiredCheck]:
    if what == EXAMINATION:
        return [status.required_check for status in statuses]
    if what == DUE:
        return [one.required_check for one in statuses if one.state != "valid" or one.refused_pass]
    names = [what]
    if names_channels:  # so that linearity with the channel "torque" is the sensor's check
        names += procedure_named(what).redirects.values()
    checks = required_checks(analyser_type, rules, optional=True)
    return [check for check in checks if check.check in names]


def _is_chosen(check: RequiredCheck, components: Sequence[str], full_scale: float | None) -> bool:
    if components and check.channel.component not in components:
        return False
    if full_scale and check.subject.full_scale:
        return compare(full_scale, check.subject.full_scale) == 0
    return True


def _targets_by_fuel(
    check: RequiredCheck, analyser_type: AnalyserType, bench: BenchFile
) -> list[Target]:
    """If the type lists no fuel, the check is done for each fuel in the bench file."""
    methods = {fuel.name: fuel.evaluation_method for fuel in analyser_type.fuel}
    fuels = [check.fuel] if check.fuel else list(bench.expected) or [""]
    return [
        Target(
            check.check,
            check.subject.model_copy(update={"fuels": (fuel,) if fuel else ()}),
            methods.get(fuel),
        )
        for fuel in fuels
    ]


def _is_for_fuels(target: Target, fuels: Sequence[str]) -> bool:
    if not fuels or not target.subject.fuels:
        return True
    with located(key="fuel"):
        return target.subject.fuels[0] in map(fuel_name, fuels)


def _merged(targets: list[Target]) -> list[Target]:
    """A check without a range is done once for all channels with the same principle and dryer."""
    merged: dict[object, Target] = {}
    for index, target in enumerate(targets):
        subject = target.subject
        separate = target.full_scale or subject.technology is None
        key = index if separate else (target.check, subject.technology, subject.dryer)
        if key in merged:
            first = merged[key]
            components = first.subject.components + subject.components
            subject = first.subject.model_copy(update={"components": components})
            target = replace(first, subject=subject)
        merged[key] = target
    return list(merged.values())
