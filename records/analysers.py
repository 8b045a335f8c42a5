"""Analyser types and analysers, as users describe them."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import PlainValidator, StrictBool, model_validator

from calib.decimals import compare
from calib.errors import InputError
from calib.gases import COMPONENTS
from calib.sensors import QUANTITIES
from calib.units import concentration_text
from calib.wording import listed
from devices.config.fields import Line, PositiveLevel, key
from devices.config.model import Model
from procedures.sheets.fields import ONE_OR_MORE, ChannelName, Component, Dryer, Technology
from procedures.subject import Subject
from records.specifications import AmbientRange, CoveredFuel, Declared, Interval

# A channel with the wrong measuring principle would escape the checks that its true one requires.
_MEASURABLE_GASES = {"CLD": ("NO", "NO2", "NOx", "NH3"), "FID": ("THC", "CH4")}


class Channel(Model):
    """One measured gas of an analyser type, or one quantity of a sensor."""

    component: ChannelName = key("The measured gas, or a sensor's quantity such as torque.", '"NO"')
    ranges: Annotated[tuple[PositiveLevel, ...], ONE_OR_MORE] = key(
        "The full scale of each measuring range. A sensor has none.", '["100 ppm", "1000 ppm"]', ()
    )
    dryer: Dryer = key("The sample dryer upstream of this channel.", '"cooler"', "none")
    technology: Technology | None = key(
        "The channel's measuring principle, if it differs from that of the type.", '"FID"', None
    )
    compensated_by: Annotated[tuple[Component, ...], ONE_OR_MORE] = key(
        "The channels whose signals compensate this channel for interference.", '["H2O", "CO2"]', ()
    )
    compensation_only: StrictBool = key(
        "Whether the channel only compensates others, and is used for no emission result.",
        "true",
        False,
    )
    declared: Declared = key(
        "The channel's specifications, where they differ from those of the type.", "", Declared()
    )

    @model_validator(mode="after")
    def _keys_suit_the_component(self) -> Self:
        if self.is_gas and not self.ranges:
            raise InputError(
                f"The {self.component} channel has no range.",
                'Give at least one full scale, such as "1000 ppm".',
                code="type.no-range",
                key="ranges",
            )
        if not self.is_gas and self.ranges:
            raise InputError(
                f"{self.component} is a sensor's quantity, whose range is given in each sheet.",
                "Remove the ranges.",
                code="type.sensor-range",
                key="ranges",
            )
        if not self.is_gas and self.compensation_only:
            raise InputError(
                f"{self.component} is a sensor's quantity. Only a gas channel can be for "
                "compensation only.",
                "Remove this setting. A sensor requires only a linearity check in any case.",
                code="type.sensor-compensation",
                key="compensation_only",
            )
        return self

    @property
    def is_gas(self) -> bool:
        return self.component not in QUANTITIES


class AnalyserType(Model):
    """A model of analyser: its channels, and what its manufacturer declares."""

    name: Line = key("The model name of the analyser type.", '"MG-5"')
    maker: Line = key("The name of the manufacturer.", '"Example Instruments"')
    principle: Technology = key("The measuring principle.", '"FTIR"')
    portable: StrictBool = key(
        "Whether this is a PEMS analyser, to which other limits apply.", "true", False
    )
    en17507: Line | None = key(
        "The EN 17507 assessment that the declaration of a portable type cites.",
        '"report number, institute, date"',
        None,
    )
    calibration_interval: Annotated[Interval, PlainValidator(Interval.parse)] | None = key(
        "The manufacturer's calibration interval. A declaration requires it.", '"12 months"', None
    )
    zero_span_interval: Annotated[Interval, PlainValidator(Interval.parse)] | None = key(
        "The longest time between zero and span adjustments. A declaration requires it.",
        '"4 h"',
        None,
    )
    ambient: AmbientRange | None = key(
        "The ambient conditions for which the specifications are declared.", "", None
    )
    declared: Declared = key(
        "The manufacturer's specifications. A declaration requires them.", "", Declared()
    )
    fuel: tuple[CoveredFuel, ...] = key("The fuels that the specifications cover.", "", ())
    channel: tuple[Channel, ...] = key(
        "The channels: one for each measured gas or sensor quantity.",
        '[{ component = "NO", ranges = ["1000 ppm"] }]',
        min_length=1,
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _check_unique([channel.component for channel in self.channel], "channel", "component")
        _check_unique(self.fuels, "fuel", "name")
        if all(channel.compensation_only for channel in self.channel):
            raise InputError(
                "Every channel is for compensation only.",
                "Add the channels that measure emissions.",
                code="type.only-compensation",
                key="channel",
            )
        for number, channel in enumerate(self.channel, 1):
            self._check_channel(channel, f"channel.{number}")
        return self

    def _check_channel(self, channel: Channel, path: str) -> None:
        if len(set(channel.ranges)) < len(channel.ranges):
            raise InputError(
                f"The {channel.component} channel has the same range twice.",
                "Remove one of the two.",
                code="type.duplicate-range",
                key=f"{path}.ranges",
            )
        components = [other.component for other in self.channel]
        absent = [gas for gas in channel.compensated_by if gas not in components]
        if absent:
            raise InputError(
                f"{channel.component} is compensated by {listed(absent)}, for which the type has "
                "no channel.",
                "Add the channel. If it has no other use, mark it as for compensation only.",
                code="type.compensating-channel-missing",
                key=f"{path}.compensated_by",
            )
        unknown = set(self.claims(channel).interference or ()) - {"*", *self.fuels}
        if unknown:
            table = "declared" if channel.declared.interference is None else f"{path}.declared"
            raise InputError(
                f"Interference is declared for {listed(sorted(unknown))}, which the type does "
                "not list as a fuel.",
                "Add the fuel, or correct its name.",
                code="type.fuel-not-listed",
                key=f"{table}.interference",
            )

    @property
    def fuels(self) -> list[str]:
        return [fuel.name for fuel in self.fuel]

    @property
    def gas_channels(self) -> list[Channel]:
        return [channel for channel in self.channel if channel.is_gas]

    @property
    def technologies(self) -> list[str]:
        """The type's measuring principle, and then any others that its channels use."""
        of_channels = (channel.technology or self.principle for channel in self.gas_channels)
        return list(dict.fromkeys([self.principle, *of_channels]))

    def claims(self, channel: Channel) -> Declared:
        """The specifications of a channel: its own, and otherwise the type's."""
        own = {name: claim for name, claim in channel.declared if claim is not None}
        return self.declared.model_copy(update=own)

    def subject(self, channel: Channel, full_scale: float | None = None) -> Subject:
        """The facts by which limits and schedule rules are selected for a channel."""
        if not channel.is_gas:
            return Subject(components=(channel.component,))
        return Subject(
            components=(channel.component,),
            technology=channel.technology or self.principle,
            full_scale=full_scale,
            portable=self.portable,
            dryer=channel.dryer,
        )

    def channel_of(self, component: str, key: str = "component") -> Channel:
        """The channel for a component. If there is none, the error is placed at `key`."""
        for channel in self.channel:
            if channel.component == component:
                return channel
        raise InputError(
            f"The analyser type {self.name} has no {component} channel, only "
            f"{listed(channel.component for channel in self.channel)}.",
            "Correct the component, or add the channel to the analyser type.",
            code="type.no-such-channel",
            key=key,
        )

    def check_subject(self, subject: Subject) -> None:
        """Refuse a sheet that describes the instrument differently from this type."""
        key = "components" if len(subject.components) > 1 else "component"
        channels = [self.channel_of(component, key) for component in subject.components]
        principles = {one.component: self.subject(one).technology for one in channels}
        if subject.technology and len(set(principles.values())) > 1:
            described = listed(f"{gas} by {principle}" for gas, principle in principles.items())
            raise InputError(
                f"The sheet covers channels with different measuring principles: {described}.",
                "Use one sheet for each measuring principle.",
                code="type.mixed-principles",
                key=key,
            )
        for channel in channels:
            _check_configuration(subject, self.subject(channel))
            _check_range(subject, channel)

    def check_dryer(self, subject: Subject) -> None:
        """Refuse a run with another dryer: the type's dryer decides which checks are required."""
        for channel in map(self.channel_of, subject.components):
            if subject.dryer not in (None, channel.dryer):
                raise InputError(
                    f'The dryer is "{subject.dryer}" in the sheet, but "{channel.dryer}" for '
                    f"{channel.component} in the register.",
                    "Check the sheet's dryer and components, or correct the analyser type.",
                    code="type.other-dryer",
                    key="dryer",
                )


