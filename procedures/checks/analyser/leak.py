"""Leaks on the vacuum side of a sample line: UN R49 Annex 4, 9.3.4, and 40 CFR 1065.345."""

import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from calib.efficiencies import decay_leak
from calib.emissions.units import VOLUME, VOLUME_FLOW
from calib.errors import InputError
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
from procedures.evidence.windows import check_gas
from procedures.judgement import Judgement
from procedures.planning.plan import Question
from procedures.planning.planner import Planner, Target
from procedures.planning.supply import MissingEquipment
from procedures.procedure import Procedure
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.fields import ONE_OR_MORE, Component
from procedures.steps.named import NamedStep, one_each, reading_of, require, take_named
from procedures.subject import Subject

Flow = Annotated[float, BeforeValidator(VOLUME_FLOW.parse), AfterValidator(not_negative)]
Volume = Annotated[float, BeforeValidator(VOLUME.parse), AfterValidator(positive)]
_KEYS = {
    "flow": ("leak_flow", "sample_flow"),
    "pressure": ("start_pressure", "end_pressure", "duration", "volume", "sample_flow"),
    "span": ("step", "component", "full_scale"),
}


class LeakStep(NamedStep):
    gas: Annotated[Literal["probe", "port"], ANY_CASE] = key(
        'Span gas let in at the "probe", and the same gas at the analyser\'s own "port".', '"probe"'
    )


class LeakSheet(ChannelSheet):
    # Only the span method reads a channel. The check holds for all that share the line.
    component: Component = key("The channel that reads the span gas.", '"NO"', "")
    full_scale: PositiveLevel = key("Its range.", '"1000 ppm"', 0.0)
    components: Annotated[tuple[Component, ...], ONE_OR_MORE] = key(
        "The channels on this line, of one technology. With an analyser and neither key, all "
        "of that technology.",
        '["NO", "NOx"]',
        (),
    )
    method: Annotated[Literal["flow", "pressure", "span"], ANY_CASE] = key(
        '"flow" with the probe plugged, the "pressure" rise of a vacuum, or "span" gas at the '
        "probe.",
        '"flow"',
    )
    sample_flow: Annotated[Flow, AfterValidator(positive)] | None = key(
        "For flow and pressure: the flow in use.", '"12 l/min"', None
    )
    leak_flow: Flow | None = key("For flow: with the probe plugged.", '"0.03 l/min"', None)
    start_pressure: Pressure | None = key("For pressure: absolute.", '"70 kPa"', None)
    end_pressure: Pressure | None = key("Likewise.", '"70.4 kPa"', None)
    duration: Duration | None = key("Between the two.", '"2 min"', None)
    volume: Volume | None = key("Of the line's vacuum side.", '"1.5 l"', None)
    step: tuple[LeakStep, ...] = key("For span: the readings.", "", ())

    @model_validator(mode="after")
    def _fits_its_method(self) -> Self:
        given = self.model_fields_set
        if absent := [name for name in _KEYS[self.method] if name not in given]:
            raise InputError(f'method = "{self.method}" needs {listed(absent)}. Give {absent[0]}.')
        measured = {"step", "leak_flow", "start_pressure", "end_pressure"} - set(_KEYS[self.method])
        if stray := sorted(measured & given):
            raise InputError(f"{listed(stray)} would not be judged. Check method.")
        return self

    def subject(self) -> Subject:
        named = tuple(dict.fromkeys(filter(None, [self.component, *self.components])))
        return Subject(components=named, technology=self.technology, portable=self.portable)


def judge(sheet: LeakSheet, run: Judgement) -> None:
    if not sheet.subject().components:
        raise InputError('no channel is named. Give components = ["NOx"], or an analyser.')
    if sheet.method == "span":
        _by_span_gas(sheet, run)
        return
    assert sheet.sample_flow
    if sheet.leak_flow is None:
        share = _by_pressure(sheet, sheet.sample_flow, run)
    else:
        share = 100 * sheet.leak_flow / sheet.sample_flow
        run.figure("leak_flow", "Leak", 60 * sheet.leak_flow, "l/min")
        run.conditions["Method"] = "the flow with the probe plugged, typed in"
    run.figure("sample_flow", "Flow in use", 60 * sheet.sample_flow, "l/min")
    run.judged_figure("leak", "Leak, of the flow in use", share, run.limits["leak.share"])


