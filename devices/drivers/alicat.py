"""Two Alicat mass-flow controllers on one line, as a gas divider."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from calib.errors import InputError
from devices.config.fields import key
from devices.config.model import Model
from devices.live.driver import Context, DeviceError, Divider
from devices.live.link import Address, Garbled, Link, number_in

_OUT_OF_RANGE = {"MOV", "VOV", "POV", "TOV"}  # mass flow, volume flow, pressure, temperature
_SET_POINT_TOLERANCE = 0.005  # of the total flow


class Controller(Model):
    """The keys of one mass-flow controller."""

    id: Annotated[str, Field(pattern="^[A-Z]$")] = key("The controller's unit ID letter.", '"A"')
    unit: Annotated[str, Field(pattern="^(?i)(slpm|sccm)$")] = key(
        "The controller's flow unit, slpm or sccm. Its replies do not include it.", '"slpm"'
    )
    factor: Annotated[float, Field(gt=0)] = key(
        "The true flow divided by the indicated flow, from the calibration and the gas correction.",
        "1.002",
        1.0,
    )

    @property
    def slpm_per_unit(self) -> float:
        """The true flow in slpm for an indicated flow of 1."""
        return self.factor * (1 if self.unit.lower() == "slpm" else 0.001)


class AlicatSettings(Address):
    """The keys of an Alicat divider in the bench file."""

    baud: Annotated[int, Field(ge=50)] = key("The baud rate of the serial line.", "19200", 19_200)
    span: Controller = key("The controller for the cylinder's gas.", '{ id = "A", unit = "slpm" }')
    diluent: Controller = key("The controller for the zero gas.", '{ id = "B", unit = "slpm" }')
    total_slpm: Annotated[float, Field(gt=0)] = key("The total flow of the blend, in slpm.", "5")


@dataclass(frozen=True)
class Frame:
    """A controller's data frame. The flows are in the controller's own unit."""

    mass_flow: float
    set_point: float
    flags: set[str]


class AlicatDivider(Divider):
    """The dilution ratio is calculated from the measured flows, not from the set points."""

    settings_model = AlicatSettings
    settings: AlicatSettings

    def __init__(self, settings: AlicatSettings, context: Context) -> None:
        super().__init__(settings, context)
        if settings.span.id == settings.diluent.id:
            raise InputError(
                "The span and diluent controllers have the same ID.",
                "Give each controller its own letter.",
                code="alicat.duplicate-id",
                key="diluent.id",
            )
        self._link = Link("Alicat divider", settings)
        self._controllers = (settings.span, settings.diluent)
        self._flowing = True  # assumed, until the flows have been set to zero

    def open(self) -> str:
        flows = (
            f"flow {controller.id} {self._ask(controller).mass_flow:g} {controller.unit}"
            for controller in self._controllers
        )
        return f"{self._link.name}: {', '.join(flows)}"

    def close(self) -> None:
        self._link.close()

    def set_share(self, share: float) -> None:
        self._flowing = True
        for controller, fraction in zip(self._controllers, (share, 1 - share), strict=True):
            self._set(controller, fraction * self.settings.total_slpm / controller.slpm_per_unit)

    def share(self) -> float:
        flows = []
        for controller in self._controllers:
            frame = self._ask(controller)
            flags = sorted(frame.flags & _OUT_OF_RANGE)
            if flags:
                raise DeviceError(
                    f"Controller {controller.id} is over its range ({' '.join(flags)}).",
                    "Reduce total_slpm in the bench file, or reduce the inlet pressure.",
                    code="alicat.over-range",
                    file=self._link.name,
                )
            flows.append(max(0.0, frame.mass_flow) * controller.slpm_per_unit)
        too_little_gas = sum(flows) < 0.5 * self.settings.total_slpm
        return float("nan") if too_little_gas else flows[0] / sum(flows)

    def make_safe(self) -> None:
        if self._flowing:
            try:
                self._set(self.settings.span, 0)
            finally:
                self._set(self.settings.diluent, 0)
            self._flowing = False

    def _set(self, controller: Controller, flow: float) -> None:
        accepted = self._ask(controller, f"S{flow:.4f}").set_point
        tolerance = _SET_POINT_TOLERANCE * self.settings.total_slpm / controller.slpm_per_unit
        if abs(accepted - flow) > tolerance:
            raise DeviceError(
                f"Controller {controller.id} has the set point {accepted:g} instead of "
                f"{flow:g} {controller.unit}.",
                "Check the controller's range, and that its set point source is digital.",
                code="alicat.set-point-refused",
                file=self._link.name,
            )

    def _ask(self, controller: Controller, command: str = "") -> Frame:
        def parse(reply: bytes) -> Frame:
            fields = reply.decode("ascii", "replace").split()
            if len(fields) < 7 or fields[0] != controller.id:
                raise Garbled(f"{reply[:40]!r} is not a data frame of controller {controller.id}")
            *_, mass_flow, set_point = map(number_in, fields[1:6])
            return Frame(mass_flow, set_point, set(fields[6:]))

        return self._link.ask(f"{controller.id}{command}\r".encode("ascii"), b"\r", parse)
