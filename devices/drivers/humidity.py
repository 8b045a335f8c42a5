"""An MBW chilled-mirror hygrometer and a Thunder Scientific generator."""

from typing import Annotated

from pydantic import Field, StrictBool

from devices.live.driver import Context, DeviceError, Generator, Humidity, Hygrometer
from devices.live.link import Address, Garbled, Link, number_in


def _number(link: Link, question: str, lowest: float, highest: float) -> float:
    def parse(reply: bytes) -> float:
        if not lowest <= (value := number_in(reply)) <= highest:
            raise Garbled(f"{value:g} cannot be the answer to {question}")
        return value

    return link.ask(f"{question}\r".encode("ascii"), b"\r\n", parse)


class MbwSettings(Address):
    reads_pressure: StrictBool = True
    force_frost: StrictBool = False
    """Force Frost is switched on, so the layer below 0 °C is known to be ice."""


class Mbw(Hygrometer):
    settings_model = MbwSettings
    settings: MbwSettings

    def __init__(self, settings: MbwSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._link = Link("The MBW hygrometer", settings)

    def open(self) -> str:
        return f"{self._link.name}: dew point {_number(self._link, 'DP?', -110, 110):g} °C"

    def close(self) -> None:
        self._link.close()

    def humidity(self) -> Humidity:
        link = self._link
        celsius = _number(link, "DP?", -110, 110)
        pressure = _number(link, "P?", 1e4, 2e6) / 1000 if self.settings.reads_pressure else None
        if celsius >= 0:
            return Humidity(celsius, pressure)
        if not self.settings.force_frost:
            raise DeviceError(
                f"{link.name} reads {celsius:g} °C, where its mirror may hold ice or water; the "
                "two differ by up to a third. Switch on Force Frost, and give force_frost = true."
            )
        return Humidity(min(0.0, _number(link, "FP?", -110, 1)), pressure, over_ice=True)


class ThunderSettings(Address):
    baud: Annotated[int, Field(ge=50)] = 2400


class Thunder(Generator):
    """The dew point commands of the model 3900. GEN and STO are recalled, not read."""

    settings_model = ThunderSettings

    def __init__(self, settings: ThunderSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._link = Link("The Thunder generator", settings)
        self._generating = False

    def open(self) -> str:
        return f"{self._link.name}: dew point {self.humidity().celsius:g} °C"

    def close(self) -> None:
        self._link.close()

    def humidity(self) -> Humidity:
        return Humidity(_number(self._link, "?DP", -110, 110))

    def set_dew_point(self, celsius: float) -> None:
        self._command(f"DP={celsius:.2f}")
        if not self._generating:
            self._generating = True
            self._command("GEN")

    def make_safe(self) -> None:
        if self._generating:
            self._command("STO")
            self._generating = False

    def _command(self, words: str) -> None:
        def acknowledged(reply: bytes) -> None:
            if reply.strip():
                raise Garbled(f"it answered {words} with {reply[:40]!r}")

        self._link.ask(f"{words}\r".encode("ascii"), b"\r\n", acknowledged)
