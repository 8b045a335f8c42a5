"""Analyser types and analysers, as users describe them."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PlainValidator, StrictBool, model_validator

from calib.decimals import compare
from calib.errors import InputError
from calib.gases import COMPONENTS
from calib.sensors import QUANTITIES
from calib.units import DURATION, concentration_text
from calib.wording import listed
from devices.config.fields import (
    Duration,
    Line,
    Percentage,
    PositiveLevel,
    Pressure,
    Temperature,
    key,
)
from devices.config.model import Model
from procedures.sheets.fields import (
    ONE_OR_MORE,
    ChannelName,
    Component,
    Dryer,
    FuelName,
    Technology,
)
from procedures.sheets.tolerance import AnyTolerance, FixedTolerance
from procedures.subject import Subject


@dataclass(frozen=True)
class Interval:
    text: str
    months: float

    @property
    def seconds(self) -> float:
        return self.months * 30.5 * 86_400

    @classmethod
    def parse(cls, typed: object) -> "Interval":
        text = str(typed).strip()
        if found := re.fullmatch(r"(?i)([1-9]\d{0,2}) ?(week|month|year)s?", text):
            return cls(text, int(found[1]) * {"w": 7 / 30.5, "m": 1, "y": 12}[found[2][0].lower()])
        try:
            if (seconds := DURATION.parse(text)) > 0:
                return cls(text, seconds / 86_400 / 30.5)
        except InputError:
            pass
        raise InputError(f'"{text}" is not an interval. Write it like "12 months" or "8 h".')


class LinearityClaim(Model):
    """A figure that is left out is declared as the regulation's limit."""

    slope: Percentage | None = key("The largest departure from 1.", '"0.5 %"', None)
    intercept_term: Percentage | None = None
    see: Percentage | None = None
    r2: float | None = None


def _table_7(typed: object) -> object:
    if isinstance(typed, str):
        if typed.strip().lower() != "table 7":
            raise InputError('give "Table 7", or figures like { slope = "0.5 %", see = "0.5 %" }.')
        return {}
    return typed


class Declared(Model):
    """The maker's specifications. A channel's own replace those of the type."""

    accuracy: AnyTolerance | None = key(
        'Of terms joined by "or", the largest applies.', '"1.5 % of reading or 0.25 % FS"', None
    )
    noise: FixedTolerance | None = key("Peak to peak.", '"0.5 % FS"', None)
    repeatability: FixedTolerance | None = key("", '"0.5 % FS"', None)
    zero_drift: FixedTolerance | None = key("", '"0.5 % FS"', None)
    span_drift: FixedTolerance | None = key("", '"0.8 % FS"', None)
    drift_interval: Duration | None = key("For how long the drift figures hold.", '"4 h"', None)
    linearity: Annotated[LinearityClaim, BeforeValidator(_table_7)] | None = key(
        "Or figures of its own for slope, intercept_term, see and r2.", '"Table 7"', None
    )
    interference: (
        Annotated[
            dict[FuelName, AnyTolerance],
            BeforeValidator(lambda typed: typed if isinstance(typed, dict) else {"*": typed}),
        ]
        | None
    ) = key("For all fuels, or by fuel.", '"1.5 % of reading or 1.5 ppm"', None)


# With a wrong technology, a channel would escape the checks of its true one.
_READS = {"CLD": ("NO", "NO2", "NOx", "NH3"), "FID": ("THC", "CH4")}


