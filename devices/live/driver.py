"""The driver interface. docs/drivers.md shows how to add a driver."""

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
    """A device cannot go on. The message names it, the cause and the remedy."""

    default_code = "device"


@dataclass(frozen=True)
class Sample:
    """A fresh reading of each component in ppm; NaN where the instrument gives no valid one."""

    values: dict[str, float]
    fault: str = ""
    """The instrument's complaint. With one, no value of the sample counts."""
    age: float = 0.0
    """How many seconds ago it was taken."""


@dataclass(frozen=True)
class Humidity:
    celsius: float
    pressure: float | None = None
    """Absolute, in kPa. None where the device does not measure it."""
    over_ice: bool = False

    def water(self, otherwise: float) -> float:
        convert = water_from_frost_point if self.over_ice else water_from_dew_point
        return convert(self.celsius, self.pressure or otherwise)


@dataclass(frozen=True)
class Context:
    """What the devices of one bench share."""

    clock: Clock
    folder: Path
    """Of the bench file."""
    shared: dict[str, Any] = field(default_factory=dict)


class Device:
    """Making one does no input or output. Any method may raise DeviceError."""

    settings_model: ClassVar[type[Settings]] = Settings
    simulated = False

    def __init__(self, settings: Any, context: Context) -> None:
        self.settings, self.context = settings, context

    def open(self) -> str:
        """Connect, change nothing, and say what answered."""
        return ""

    def take_control(self) -> None:
        """Called before the first gas."""

    def make_safe(self) -> None:
        """Gas off or to purge. Called on every end once control was taken."""

    def release(self) -> None:
        """Give control back. Called after every device was made safe."""

    def close(self) -> None:
        """Disconnect. Called even if `open` failed."""


class Analyser(Device, ABC):
    @abstractmethod
    def components(self) -> list[str]:
        """The gases that it reads; asked after `open`."""

    @abstractmethod
    def read(self) -> list[Sample]:
        """The samples that are new since the last call, oldest first; often one or none."""

    def select_range(self, component: str, full_scale: float) -> bool:
        """False if it cannot, and the operator must."""
        return False


class Valves(Device, ABC):
    @abstractmethod
    def select(self, valve: str) -> None:
        """Let the gas at this valve of the bench file flow to the analyser."""


class Divider(Device, ABC):
    @abstractmethod
    def set_share(self, share: float) -> None:
        """The cylinder's share of the blend, from 0 to 1."""

    @abstractmethod
    def share(self) -> float:
        """The share that is delivered now."""


class Hygrometer(Device, ABC):
    @abstractmethod
    def humidity(self) -> Humidity: ...


class Generator(Hygrometer):
    @abstractmethod
    def set_dew_point(self, celsius: float) -> None: ...
