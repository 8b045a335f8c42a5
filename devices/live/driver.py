"""The driver interface. docs/how-to/write-a-driver.md shows how to add a driver."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from calib.errors import SpanzeroError
from calib.humidity import water_from_dew_point, water_from_frost_point
from devices.config.model import Model as Settings
from devices.live.clock import Clock

__all__ = [
    "Analyser",
    "Context",
    "DeviceError",
    "Divider",
    "Generator",
    "Humidity",
    "Hygrometer",
    "Sample",
    "Settings",
    "Valves",
]


class DeviceError(SpanzeroError):
    """A device cannot continue. The run stops, and can be resumed.

    One sentence is enough: `DeviceError("The pump is off.")`. A full error also has a remedy, a
    code and the device's name: `DeviceError(cause, remedy, code="acme.pump-off", file=name)`.
    """

    default_code = "device"
    """The code of an error that is raised without one."""


@dataclass(frozen=True)
class Sample:
    """One new measurement by the analyser."""

    values: dict[str, float]
    """The reading of each component in ppm, or NaN if the analyser gives no valid one."""
    fault: str = ""
    """The fault that the analyser reports. If there is one, all values are ignored."""
    age: float = 0.0
    """The seconds since the sample was measured."""


@dataclass(frozen=True)
class Humidity:
    """A dew point or a frost point, with the pressure at which it applies."""

    celsius: float
    """The dew point or frost point, in °C."""
    pressure: float | None = None
    """The absolute pressure in kPa, or None if the device does not measure it."""
    over_ice: bool = False
    """True for a frost point."""

    def water(self, otherwise: float) -> float:
        """The water content in ppm. `otherwise` is the pressure in kPa if none was measured."""
        convert = water_from_frost_point if self.over_ice else water_from_dew_point
        return convert(self.celsius, self.pressure or otherwise)


@dataclass(frozen=True)
class Context:
    """What the devices of one bench share."""

    clock: Clock
    """The bench's clock, in seconds. A driver uses it to read the time and to wait."""
    folder: Path
    """The folder of the bench file. Relative file names start from here."""
    shared: dict[str, Any] = field(default_factory=dict)
    """Objects that several drivers use, such as one connection for an analyser and its valves."""


class Device:
    """The base of all drivers.

    The constructor must do no input or output. Any other method may raise DeviceError.
    """

    settings_model: ClassVar[type[Settings]] = Settings
    """The model of the driver's keys in the bench file."""
    simulated = False
    """True if there is no real instrument. The results are then marked as simulated."""

    def __init__(self, settings: Any, context: Context) -> None:
        self.settings, self.context = settings, context

    def open(self) -> str:
        """Connect without changing the device's state. Returns a line that identifies it."""
        return ""

    def take_control(self) -> None:
        """Switch to remote mode. Called before the first gas flows."""

    def make_safe(self) -> None:
        """Shut off the gas or switch to purge. Called after `take_control`, however a run ends."""

    def release(self) -> None:
        """End remote mode. Called after `make_safe` was called for every device."""

    def close(self) -> None:
        """Disconnect. Called even if `open` failed."""


class Analyser(Device, ABC):
    """The analyser under test. Its driver must never change the calibration."""

    @abstractmethod
    def components(self) -> list[str]:
        """The components that `read` gives. Called after `open`."""

    @abstractmethod
    def read(self) -> list[Sample]:
        """The samples that are new since the last call, oldest first; often one or none."""

    def select_range(self, component: str, full_scale: float) -> bool:
        """Select the range with this full scale in ppm. False if the operator must do it."""
        return False


class Valves(Device, ABC):
    """The valves that select the gas for the analyser."""

    @abstractmethod
    def select(self, valve: str) -> None:
        """Open one valve: "zero", "sample", or a valve that the bench file names."""


class Divider(Device, ABC):
    """A gas divider, which dilutes a cylinder's gas with zero gas."""

    @abstractmethod
    def set_share(self, share: float) -> None:
        """Set the dilution ratio: the cylinder's fraction of the blend, from 0 to 1."""

    @abstractmethod
    def share(self) -> float:
        """The dilution ratio that is delivered now, or NaN if too little gas flows."""


class Hygrometer(Device, ABC):
    """An instrument that gives the reference value for H2O."""

    @abstractmethod
    def humidity(self) -> Humidity:
        """The current dew point or frost point."""


class Generator(Hygrometer):
    """A humidity generator. It also reports the humidity that it delivers."""

    @abstractmethod
    def set_dew_point(self, celsius: float) -> None:
        """Start to generate this dew point. The run waits until `humidity` has reached it."""
