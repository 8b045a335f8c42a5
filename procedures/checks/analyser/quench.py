"""Quench of a CLD by CO2 and water: UN R49 Annex 4, 9.3.9.2, and 40 CFR 1065.370 and .675."""

import math
from collections.abc import Iterator, Mapping, Sequence

from calib.efficiencies import co2_quench, scaled_co2_quench, water_quench
from calib.messages import Finding, invalid, remark
from calib.units import concentration_text
from procedures.checks.analyser.quench_guide import guide_cfr, guide_r49
from procedures.checks.analyser.quench_sheet import (
    QUENCHING_GASES,
    QuenchSheet,
    QuenchStep,
    steps_for_cfr,
    steps_for_r49,
)
from procedures.evaluation.expected_levels import check_expected, is_hydrogen_only, mixture_text
from procedures.evaluation.named_steps import (
    NAMED_STEP_REQUIREMENTS,
    by_gas,
    check_complete,
    reading_of,
    table_of_readings,
)
from procedures.evaluation.outcome import Outcome, UncertaintyComponent
from procedures.evaluation.validity import (
    check_span_gas,
    require,
)
from procedures.evidence.points import MeasuredPoint
from procedures.evidence.readings import Readings, read_steps
from procedures.procedure import Method, Procedure, by_method
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.steps import example_steps

_REQUIRES = NAMED_STEP_REQUIREMENTS | Requirements(
    limits={
        "quench.combined": "%",
        "quench.blend": "% of co2_span",
        "quench.co2": "% of expected",
        "quench.water": "% of expected",
        "quench.exhaust": "% of stoichiometric exhaust",
    }
)

Points = Mapping[str, MeasuredPoint[QuenchStep]]


def evaluate_r49(sheet: QuenchSheet, readings: Readings[QuenchStep], limits: LimitSet) -> Outcome:
    """The NO signal that CO2 and water take away (UN R49 Annex 4, 9.3.9.2).

    Criterion: `co2_quench` as measured + `water_quench` scaled to the expected water, in %.
    A loss of signal is positive. Water need not be tested behind a dryer.
    Invalid if a required step is missing, or if compensation was off. Also invalid, by
    non-regulatory guards, if the blend is not near 1:1, or the CO2 or the water is too weak.
    """
    points = by_gas(readings.points)
    required = steps_for_r49(sheet.expected["CO2"], sheet.fuels, sheet.dryer)
    # The formula compares readings, so it needs a reading of the blend's own NO gas.
    dry_reference = next((step.reference for step in sheet.step if step.gas == "dry"), None)
    if sheet.no_span not in (None, dry_reference):
        required.append("span")
    losses = {gas: math.nan for gas in required if gas in QUENCHING_GASES}
    if "co2" in points:
        assert sheet.co2_span
        fraction = points["co2"].step.quenching_gas / sheet.co2_span
        losses["co2"] = co2_quench(points["co2"].reading, _undiluted_reading(points), fraction)
    if "wet" in points:
        losses["wet"] = _water_loss(points, sheet.expected["H2O"])
    outcome = _outcome(sheet, readings, required, losses, limits, sign=1)
    outcome.conditions["Sign"] = "a loss of signal is positive"
    return outcome


def evaluate_cfr(sheet: QuenchSheet, readings: Readings[QuenchStep], limits: LimitSet) -> Outcome:
    """The NO signal that CO2 and water take away (40 CFR 1065.370 and 1065.675).

    Criterion: `scaled_co2_quench` + `water_quench`, each scaled to its expected level, in %.
    A loss of signal is negative. Behind a dryer, the water is not scaled (1065.370(e)(5)).
    The conditions are those of `evaluate_r49`, but water must always be tested. Behind a dryer,
    the run is invalid if the wet gas has less water than is expected at the dryer's outlet.
    """
    points = by_gas(readings.points)
    required = steps_for_cfr(sheet.expected["CO2"], sheet.fuels)
    losses = {gas: math.nan for gas in required if gas in QUENCHING_GASES}
    uncertainty = None
    if "co2" in points:
        assert sheet.co2_span
        undiluted, blend = _undiluted_reading(points), points["co2"]
        if sheet.no_span and "span" not in points:
            undiluted, uncertainty = sheet.no_span, [UncertaintyComponent("The NO cylinder", None)]
        losses["co2"] = scaled_co2_quench(
            blend.reading,
            undiluted,
            blend.step.quenching_gas,
            sheet.co2_span,
            sheet.expected["CO2"],
        )
    if "wet" in points:
        expected_water = sheet.expected["H2O"]
        if expected_water and sheet.dryer != "none":
            expected_water = points["wet"].step.quenching_gas
        losses["wet"] = _water_loss(points, expected_water)
    outcome = _outcome(sheet, readings, required, losses, limits, sign=-1, uncertainty=uncertainty)
    outcome.conditions["Sign"] = "a loss of signal is negative"
    return outcome


def _undiluted_reading(points: Points) -> float:
    return reading_of(points, "span" if "span" in points else "dry")


