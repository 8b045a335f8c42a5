"""The sheet of an interference check, and the evidence that its gases were flowing."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal, Self

from pydantic import StrictBool, model_validator

from calib.errors import InputError
from calib.gases import gas_name
from calib.messages import Finding, invalid, remark
from calib.traces.trace import Trace
from calib.units import CONCENTRATION, concentration_text
from devices.config.fields import ANY_CASE, Level, Line, Mixture, by_name, key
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


class InterferenceStep(Step):
    gas: Annotated[Literal["span", "interferent"], ANY_CASE] = key(
        'The gas that flowed: "span", with its reference, or "interferent".', '"span"'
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
        if self.gas == "span":
            if self.contains or self.target is not None:
                raise InputError(
                    "A span step cannot have contains or target.",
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
        return super().level if self.gas == "span" else None

    @property
    def gas_name(self) -> str:
        return "span" if self.gas == "span" else mixture_text(self.species)

    def amounts(self, component: str) -> dict[str, float]:
        if self.gas == "span":
            return super().amounts(component)
        return self.species | ({component: self.target} if self.target else {})

    def with_amounts(self, amounts: dict[str, float], component: str) -> Self:
        if self.gas == "span":
            return super().with_amounts(amounts, component)
        others = {gas: ppm for gas, ppm in amounts.items() if gas != component}
        # Without its pressure, a dew point no longer gives the water; `contains` does.
        return self.model_copy(
            update={"contains": others, "target": amounts.get(component), "pressure": None}
        )


class InterferenceSheet(ChannelSheet):
    for_other_rules: ClassVar[tuple[str, ...]] = ("expected_mean",)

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
        "A span gas (not needed for H2O), then the interfering gases, alone or mixed.",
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
    readings = take_readings(sheet, sheet.step, files, limits)
    interferents = readings.on_gas("interferent")
    return readings.with_findings(
        finding for point in interferents for finding in _check_logged_interferents(point)
    )


def _check_logged_interferents(point: MeasuredPoint[InterferenceStep]) -> Iterator[Finding]:
    """If the log has a column for an interferent, it must show at least half the stated level."""
    if point.recording is None:
        return
    log = point.recording.log
    for gas, stated in point.step.species.items():
        columns = [
            channel
            for channel in log.channels
            if channel.component == gas and CONCENTRATION.unit(channel.unit or "")
        ]
        if len(columns) != 1:
            continue
        trace = Trace.of_valid(log.time, log.concentrations(columns[0]))
        window = trace.window(point.start, point.end)
        if not len(window) or window.mean >= stated / 2:
            continue
        cause = (
            f"The sheet gives {concentration_text(stated, 4)} of {gas}, but the column "
            f'"{columns[0].name}" reads {concentration_text(window.mean, 3)}.'
        )
        highest = trace.values.max()
        # A column that is at the top of its range, or that never sees this gas, proves nothing.
        if window.values.min() == highest or highest < stated / 10:
            remedy = "Check whether that channel is over its range, or does not receive this gas."
            yield remark(cause, remedy, code="interference.gas-not-confirmed", step=point.number)
        else:
            remedy = "Check the window, and the concentration or the dew point and pressure."
            yield invalid(cause, remedy, code="interference.gas-contradicted", step=point.number)