class Channel(Model):
    component: ChannelName = key("A gas, or a sensor's quantity such as torque.", '"NO"')
    ranges: Annotated[tuple[PositiveLevel, ...], ONE_OR_MORE] = key(
        "The full scales of a gas.", '["100 ppm", "1000 ppm"]', ()
    )
    dryer: Dryer = key("Ahead of this channel.", '"cooler"', "none")
    technology: Technology | None = key("Where it differs from the principle.", '"FID"', None)
    compensated_by: Annotated[tuple[Component, ...], ONE_OR_MORE] = key(
        "The channels whose signals correct this one.", '["H2O", "CO2"]', ()
    )
    compensation_only: StrictBool = key("It serves no emission result.", "true", False)
    declared: Declared = key("Where they differ from the type's.", "", Declared())

    @model_validator(mode="after")
    def _has_its_ranges(self) -> Self:
        if self.is_gas and not self.ranges:
            raise InputError('ranges is not given. Write it like ranges = ["1000 ppm"].')
        if self.ranges and not self.is_gas:
            raise InputError(f"{self.component} has no ranges here. Its sheets give them.")
        if not self.is_gas and self.compensation_only:
            raise InputError(
                f"{self.component} needs only linearity as it is. Remove compensation_only."
            )
        return self

    @property
    def is_gas(self) -> bool:
        return self.component not in QUANTITIES


class CoveredFuel(Model):
    name: FuelName = key("", '"diesel-B7"')
    evaluation_method: Line | None = key("", '"Diesel 1.2"', None)
    application: Line | None = key("", '"engine test bed"', None)


class AmbientRange(Model):
    temperature: tuple[Temperature, Temperature] = key("", '["5 °C", "35 °C"]')
    pressure: tuple[Pressure, Pressure] | None = key("", '["80 kPa", "110 kPa"]', None)
    humidity: tuple[Percentage, Percentage] | None = key("", '["10 %", "80 %"]', None)

    @model_validator(mode="after")
    def _runs_upwards(self) -> Self:
        if any(
            ends and ends[0] >= ends[1] for ends in (self.temperature, self.pressure, self.humidity)
        ):
            raise InputError("a range does not rise. Give its lower end first.")
        return self


class AnalyserType(Model):
    name: Line = key("", '"MG-5"')
    maker: Line = key("", '"Example Instruments"')
    principle: Technology = key("", '"FTIR"')
    portable: StrictBool = key("A PEMS analyser, which has limits of its own.", "true", False)
    en17507: Line | None = key("A portable type's assessment.", '"report, institute, date"', None)
    calibration_interval: Annotated[Interval, PlainValidator(Interval.parse)] | None = key(
        "A declaration needs it.", '"12 months"', None
    )
    zero_span_interval: Annotated[Interval, PlainValidator(Interval.parse)] | None = key(
        "A declaration needs it.", '"4 h"', None
    )
    ambient: AmbientRange | None = key("In which the specifications hold.", "", None)
    declared: Declared = key("The maker's specifications, for a declaration.", "", Declared())
    fuel: tuple[CoveredFuel, ...] = key("Those that the specifications cover.", "", ())
    channel: tuple[Channel, ...] = key(
        "", '[{ component = "NO", ranges = ["1000 ppm"] }]', min_length=1
    )

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        components = [channel.component for channel in self.channel]
        for names in (components, self.fuels):
            if twice := next((name for name in names if names.count(name) > 1), None):
                raise InputError(f"{twice} is listed twice. Give it once, with all that it has.")
        if all(channel.compensation_only for channel in self.channel):
            raise InputError("every channel is for compensation only. List those that measure too.")
        for channel in self.channel:
            if len(set(channel.ranges)) < len(channel.ranges):
                raise InputError(
                    f"the {channel.component} channel has one range twice. Remove one."
                )
            if absent := [gas for gas in channel.compensated_by if gas not in components]:
                raise InputError(
                    f"{channel.component} is compensated by {listed(absent)}, which is no channel. "
                    "Add it, with compensation_only = true if it serves nothing else."
                )
            if unknown := set(self.claims(channel).interference or ()) - {"*", *self.fuels}:
                raise InputError(
                    f"interference is declared for {listed(sorted(unknown))}, which no [[fuel]] "
                    "names. Add the fuel, or correct its name."
                )
        return self

    @property
    def fuels(self) -> list[str]:
        return [fuel.name for fuel in self.fuel]

    @property
    def gas_channels(self) -> list[Channel]:
        return [channel for channel in self.channel if channel.is_gas]

    @property
    def technologies(self) -> list[str]:
        """The principle first, and then those of the channels that differ from it."""
        own = (channel.technology or self.principle for channel in self.gas_channels)
        return list(dict.fromkeys([self.principle, *own]))

    def claims(self, channel: Channel) -> Declared:
        own = {name: claim for name, claim in channel.declared if claim is not None}
        return self.declared.model_copy(update=own)

    def subject(self, channel: Channel, full_scale: float | None = None) -> Subject:
        if not channel.is_gas:
            return Subject(components=(channel.component,))
        return Subject(
            components=(channel.component,),
            technology=channel.technology or self.principle,
            full_scale=full_scale,
            portable=self.portable,
            dryer=channel.dryer,
        )

    def channel_of(self, component: str) -> Channel:
        if found := next((c for c in self.channel if c.component == component), None):
            return found
        has = listed(channel.component for channel in self.channel)
        raise InputError(
            f"the type {self.name} has no {component} channel, only {has}. "
            "Correct the component, or add the channel with `spanzero type update`."
        )

    def check_subject(self, subject: Subject) -> None:
        """Refuse a sheet that describes another instrument than the register does."""
        own = {gas: self.subject(self.channel_of(gas)).technology for gas in subject.components}
        if subject.technology and len(set(own.values())) > 1:
            channels = listed(f"{gas} by {technology}" for gas, technology in own.items())
            raise InputError(f"it names {channels}. Make one sheet for each technology.")
        for component in subject.components:
            channel = self.channel_of(component)
            registered = self.subject(channel)
            for name in ("technology", "portable"):
                said, known = getattr(subject, name), getattr(registered, name)
                if said != known:
                    raise InputError(
                        f"{name} is {said} here, but {known} for {component} in the register. "
                        "Remove it from the sheet, or correct the type."
                    )
            if subject.full_scale and all(compare(subject.full_scale, r) for r in channel.ranges):
                raise InputError(
                    f"{concentration_text(subject.full_scale)} is not a range of the {component} "
                    f"channel. Give full_scale as {ranges_text(channel, 'or')}."
                )

    def check_dryer(self, subject: Subject) -> None:
        """The type's dryer decides which checks a channel needs, so no pass may rest on another."""
        for channel in map(self.channel_of, subject.components):
            if subject.dryer not in (None, channel.dryer):
                raise InputError(
                    f'dryer is "{subject.dryer}" here, but "{channel.dryer}" for '
                    f"{channel.component} in the register. Check dryer and components, or "
                    "correct the type with `spanzero type update`."
                )


