"""Zero and span drift over a test: UN R49 Annex 4, 7.8.4 and A.9.3.4, and 40 CFR 1065.550."""

import math
from collections.abc import Callable
from datetime import datetime, time
from itertools import product
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from calib.decimals import compare, format_against, format_number
from calib.emissions.corrections import drift_corrected
from calib.errors import InputError
from calib.units import concentration_text, duration_text
from devices.config.fields import ANY_CASE, Duration, Reading, key
from devices.config.model import Model
from procedures.evaluation.display import Scale
from procedures.evidence.readings import Taken, take_readings
from procedures.evidence.windows import check_gas
from procedures.judgement import Judgement
from procedures.planning.plan import DraftStep, Question
from procedures.planning.planner import Part, Planner, Target
from procedures.planning.supply import MissingEquipment
from procedures.procedure import Procedure
from procedures.rules.limit import Limit
from procedures.sheets.channel import PLATEAUS, ChannelSheet, Step
from procedures.sheets.fields import Moment, PerGas
from procedures.sheets.tolerance import FixedTolerance

GASES = ("zero", "span")
_DAY = 86_400


class DriftStep(Step):
    gas: Annotated[Literal["zero", "span"], ANY_CASE] = key('"zero" or "span".', '"zero"')
    when: Annotated[Literal["before", "after"], ANY_CASE] = key(
        '"before" or "after" the test.', '"before"'
    )
    at: Moment | None = key("The time of a typed reading.", '"09:52:00"', None)

    @model_validator(mode="after")
    def _is_timed(self) -> Self:
        if (self.reading is None) != (self.at is None):
            raise InputError("a typed reading and its time go together. Give both reading and at.")
        return self

    @property
    def gas_name(self) -> str:
        return f"{self.gas}, {self.when}"


class Exemption(Model):
    zero_drift: FixedTolerance = key("", '"0.5 % FS"')
    span_drift: FixedTolerance = key("", '"1 % FS"')
    interval: Duration = key("", '"8 h"')
    test_duration: Duration = key("", '"30 min"')


class DriftSheet(ChannelSheet):
    for_other_rules: ClassVar[tuple[str, ...]] = ("test_mean", "test_peak", "standard_mean")

    test_end: Moment | None = key("When the emission test ended.", '"09:40:00"', None)
    exemption: Exemption | None = key(
        "For H2O, in place of test_end and steps: the maker's specification, which can excuse the "
        "measurement (A.9.3.4.2).",
        '{ zero_drift = "0.5 % FS", span_drift = "1 % FS", interval = "8 h", test_duration = "1 '
        'h" }',
        None,
    )
    test_mean: Reading | None = key(
        "For 40 CFR 1065: the test's flow-weighted mean, not corrected.", '"435 ppm"', None
    )
    test_peak: Reading | None = key("Likewise, its highest reading.", '"910 ppm"', None)
    standard_mean: PerGas | None = key(
        "Likewise, the mean that would just meet the emission standard.", '"500 ppm"', None
    )
    step: tuple[DriftStep, ...] = key(f"Zero and span, before and after. {PLATEAUS}", "", ())

    @model_validator(mode="after")
    def _is_measured_or_excused(self) -> Self:
        if bool(self.step) == bool(self.exemption):
            raise InputError("give either the four [[step]] tables or, for H2O, an exemption.")
        if self.step and self.test_end is None:
            raise InputError('test_end is not given. Write it like test_end = "09:40:00".')
        return self


def judge(sheet: DriftSheet, run: Judgement) -> None:
    if sheet.exemption:
        _judge_exemption(sheet, sheet.exemption, run)
        return
    taken = take_readings(sheet, sheet.step, run)
    since_end = _clock(sheet, taken, run)
    for point in taken:
        check_gas(point.number, point.step.gas, point.reading, point.step.level, sheet, run)
        _check_timing(point, *since_end(point), run)

    by_effect, intervals = run.limits.method("drift") == "effect-on-result", []
    limit = run.limits["drift.effect" if by_effect else "drift.drift"]
    for gas in GASES:
        before, after = (
            [point for point in taken if (point.step.gas, point.step.when) == (gas, when)]
            for when in ("before", "after")
        )
        for when, found in (("before", before), ("after", after)):
            if not found and not (by_effect and when == "before"):
                run.unmet.append(f"No step reads {gas} gas {when} the test. Add it.")
        pairs = [(a, b) for a, b in product(before, after) if math.isfinite(b.reading - a.reading)]
        if any(abs(a.reference - b.reference) > 0.001 * sheet.full_scale for a, b in pairs):
            run.unmet.append(f"The {gas} references before and after differ. Use the same gas.")
        elif any(_cylinder(a, sheet) != _cylinder(b, sheet) for a, b in pairs):
            run.unmet.append(
                f"The {gas} gas before and after came from different cylinders, whose difference "
                "could hide a drift. Use the same one."
            )
        change = max((b.reading - a.reading for a, b in pairs), key=abs, default=math.nan)
        name, label = f"{gas}_drift", f"{gas.title()} drift"
        run.figure(name, label, sheet.percent(change), "% FS")
        if not by_effect:
            run.criterion(name, label, sheet.percent(change), limit, either_sign=True)
        intervals.append(
            max((since_end(b)[1] - since_end(a)[1] for a, b in pairs), default=math.nan)
        )
    if all(map(math.isfinite, intervals)):
        between = f"Only {duration_text(min(intervals))} lie between before and after"
        if not run.unmet and not run.limits["drift.shortest"].accepts(min(intervals) / 60):
            run.unmet.append(f"{between}, so no test did. Check each step's time.")
        elif not run.unmet and not run.limits["drift.short"].accepts(min(intervals) / 60):
            run.findings.append(f"{between}, which is less than an emission test takes.")
        run.figure("interval", "Time between before and after", min(intervals), "s")
    if by_effect:
        _judge_effect(sheet, taken, limit, run)
    elif not run.unmet and not all(c.holds for c in run.criteria) and sheet.component != "H2O":
        run.findings.append(
            "With this drift the emission test needs drift correction, or is void "
            f"({limit.clause})."
        )
    scale = Scale(sheet.full_scale)
    run.table(
        "Readings",
        ["Step", "Window", "Gas", "From the test's end (min)", scale.heading("Reading")],
        (
            [
                str(p.number),
                p.source,
                p.step.gas_name,
                f"{round(since_end(p)[1] / 60, 1) + 0.0:+.1f}",
                scale.text(p.reading),
            ]
            for p in taken
        ),
    )