def _by_pressure(sheet: LeakSheet, flow: float, run: Judgement) -> float:
    start, end, limits = sheet.start_pressure, sheet.end_pressure, run.limits
    assert start and end and sheet.duration and sheet.volume
    rise, flow_pressure = (end - start) / sheet.duration, limits.find("leak.flow_pressure")
    share = decay_leak(rise, sheet.volume, flow, flow_pressure.number if flow_pressure else start)
    require(
        limits["leak.vacuum"],
        start,
        "The line was pumped to",
        "Give absolute pressures, or pump it lower.",
        run,
    )
    require(limits["leak.duration"], sheet.duration, "The rise was timed for", "Wait longer.", run)
    require(
        limits["leak.rise"],
        end - start,
        "The pressure rose by",
        "Give absolute pressures, and let it settle first.",
        run,
    )
    if limits["leak.share"].accepts(share):  # a line that has filled shows only part of its leak
        require(limits["leak.vacuum_left"], end, "The pressure reached", "Time it sooner.", run)
    run.figure("rise", "Rise", 60 * rise, "kPa/min")
    run.figure("volume", "Volume", sheet.volume, "l")
    run.conditions["Method"] = f"the rise from {start:g} to {end:g} kPa absolute, typed in"
    return share


def _by_span_gas(sheet: LeakSheet, run: Judgement) -> None:
    limit, of_port = run.limits["leak.span"], run.limits.method("leak") == "against-port"
    found = one_each(take_named(sheet, sheet.step, run), ["probe", *["port"] * of_port], run)
    probe, port = found.get("probe"), found.get("port")
    if port:
        check_gas(port.number, "span", port.reading, port.step.level, sheet, run)
    if len({point.step.level for point in found.values()} - {None}) > 1:
        raise InputError("the steps have two references. Read one gas at the probe and the port.")
    true = reading_of(found, "port")
    if probe and not of_port:
        if not probe.step.level:
            raise InputError(f"step {probe.number}: reference is not given. Give the gas's value.")
        check_gas(probe.number, "span", probe.reference, None, sheet, run)
        # An analyser that reads high would hide a leak.
        true = max(probe.reference, true) if port else probe.reference
    share = 100 * probe.reading / true if probe else math.nan
    run.judged_figure("recovered", "Span gas read at the probe", share, limit)
    remedy = "Check the gas, and span the analyser."
    require(run.limits["leak.highest"], share, "The probe reads", remedy, run)
    run.conditions["Method"] = "span gas at the probe"


def guide(planner: Planner, target: Target) -> None:
    stated = planner.stated(target)
    method = str(stated.get("method", "flow")).strip().lower()
    if method not in ("flow", "pressure"):
        raise MissingEquipment(
            'a guided run takes method = "flow" or "pressure", under [stated.leak]'
        )
    questions = [
        Question(key="sample_flow", words="The flow in use", unit="l/min", near=10),
        Question(key="leak_flow", words="The flow that is left", unit="l/min", near=0, least=0),
        Question(key="volume", words="The volume of the vacuum side", unit="l", near=1),
        Question(
            key="start_pressure",
            words="The absolute pressure at first",
            unit="kPa",
            near=70,
            most=120,
        ),
        Question(key="duration", words="After a minute or more, the time", unit="s", near=60),
        Question(
            key="end_pressure", words="The absolute pressure then", unit="kPa", near=70, most=120
        ),
    ]
    line = f"the line to {listed(target.subject.components)}"
    words = f"Note the flow of {line} in use. Plug its probe, and run the sample pumps."
    words += " Then stop them, and shut the line." * (method == "pressure")
    known = {"sample_flow", "volume"} & stated.keys()  # what is measured is always asked
    asked = (q for q in questions if q.key in _KEYS[method] and q.key not in known)
    answered = planner.ask(target, words, *asked)
    planner.confirm("Take the plug off the probe.", planner.next_place())
    planner.sheet(target, keys={"method": method}, answered_in=answered)


PROCEDURE = Procedure(
    name="leak",
    title="Leak check",
    summary="A sample line is tried for leaks: by flow, by a vacuum's decay or by span gas.",
    sheet=LeakSheet,
    judge=judge,
    guide=guide,
    usual_keys=("components", "sample_flow", "leak_flow"),
    example='# [[step]]\n# gas = "probe"\n# reference = "900 ppm"\n# from = 60\n# to = 90',
)
