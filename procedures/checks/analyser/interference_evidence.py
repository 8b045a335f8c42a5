"""The sheet of an interference check, and the evidence that its gases were flowing."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import StrictBool, model_validator

from calib.errors import InputError
from calib.gases import gas_name
from calib.messages import Finding, invalid, remark
from calib.signals.robust import block_means, running_median
from calib.traces.trace import Trace
from calib.units import CONCENTRATION, concentration_text
from devices.config.fields import ANY_CASE, Level, Line, Mixture, PositiveLevel, by_name, key
from procedures.evaluation.expected_levels import mixture_text
from procedures.evidence.files import SheetFiles
from procedures.evidence.points import MeasuredPoint
from procedures.evidence.readings import Readings, take_readings
from procedures.rules.limit_set import LimitSet
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.fields import ONE_OR_MORE, FuelName, PerGas
from procedures.sheets.steps import Step
from procedures.subject import Subject

_BALANCE_GASES = ("N2", "O2", "ar", "he", "air", "nitrogen")  # they absorb no infrared light
_ABSENT = 0.1  # of the stated concentration


class InterferenceStep(Step):
    gas: Annotated[Literal["zero", "span", "interferent"], ANY_CASE] = key(
        'The gas that flowed: "zero", "span" with its reference, or "interferent".', '"span"'
    )
    contains: Mixture = key(
        "The interfering gases in this step. H2O may instead be given by dew_point and pressure.",
        '{ CO2 = "16 %" }',
        {},
        max_length=40,
    )
    target: Level | None = key(
        "The concentration of the measured gas, if the interferent also contains it.",
        '"450 ppm"',
        None,
    )

    @model_validator(mode="after")
    def _fits_its_gas(self) -> Self:
        if self.gas != "interferent":
            if self.contains or self.target is not None:
                raise InputError(
                    f"A {self.gas} step cannot have contains or target.",
                    'Remove them, or set gas to "interferent".',
                    code="interference.span-with-contents",
                )
        elif self.reference is not None:
            raise InputError(
                "An interferent step cannot have a reference.",
                "Give contains and, if the gas also contains the measured gas, target.",
                code="interference.interferent-with-reference",
                key="reference",
            )
        elif not self.species:
            raise InputError(
                "The step does not say which interfering gases it contains.",
                "Give contains.",
                code="interference.contents-missing",
                key="contains",
            )
        elif self.water is not None and "H2O" in self.contains:
            raise InputError(
                "The water is given twice.",
                "Give either H2O in contains, or the dew point.",
                code="interference.water-twice",
                key="contains",
            )
        return self

    @property
    def species(self) -> dict[str, float]:
        """The interfering gases in ppm. A balance gas counts only if there is no other."""
        absorbing = {gas: ppm for gas, ppm in self.contains.items() if gas not in _BALANCE_GASES}
        water = self.water
        return (absorbing or self.contains) | ({} if water is None else {"H2O": water})

    @property
    def level(self) -> float | None:
        return None if self.gas == "interferent" else super().level

    @property
    def gas_name(self) -> str:
        return mixture_text(self.species) if self.gas == "interferent" else self.gas

    @property
    def shows_in_signal(self) -> bool:
        return self.gas == "span"

    def amounts(self, component: str) -> dict[str, float]:
        if self.gas != "interferent":
            return super().amounts(component)
        return self.species | ({component: self.target} if self.target else {})

    def with_amounts(self, amounts: dict[str, float], component: str) -> Self:
        if self.gas != "interferent":
            return super().with_amounts(amounts, component)
        others = {gas: ppm for gas, ppm in amounts.items() if gas != component}
        # Without its pressure, a dew point no longer gives the water; `contains` does.
        return self.model_copy(
            update={"contains": others, "target": amounts.get(component), "pressure": None}
        )


class InterferenceSheet(ChannelSheet):
    for_other_rules: ClassVar[tuple[str, ...]] = ("expected_mean", "standard_mean", "standard_hc")

    expected: Annotated[dict[Line, Level], by_name(gas_name)] = key(
        "The highest concentration of each interfering gas that is expected in a test.",
        '{ CO2 = "12 %", H2O = "14 %" }',
        min_length=1,
        max_length=40,
    )
    fuels: Annotated[tuple[FuelName, ...], ONE_OR_MORE] = key(
        "The fuels to whose exhaust the expected levels apply.", '["diesel-B7"]', ()
    )
    expected_mean: PerGas | None = key(
        "The mean concentration of the measured gas in a test. It is needed if the limit is a "
        "percentage of it, as for NDIR and NDUV analysers.",
        '"50 ppm"',
        None,
    )
    standard_mean: PerGas | None = key(
        "For 40 CFR 1065, in place of expected_mean: the flow-weighted mean concentration that "
        "would just meet the emission standard.",
        '"50 ppm"',
        None,
    )
    standard_hc: PositiveLevel | None = key(
        "For an NDUV under 40 CFR 1065: the flow-weighted mean of the hydrocarbons that would just "
        "meet their emission standard.",
        '"40 ppm"',
        None,
    )
    compensation_active: StrictBool | None = key(
        "Whether all compensation that is used in a test was active.", "true", None
    )
    new_background: StrictBool | None = key(
        "For an FTIR: whether a new background spectrum was taken first.", "true", None
    )
    evaluation_method: Line | None = key(
        "The evaluation method that was selected in the analyser.", '"Diesel 1.2"', None
    )
    step: tuple[InterferenceStep, ...] = key(
        "Zero gas (optional), a span gas (not needed for H2O), then the interfering gases, alone "
        "or mixed.",
        "",
        min_length=1,
    )

    @model_validator(mode="after")
    def _interferents_are_other_gases(self) -> Self:
        for number, step in enumerate(self.step, 1):
            if step.gas == "interferent" and self.component in step.species:
                raise InputError(
                    f"{self.component} is the measured gas, so it is not an interferent.",
                    "Give its concentration as target.",
                    code="interference.measured-gas-in-contents",
                    step=number,
                    key="contains",
                )
        return self

    def subject(self) -> Subject:
        return super().subject().model_copy(update={"fuels": tuple(dict.fromkeys(self.fuels))})

    @property
    def expected_interferents(self) -> dict[str, float]:
        """`expected`, without the measured gas, balance gases and zeros."""
        return {
            gas: ppm
            for gas, ppm in self.expected.items()
            if ppm and gas not in (self.component, *_BALANCE_GASES)
        }


def read_gases(
    sheet: InterferenceSheet, files: SheetFiles, limits: LimitSet
) -> Readings[InterferenceStep]:
    """The readings. Where the log records less of an interferent than the sheet, the log counts."""
    readings = take_readings(sheet, sheet.step, files, limits)
    points = []
    findings: list[Finding] = []
    for point in readings.points:
        amounts = point.step.amounts(sheet.component)
        for gas, stated in point.step.species.items():
            logged, finding = _logged_level(point, gas, stated, limits)
            amounts[gas] = logged
            findings += filter(None, [finding])
        is_lower = amounts != point.step.amounts(sheet.component)
        step = point.step.with_amounts(amounts, sheet.component) if is_lower else point.step
        points.append(replace(point, step=step))
    findings += _check_response(readings)
    return readings.with_points(points).with_findings(findings)


def _check_response(readings: Readings[InterferenceStep]) -> Iterator[Finding]:
    """Without a span step, a dead channel with some noise looks like a perfect one."""
    signal = next((point.signal for point in readings.points if point.signal), None)
    if readings.on_gas("span") or signal is None or not signal.white_noise:
        return
    seconds = block_means(signal.trace, max(1.0, signal.update_period)).values
    if np.ptp(running_median(seconds, 5)) > 6 * signal.white_noise:
        return
    cause = "The log shows no response of this channel to any gas."
    remedy = "Let the log include span gas or, for H2O, humid air."
    if abs(signal.trace.mean) < signal.white_noise / 2:
        yield invalid(f"{cause} It only shows noise about zero.", remedy, code="signal.dead")
    else:
        yield remark(cause, remedy, code="signal.no-response")


def _logged_level(
    point: MeasuredPoint[InterferenceStep], gas: str, stated: float, limits: LimitSet
) -> tuple[float, Finding | None]:
    """The concentration in ppm that counts for one interferent, and why if it is not as stated."""
    if point.recording is None:
        return stated, None
    log = point.recording.log
    columns = [
        channel
        for channel in log.channels
        if channel.component == gas and CONCENTRATION.unit(channel.unit or "")
    ]
    if len(columns) != 1:
        return stated, None
    trace = Trace.of_valid(log.time, log.concentrations(columns[0]))
    window = trace.window(point.start, point.end)
    if not len(window) or limits["interference.logged"].accepts(100 * window.mean / stated):
        return stated, None
    cause = (
        f"The sheet gives {concentration_text(stated, 4)} of {gas}, but the column "
        f'"{columns[0].name}" reads {concentration_text(window.mean, 3)}.'
    )
    if _is_saturated(trace, window):
        remedy = "Check that this channel is only over its range."
        return stated, remark(
            cause, remedy, code="interference.gas-not-confirmed", step=point.number
        )
    if window.mean < _ABSENT * stated:
        remedy = "Check the gas supply and the window."
        return stated, invalid(cause, remedy, code="interference.gas-absent", step=point.number)
    remedy = "Check the concentration, or the dew point and pressure."
    cause += " The lower value is used."
    return window.mean, remark(cause, remedy, code="interference.gas-weaker", step=point.number)


def _is_saturated(trace: Trace, window: Trace) -> bool:
    """A column that has risen to the top of its range does not show how much gas there is."""
    highest = float(trace.values.max())
    return bool(window.values.min() == highest and trace.values.min() < highest / 2)