def _judge_effect(
    sheet: DriftSheet, taken: list[Taken[DriftStep]], limit: Limit, run: Judgement
) -> None:
    """The correction is linear, so it moves a mass as it moves the flow-weighted mean."""
    mean, peak, standard = sheet.test_mean, sheet.test_peak, _standard(sheet, run)
    spans = [p.reference for p in taken if p.step.gas == "span" and p.step.level]
    if mean is None or peak is None or not spans or mean > peak:
        run.unmet.append(
            f"{limit.source} judges what drift does to a test's result. Give test_mean, a "
            "test_peak that is no lower, and the span steps' reference."
        )
        return
    zero = next((p.reference for p in taken if p.step.gas == "zero" and p.step.level), 0.0)
    read = []
    for gas, reference in zip(GASES, (zero, spans[0]), strict=True):
        own = [point for point in taken if point.step.gas == gas]
        before, after = ([p.reading for p in own if p.step.when == w] for w in ("before", "after"))
        if not before:
            run.findings.append(f"No {gas} was read before the test, so its reference stands in.")
        read.append(list(product(before or [reference], after or [math.nan])))
    shifts = [
        drift_corrected(np.float64(mean), (zero, spans[0]), *pair) - mean for pair in product(*read)
    ]
    shift = max(shifts, key=abs)
    run.figure("corrected", "The mean, corrected for drift", mean + shift, "ppm")
    effect = 100 * shift / max(abs(mean), standard or 0.0)
    run.judged_figure("effect", "Effect on the result", effect, limit, either_sign=True)
    run.judged_figure("peak", "The test's peak", sheet.percent(peak), run.limits["drift.peak"])
    run.own_budgets["peak"] = []  # the reading itself is limited, whatever it stands for
    if sheet.component in ("THC", "CH4"):
        run.findings.append(
            f"This does not verify NMHC, whose drift {limit.source} judges on NMHC itself."
        )
    run.conditions["The test"] = f"a mean of {concentration_text(mean)}, typed in" + (
        f"; {concentration_text(standard)} at the standard" if standard else ""
    )


def _standard(sheet: DriftSheet, run: Judgement) -> float | None:
    """The mean at the emission standard, as far as it may widen the limit."""
    standard, barred = sheet.own(sheet.standard_mean), run.limits["drift.no_standard"]
    if standard and sheet.component in barred.one_of:
        run.findings.append(
            f"standard_mean is not used: {barred.source} holds {sheet.component} to its own result."
        )
        return None
    if standard and standard > sheet.full_scale:
        run.findings.append("standard_mean lies above the range, so full scale stands in for it.")
        return sheet.full_scale
    return standard


def _cylinder(point: Taken[DriftStep], sheet: DriftSheet) -> str:
    of_sheet = sheet.zero_gas if point.step.gas == "zero" else sheet.cylinder
    return (point.step.cylinder or of_sheet or "").casefold()


def _clock(
    sheet: DriftSheet, taken: list[Taken[DriftStep]], run: Judgement
) -> Callable[[Taken[DriftStep]], tuple[float, float]]:
    """A function that gives a step's start and end, in seconds after the test's end."""
    test_end = sheet.test_end
    assert test_end is not None
    recording = next((point.recording for point in taken if point.recording), None)

    def since_end(point: Taken[DriftStep]) -> tuple[float, float]:
        at, place = point.step.at, f"step {point.number}"
        if at is None or (recording and isinstance(at, float) != isinstance(test_end, float)):
            assert recording
            end = recording.seconds(test_end, "test_end")
            ends = (point.start, point.end) if at is None else (recording.seconds(at, place),) * 2
            return ends[0] - end, ends[1] - end
        seconds = _between(test_end, at, place, run)
        return seconds, seconds

    return since_end


