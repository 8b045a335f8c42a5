"""Interference (cross-sensitivity): UN R49 Annex 4, 9.3.9 and A.9.2; 40 CFR 1065.350 to .377."""

import math
from collections.abc import Iterable, Iterator, Mapping
from statistics import fmean

from calib.decimals import digits_to_distinguish, format_number
from calib.errors import InputError
from calib.interference import (
    combined_interference,
    expected_reading,
    scaling_factor,
    worst_combination,
)
from calib.messages import Finding, invalid, remark
from calib.units import concentration_text
from calib.wording import listed
from procedures.checks.analyser.interference_evidence import (
    InterferenceSheet,
    InterferenceStep,
    read_gases,
)
from procedures.checks.analyser.interference_guide import guide
from procedures.checks.analyser.interference_means import at_the_standard, with_floor
from procedures.checks.analyser.interference_report import Effect, check_declarable, report
from procedures.evaluation.expected_levels import is_hydrogen_only
from procedures.evaluation.outcome import Outcome
from procedures.evaluation.validity import (
    GAS_REQUIREMENTS,
    check_zero_or_span,
)
from procedures.evidence.points import MeasuredPoint
from procedures.evidence.readings import READING_REQUIREMENTS, Readings
from procedures.procedure import Method, Procedure
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements

_SHARED = (
    READING_REQUIREMENTS
    | GAS_REQUIREMENTS
    | Requirements(
        limits={
            "interference.combined": "ppm",
            "interference.of_mean": "%",
            "interference.co2_alone": "ppm",
            "interference.species": "",
            "interference.level": "% of expected",
            "interference.logged": "% of the stated",
            "interference.exhaust": "% of stoichiometric exhaust",
        },
        optional_limits={
            "interference.among_species": "",
            "interference.scaled_by": "",
            "interference.fixed_scaling": "1",
            "interference.water_alone": "ppm",
            "interference.bubbled": "ppm",
        },
    )
)
_R49 = _SHARED | Requirements(
    limits={"interference.share": "%"},
    optional_limits={"interference.floor": "ppm"},
    interpretations={"interference_base": ("span-reading", "full-scale")},
)
_CFR = _SHARED | Requirements(limits={"interference.others_alone": "ppm"})

Gases = Readings[InterferenceStep]
Span = MeasuredPoint[InterferenceStep] | None


def evaluate_r49(sheet: InterferenceSheet, gases: Gases, limits: LimitSet) -> Outcome:
    """Add up the effects of the exhaust's other gases (UN R49 Annex 4, 9.3.9 and A.9.2).

    The effect of a gas, in ppm, is its reading. If it also contains the measured gas, the
    `expected_reading` of that is subtracted. A single species is scaled down by expected / used.
    Water is also scaled up, for CO by NDIR. A mixture is scaled only for NDUV, by its hydrocarbons.
    The combined interference is the signed sum, with each species counted once.
    If there is a zero step, its reading is subtracted from each other step, and added to the sum.
    Criteria for its magnitude:
      FTIR and QCL-IR (9.3.9.5.1.5, 9.3.9.6.1.5): under 2 % of the span reading, or 2 ppm if larger.
      H2O (A.9.2.1.3.1, A.9.2.2.3.1): at most 400 ppm; on an FTIR, also for CO2 alone.
      CO by NDIR (9.3.9.1, read in a related regulation): at most 2 % of the mean expected in a
      test. For a portable analyser, 50 ppm if larger.
      NOx by NDUV (9.3.9.3, recalled): at most 2 % of that mean.
    Invalid if an expected species was not tested, or only below its level; if a span step is
    needed and missing; or if compensation was off, or an FTIR took no new background.
    """
    of_span = limits.find("interference.share")
    outcome = Outcome()
    span = _add_span(outcome, sheet, gases, limits, is_required=of_span is not None)
    if limits.find("interference.of_mean"):
        limit = _add_limit_of_mean(outcome, sheet, sheet.expected_mean, limits)
        limit = with_floor(outcome, limit, limits)
    elif of_span and limits.find("interference.combined"):
        limit = _add_limit_of_span(outcome, sheet, span, limits)
    else:
        limit = _fixed_limit(limits)
    effects = _effects(sheet, gases, span, limits)
    counted_effects = _add_combined(outcome, sheet, gases, effects, limit, limits)
    _add_co2_alone(outcome, sheet, gases, effects, limits)
    outcome.findings += _check_required_species(sheet, limits)
    outcome.findings += check_declarable(sheet)
    outcome.findings += _check_settings(sheet)
    report(outcome, sheet, gases, effects, counted_effects, limit, limits)
    return outcome


