"""Leaks on the vacuum side of a sample line: UN R49 Annex 4, 9.3.4, and 40 CFR 1065.345."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from calib.decimals import format_against, format_number
from calib.efficiencies import decay_leak, decay_time, flow_leak, recovery
from calib.emissions.units import VOLUME, VOLUME_FLOW
from calib.errors import InputError
from calib.messages import Finding, invalid
from calib.units import PRESSURE, last_digit
from calib.wording import listed
from devices.config.fields import (
    ANY_CASE,
    Duration,
    PositiveLevel,
    Pressure,
    key,
    not_negative,
    positive,
)
from procedures.evaluation.named_steps import (
    NAMED_STEP_REQUIREMENTS,
    by_gas,
    check_complete,
    reading_of,
    table_of_readings,
)
from procedures.evaluation.outcome import Outcome
from procedures.evaluation.validity import (
    check_span_gas,
    check_zero_or_span,
    require,
)
from procedures.evidence.files import SheetFiles
from procedures.evidence.points import MeasuredPoint
from procedures.evidence.readings import Readings, take_readings
from procedures.planning.plan import Question
from procedures.planning.planner import Planner, Target
from procedures.planning.supply import MissingEquipment
from procedures.procedure import Method, Procedure
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.fields import ONE_OR_MORE, Component
from procedures.sheets.steps import NamedStep
from procedures.subject import Subject

_R49 = NAMED_STEP_REQUIREMENTS | Requirements(
    limits={
        "leak.share": "%",
        "leak.span": "%",
        "leak.highest": "%",
        "leak.vacuum": "kPa",
        "leak.duration": "s",
        "leak.rise": "kPa",
        "leak.vacuum_left": "kPa",
    },
    optional_limits={"leak.gauge_steps": "steps"},
)
_CFR = _R49 | Requirements(limits={"leak.flow_pressure": "kPa"})
_KEYS = {
    "flow": ("leak_flow", "sample_flow"),
    "pressure": ("start_pressure", "end_pressure", "duration", "volume", "sample_flow"),
    "span": ("step", "component", "full_scale"),
}

Flow = Annotated[float, BeforeValidator(VOLUME_FLOW.parse), AfterValidator(not_negative)]
PressureStep = Annotated[float, BeforeValidator(PRESSURE.parse), AfterValidator(positive)]
Volume = Annotated[float, BeforeValidator(VOLUME.parse), AfterValidator(positive)]


class LeakStep(NamedStep):
    gas: Annotated[Literal["probe", "port"], ANY_CASE] = key(
        'Where the span gas was connected: at the "probe", or at the analyser\'s own "port".',
        '"probe"',
    )


class LeakSheet(ChannelSheet):
    # Only the span method reads a channel. The check covers all channels on the line.
    component: Component = key("For the span method: the channel that reads the gas.", '"NO"', "")
    full_scale: PositiveLevel = key(
        "For the span method: the top of that channel's range.", '"1000 ppm"', 0.0
    )
    components: Annotated[tuple[Component, ...], ONE_OR_MORE] = key(
        "The channels on this sample line, all with one measuring principle. For a registered "
        "analyser, the default is all with that principle.",
        '["NO", "NOx"]',
        (),
    )
    method: Annotated[Literal["flow", "pressure", "span"], ANY_CASE] = key(
        'How the leak is measured: by the "flow" with the probe plugged, by the "pressure" rise of '
        'a vacuum, or by "span" gas at the probe.',
        '"flow"',
    )
    sample_flow: Annotated[Flow, AfterValidator(positive)] | None = key(
        "For the flow and pressure methods: the sample flow in normal use.", '"12 l/min"', None
    )
    leak_flow: Flow | None = key(
        "For the flow method: the flow with the probe plugged.", '"0.03 l/min"', None
    )
    start_pressure: Pressure | None = key(
        "For the pressure method: the absolute pressure at the start.", '"70 kPa"', None
    )
    end_pressure: Pressure | None = key(
        "For the pressure method: the absolute pressure at the end.", '"70.4 kPa"', None
    )
    pressure_resolution: PressureStep | None = key(
        "For the pressure method: the resolution of the pressure gauge. The default is the last "
        "digit of the two pressures, as they are typed.",
        '"0.01 kPa"',
        None,
    )
    duration: Duration | None = key(
        "For the pressure method: the time between the two pressures.", '"2 min"', None
    )
    volume: Volume | None = key(
        "For the pressure method: the volume of the line's vacuum side, known to ±10 %.",
        '"1.5 l"',
        None,
    )
    step: tuple[LeakStep, ...] = key("For the span method: the readings.", "", ())

    @model_validator(mode="before")
    @classmethod
    def _with_typed_resolution(cls, table: object) -> object:
        if not isinstance(table, dict) or table.get("pressure_resolution") is not None:
            return table
        with suppress(KeyError, InputError):  # each pressure's own field reports its mistakes
            ends = (table["start_pressure"], table["end_pressure"])
            digit = min(last_digit(typed, PRESSURE) for typed in ends)
            return table | {"pressure_resolution": f"{digit:.6e} kPa"}
        return table

    @model_validator(mode="after")
    def _fits_its_method(self) -> Self:
        given, needed = self.model_fields_set, _KEYS[self.method]
        missing = [name for name in needed if name not in given]
        if missing:
            raise InputError(
                f'The method "{self.method}" needs {listed(missing)}.',
                "Give each of these values.",
                code="leak.value-missing",
                key=missing[0],
            )
        measured = {"step", "leak_flow", "start_pressure", "end_pressure"}
        unused = sorted((measured & given) - set(needed))
        if unused:
            raise InputError(
                f'The method "{self.method}" would not evaluate {listed(unused)}.',
                "Check method.",
                code="leak.value-unused",
                key="method",
            )
        return self

    def subject(self) -> Subject:
        named = tuple(dict.fromkeys(filter(None, [self.component, *self.components])))
        return Subject(components=named, technology=self.technology, portable=self.portable)


Points = Mapping[str, MeasuredPoint[LeakStep]]


def evaluate_r49(sheet: LeakSheet, readings: Readings[LeakStep], limits: LimitSet) -> Outcome:
    """The leak of a sample line, by one of three methods (UN R49 Annex 4, 9.3.4).

    Criterion, in %:
      flow: the flow with the probe plugged / the flow in use.
      pressure: `decay_leak`, with the flow in use taken at the start pressure.
      span: the reading at the probe / the higher of the reference and the reading at the port.
    The pressure method is invalid with too little vacuum, and by non-regulatory guards if the time
    is too short, the pressure falls, the line has filled, or the largest allowed leak would have
    moved the gauge by under two steps of its resolution.
    """
    if sheet.method == "flow":
        return _by_flow(sheet, limits)
    if sheet.method == "pressure":
        assert sheet.start_pressure
        return _by_pressure(sheet, sheet.start_pressure, limits)
    points, true_value = _span_points(readings), math.nan
    findings: list[Finding] = []
    if "probe" in points:
        probe = points["probe"]
        if not probe.step.level:
            raise InputError(
                "The reference is missing or zero.",
                "Give the concentration of the span gas.",
                code="step.reference-missing",
                step=probe.number,
                key="reference",
            )
        findings += check_span_gas(probe.number, probe.reference, None, sheet, limits)
        # An analyser that reads high would hide a leak.
        true_value = probe.reference
        if "port" in points:
            true_value = max(probe.reference, points["port"].reading)
    outcome = _by_span_gas(sheet, readings, ["probe"], true_value, limits)
    outcome.findings += findings
    return outcome


def evaluate_cfr(sheet: LeakSheet, readings: Readings[LeakStep], limits: LimitSet) -> Outcome:
    """The leak of a sample line, by one of three methods (40 CFR 1065.345 and 1065.644).

    As `evaluate_r49`, with these differences. The pressure method takes the flow in use at standard
    pressure, and the largest allowed leak must move the gauge by ten steps (1065.345(e)(3)).
    The span method compares the reading at the probe with the reading at the port.
    """
    if sheet.method == "flow":
        return _by_flow(sheet, limits)
    if sheet.method == "pressure":
        return _by_pressure(sheet, limits["leak.flow_pressure"].number, limits)
    at_port = reading_of(_span_points(readings), "port")
    return _by_span_gas(sheet, readings, ["probe", "port"], at_port, limits)


def _by_flow(sheet: LeakSheet, limits: LimitSet) -> Outcome:
    assert sheet.leak_flow is not None and sheet.sample_flow
    outcome = Outcome(conditions={"Method": "the flow with the probe plugged, typed in"})
    outcome.add_figure("leak_flow", "Leak", 60 * sheet.leak_flow, "l/min")
    _add_leak(outcome, flow_leak(sheet.leak_flow, sheet.sample_flow), sheet.sample_flow, limits)
    return outcome


def _by_pressure(sheet: LeakSheet, flow_pressure: float, limits: LimitSet) -> Outcome:
    """`flow_pressure` is the absolute pressure in kPa to which the flow in use refers."""
    start, end = sheet.start_pressure, sheet.end_pressure
    assert start and end and sheet.duration and sheet.volume and sheet.sample_flow
    rise = (end - start) / sheet.duration
    leak = decay_leak(rise, sheet.volume, sheet.sample_flow, flow_pressure)
    outcome = Outcome()
    outcome.conditions["Method"] = f"the rise from {start:g} to {end:g} kPa absolute, typed in"
    outcome.add_figure("rise", "Pressure rise", 60 * rise, "kPa/min")
    outcome.add_figure("volume", "Volume", sheet.volume, "l")
    _add_leak(outcome, leak, sheet.sample_flow, limits)
    outcome.findings += _check_vacuum(start, end, sheet.duration, limits)
    outcome.findings += _check_gauge(sheet, end - start, flow_pressure, limits)
    if limits["leak.share"].accepts(leak):  # a line that has filled shows only part of its leak
        outcome.findings += require(
            limits["leak.vacuum_left"],
            end,
            "The pressure rose to",
            "Measure over a shorter time.",
            code="leak.line-filled",
            key="end_pressure",
        )
    return outcome


def _add_leak(outcome: Outcome, percent: float, sample_flow: float, limits: LimitSet) -> None:
    outcome.add_figure("sample_flow", "Flow in use", 60 * sample_flow, "l/min")
    outcome.add_criterion("leak", "Leak / flow in use", percent, limits["leak.share"])


def _check_vacuum(start: float, end: float, seconds: float, limits: LimitSet) -> Iterator[Finding]:
    yield from require(
        limits["leak.vacuum"],
        start,
        "The line was evacuated to",
        "Give absolute pressures, or evacuate the line further.",
        code="leak.too-little-vacuum",
        key="start_pressure",
    )
    yield from require(
        limits["leak.duration"],
        seconds,
        "The pressure rise was measured for",
        "Measure for longer.",
        code="leak.too-short",
        key="duration",
    )
    yield from require(
        limits["leak.rise"],
        end - start,
        "The pressure changed by",
        "Give absolute pressures, and let the pressure settle first.",
        code="leak.pressure-fell",
        key="end_pressure",
    )


def _check_gauge(
    sheet: LeakSheet, rise: float, flow_pressure: float, limits: LimitSet
) -> Iterator[Finding]:
    """The wait must be long enough for the gauge to show the largest allowed leak."""
    fewest, largest = limits.find("leak.gauge_steps"), limits["leak.share"]
    resolution, seconds = sheet.pressure_resolution, sheet.duration
    assert resolution and seconds and sheet.volume and sheet.sample_flow
    line = (sheet.volume, sheet.sample_flow, flow_pressure)
    fails_anyway = not largest.accepts(decay_leak((rise - resolution) / seconds, *line))
    if fewest is None or fails_anyway:
        return
    per_step = decay_time(resolution, largest.number, *line)
    if not fewest.accepts(seconds / per_step):
        yield invalid(
            f"With a resolution of {format_number(resolution)} kPa, a leak of "
            f"{format_number(largest.number)} % would have moved the gauge by "
            f"{format_against(seconds / per_step, fewest.number, digits=2)} steps; "
            f"{fewest.source} requires {format_number(fewest.number)}.",
            f"Measure for at least {math.ceil(fewest.number * per_step)} s, or give "
            "pressure_resolution if the gauge has more digits.",
            code="leak.gauge-too-coarse",
            key="duration",
        )


def _span_points(readings: Readings[LeakStep]) -> Points:
    points = by_gas(readings.points)
    if len({point.step.level for point in points.values()} - {None}) > 1:
        raise InputError(
            "The steps have different references.",
            "Read the same gas at the probe and at the port.",
            code="leak.different-gases",
            key="step",
        )
    return points


def _by_span_gas(
    sheet: LeakSheet,
    readings: Readings[LeakStep],
    required: Sequence[str],
    true_value: float,
    limits: LimitSet,
) -> Outcome:
    points = by_gas(readings.points)
    outcome = Outcome(tables=[table_of_readings(sheet, readings)])
    outcome.conditions["Method"] = "span gas at the probe"
    outcome.findings += check_complete(points, required)
    if "port" in points:
        outcome.findings += check_zero_or_span(points["port"], sheet, limits)
    recovered = recovery(reading_of(points, "probe"), true_value)
    outcome.add_criterion("recovered", "Span gas read at the probe", recovered, limits["leak.span"])
    outcome.findings += require(
        limits["leak.highest"],
        recovered,
        "The span gas at the probe reads",
        "Check the gas, and span the analyser.",
        code="leak.reads-high",
    )
    return outcome


def _gather(sheet: LeakSheet, files: SheetFiles, limits: LimitSet) -> Readings[LeakStep]:
    if not sheet.subject().components:
        raise InputError(
            "The sheet names no channel.",
            "Give components, or an analyser.",
            code="sheet.no-channel",
            key="components",
        )
    if sheet.method == "span":
        return take_readings(sheet, sheet.step, files, limits)
    return Readings(component=sheet.component)


def guide(planner: Planner, target: Target) -> None:
    """The operator plugs the probe, and types the flows or the pressures."""
    stated = planner.stated(target)
    method = str(stated.get("method", "flow")).strip().lower()
    if method not in ("flow", "pressure"):
        raise MissingEquipment(
            f'A guided leak check does not offer the method "{method}".',
            'Give method = "flow" or "pressure" under [stated.leak].',
            code="equipment.leak-method",
        )
    line = f"the line to {listed(target.subject.components)}"
    words = f"Note the normal flow of {line}. Plug its probe, and run the sample pumps."
    needed = set(_KEYS[method])
    if method == "pressure":
        needed.add("pressure_resolution")
        words += " Then stop them, and close the line."
    # A measured value is always asked for.
    known = {"sample_flow", "volume", "pressure_resolution"} & stated.keys()
    asked = [one for one in _questions() if one.key in needed - known]
    answered = planner.ask(target, words, *asked)
    planner.confirm("Remove the plug from the probe.", planner.next_place())
    planner.add_sheet(target, keys={"method": method}, answered_in=answered)


def _questions() -> list[Question]:
    start, end = "The absolute pressure at the start", "The absolute pressure at the end"
    return [
        Question(key="sample_flow", words="The flow in use", unit="l/min", near=10),
        Question(key="leak_flow", words="The remaining flow", unit="l/min", near=0, least=0),
        Question(key="volume", words="The volume of the vacuum side", unit="l", near=1),
        Question(key="pressure_resolution", words="The gauge's resolution", unit="kPa", near=0.01),
        Question(key="start_pressure", words=start, unit="kPa", near=70, most=120),
        Question(key="duration", words="The time waited (a minute or more)", unit="s", near=60),
        Question(key="end_pressure", words=end, unit="kPa", near=70, most=120),
    ]


PROCEDURE = Procedure(
    name="leak",
    title="Leak check",
    summary="A sample line is tested for leaks: by flow, by vacuum decay or with span gas.",
    sheet=LeakSheet,
    gather=_gather,
    methods={
        "against-reference": Method(evaluate_r49, _R49),
        "against-port": Method(evaluate_cfr, _CFR),
    },
    guide=guide,
    usual_keys=("components", "sample_flow", "leak_flow"),
    example='# [[step]]\n# gas = "probe"\n# reference = "900 ppm"\n# from = 60\n# to = 90',
)
