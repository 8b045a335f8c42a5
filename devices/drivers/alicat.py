"""Two Alicat mass-flow controllers on one line, as a gas divider."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from calib.errors import InputError
from devices.config.fields import key
from devices.config.model import Model
from devices.live.driver import Context, DeviceError, Divider
from devices.live.link import Address, Garbled, Link, number_in

_OUT_OF_RANGE = {"MOV", "VOV", "POV", "TOV"}


class Controller(Model):
    id: Annotated[str, Field(pattern="^[A-Z]$")] = key("", '"A"')
    unit: Annotated[str, Field(pattern="^(?i)(slpm|sccm)$")] = key("", '"slpm"')
    """Its replies carry no unit."""
    factor: Annotated[float, Field(gt=0)] = 1.0
    """The true flow over the flow shown: its calibration, and the gas's correction."""

    @property
    def litres(self) -> float:
        return self.factor * (1 if self.unit.lower() == "slpm" else 0.001)


class AlicatSettings(Address):
    baud: Annotated[int, Field(ge=50)] = 19_200
    span: Controller = key("", '{ id = "A", unit = "slpm" }')
    diluent: Controller = key("", '{ id = "B", unit = "slpm" }')
    total_slpm: Annotated[float, Field(gt=0)] = key("", "5")


@dataclass(frozen=True)
class Frame:
    mass_flow: float
    set_point: float
    flags: set[str]


class AlicatDivider(Divider):
    """The reference is the ratio of the measured flows, not of the set points."""

    settings_model = AlicatSettings
    settings: AlicatSettings

    def __init__(self, settings: AlicatSettings, context: Context) -> None:
        super().__init__(settings, context)
        if settings.span.id == settings.diluent.id:
            raise InputError("span and diluent have the same id. Give each its own letter.")
        self._link = Link("The Alicat divider", settings)
        self._controllers = (settings.span, settings.diluent)
        self._flowing = True  # until it was shut once

    def open(self) -> str:
        flows = (f"{c.id} flows {self._ask(c).mass_flow:g} {c.unit}" for c in self._controllers)
        return f"{self._link.name}: {', '.join(flows)}"

    def close(self) -> None:
        self._link.close()

    def set_share(self, share: float) -> None:
        self._flowing = True
        for controller, part in zip(self._controllers, (share, 1 - share), strict=True):
            self._set(controller, part * self.settings.total_slpm / controller.litres)

    def share(self) -> float:
        flows = []
        for controller in self._controllers:
            frame = self._ask(controller)
            if flags := frame.flags & _OUT_OF_RANGE:
                raise DeviceError(
                    f"{self._link.name}: controller {controller.id} is over its range "
                    f"({' '.join(sorted(flags))}). Lower total_slpm or the inlet pressure."
                )
            flows.append(max(0.0, frame.mass_flow) * controller.litres)
        starved = sum(flows) < 0.5 * self.settings.total_slpm
        return float("nan") if starved else flows[0] / sum(flows)

    def make_safe(self) -> None:
        if self._flowing:
            try:
                self._set(self.settings.span, 0)
            finally:
                self._set(self.settings.diluent, 0)
            self._flowing = False

    def _set(self, controller: Controller, flow: float) -> None:
        taken = self._ask(controller, f"S{flow:.4f}").set_point
        if abs(taken - flow) > 0.005 * self.settings.total_slpm / controller.litres:
            raise DeviceError(
                f"{self._link.name}: controller {controller.id} took {taken:g} in place of "
                f"{flow:g} {controller.unit}. Check its range, and that its set point is digital."
            )

    def _ask(self, controller: Controller, command: str = "") -> Frame:
        def parse(reply: bytes) -> Frame:
            fields = reply.decode("ascii", "replace").split()
            if len(fields) < 7 or fields[0] != controller.id:
                raise Garbled(f"{reply[:40]!r} is no frame of controller {controller.id}")
            *_, mass_flow, set_point = map(number_in, fields[1:6])
            return Frame(mass_flow, set_point, set(fields[6:]))

        return self._link.ask(f"{controller.id}{command}\r".encode("ascii"), b"\r", parse)
