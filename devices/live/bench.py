"""The devices of a bench file working together, with an operator for whatever is manual."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from calib.decimals import format_number
from calib.errors import InputError
from calib.units import concentration_text
from calib.wording import listed, suggestion
from devices.live.bench_file import BenchFile
from devices.live.catalogue import driver_class
from devices.live.clock import Clock
from devices.live.driver import (
    Analyser,
    Context,
    Device,
    DeviceError,
    Divider,
    Generator,
    Humidity,
    Hygrometer,
    Valves,
)
from devices.live.gas import Gas

D = TypeVar("D")


@dataclass(frozen=True)
class Delivered:
    """What the references say of the gas that is flowing."""

    share: float = 1.0
    humidity: Humidity | None = None


class Bench:
    def __init__(self, file: BenchFile, name: str, folder: Path, clock: Clock) -> None:
        self.file, self.clock = file, clock
        self.context = Context(clock, folder, {"bench": file})
        self.devices: dict[str, Device] = {}
        for role, table in file.roles().items():
            place, keys = f"{name}, {role}", table.model_extra or {}
            try:
                kind = Device if table.manual else driver_class(role, table.driver)
                known = [*type(table).by_key(), *kind.settings_model.by_key()]
                if stray := next((key for key in keys if key not in known), None):
                    raise InputError(f'"{stray}" is not a key here. {suggestion(stray, known)}')
                settings = kind.settings_model.from_table(keys, place)
                if not table.manual:
                    self.devices[role] = kind(settings, self.context)
            except InputError as error:
                raise InputError(
                    f"{place}: {error}" if place not in str(error) else str(error)
                ) from None
        self._on_divider = file.divider.cylinder if file.divider else None
        self._on_valve: dict[str, str] = {}
        self._ranges: dict[str, float] = {}

    def _device(self, role: str, _: Callable[..., D]) -> D | None:
        return self.devices.get(role)  # type: ignore[return-value]

    @property
    def analyser(self) -> Analyser | None:
        return self._device("analyser", Analyser)

    @property
    def simulated(self) -> bool:
        return any(device.simulated for device in self.devices.values())

    @property
    def repeats_are_fresh(self) -> bool:
        return bool(self.analyser and getattr(self.analyser.settings, "repeats_are_fresh", False))

    @contextmanager
    def opened(self) -> Iterator[dict[str, str]]:
        """Gives what each device answered."""
        with ExitStack() as stack:
            answers = {}
            for role, device in self.devices.items():
                stack.callback(device.close)
                answers[role] = device.open()
            yield answers

    @contextmanager
    def controlled(self, warn: Callable[[str], None]) -> Iterator[None]:
        """However it ends, each device is made safe and released; what fails is left to `warn`."""
        taken = {}
        try:
            for role, device in self.devices.items():
                taken[role] = device  # a lost reply may still have given us control
                device.take_control()
            yield
        finally:
            for duty, chore in (("make_safe", "Shut off the gas"), ("release", "End remote mode")):
                deaf = []
                for role, device in reversed(taken.items()):
                    try:
                        getattr(device, duty)()
                    except (Exception, KeyboardInterrupt):
                        deaf.append(role)
                if deaf:
                    warn(f"{chore} by hand: the {listed(deaf)} did not obey.")
            if any(table.manual for role, table in self.file.roles().items() if role != "analyser"):
                warn("Close any gas valve that you opened, or switch to purge.")

    def select_ranges(self, ranges: dict[str, float], several: set[str]) -> list[str]:
        """Gives what is left for the operator. `several` are the channels with more than one."""
        chores = []
        for component, full_scale in ranges.items():
            if self._ranges.get(component) != full_scale:
                done = self.analyser and self.analyser.select_range(component, full_scale)
                if not done and component in several:
                    chores.append(f"Put {component} on its {concentration_text(full_scale)} range.")
                self._ranges[component] = full_scale
        return chores

    def prepare(self, gas: Gas) -> list[str]:
        """All that comes before the switch. Gives what is left for the operator."""
        chores = []
        if gas.dew_point is not None:
            if generator := self._device("generator", Generator):
                generator.set_dew_point(gas.dew_point)
            else:
                chores.append(f"Set the humidity generator to a dew point of {gas.dew_point:g} °C.")
        if self._is_divided(gas):
            if self._on_divider != gas.cylinder and not self.devices.get("divider", self).simulated:
                chores.append(f"Connect {gas.source} to the divider.")
            self._on_divider = gas.cylinder
            if "divider" not in self.devices:
                chores.append(f"Set the divider to {format_number(100 * gas.share)} %.")
        valve, source = self._route(gas)
        if valve and self._is_shared(valve) and self._on_valve.get(valve) != source:
            chores.append(f'Connect {source} to the valve "{valve}".')
            self._on_valve[valve] = source
        return chores

    def by_hand(self, gas: Gas, *, at_probe: bool) -> str | None:
        """What the operator does at the switch, if no driver can."""
        if gas.made:
            return gas.made
        valve, source = self._route(gas)
        if valve and (self.file.valves.at_probe or not at_probe):
            return None
        return f"Let {source} flow {'into the probe' if at_probe else 'to the analyser'}."

    def switch(self, gas: Gas, *, at_probe: bool) -> None:
        self.context.shared["gas"] = gas
        if divider := self._device("divider", Divider):
            if self._is_divided(gas):
                divider.set_share(gas.share)
            else:
                divider.make_safe()
        if valves := self._device("valves", Valves):
            driven = gas.made or not self.by_hand(gas, at_probe=at_probe)
            valve = self._route(gas)[0] if driven else None
            valves.select(valve or "sample")

    def forget_connections(self) -> None:
        """An instruction was not carried out, so each is given again."""
        self._on_valve.clear()
        self._ranges.clear()
        if len(self.file.cylinder) > 1:
            self._on_divider = None

    def sample_gas(self) -> None:
        """For an emission test between two checks."""
        if divider := self._device("divider", Divider):
            divider.make_safe()
        if valves := self._device("valves", Valves):
            valves.select("sample")

    def delivered(self, gas: Gas) -> Delivered:
        """A humidity of None, for humid gas, is the operator's to read."""
        if gas.dew_point is not None:
            witness = self._device(
                "hygrometer" if self.file.hygrometer else "generator", Hygrometer
            )
            return Delivered(humidity=witness.humidity() if witness else None)
        divider = self._device("divider", Divider)
        return Delivered(divider.share() if divider and self._is_divided(gas) else gas.share)

    def generator_is_ready(self, gas: Gas) -> bool:
        generator = self._device("generator", Generator)
        if generator is None or gas.dew_point is None:
            return True
        return abs(generator.humidity().celsius - gas.dew_point) <= 0.2

    def require(self, components: set[str]) -> None:
        if self.analyser and (lacking := components - set(self.analyser.components())):
            raise DeviceError(
                f"The analyser's driver reads no {', '.join(sorted(lacking))}. Add it to the bench "
                "file, or choose channels with --component."
            )

    def _is_divided(self, gas: Gas) -> bool:
        divider = self.file.divider
        if not (divider and gas.cylinder):
            return False
        # An AK divider has no valve of its own, and a cylinder on the divider has no other way.
        has_own_valve = self.file.cylinder_named(gas.cylinder).valve is not None
        return gas.share != 1 or (gas.cylinder == self._on_divider and not has_own_valve)

    def _route(self, gas: Gas) -> tuple[str | None, str]:
        """The driven valve, if there is one, and what must be at it."""
        file = self.file
        if file.divider and self._is_divided(gas):
            valve, source = file.divider.valve, "the divider's outlet"
        elif gas.cylinder:
            valve, source = file.cylinder_named(gas.cylinder).valve, gas.source
        elif gas.dew_point is not None:
            valve, source = file.generator.valve if file.generator else None, gas.source
        else:
            valve, source = None if gas.made else "zero", gas.source
        if file.valves.driver == "simulated":
            return valve or source, source
        return (None if file.valves.manual else valve or None), source

    def _is_shared(self, valve: str) -> bool:
        users = [*self.file.cylinder, self.file.divider, self.file.generator]
        return sum(user.valve == valve for user in users if user) + (valve == "zero") > 1