def evaluate_cfr(sheet: InterferenceSheet, gases: Gases, limits: LimitSet) -> Outcome:
    """Add up the effects of the exhaust's other gases (40 CFR 1065.350 to 1065.377).

    Effects, scaling and the sum are as in `evaluate_r49`, but .350 and .357 do not scale.
    Criteria for the magnitude:
      CO2 by NDIR (.350), N2O (.375) and NH3 (.377): a fixed limit in ppm for the sum.
      CO by NDIR (.355), CH4 by FTIR (.366) and NOx by NDUV (.372): 2 % of the mean expected at
      the emission standard. .372 scales by the mean HC at the standard, if the sheet gives it.
      H2O by FTIR (.357 and .257): 400 ppm for CO2 alone, and for each other gas alone.
    The conditions are those of `evaluate_r49`. The species that the section names are required.
    """
    outcome = Outcome()
    span = _add_span(outcome, sheet, gases, limits, is_required=False)
    if limits.find("interference.of_mean"):
        means = sheet.standard_mean or sheet.expected_mean
        limit = _add_limit_of_mean(outcome, sheet, means, limits)
    else:
        limit = _fixed_limit(limits)
    effects = at_the_standard(outcome, sheet, _effects(sheet, gases, span, limits), limits)
    counted_effects = _add_combined(outcome, sheet, gases, effects, limit, limits)
    _add_co2_alone(outcome, sheet, gases, effects, limits)
    _add_others_alone(outcome, sheet, gases, effects, limits)
    outcome.findings += _check_required_species(sheet, limits)
    outcome.findings += _check_settings(sheet)
    report(outcome, sheet, gases, effects, counted_effects, limit, limits)
    return outcome


def _add_span(
    outcome: Outcome, sheet: InterferenceSheet, gases: Gases, limits: LimitSet, *, is_required: bool
) -> Span:
    """Gives the span step with the lowest reading, which makes the limit strictest."""
    spans = gases.on_gas("span")
    for point in [*gases.on_gas("zero"), *spans]:
        outcome.findings += check_zero_or_span(point, sheet, limits)
    has_target = any(point.step.target for point in gases.points)
    if not spans and (has_target or is_required):
        cause = f"No step reads a span gas of {sheet.component}."
        outcome.findings.append(invalid(cause, "Add a span step.", code="step.gas-missing"))
    span = min((p for p in spans if p.reading > 0), key=lambda p: p.reading, default=None)
    if span is None:
        return None
    if has_target and not span.step.level:
        raise InputError(
            "A step has a target, which needs the reference of this span gas.",
            "Give reference.",
            code="step.reference-missing",
            step=span.number,
            key="reference",
        )
    outcome.add_figure("span_reading", "Span reading", span.reading, "ppm")
    return span


def _fixed_limit(limits: LimitSet) -> Limit | None:
    """None if only single gases are limited. Refuses a channel that has no limit at all."""
    if limits.find("interference.co2_alone"):
        return limits.find("interference.combined")
    return limits["interference.combined"]


def _add_limit_of_mean(
    outcome: Outcome, sheet: InterferenceSheet, means: Mapping[str, float] | None, limits: LimitSet
) -> Limit | None:
    percent, mean = limits["interference.of_mean"], sheet.for_component(means)
    if not mean or mean > sheet.full_scale:
        outcome.findings.append(
            invalid(
                f"The limit of {percent.source} is a percentage of the mean {sheet.component} "
                "concentration, which is missing or above full scale.",
                "Give expected_mean, or standard_mean under 40 CFR 1065, within the range.",
                code="interference.mean-missing",
                key="expected_mean",
            )
        )
        return None
    outcome.conditions["Limit"] = f"{format_number(percent.number)} % of {concentration_text(mean)}"
    return percent.up_to(percent.number * mean / 100, "ppm")


def _add_limit_of_span(
    outcome: Outcome, sheet: InterferenceSheet, span: Span, limits: LimitSet
) -> Limit | None:
    percent, floor = limits["interference.share"], limits["interference.combined"]
    if limits.interpretation("interference_base") == "span-reading":
        base, words = span.reading if span else None, "the span reading"
    else:
        base, words = sheet.full_scale, "full scale"
    outcome.conditions["Limit"] = (
        f"{format_number(percent.number)} % of {words} or {format_number(floor.number)} ppm, "
        "whichever is larger"
    )
    if base is None:
        return None
    bound = percent.number * base / 100
    return percent.up_to(bound, "ppm") if bound > floor.number else floor


def _zero_offset(gases: Gases) -> float:
    """The mean reading of the zero steps, or 0 if there are none."""
    return fmean([point.reading for point in gases.on_gas("zero")] or [0.0])


def _effects(sheet: InterferenceSheet, gases: Gases, span: Span, limits: LimitSet) -> list[Effect]:
    effects, zero = [], _zero_offset(gases)
    for point in gases.on_gas("interferent"):
        species, target, own_reading = point.step.species, point.step.target, 0.0
        if target:
            own_reading = (
                expected_reading(target, span.reading - zero, span.reference) if span else math.nan
            )
        factor = _scaling(species, sheet, limits)
        effects.append(
            Effect(point.number, species, factor, (point.reading - zero - own_reading) * factor)
        )
    return effects