def _check_unique(names: Sequence[str], table: str, key: str) -> None:
    for number, name in enumerate(names, 1):
        if name in names[: number - 1]:
            raise InputError(
                f"{name} is listed twice.",
                "List it once, with all its details.",
                code="type.duplicate-entry",
                key=f"{table}.{number}.{key}",
            )


def _check_configuration(given: Subject, registered: Subject) -> None:
    remedy = "Remove this value from the sheet, or correct the analyser type."
    if given.technology != registered.technology:
        raise InputError(
            f"The measuring principle is {given.technology or 'not given'} in the sheet, but "
            f"{registered.technology or 'none'} for {registered.channel} in the register.",
            remedy,
            code="type.other-principle",
            key="technology",
        )
    if given.portable != registered.portable:
        use = {True: "portable", False: "stationary"}
        raise InputError(
            f"The {registered.channel} analyser is {use[given.portable]} in the sheet, but "
            f"{use[registered.portable]} in the register.",
            remedy,
            code="type.other-portable",
            key="portable",
        )


def _check_range(subject: Subject, channel: Channel) -> None:
    if subject.full_scale and all(compare(subject.full_scale, top) for top in channel.ranges):
        raise InputError(
            f"{concentration_text(subject.full_scale)} is not a range of the "
            f"{channel.component} channel.",
            f"Give {ranges_text(channel, 'or')} as the full scale.",
            code="type.no-such-range",
            key="full_scale",
        )