def _water_loss(points: Points, expected_ppm: float) -> float:
    if not expected_ppm:
        return math.nan
    wet = points["wet"]
    water, expected = wet.step.quenching_gas / 1e6, expected_ppm / 1e6
    return water_quench(wet.reading, reading_of(points, "dry"), water, expected)


def _outcome(
    sheet: QuenchSheet,
    readings: Readings[QuenchStep],
    required: Sequence[str],
    losses: Mapping[str, float],
    limits: LimitSet,
    *,
    sign: int,
    uncertainty: Sequence[UncertaintyComponent] | None = None,
) -> Outcome:
    """`losses` are in per cent, by the gas of their step. `sign` is that with which they print."""
    limit, points = limits["quench.combined"], by_gas(readings.points)
    outcome = Outcome(tables=[table_of_readings(sheet, readings)])
    outcome.findings += check_complete(points, required)
    outcome.findings += _check_conditions(sheet, points, limits)
    for gas, loss in losses.items():
        name = QUENCHING_GASES[gas]
        outcome.add_figure(f"{name.lower()}_quench", f"{name} quench", sign * loss, "%")
    combined = sign * sum(losses.values())
    outcome.add_criterion(
        "combined", "Combined quench", combined, limit, either_sign=True, uncertainty=uncertainty
    )
    if limit.accepts(abs(combined)) and not limit.accepts(sum(map(abs, losses.values()))):
        outcome.findings.append(
            remark(
                "The sum is within its limit only because its two terms cancel.",
                "Check the gases and any compensation, because a quench is normally a loss.",
                code="quench.terms-cancel",
            )
        )
    if "co2" in points and sheet.co2_span:
        outcome.conditions["CO2 cylinder"] = concentration_text(sheet.co2_span)
    outcome.conditions["Expected in a test"] = mixture_text(sheet.expected, ", ")
    outcome.conditions["Dryer"] = sheet.dryer
    return outcome


def _check_conditions(sheet: QuenchSheet, points: Points, limits: LimitSet) -> Iterator[Finding]:
    for gas in ("dry", "span"):
        if gas in points:
            point = points[gas]
            yield from check_span_gas(point.number, point.reading, point.step.level, sheet, limits)
    if "co2" in points:
        yield from _check_co2(sheet, points, limits)
    if "wet" in points:
        yield from _check_water(sheet, points["wet"], limits)
    if sheet.compensation_active is False:
        yield invalid(
            "Compensation was not active, so the analyser did not run as in an emission test.",
            "Switch it on, and repeat the run.",
            code="analyser.compensation-off",
            key="compensation_active",
        )
    exempt = [] if sheet.dryer == "none" else ["H2O"]
    yield from check_expected(sheet.expected, sheet.fuels, exempt, limits["quench.exhaust"])


def _check_co2(sheet: QuenchSheet, points: Points, limits: LimitSet) -> Iterator[Finding]:
    assert sheet.co2_span
    blend, expected = points["co2"], sheet.expected["CO2"]
    if sheet.no_span and "span" in points:
        span = points["span"]
        yield from check_span_gas(span.number, span.reading, sheet.no_span, sheet, limits)
    yield from require(
        limits["quench.blend"],
        100 * (blend.step.quenching_gas / sheet.co2_span),
        "The CO2 in the blend is",
        "Blend the two gases about 1:1.",
        code="quench.blend-ratio",
        step=blend.number,
    )
    if expected:
        yield from require(
            limits["quench.co2"],
            100 * sheet.co2_span / expected,
            "The CO2 in the cylinder is",
            "Use a gas with a higher concentration.",
            code="quench.co2-too-weak",
            key="co2_span",
        )
    elif not is_hydrogen_only(sheet.fuels):
        yield invalid(
            "No CO2 is expected, but hydrogen is not the only fuel.",
            "Give the expected CO2.",
            code="quench.no-co2-expected",
            key="expected",
        )


def _check_water(
    sheet: QuenchSheet, wet: MeasuredPoint[QuenchStep], limits: LimitSet
) -> Iterator[Finding]:
    if not sheet.expected["H2O"]:
        yield invalid(
            "No water is expected, but every exhaust contains water.",
            "Give the expected H2O.",
            code="quench.no-water-expected",
            key="expected",
        )
        return
    yield from require(
        limits["quench.water"],
        100 * wet.step.quenching_gas / sheet.expected["H2O"],
        "The water in the wet gas is",
        "Humidify the gas more.",
        code="quench.water-too-weak",
        step=wet.number,
    )


PROCEDURE = Procedure(
    name="quench",
    title="CLD quench",
    summary="The loss of a CLD's NO signal by CO2 and by water is measured, and the two are added.",
    sheet=QuenchSheet,
    gather=read_steps,
    methods={
        "co2-as-measured": Method(evaluate_r49, _REQUIRES),
        "scaled": Method(evaluate_cfr, _REQUIRES),
    },
    guide=by_method({"co2-as-measured": guide_r49, "scaled": guide_cfr}),
    usual_keys=("log", "fuels", "co2_span"),
    example="\n".join(
        [
            example_steps(["dry"]),
            example_steps(["co2"], "contains").replace('""', '{ CO2 = "" }', 1),
            example_steps(["wet"], "dew_point", "pressure"),
        ]
    ),
)