def _scaling(species: dict[str, float], sheet: InterferenceSheet, limits: LimitSet) -> float:
    """A single species is scaled down. Water is also scaled up, if the rules allow less of it.

    A mixture is scaled only if the rules name the species that determines the factor.
    """
    fixed_factor = limits.find("interference.fixed_scaling")
    if fixed_factor:
        return fixed_factor.number
    leading = limits.find("interference.scaled_by")
    named = [gas for gas in species if len(species) == 1 or (leading and gas in leading.one_of)]
    if not named:
        return 1.0
    gas = named[0]
    factor = scaling_factor(sheet.expected_interferents.get(gas, species[gas]), species[gas])
    return factor if gas == "H2O" and _allows_less_water(species, limits) else min(1.0, factor)


def _allows_less_water(species: dict[str, float], limits: LimitSet) -> bool:
    """Whether the rules accept the water of this gas even below the expected level."""
    least = None
    if species.keys() == {"H2O"}:
        least = limits.find("interference.water_alone")
    elif species.keys() == {"H2O", "CO2"}:
        least = limits.find("interference.bubbled")
    return least is not None and least.accepts(species["H2O"])


def _add_combined(
    outcome: Outcome,
    sheet: InterferenceSheet,
    gases: Gases,
    effects: list[Effect],
    limit: Limit | None,
    limits: LimitSet,
) -> list[Effect] | None:
    """Gives the effects that make up the sum, or None if there is no sum."""
    expected, zero = sheet.expected_interferents, _zero_offset(gases)
    outcome.findings += _check_levels(effects, expected, limits)
    chosen = None
    if effects and all(math.isfinite(effect.ppm) for effect in effects):
        tested = {gas for effect in effects for gas in effect.species if gas in expected}
        strong = [
            effect
            for effect in effects
            if all(_is_strong_enough(gas, effect, expected, limits) for gas in effect.species)
        ]
        if _worst_sum(strong, tested, zero) is None and gases.is_valid and outcome.is_valid:
            outcome.findings.append(
                invalid(
                    "No set of the tested gases contains each expected species once and at its "
                    "level.",
                    "Test the species one by one, or all in one mixture.",
                    code="interference.no-valid-combination",
                )
            )
        chosen = _only_if_worse(_worst_sum(effects, tested, zero), zero, limits)
    combined = math.nan if chosen is None else _sum(chosen, zero)
    if gases.on_gas("zero"):
        outcome.add_figure("zero_offset", "Zero offset", zero, "ppm")
    outcome.add_figure("combined", "Combined interference", combined, "ppm")
    if limit:
        outcome.add_figure("limit", "Limit", limit.number, "ppm")
        outcome.add_criterion(
            "combined", "Combined interference", combined, limit, either_sign=True
        )
    return chosen


def _sum(effects: Iterable[Effect], zero: float) -> float:
    return combined_interference((effect.ppm for effect in effects), zero)


def _worst_sum(effects: list[Effect], needed: set[str], zero: float) -> list[Effect] | None:
    species, values = [one.species.keys() for one in effects], [one.ppm for one in effects]
    indexes = worst_combination(species, values, needed, zero)
    return None if indexes is None else [effects[index] for index in indexes]


def _only_if_worse(
    chosen: list[Effect] | None, zero: float, limits: LimitSet
) -> list[Effect] | None:
    """If the clause names its species, other gases count only if they make the sum worse."""
    named = limits.find("interference.species")
    if not chosen or not named:
        return chosen
    of_clause = [effect for effect in chosen if effect.species.keys() & named.one_of]
    return max(chosen, of_clause, key=lambda effects: abs(_sum(effects, zero)))


def _add_co2_alone(
    outcome: Outcome,
    sheet: InterferenceSheet,
    gases: Gases,
    effects: list[Effect],
    limits: LimitSet,
) -> None:
    limit = limits.find("interference.co2_alone")
    if limit is None:
        return
    if not is_hydrogen_only(sheet.fuels) and all("CO2" not in one.species for one in effects):
        cause = f"CO2 was not tested; {limit.source} requires it unless the only fuel is hydrogen."
        outcome.findings.append(invalid(cause, "Add a step for CO2.", code="interference.no-co2"))
    alone = [_sum([one], _zero_offset(gases)) for one in effects if one.species.keys() == {"CO2"}]
    if alone:
        worst = max(alone, key=abs)
        outcome.add_criterion("co2_alone", "CO2 alone", worst, limit, either_sign=True)


