"""Zero and span drift over a test: UN R49 Annex 4, 7.8.4 and A.9.3.4, and 40 CFR 1065.550."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

import numpy as np

from calib.decimals import compare, format_against, format_number
from calib.emissions.corrections import drift_corrected
from calib.messages import Finding, invalid, remark
from calib.performance import drift, drift_effect
from calib.units import concentration_text, duration_text
from procedures.checks.analyser.drift_evidence import (
    DriftReadings,
    DriftSheet,
    DriftStep,
    Exemption,
    read_drift,
)
from procedures.checks.analyser.drift_guide import guide_cfr, guide_r49
from procedures.display import Scale
from procedures.evaluation.outcome import Comparison, Outcome
from procedures.evaluation.validity import (
    GAS_REQUIREMENTS,
    check_zero_or_span,
)
from procedures.evidence.points import MeasuredPoint
from procedures.evidence.readings import READING_REQUIREMENTS
from procedures.procedure import Method, Procedure, by_method
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements

GASES = ("zero", "span")
_SHARED = (
    READING_REQUIREMENTS
    | GAS_REQUIREMENTS
    | Requirements(limits={"drift.delay": "min", "drift.shortest": "min", "drift.short": "min"})
)
_R49 = _SHARED | Requirements(
    limits={"drift.drift": "% FS"}, optional_limits={"drift.exemption": "× test"}
)
_CFR = _SHARED | Requirements(
    limits={"drift.effect": "%", "drift.peak": "% FS", "drift.no_standard": ""}
)

Pair = tuple[MeasuredPoint[DriftStep], MeasuredPoint[DriftStep]]
"""Readings of the same gas, before and after the test."""


def evaluate_r49(sheet: DriftSheet, readings: DriftReadings, limits: LimitSet) -> Outcome:
    """Compare the readings before and after a test (UN R49 Annex 4, 7.8.4 and A.9.3.4.1).

    Criteria, for zero gas and for span gas: (after - before) / full scale, in %. With several
    readings, the largest difference counts. Its magnitude must be under 1 % (7.8.4, recalled), or
    2 % for H2O, NH3 and portable analysers.
    Invalid if one of the four readings is missing or on the wrong side of the test's end, or if an
    "after" step ends over 30 min after it. Also invalid, by non-regulatory guards, if a "before"
    reading does not fit its gas, if the gas was changed, or if the readings are under 1 min apart.
    """
    if sheet.exemption:
        return _evaluate_exemption(sheet, sheet.exemption, limits)
    limit, outcome = limits["drift.drift"], Outcome()
    outcome.findings += _check_steps(sheet, readings, limits, required=("before", "after"))
    for gas in GASES:
        value = _largest_drift(sheet, readings, gas)
        outcome.add_criterion(
            f"{gas}_drift", f"{gas.title()} drift", value, limit, either_sign=True
        )
    _add_interval(outcome, readings, limits)
    failed = readings.is_valid and outcome.is_valid and not outcome.all_criteria_pass
    if failed and sheet.component != "H2O":
        outcome.findings.append(
            remark(
                f"With this drift, the emission test is not valid as measured ({limit.clause}).",
                "Correct the emission test for drift, or void it.",
                code="drift.correction-needed",
            )
        )
    _show_readings(outcome, sheet, readings)
    return outcome


def evaluate_cfr(sheet: DriftSheet, readings: DriftReadings, limits: LimitSet) -> Outcome:
    """The effect of drift on the result of a test (40 CFR 1065.550, corrected as in 1065.672).

    The correction is linear, so it changes a mass as it changes the flow-weighted mean.
    Criteria: (corrected mean - mean) / max(|mean|, mean at the standard), within ±4 %; and the
    highest reading of the test, below full scale. With several readings, the least favourable
    counts, which is stricter than the last before and the first after of 1065.672(d).
    The conditions are those of `evaluate_r49`, except that a reference can replace a missing
    "before" reading. Also invalid without test_mean, test_peak and the span gas's reference.
    """
    if sheet.exemption:
        return _no_exemption(sheet)
    limit, outcome = limits["drift.effect"], Outcome()
    outcome.findings += _check_steps(sheet, readings, limits, required=("after",))
    for gas in GASES:
        value = _largest_drift(sheet, readings, gas)
        outcome.add_figure(f"{gas}_drift", f"{gas.title()} drift", value, "% FS")
    _add_interval(outcome, readings, limits)
    _show_readings(outcome, sheet, readings)

    mean, peak, span = sheet.test_mean, sheet.test_peak, _reference(readings, "span")
    standard, remarks = _mean_at_standard(sheet, limits)
    outcome.findings += remarks
    if mean is None or peak is None or not span or mean > peak:
        outcome.findings.append(
            invalid(
                f"The limit of {limit.source} applies to the effect of drift on the test's "
                "result, which cannot be calculated.",
                "Give test_mean, a test_peak that is not lower, and the span steps' reference.",
                code="drift.test-values-missing",
            )
        )
        return outcome
    correction = _largest_correction(mean, readings)
    outcome.add_figure("corrected", "Mean, corrected for drift", mean + correction, "ppm")
    effect = drift_effect(correction, mean, standard)
    outcome.add_criterion("effect", "Effect on the result", effect, limit, either_sign=True)
    # The limit applies to the reading itself, not to the true value, so it has no uncertainty.
    outcome.add_criterion(
        "peak", "Peak of the test", sheet.percent_fs(peak), limits["drift.peak"], uncertainty=()
    )
    outcome.findings += _remarks_on_effect(sheet, readings, limit)
    outcome.conditions["The test"] = f"a mean of {concentration_text(mean)}, typed in"
    if standard:
        outcome.conditions["The test"] += f"; {concentration_text(standard)} at the standard"
    return outcome


def _evaluate_exemption(sheet: DriftSheet, exemption: Exemption, limits: LimitSet) -> Outcome:
    """UN R49 Annex 4, A.9.3.4.2: the specified drift is within the limit, for longer than a test.

    Both must apply, because a small drift over a time shorter than the test proves nothing.
    """
    longer = limits.find("drift.exemption")
    if longer is None:
        return _no_exemption(sheet)
    limit, outcome = limits["drift.drift"], Outcome(measured=False, has_uncertainty=False)
    # A specification of "less than 2 %" meets a limit of "less than 2 %".
    inclusive = limit.model_copy(update={"at_most": limit.number, "below": None})
    for gas, specified in zip(GASES, (exemption.zero_drift, exemption.span_drift), strict=True):
        percent = sheet.percent_fs(specified.at(0, sheet.full_scale))
        name, label = f"declared_{gas}_drift", f"Specified {gas} drift"
        own = inclusive if specified.strict else limit
        outcome.criteria.append(Comparison(name, label, percent, own))
    ratio = exemption.interval / exemption.test_duration
    outcome.criteria.append(Comparison("interval", "Specified interval", ratio, longer))
    outcome.conditions["Specified interval"] = duration_text(exemption.interval)
    outcome.conditions["Test duration"] = duration_text(exemption.test_duration)
    if compare(ratio, 1) > 0 and outcome.all_criteria_pass:
        finding = remark(
            f"Drift was not measured; {longer.source} allows the manufacturer's specification "
            "instead.",
            "Keep that specification with the report.",
            code="drift.exempt",
        )
    else:
        finding = invalid(
            f"The specification does not meet {longer.source}.",
            "Measure the drift.",
            code="drift.exemption-not-met",
            key="exemption",
        )
    outcome.findings.append(finding)
    return outcome


def _no_exemption(sheet: DriftSheet) -> Outcome:
    finding = invalid(
        f"No clause exempts {sheet.component} from the drift check.",
        "Measure the drift.",
        code="drift.no-exemption",
        key="exemption",
    )
    return Outcome(measured=False, has_uncertainty=False, findings=[finding])


def _pairs(readings: DriftReadings, gas: str) -> list[Pair]:
    pairs = product(readings.taken(gas, "before"), readings.taken(gas, "after"))
    return [
        (before, after) for before, after in pairs if math.isfinite(after.reading - before.reading)
    ]


def _largest_drift(sheet: DriftSheet, readings: DriftReadings, gas: str) -> float:
    drifts = (
        drift(before.reading, after.reading, sheet.full_scale)
        for before, after in _pairs(readings, gas)
    )
    return max(drifts, key=abs, default=math.nan)


def _reference(readings: DriftReadings, gas: str) -> float:
    """The first that the steps on this gas give, or else 0."""
    return next((point.reference for point in readings.on_gas(gas) if point.step.level), 0.0)


def _largest_correction(mean: float, readings: DriftReadings) -> float:
    """Corrected minus uncorrected mean in ppm, for the least favourable of several readings."""

    def pairs(gas: str) -> Iterable[tuple[float, float]]:
        before = [point.reading for point in readings.taken(gas, "before")]
        after = [point.reading for point in readings.taken(gas, "after")]
        return product(before or [_reference(readings, gas)], after or [math.nan])

    references = (_reference(readings, "zero"), _reference(readings, "span"))
    corrections = (
        drift_corrected(np.float64(mean), references, zeros, spans) - mean
        for zeros, spans in product(pairs("zero"), pairs("span"))
    )
    return max(corrections, key=abs)


def _mean_at_standard(sheet: DriftSheet, limits: LimitSet) -> tuple[float, list[Finding]]:
    """As far as it may widen the limit; 0 if it may not."""
    standard, excluded = sheet.for_component(sheet.standard_mean), limits["drift.no_standard"]
    if standard and sheet.component in excluded.one_of:
        finding = remark(
            f"standard_mean is not used; {excluded.source} compares the drift of "
            f"{sheet.component} only with its own result.",
            "Remove standard_mean.",
            code="drift.standard-not-used",
            key="standard_mean",
        )
        return 0.0, [finding]
    if standard and standard > sheet.full_scale:
        finding = remark(
            "standard_mean is above the range, so full scale is used in its place.",
            "Check standard_mean and its unit.",
            code="drift.standard-above-range",
            key="standard_mean",
        )
        return sheet.full_scale, [finding]
    return standard or 0.0, []


def _remarks_on_effect(
    sheet: DriftSheet, readings: DriftReadings, limit: Limit
) -> Iterator[Finding]:
    for gas in GASES:
        if not readings.taken(gas, "before"):
            yield remark(
                f"No {gas} gas was read before the test, so its reference is used instead.",
                "Add that reading if it was recorded.",
                code="drift.reference-for-before",
            )
    if sheet.component in ("THC", "CH4"):
        yield remark(
            f"This does not verify the drift of NMHC; {limit.source} limits that separately.",
            "Check the drift on the NMHC result.",
            code="drift.nmhc-not-verified",
        )


def _check_steps(
    sheet: DriftSheet, readings: DriftReadings, limits: LimitSet, required: Sequence[str]
) -> Iterator[Finding]:
    wrong_gas = {p.number: list(check_zero_or_span(p, sheet, limits)) for p in readings.points}
    for point in readings.points:
        # If the same gas read correctly before the test, a reading that is far off is drift.
        before = readings.taken(point.step.gas, "before")
        is_drift = (
            point.step.when == "after" and before and not any(wrong_gas[p.number] for p in before)
        )
        if not is_drift:
            yield from wrong_gas[point.number]
        yield from _check_timing(point, readings, limits["drift.delay"])
    for gas in GASES:
        for when in required:
            if not readings.taken(gas, when):
                yield invalid(
                    f"No step reads {gas} gas {when} the test.",
                    "Add that step.",
                    code="step.gas-missing",
                )
        yield from _check_same_gas(sheet, gas, _pairs(readings, gas))


def _check_timing(
    point: MeasuredPoint[DriftStep], readings: DriftReadings, delay: Limit
) -> Iterator[Finding]:
    (start, end), when = readings.times[point.number], point.step.when
    is_on_wrong_side = round(end, 6) > 0 if when == "before" else round(start, 6) < 0
    if is_on_wrong_side:
        yield invalid(
            f'The step is marked "{when}", but was not measured {when} test_end.',
            "Check the times.",
            code="drift.wrong-side-of-test",
            step=point.number,
        )
    elif when == "after" and not delay.accepts(end / 60):
        yield invalid(
            f"The step ends {format_against(end / 60, delay.number)} min after the test; "
            f"{delay.source} allows {format_number(delay.number)} min.",
            "Read zero and span gas sooner.",
            code="drift.too-late",
            step=point.number,
        )


def _check_same_gas(sheet: DriftSheet, gas: str, pairs: Sequence[Pair]) -> Iterator[Finding]:
    default = sheet.zero_gas if gas == "zero" else sheet.cylinder

    def cylinder(point: MeasuredPoint[DriftStep]) -> str:
        return (point.step.cylinder or default or "").casefold()

    if any(abs(a.reference - b.reference) > 0.001 * sheet.full_scale for a, b in pairs):
        yield invalid(
            f"The references of the {gas} gas before and after the test differ.",
            "Use the same gas.",
            code="drift.different-references",
        )
    elif any(cylinder(before) != cylinder(after) for before, after in pairs):
        yield invalid(
            f"The {gas} gas before and after the test came from different cylinders, whose "
            "difference could hide a drift.",
            "Use the same cylinder.",
            code="drift.different-cylinders",
        )


def _add_interval(outcome: Outcome, readings: DriftReadings, limits: LimitSet) -> None:
    """The time between before and after, for the gas for which it is shorter."""
    ends = {number: times.end for number, times in readings.times.items()}
    by_gas = [[ends[b.number] - ends[a.number] for a, b in _pairs(readings, gas)] for gas in GASES]
    if not all(by_gas):
        return
    seconds = min(map(max, by_gas))
    outcome.add_figure("interval", "Time between before and after", seconds, "s")
    if not (readings.is_valid and outcome.is_valid):
        return
    apart = f"The readings before and after are only {duration_text(seconds)} apart"
    if not limits["drift.shortest"].accepts(seconds / 60):
        cause = f"{apart}, so no test was run between them."
        outcome.findings.append(invalid(cause, "Check each step's time.", code="drift.no-test"))
    elif not limits["drift.short"].accepts(seconds / 60):
        cause = f"{apart}, which is shorter than an emission test."
        outcome.findings.append(
            remark(cause, "Measure over a whole test.", code="drift.short-test")
        )


def _show_readings(outcome: Outcome, sheet: DriftSheet, readings: DriftReadings) -> None:
    scale = Scale(sheet.full_scale)
    outcome.add_table(
        "Readings",
        ["Step", "Window", "Gas", "After the test's end (min)", scale.heading("Reading")],
        (
            [
                str(point.number),
                point.window_text,
                point.step.gas_name,
                f"{round(readings.times[point.number].end / 60, 1) + 0.0:+.1f}",
                scale.text(point.reading),
            ]
            for point in readings.points
        ),
    )


PROCEDURE = Procedure(
    name="drift",
    title="Zero and span drift",
    summary="Zero and span gas are read before a test, and again within 30 min of its end.",
    sheet=DriftSheet,
    gather=read_drift,
    methods={
        "of-full-scale": Method(evaluate_r49, _R49),
        "effect-on-result": Method(evaluate_cfr, _CFR),
    },
    guide=by_method({"of-full-scale": guide_r49, "effect-on-result": guide_cfr}),
    usual_keys=("log", "test_end"),
    example="\n".join(
        f'[[step]]\ngas = "{gas}"\nwhen = "{when}"\nfrom = ""\nto = ""\n'
        for when in ("before", "after")
        for gas in GASES
    ),
)
