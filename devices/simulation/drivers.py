"""Drivers that connect directly to the simulated analyser, without a protocol."""

from calib.errors import InputError
from calib.humidity import water_from_dew_point
from devices.live.bench_file import BenchFile
from devices.live.driver import (
    Analyser,
    Context,
    Device,
    Divider,
    Generator,
    Humidity,
    Sample,
    Valves,
)
from devices.live.freshness import Freshness
from devices.live.gas import Gas
from devices.simulation.model import AnalyserModel, FaultKind, Plant

_LINK_FAULTS: tuple[FaultKind, ...] = ("silence", "half-frame", "garbage", "late", "drop")


class SimulatedAnalyser(Analyser):
    """Reads the model at the run's clock. A link fault shows as missing samples."""

    settings_model = AnalyserModel
    simulated = True

    def __init__(self, settings: AnalyserModel, context: Context) -> None:
        super().__init__(settings, context)
        self.plant = context.shared["plant"] = Plant(settings)
        has_noise = any(channel.noise for channel in settings.channels.values())
        self._freshness = Freshness(repeats_are_fresh=not has_noise)

    def open(self) -> str:
        return f"Simulated analyser, with the seed {self.plant.model.seed}"

    def components(self) -> list[str]:
        return list(self.plant.model.channels)

    def select_range(self, component: str, full_scale: float) -> bool:
        return True

    def read(self) -> list[Sample]:
        now, plant = self.context.clock.now(), self.plant
        if plant.model.faults and any(plant.has(kind, now) for kind in _LINK_FAULTS):
            return []
        values = plant.read(now)
        if not (self._freshness.is_new(values) or plant.has("invalid", now)):
            return []
        return [Sample(values, "fault 1" if plant.has("alarm", now) else "")]


class _Simulated(Device):
    simulated = True

    def __init__(self, settings: object, context: Context) -> None:
        super().__init__(settings, context)
        if "plant" not in context.shared:
            raise InputError(
                "A simulated device works only with the simulated analyser.",
                "Choose another driver.",
                code="simulation.no-analyser",
                key="driver",
            )

    def open(self) -> str:
        return "Simulated"


class SimulatedValves(_Simulated, Valves):
    """Feeds the gas that the bench has requested to the model, whichever valve is named."""

    def select(self, valve: str) -> None:
        shared = self.context.shared
        contains = {} if valve == "sample" else self._as_detected(shared["gas"])
        shared["plant"].flow(contains, self.context.clock.now())

    def make_safe(self) -> None:
        self.select("sample")

    def _as_detected(self, gas: Gas) -> dict[str, float]:
        """The concentrations in ppm, multiplied by an FID's response factor for the cylinder."""
        bench: BenchFile = self.context.shared["bench"]
        if gas.dew_point is not None and bench.generator:
            return {"H2O": water_from_dew_point(gas.dew_point, bench.generator.pressure)}
        contains = dict(gas.contains)
        use = bench.cylinder_named(gas.cylinder).use if gas.cylinder else None
        for component, channel in self.context.shared["plant"].model.channels.items():
            if use in channel.response and component in contains:
                contains[component] *= channel.response[use]
        return contains


class SimulatedDivider(_Simulated, Divider):
    """Delivers exactly the requested dilution ratio."""

    _fraction = 0.0

    def set_share(self, share: float) -> None:
        self._fraction = share

    def share(self) -> float:
        return self._fraction


class SimulatedGenerator(_Simulated, Generator):
    """Reaches the requested dew point immediately."""

    _dew_point = 0.0

    def set_dew_point(self, celsius: float) -> None:
        self._dew_point = celsius

    def humidity(self) -> Humidity:
        return Humidity(self._dew_point)
