"""The sheet of a quench check, and the steps that each regulation requires in it."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import StrictBool, model_validator

from calib.errors import InputError
from calib.gases import gas_name
from devices.config.fields import ANY_CASE, Level, Line, Mixture, PositiveLevel, by_name, key
from procedures.evaluation.expected_levels import is_hydrogen_only, mixture_text
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.fields import ONE_OR_MORE, Dryer, FuelName
from procedures.sheets.steps import NamedStep
from procedures.subject import Subject

QUENCHING_GASES = {"co2": "CO2", "wet": "H2O"}
"""By the `gas` of the step that contains it."""


class QuenchStep(NamedStep):
    gas: Annotated[Literal["dry", "co2", "wet", "span"], ANY_CASE] = key(
        'The gas that flowed: "dry" is NO alone, "co2" is NO blended with CO2, and "wet" is the '
        'dry gas humidified. "span" is the undiluted NO gas of the blend, if that is another gas.',
        '"dry"',
    )
    contains: Mixture = key(
        "The CO2 in the blend, or the H2O in the wet gas unless dew_point gives it.",
        '{ CO2 = "7 %" }',
        {},
    )

    @model_validator(mode="after")
    def _contains_its_quenching_gas(self) -> Self:
        given = [*self.contains] if self.water is None else [*self.contains, "H2O"]
        other = QUENCHING_GASES.get(self.gas)
        if other is None and given:
            raise InputError(
                f'A "{self.gas}" step must contain only NO.',
                "Remove contains and the dew point.",
                code="quench.wrong-contents",
                key="contains",
            )
        if other and given != [other]:
            raise InputError(
                f'A "{self.gas}" step must give its {other}, once, and no other gas.',
                f"Give only {other} under contains.",
                code="quench.wrong-contents",
                key="contains",
            )
        return self

    @property
    def quenching_gas(self) -> float:
        """The CO2 or H2O of the step, in ppm."""
        return next(iter(self.contains.values()), self.water or 0.0)

    @property
    def level(self) -> float | None:
        return self.reference

    @property
    def gas_name(self) -> str:
        other = QUENCHING_GASES.get(self.gas)
        return f"with {mixture_text({other: self.quenching_gas})}" if other else self.gas

    def amounts(self, component: str) -> dict[str, float]:
        other = QUENCHING_GASES.get(self.gas)
        return {other: self.quenching_gas} if other else super().amounts(component)

    def with_amounts(self, amounts: dict[str, float], component: str) -> Self:
        if self.gas in QUENCHING_GASES:
            return self.model_copy(update={"contains": amounts, "pressure": None})
        return super().with_amounts(amounts, component)


class QuenchSheet(ChannelSheet):
    expected: Annotated[dict[Line, Level], by_name(gas_name)] = key(
        "The highest CO2 and H2O that reach the detector in a test. Water is not estimated from "
        "CO2, because that estimate is valid only for diesel.",
        '{ CO2 = "12 %", H2O = "11 %" }',
    )
    fuels: Annotated[tuple[FuelName, ...], ONE_OR_MORE] = key(
        "The fuels to whose exhaust the expected levels apply.", '["diesel-B7"]', ()
    )
    co2_span: PositiveLevel | None = key(
        "The concentration of the CO2 cylinder from which the blend is made.", '"14 %"', None
    )
    no_span: PositiveLevel | None = key(
        "The concentration of the NO cylinder from which the blend is made, if it is not the dry "
        "gas.",
        '"1800 ppm"',
        None,
    )
    dryer: Dryer = key(
        'The sample dryer upstream of the analyser: "none", "cooler" or "membrane".',
        '"cooler"',
        "none",
    )
    compensation_active: StrictBool | None = key(
        "Whether all compensation that is used in a test was active.", "true", None
    )
    step: tuple[QuenchStep, ...] = key(
        "The readings of NO alone, with CO2, and with water.", "", min_length=1
    )

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if set(self.expected) != {"CO2", "H2O"}:
            raise InputError(
                "The expected levels must be those of CO2 and H2O, and of no other gas.",
                'Give both. If one is not expected, write "0 %".',
                code="quench.expected-gases",
                key="expected",
            )
        if self.co2_span is None and any(step.gas == "co2" for step in self.step):
            raise InputError(
                "The concentration of the CO2 cylinder is missing.",
                'Give co2_span, such as "14 %".',
                code="quench.co2-span-missing",
                key="co2_span",
            )
        return self

    def subject(self) -> Subject:
        stated = {"fuels": tuple(dict.fromkeys(self.fuels)), "dryer": self.dryer}
        return super().subject().model_copy(update=stated)


def steps_for_cfr(expected_co2: float, fuels: Sequence[str]) -> list[str]:
    """CO2 can be left out only if hydrogen is the only fuel."""
    if not expected_co2 and is_hydrogen_only(fuels):
        return ["dry", "wet"]
    return ["dry", "co2", "wet"]


def steps_for_r49(expected_co2: float, fuels: Sequence[str], dryer: str) -> list[str]:
    """Behind a dryer, water can be left out too, unless nothing would be left to measure."""
    steps = steps_for_cfr(expected_co2, fuels)
    return ["dry", "co2"] if dryer != "none" and "co2" in steps else steps
