"""An MBW chilled-mirror hygrometer and a Thunder Scientific generator."""

from typing import Annotated

from pydantic import Field, StrictBool

from devices.config.fields import key
from devices.live.driver import Context, DeviceError, Generator, Humidity, Hygrometer
from devices.live.link import Address, Garbled, Link, number_in

_DEW_POINTS = (-110, 110)  # °C; a reply outside such a range is treated as corrupted
_FROST_POINTS = (-110, 1)  # °C
_PRESSURES = (1e4, 2e6)  # Pa


def _read_number(link: Link, request: str, plausible: tuple[float, float]) -> float:
    def parse(reply: bytes) -> float:
        value = number_in(reply)
        if not plausible[0] <= value <= plausible[1]:
            raise Garbled(f"{value:g} is not a plausible reply to {request}")
        return value

    return link.ask(f"{request}\r".encode("ascii"), b"\r\n", parse)


class MbwSettings(Address):
    """The keys of an MBW hygrometer in the bench file."""

    reads_pressure: StrictBool = key("The hygrometer has a pressure sensor.", "false", True)
    force_frost: StrictBool = key(
        "Force Frost is switched on, so the layer on the mirror below 0 °C is ice.", "true", False
    )


class Mbw(Hygrometer):
    """Reads the dew point, or below 0 °C the frost point."""

    settings_model = MbwSettings
    settings: MbwSettings

    def __init__(self, settings: MbwSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._link = Link("MBW hygrometer", settings)

    def open(self) -> str:
        return f"{self._link.name}: dew point {_read_number(self._link, 'DP?', _DEW_POINTS):g} °C"

    def close(self) -> None:
        self._link.close()

    def humidity(self) -> Humidity:
        link = self._link
        celsius = _read_number(link, "DP?", _DEW_POINTS)
        pressure = None
        if self.settings.reads_pressure:
            pressure = _read_number(link, "P?", _PRESSURES) / 1000
        if celsius >= 0:
            return Humidity(celsius, pressure)
        if not self.settings.force_frost:
            raise DeviceError(
                f"The hygrometer reads {celsius:g} °C. The layer on its mirror can be ice or "
                "water, and the two water contents differ by up to a third.",
                "Switch on Force Frost, and give force_frost = true in the bench file.",
                code="hygrometer.ice-or-water",
                file=link.name,
            )
        return Humidity(min(0.0, _read_number(link, "FP?", _FROST_POINTS)), pressure, over_ice=True)


class ThunderSettings(Address):
    """The keys of a Thunder generator in the bench file."""

    baud: Annotated[int, Field(ge=50)] = key("The baud rate of the serial line.", "2400", 2400)


class Thunder(Generator):
    """Uses the dew point commands of model 3900. GEN and STO are not verified against a manual."""

    settings_model = ThunderSettings

    def __init__(self, settings: ThunderSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._link = Link("Thunder generator", settings)
        self._generating = False

    def open(self) -> str:
        return f"{self._link.name}: dew point {self.humidity().celsius:g} °C"

    def close(self) -> None:
        self._link.close()

    def humidity(self) -> Humidity:
        return Humidity(_read_number(self._link, "?DP", _DEW_POINTS))

    def set_dew_point(self, celsius: float) -> None:
        self._command(f"DP={celsius:.2f}")
        if not self._generating:
            self._generating = True
            self._command("GEN")

    def make_safe(self) -> None:
        if self._generating:
            self._command("STO")
            self._generating = False

    def _command(self, command: str) -> None:
        def acknowledged(reply: bytes) -> None:
            if reply.strip():
                raise Garbled(f"the reply to {command} was {reply[:40]!r}")

        self._link.ask(f"{command}\r".encode("ascii"), b"\r\n", acknowledged)