def _between(
    first: float | time | datetime, second: float | time | datetime, place: str, run: Judgement
) -> float:
    if isinstance(first, float) or isinstance(second, float):
        if isinstance(first, float) and isinstance(second, float):
            return second - first
        raise InputError(f"{place}: give at and test_end alike, as seconds or as clock times.")
    if isinstance(first, datetime) and isinstance(second, datetime):
        if first.tzinfo and second.tzinfo:
            return (second - first).total_seconds()
        return (second.replace(tzinfo=None) - first.replace(tzinfo=None)).total_seconds()
    one, two = (
        t.hour * 3600 + t.minute * 60 + t.second + t.microsecond / 1e6 for t in (first, second)
    )
    if abs(two - one) > _DAY / 2:
        run.findings.append("The clock times are taken to pass midnight; dates would make it sure.")
    return (two - one + _DAY / 2) % _DAY - _DAY / 2


def _check_timing(point: Taken[DriftStep], start: float, end: float, run: Judgement) -> None:
    delay, when = run.limits["drift.delay"], point.step.when
    if round(end, 6) > 0 if when == "before" else round(start, 6) < 0:
        run.unmet.append(
            f'Step {point.number} is marked "{when}", but does not lie {when} test_end. '
            "Check the times."
        )
    elif when == "after" and not delay.accepts(end / 60):
        run.unmet.append(
            f"Step {point.number} ends {format_against(end / 60, delay.number)} min after the test; "
            f"{delay.source} allows {format_number(delay.number)} min. Read zero and span sooner."
        )


def _judge_exemption(sheet: DriftSheet, exemption: Exemption, run: Judgement) -> None:
    """Both conditions must hold: a small drift says nothing over a shorter time than the test."""
    run.measured = False
    run.stated = True
    if (longer := run.limits.find("drift.exemption")) is None:
        run.unmet.append(f"No clause excuses {sheet.component} from the drift check. Measure it.")
        return
    limit = run.limits["drift.drift"]
    for gas, declared in zip(GASES, (exemption.zero_drift, exemption.span_drift), strict=True):
        share = sheet.percent(declared.at(0, sheet.full_scale))
        # "Less than 2 %" meets "less than 2 %".
        own = (
            limit.model_copy(update={"at_most": limit.number, "below": None})
            if declared.strict
            else limit
        )
        run.criterion(f"declared_{gas}_drift", f"Specified {gas} drift", share, own)
    ratio = exemption.interval / exemption.test_duration
    run.criterion("interval", "Specified interval", ratio, longer)
    run.conditions["Specified interval"] = duration_text(exemption.interval)
    run.conditions["Test duration"] = duration_text(exemption.test_duration)
    if compare(ratio, 1) > 0 and all(criterion.holds for criterion in run.criteria):
        run.findings.append(
            f"Drift was not measured: {longer.source} excuses it, on the maker's specification."
        )
    else:
        run.unmet.append(f"The specification does not meet {longer.source}. Measure the drift.")


def guide(planner: Planner, target: Target) -> None:
    limit = planner.limits(target).find("drift.drift")
    if limit is None and target.test_seconds:
        raise MissingEquipment(
            "these rules judge it by an emission test, for which no wait stands in"
        )
    tolerance = (limit.number if limit else 1) * target.full_scale / 100
    steps = []
    for when, part in (("before", Part.SPANS), ("after", Part.AFTER)):
        stages = (
            planner.zero(target, tolerance, part),
            planner.on_span(target, tolerance, part=part),
        )
        steps += [
            DraftStep(stage=stage, keys={"gas": gas, "when": when}, timed=True)
            for gas, stage in zip(GASES, stages, strict=True)
        ]
    test = planner.test(target, since=steps[1].stage)
    # After a wait in place of a test, each span gas has its own 30 minutes.
    links = {"test_end_at": steps[2].stage if target.test_seconds else test}
    if limit is None:
        unit, near = "ppm", target.full_scale / 2
        links["answered_in"] = planner.ask(
            target,
            f"Take the {target.component} values of the test, without drift correction.",
            Question(
                key="test_mean", words="The flow-weighted mean", unit=unit, near=near, least=-1e3
            ),
            Question(key="test_peak", words="The highest reading", unit=unit, near=near),
        )
    planner.sheet(target, steps, {}, **links)


PROCEDURE = Procedure(
    name="drift",
    title="Zero and span drift",
    summary="Zero and span gas are read before a test, and again within 30 min of its end.",
    sheet=DriftSheet,
    judge=judge,
    guide=guide,
    usual_keys=("log", "test_end"),
    example="\n".join(
        f'[[step]]\ngas = "{gas}"\nwhen = "{when}"\nfrom = ""\nto = ""\n'
        for when in ("before", "after")
        for gas in GASES
    ),
)
