"""The bench file: the devices, the available gases, and the laboratory's stated values."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, Any, Self

import tomli_w
from pydantic import AliasChoices, BeforeValidator, ConfigDict, Field, StrictBool, model_validator

from calib.emissions.fuels import fuel_name
from calib.errors import InputError
from calib.messages import Message, Place
from calib.units import RATE
from devices.config.fields import (
    Duration,
    Line,
    Mixture,
    Percentage,
    Pressure,
    Temperature,
    by_name,
    key,
)
from devices.config.model import Model

_AK_VALVE = re.compile(r"zero|sample|span( M\d\d?)?|divider")


class Role(Model):
    """The table of one device. Keys that are not declared here go to the driver's settings."""

    model_config = ConfigDict(extra="allow")
    driver: Line = key('The driver, or "manual" if the operator works the device.', '"manual"')

    @property
    def manual(self) -> bool:
        return self.driver == "manual"


class AnalyserRole(Role):
    """The analyser under test."""

    rate: Annotated[float, BeforeValidator(RATE.parse), Field(ge=1, le=50)] = key(
        "How often the analyser is polled.", '"5 Hz"', 5.0
    )
    # Not "timeout": the AK and Modbus drivers use that key in the same table.
    sample_timeout: Duration = key(
        "The longest time without a new, valid sample before a run stops.",
        '"15 s"',
        15.0,
        validation_alias=AliasChoices("sample_timeout", "patience"),
    )


class ValvesRole(Role):
    """The valves that select the gas for the analyser."""

    at_probe: StrictBool = key(
        "The valves feed the gases to the probe, as a response time check requires.", "true", False
    )


class DividerRole(Role):
    """The gas divider, which dilutes a cylinder's gas with zero gas."""

    valve: Line | None = key("The valve that selects the divider's outlet.", '"span"', None)
    reference: Line | None = key("The divider's ID in the register.", '"GD-1"', None)
    cylinder: Line | None = key(
        "The cylinder that is connected to the divider when a run starts.", '"NO span"', None
    )
    steps: tuple[Annotated[Percentage, Field(le=100)], ...] = key(
        "The dilution ratios of a divider with fixed steps.", '["10 %", "20 %"]', ()
    )


class GeneratorRole(Role):
    """The humidity generator, which is the source of H2O."""

    valve: Line | None = key("The valve that selects the generator's outlet.", '"span"', None)
    reference: Line | None = key("The generator's ID in the register.", '"HG-1"', None)
    pressure: Pressure = key("The absolute pressure at which the dew point applies.", '"100.4 kPa"')
    dew_points: tuple[Temperature, Temperature] = key(
        "The lowest and the highest dew point that the generator can produce.",
        '["0 C", "70 C"]',
        (-20.0, 95.0),
    )


class HygrometerRole(Role):
    """A hygrometer. If there is one, it gives the H2O reference value instead of the generator."""

    reference: Line | None = key("The hygrometer's ID in the register.", '"DP-1"', None)


class Cylinder(Model):
    """A gas cylinder at the bench."""

    name: Line = key("The name that instructions to the operator use.", '"NO span"')
    contains: Mixture = key(
        "The certified concentration of each component.", '{ NO = "900 ppm" }', min_length=1
    )
    valve: Line | None = key("The controlled valve that selects this cylinder.", '"span"', None)
    reference: Line | None = key("The cylinder's ID in the register.", '"NO-17"', None)
    use: Line | None = key(
        "The purpose for which the cylinder is reserved. It is then not used as a span gas.",
        '"toluene"',
        None,
    )


class Waiting(Model):
    """The time limits for gas changes."""

    longest_delay: Duration = key(
        "The longest time from a gas change until the reading responds.", '"60 s"', 60.0
    )
    longest_wait: Duration = key(
        "The longest time for a gas or a reading to become stable.", '"20 min"', 1200.0
    )
    slowest_tail: Duration = key(
        "The longest time constant expected in the slow part of a response.", '"30 s"', 30.0
    )
    slowest_sticky_tail: Duration = key(
        "The longest time constant expected for H2O, NH3 and HCHO, which adsorb on the walls.",
        '"2 min"',
        120.0,
    )