def ranges_text(channel: Channel, joint: str = "and") -> str:
    """Like "100 ppm and 1000 ppm"."""
    return listed(map(concentration_text, channel.ranges), joint)


class Analyser(Model):
    """One instrument of a type."""

    id: Line = key("The laboratory's own name for this instrument.", '"FTIR-1"')
    type: Line = key("The name of its analyser type in the register.", '"MG-5"')
    serial: Line = key("The manufacturer's serial number.", '"0042"')
    firmware: Line | None = key("The version of the installed firmware.", '"3.1"', None)
    test_cell: Line | None = key("The test cell in which it is installed.", '"Cell 2"', None)
    simulated: StrictBool = key(
        "Whether the analyser is a simulation and not a real instrument.", "true", False
    )


class _AnalyserList(Model):
    analyser: tuple[Analyser, ...]


def type_and_analysers(table: dict[str, Any], name: str) -> tuple[dict[str, Any], list[Analyser]]:
    """Validate the type file `name`. Returns the type's own keys, and the listed analysers."""
    own = {key: value for key, value in table.items() if key != "analyser"}
    analyser_type = AnalyserType.from_table(own, name)
    for number, channel in enumerate(analyser_type.channel, 1):
        principle = channel.technology or analyser_type.principle
        if channel.is_gas and channel.component not in _MEASURABLE_GASES.get(principle, COMPONENTS):
            raise InputError(
                f"The measuring principle {principle} cannot measure {channel.component}.",
                "Give the channel's own measuring principle.",
                code="type.principle-unsuitable",
                file=name,
                key=f"channel.{number}.technology",
            )
    return own, analysers_in(table.get("analyser", []), name, analyser_type.name)


def analysers_in(entries: object, name: str, type_name: str | None = None) -> list[Analyser]:
    """Validate the analyser tables of the file `name`. `type_name` is their default type."""
    tables: list[Any] = entries if isinstance(entries, list) else [entries]
    if not all(isinstance(entry, dict) for entry in tables):
        raise InputError(
            "Each analyser must be a table of keys.",
            "Begin each analyser with [[analyser]], and give its id and serial.",
            code="analyser.not-a-table",
            file=name,
            key="analyser",
        )
    defaults = {"type": type_name} if type_name else {}
    completed = [defaults | entry for entry in tables]
    return list(_AnalyserList.from_table({"analyser": completed}, name).analyser)