def ranges_text(channel: Channel, joint: str = "and") -> str:
    return listed(map(concentration_text, channel.ranges), joint)


class Analyser(Model):
    id: Line = key("Your name for this instrument.", '"FTIR-1"')
    type: Line = key("", '"MG-5"')
    serial: Line = key("", '"0042"')
    firmware: Line | None = key("", '"3.1"', None)
    test_cell: Line | None = key("", '"Cell 2"', None)
    simulated: StrictBool = key("It is no real instrument.", "true", False)


def type_and_analysers(table: dict[str, Any], name: str) -> tuple[dict[str, Any], list[Analyser]]:
    """Split a type's file into its own keys, which are checked, and its [[analyser]] tables."""
    own = {key: value for key, value in table.items() if key != "analyser"}
    kind = AnalyserType.from_table(own, name)
    for channel in kind.gas_channels:
        technology = channel.technology or kind.principle
        if channel.component not in _READS.get(technology, COMPONENTS):
            raise InputError(
                f"{name}: a {technology} does not measure {channel.component}. Give that channel "
                "its own technology."
            )
    return own, analysers_in(table.get("analyser", []), name, kind.name)


def analysers_in(entries: object, name: str, type_name: str | None = None) -> list[Analyser]:
    tables: list[Any] = entries if isinstance(entries, list) else [entries]
    if not all(isinstance(entry, dict) for entry in tables):
        raise InputError(
            f"{name}: head each analyser with [[analyser]], and give its id and serial."
        )
    of_type = {"type": type_name} if type_name else {}
    return [
        Analyser.from_table(of_type | entry, f"{name}, analyser {number}")
        for number, entry in enumerate(tables, 1)
    ]