class BenchFile(Model):
    """All tables of a bench file. `Bench` checks the drivers' own keys."""

    analyser: AnalyserRole = key("The analyser under test.", '{ driver = "manual" }')
    valves: ValvesRole = key(
        "The valves that select the gas.", '{ driver = "manual" }', ValvesRole(driver="manual")
    )
    divider: DividerRole | None = key("The gas divider.", '{ driver = "manual" }', None)
    generator: GeneratorRole | None = key(
        "The humidity generator.", '{ driver = "manual", pressure = "100.4 kPa" }', None
    )
    hygrometer: HygrometerRole | None = key(
        "The hygrometer that gives the H2O reference value.", '{ driver = "manual" }', None
    )
    cylinder: tuple[Cylinder, ...] = key(
        "The gas cylinders at the bench.",
        '[{ name = "NO span", contains = { NO = "900 ppm" } }]',
        (),
    )
    zero_gas: Line | None = key("The zero gas's ID in the register.", '"N2-3"', None)
    waiting: Waiting = key(
        "The time limits for gas changes.", '{ longest_delay = "90 s" }', Waiting()
    )
    expected: Annotated[dict[Line, Mixture], by_name(fuel_name)] = key(
        "For each fuel, the highest concentration of each interfering gas in an emission test.",
        '{ diesel-B7 = { CO2 = "13 %", H2O = "13 %" } }',
        {},
    )
    stated: dict[str, dict[str, Any]] = key(
        "For each procedure, values that are copied into its sheet.",
        '{ resolution = { nominal = "0.5 cm-1" } }',
        {},
    )

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        self._check_cylinder_names()
        if self.divider:
            self._check_divider(self.divider)
        if self.valves.driver == "ak":
            self._check_ak_valves()
        return self

    def _check_cylinder_names(self) -> None:
        names = [cylinder.name for cylinder in self.cylinder]
        for index, name in enumerate(names):
            if name in names[:index]:
                raise InputError(
                    f'Two cylinders have the name "{name}".',
                    "Give each cylinder its own name.",
                    code="bench.duplicate-cylinder",
                    key=f"cylinder.{index + 1}.name",
                )

    def _check_divider(self, divider: DividerRole) -> None:
        if divider.cylinder not in (None, *(cylinder.name for cylinder in self.cylinder)):
            raise InputError(
                f'The bench has no cylinder with the name "{divider.cylinder}".',
                "Add the cylinder, or correct the name.",
                code="bench.unknown-cylinder",
                key="divider.cylinder",
            )
        if divider.driver == "ak" and not divider.steps:
            raise InputError(
                "An AK divider has fixed steps, but none are given.",
                'List them like steps = ["10 %", "20 %"].',
                code="bench.no-divider-steps",
                key="divider.steps",
            )
        if divider.valve == "divider" and divider.driver != "ak":
            raise InputError(
                'Only an AK divider can use the valve "divider".',
                "Give the valve that the divider's outlet is connected to.",
                code="bench.divider-valve",
                key="divider.valve",
            )

    def _check_ak_valves(self) -> None:
        for table, valve in self.assigned_valves().items():
            if not _AK_VALVE.fullmatch(valve):
                raise InputError(
                    f'"{valve}" is not an AK valve.',
                    'Give "zero", "sample", "span", "span M2", or "divider" for the '
                    "analyser's internal divider.",
                    code="bench.unknown-ak-valve",
                    key=f"{table}.valve",
                )

    def roles(self) -> dict[str, Role]:
        """The tables of the devices that the bench has, by role."""
        tables = {name: getattr(self, name) for name in type(self).model_fields}
        return {name: table for name, table in tables.items() if isinstance(table, Role)}

    def assigned_valves(self) -> dict[str, str]:
        """The valve of each gas source that has one, by the source's table, like "cylinder.2"."""
        sources: dict[str, Cylinder | DividerRole | GeneratorRole | None] = {
            f"cylinder.{number}": cylinder for number, cylinder in enumerate(self.cylinder, 1)
        }
        sources |= {"divider": self.divider, "generator": self.generator}
        return {table: source.valve for table, source in sources.items() if source and source.valve}

    @property
    def plain_cylinders(self) -> list[Cylinder]:
        """The cylinders that are not reserved for one purpose."""
        return [cylinder for cylinder in self.cylinder if not cylinder.use]

    def addresses(self) -> list[str]:
        """The network addresses, serial ports and files of the devices. A run locks each one."""
        addresses = []
        for role in self.roles().values():
            keys = role.model_extra or {}
            if "host" in keys:
                address = f"{keys['host']}:{keys.get('port')}"
                addresses.append(address.replace("localhost", "127.0.0.1"))
            addresses += [str(keys[name]) for name in ("serial", "file") if name in keys]
        return addresses

    def cylinder_named(self, name: str) -> Cylinder:
        """Raises InputError if the cylinder was removed after the run was planned."""
        for cylinder in self.cylinder:
            if cylinder.name == name:
                return cylinder
        raise InputError(
            f'The bench file no longer lists the cylinder "{name}".',
            "Add the cylinder again.",
            code="bench.cylinder-removed",
            key="cylinder",
        )


@contextmanager
def located_in_table(file: str, table: str) -> Iterator[None]:
    """Place each InputError raised inside in one table of a bench file, such as "stated.leak"."""

    def relocated(message: Message) -> Message:
        if message.place.file:
            return message.inside(Place(file, key=table))
        path = f"{table}.{message.place.key}" if message.place.key else table
        return replace(message, place=replace(message.place, file=file, key=path))

    try:
        yield
    except InputError as error:
        raise InputError.of(map(relocated, error.messages)) from None


def bench_text(table: dict[str, Any]) -> bytes:
    """A bench file to which [[cylinder]] tables can be added; tomli_w would write a fixed list."""
    rest = {key: value for key, value in table.items() if key != "cylinder"}
    cylinders = (
        tomli_w.dumps({"cylinder": cylinder}).replace("[cylinder]", "[[cylinder]]", 1)
        for cylinder in table["cylinder"]
    )
    return "\n".join([tomli_w.dumps(rest), *cylinders]).encode()
