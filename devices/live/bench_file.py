"""The bench file: the devices, the gases at hand, and what a laboratory states of its set-up."""

from typing import Annotated, Any, Self

import tomli_w
from pydantic import BeforeValidator, ConfigDict, Field, StrictBool, model_validator

from calib.emissions.fuels import fuel_name
from calib.errors import InputError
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


class Role(Model):
    """Its other keys are the driver's."""

    model_config = ConfigDict(extra="allow")
    driver: Line = key("", '"manual"')

    @property
    def manual(self) -> bool:
        return self.driver == "manual"


class AnalyserRole(Role):
    rate: Annotated[float, BeforeValidator(RATE.parse), Field(ge=1, le=50)] = 5.0
    patience: Duration = 15.0
    """How long a run waits for a fresh, valid sample."""


class ValvesRole(Role):
    at_probe: StrictBool = False
    """The gases enter at the probe, as a response time needs."""


class DividerRole(Role):
    valve: Line | None = None
    reference: Line | None = None
    cylinder: Line | None = None
    """The one that is connected at the start."""
    steps: tuple[Annotated[Percentage, Field(le=100)], ...] = ()
    """A divider with fixed steps lists them."""


class GeneratorRole(Role):
    valve: Line | None = None
    reference: Line | None = None
    pressure: Pressure = key("", '"100.4 kPa"')
    dew_points: tuple[Temperature, Temperature] = (-20.0, 95.0)


class HygrometerRole(Role):
    reference: Line | None = None


class Cylinder(Model):
    name: Line = key("", '"NO span"')
    contains: Mixture = key("", '{ NO = "900 ppm" }', min_length=1)
    valve: Line | None = None
    reference: Line | None = None
    use: Line | None = None
    """What a check asks for by name, such as "toluene". It then serves as no span gas."""


class Waiting(Model):
    longest_delay: Duration = 60.0
    longest_wait: Duration = 1200.0
    slowest_tail: Duration = 30.0
    slowest_sticky_tail: Duration = 120.0
    """Of H2O, NH3 and HCHO, which cling to the walls."""


class BenchFile(Model):
    analyser: AnalyserRole = key("", '{ driver = "manual" }')
    valves: ValvesRole = ValvesRole(driver="manual")
    divider: DividerRole | None = None
    generator: GeneratorRole | None = None
    hygrometer: HygrometerRole | None = None
    cylinder: tuple[Cylinder, ...] = ()
    zero_gas: Line | None = None
    """Like each `reference`, an ID in the register."""
    waiting: Waiting = Waiting()
    expected: Annotated[dict[Line, Mixture], by_name(fuel_name)] = {}  # noqa: RUF012
    """By fuel, the highest level of each interfering gas in a test."""
    stated: dict[str, dict[str, Any]] = {}  # noqa: RUF012
    """By procedure, keys for its sheet."""

    @model_validator(mode="after")
    def _names_are_clear(self) -> Self:
        names = [cylinder.name for cylinder in self.cylinder]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f'two cylinders are named "{twice}". Give each its own name.')
        if self.divider and self.divider.cylinder not in (None, *names):
            raise InputError(
                f'the divider\'s cylinder "{self.divider.cylinder}" is not listed. Add it.'
            )
        if self.divider and self.divider.driver == "ak" and not self.divider.steps:
            raise InputError(
                'an AK divider has fixed steps. List them like steps = ["10 %", "20 %"].'
            )
        if self.divider and self.divider.valve == "divider" and self.divider.driver != "ak":
            raise InputError('only an AK divider has the valve "divider". Name its real one.')
        return self

    def roles(self) -> dict[str, Role]:
        found = {name: getattr(self, name) for name in type(self).model_fields}
        return {name: role for name, role in found.items() if isinstance(role, Role)}

    @property
    def plain_cylinders(self) -> list[Cylinder]:
        return [cylinder for cylinder in self.cylinder if not cylinder.use]

    def addresses(self) -> list[str]:
        """Where its devices are reached."""
        found = []
        for role in self.roles().values():
            keys = role.model_extra or {}
            if "host" in keys:
                found.append(f"{keys['host']}:{keys.get('port')}".replace("localhost", "127.0.0.1"))
            found += [str(keys[name]) for name in ("serial", "file") if name in keys]
        return found

    def cylinder_named(self, name: str) -> Cylinder:
        for cylinder in self.cylinder:
            if cylinder.name == name:
                return cylinder
        raise InputError(f'the bench file no longer lists the cylinder "{name}". Put it back.')


def bench_text(table: dict[str, Any]) -> bytes:
    """A bench file to which [[cylinder]] tables can be added; tomli_w would write a fixed list."""
    rest = {key: value for key, value in table.items() if key != "cylinder"}
    cylinders = (
        tomli_w.dumps({"cylinder": one}).replace("[cylinder]", "[[cylinder]]", 1)
        for one in table["cylinder"]
    )
    return "\n".join([tomli_w.dumps(rest), *cylinders]).encode()
