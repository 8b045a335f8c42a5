"""The simulated bench as drivers, in process."""

from calib.errors import InputError
from calib.humidity import water_from_dew_point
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
from devices.simulation.model import AnalyserModel, FaultKind, Plant

_LINK_FAULTS: tuple[FaultKind, ...] = ("silence", "half-frame", "garbage", "late", "drop")


class SimulatedAnalyser(Analyser):
    settings_model = AnalyserModel
    simulated = True

    def __init__(self, settings: AnalyserModel, context: Context) -> None:
        super().__init__(settings, context)
        self.plant = context.shared["plant"] = Plant(settings)
        self._freshness = Freshness(
            repeats_are_fresh=not any(c.noise for c in settings.channels.values())
        )

    def open(self) -> str:
        return f"A simulated analyser, with the seed {self.plant.model.seed}"

    def components(self) -> list[str]:
        return list(self.plant.model.channels)

    def select_range(self, component: str, full_scale: float) -> bool:
        return True

    def read(self) -> list[Sample]:
        now, plant = self.context.clock.now(), self.plant
        if plant.model.faults and any(plant.has(kind, now) for kind in _LINK_FAULTS):
            return []
        values = plant.read(now)
        fresh = self._freshness.is_new(values) or plant.has("invalid", now)
        return [Sample(values, "fault 1" * plant.has("alarm", now))] * fresh


class _Simulated(Device):
    simulated = True

    def __init__(self, settings: object, context: Context) -> None:
        super().__init__(settings, context)
        if "plant" not in context.shared:
            raise InputError("it feeds only a simulated analyser. Choose another driver.")

    def open(self) -> str:
        return "Simulated"


class SimulatedValves(_Simulated, Valves):
    def select(self, valve: str) -> None:
        shared = self.context.shared
        gas = {} if valve == "sample" else shared["gas"].contains
        if valve != "sample" and (dew_point := shared["gas"].dew_point) is not None:
            gas = {"H2O": water_from_dew_point(dew_point, shared["bench"].generator.pressure)}
        if gas and (name := shared["gas"].cylinder):
            use = shared["bench"].cylinder_named(name).use
            for component, channel in shared["plant"].model.channels.items():
                if use in channel.response and component in gas:
                    gas = gas | {component: gas[component] * channel.response[use]}
        shared["plant"].flow(gas, self.context.clock.now())

    def make_safe(self) -> None:
        self.select("sample")


class SimulatedDivider(_Simulated, Divider):
    _share = 0.0

    def set_share(self, share: float) -> None:
        self._share = share

    def share(self) -> float:
        return self._share


class SimulatedGenerator(_Simulated, Generator):
    _dew_point = 0.0

    def set_dew_point(self, celsius: float) -> None:
        self._dew_point = celsius

    def humidity(self) -> Humidity:
        return Humidity(self._dew_point)