def _add_others_alone(
    outcome: Outcome,
    sheet: InterferenceSheet,
    gases: Gases,
    effects: list[Effect],
    limits: LimitSet,
) -> None:
    """If each gas is limited and not their sum, no gas may be hidden in a mixture."""
    limit = limits.find("interference.others_alone")
    if limit is None:
        return
    enough = limits["interference.level"]
    for gas, level in sheet.expected_interferents.items():
        alone = [effect.species[gas] for effect in effects if effect.species.keys() == {gas}]
        is_tested = any(enough.accepts(100 * ppm / level) for ppm in alone)
        if not is_tested and gases.is_valid and outcome.is_valid:
            outcome.findings.append(
                invalid(
                    f"{gas} was not tested alone; {limit.source} limits each gas separately.",
                    f"Add a step with only {gas}, at the expected level.",
                    code="interference.not-tested-alone",
                )
            )
    others = [_sum([one], _zero_offset(gases)) for one in effects if one.species.keys() != {"CO2"}]
    if others:
        worst = max(others, key=abs)
        outcome.add_criterion("others_alone", "Worst other gas", worst, limit, either_sign=True)


def _is_strong_enough(
    gas: str, effect: Effect, expected: Mapping[str, float], limits: LimitSet
) -> bool:
    used = effect.species[gas]
    if limits["interference.level"].accepts(100 * used / expected.get(gas, used)):
        return True
    return gas == "H2O" and _allows_less_water(effect.species, limits)


def _check_levels(
    effects: list[Effect], expected: Mapping[str, float], limits: LimitSet
) -> Iterator[Finding]:
    """Each expected species was tested, at its expected level or above."""
    enough = limits["interference.level"]
    if not effects:
        remedy = "Add a step for each expected gas."
        yield invalid("No interferent was tested.", remedy, code="interference.no-interferent")
    for gas, level in expected.items():
        with_gas = [effect for effect in effects if gas in effect.species]
        if not with_gas:
            cause = f"{gas} is expected in a test, but was not tested."
            yield invalid(cause, f"Add a step for {gas}.", code="interference.not-tested")
            continue
        highest = max(effect.species[gas] for effect in with_gas)
        if not any(_is_strong_enough(gas, effect, expected, limits) for effect in with_gas):
            digits = digits_to_distinguish(highest / level, [1]) + 1
            yield invalid(
                f"{gas} was tested at {concentration_text(highest, digits)}; {enough.source} "
                f"requires the expected {concentration_text(level, digits)}.",
                "Use a gas with a higher concentration.",
                code="interference.too-weak",
            )
        elif not enough.accepts(100 * highest / level):
            yield remark(
                f"{gas} was tested at {concentration_text(highest, 3)}, below the expected level, "
                "as the rules allow. Its effect is scaled up if it is alone, but not in a mixture.",
                "Test at the expected level if the result is near the limit.",
                code="interference.weaker-allowed",
            )


def _check_settings(sheet: InterferenceSheet) -> Iterator[Finding]:
    """The analyser must run as it does in an emission test."""
    if sheet.compensation_active is False:
        yield invalid(
            "Compensation was not active, so the analyser did not run as in an emission test.",
            "Switch it on, and repeat the run.",
            code="analyser.compensation-off",
            key="compensation_active",
        )
    if sheet.technology == "FTIR" and sheet.new_background is False:
        yield invalid(
            "No new background was taken, so the analyser did not run as in an emission test.",
            "Take a new background spectrum, and repeat the run.",
            code="interference.no-new-background",
            key="new_background",
        )


def _check_required_species(sheet: InterferenceSheet, limits: LimitSet) -> Iterator[Finding]:
    named = limits.find("interference.species") or limits.find("interference.among_species")
    if named is None:
        return
    exempt = {"CO2", "THC"} if is_hydrogen_only(sheet.fuels) else set()
    missing = [gas for gas in named.one_of if gas not in {*sheet.expected_interferents, *exempt}]
    if missing:
        yield invalid(
            f"The expected levels leave out {listed(missing)}, which {named.source} requires.",
            "Add each to expected, and test it.",
            code="interference.required-species",
            key="expected",
        )


PROCEDURE = Procedure(
    name="interference",
    title="Interference",
    summary="The cross-sensitivity to each other gas of the exhaust is measured and added up.",
    sheet=InterferenceSheet,
    gather=read_gases,
    methods={"combined": Method(evaluate_r49, _R49), "by-section": Method(evaluate_cfr, _CFR)},
    guide=guide,
    usual_keys=("log", "fuels", "compensation_active", "new_background", "evaluation_method"),
    example='[[step]]\ngas = "zero"\nfrom = ""\nto = ""\n\n'
    '[[step]]\ngas = "span"\nreference = ""\nfrom = ""\nto = ""\n\n'
    '[[step]]\ngas = "interferent"\ncontains = { CO2 = "" }\nfrom = ""\nto = ""',
)
