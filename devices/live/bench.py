"""The devices of a bench file, working together. Manual tasks become operator instructions."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, cast

from calib.decimals import format_number
from calib.errors import InputError
from calib.units import concentration_text
from calib.wording import listed, suggestion
from devices.live.bench_file import BenchFile, Role, located_in_table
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

_DEW_POINT_TOLERANCE = 0.2  # K from the set point, at which the generator is ready


@dataclass(frozen=True)
class Delivered:
    """What the divider and the humidity reference report about the gas that is flowing."""

    fraction: float = 1.0
    """The cylinder's fraction of the blend. NaN if too little gas flows."""
    humidity: Humidity | None = None


class _Route(NamedTuple):
    valve: str | None
    """The controlled valve that selects the gas, if there is one."""
    source: str
    """What must be connected, as an instruction names it."""


class Bench:
    """Creating a bench checks each driver's settings. It does not connect to any device."""

    def __init__(self, file: BenchFile, name: str, folder: Path, clock: Clock) -> None:
        """`name` and `folder` are those of the bench file."""
        self.file, self.clock = file, clock
        self.context = Context(clock, folder, {"bench": file})
        self.devices: dict[str, Device] = {}
        """By role. A manual role has no device."""
        for role, table in file.roles().items():
            with located_in_table(name, role):
                self._add_device(role, table)
        self._cylinder_at_divider = file.divider.cylinder if file.divider else None
        self._source_at_valve: dict[str, str] = {}
        self._selected_ranges: dict[str, float] = {}

    def _add_device(self, role: str, table: Role) -> None:
        driver = Device if table.manual else driver_class(role, table.driver)
        driver_keys = table.model_extra or {}
        known = [*type(table).by_key(), *driver.settings_model.by_key()]
        for key in driver_keys:
            if key not in known:
                raise InputError(
                    "This key is not known here.",
                    suggestion(key, known),
                    code="key.unknown",
                    key=key,
                )
        settings = driver.settings_model.from_table(driver_keys, "")
        if not table.manual:
            self.devices[role] = driver(settings, self.context)

    @property
    def analyser(self) -> Analyser | None:
        """None if the operator types the readings."""
        return cast(Analyser | None, self.devices.get("analyser"))

    @property
    def _valves(self) -> Valves | None:
        return cast(Valves | None, self.devices.get("valves"))

    @property
    def _divider(self) -> Divider | None:
        return cast(Divider | None, self.devices.get("divider"))

    @property
    def _generator(self) -> Generator | None:
        return cast(Generator | None, self.devices.get("generator"))

    @property
    def _humidity_reference(self) -> Hygrometer | None:
        role = "hygrometer" if self.file.hygrometer else "generator"
        return cast(Hygrometer | None, self.devices.get(role))

    @property
    def simulated(self) -> bool:
        """True if any device is simulated. A remote simulator is only recognised once opened."""
        return any(device.simulated for device in self.devices.values())

    @property
    def repeats_are_fresh(self) -> bool:
        """True if the bench file declares that the analyser's readings can really repeat."""
        return bool(self.analyser and getattr(self.analyser.settings, "repeats_are_fresh", False))

    @contextmanager
    def opened(self) -> Iterator[dict[str, str]]:
        """Connect to each device for the block. Yields each device's identification, by role."""
        with ExitStack() as stack:
            answers = {}
            for role, device in self.devices.items():
                stack.callback(device.close)
                answers[role] = device.open()
            yield answers

    @contextmanager
    def controlled(self, warn: Callable[[str], None]) -> Iterator[None]:
        """Take control of the devices, and make them safe and release them however the block ends.

        `warn` gets an instruction for each task that remains for the operator.
        """
        controlled = {}
        try:
            for role, device in self.devices.items():
                controlled[role] = device  # we may have control even if the reply is lost
                device.take_control()
            yield
        finally:
            failed = _failing_roles(controlled, lambda device: device.make_safe())
            if failed:
                warn(f"Shut off the gas manually. The command to the {listed(failed)} failed.")
            failed = _failing_roles(controlled, lambda device: device.release())
            if failed:
                warn(f"End remote mode manually. The command to the {listed(failed)} failed.")
            if any(table.manual for role, table in self.file.roles().items() if role != "analyser"):
                warn("Close any gas valve that you opened, or switch to purge.")

    def require(self, components: set[str]) -> None:
        """Raises DeviceError if the analyser's driver does not read all of these components."""
        missing = components - set(self.analyser.components()) if self.analyser else set()
        if missing:
            raise DeviceError(
                f"The analyser's driver is not set up to read {listed(sorted(missing))}.",
                "Add each missing channel to the bench file, or run only the other channels.",
                code="bench.channel-missing",
                key="analyser",
            )

    def select_ranges(self, ranges: dict[str, float], multi_range: set[str]) -> list[str]:
        """Select each component's full scale. Returns the instructions for the operator.

        Only the components in `multi_range` have a range that the operator could change.
        """
        instructions = []
        for component, full_scale in ranges.items():
            if self._selected_ranges.get(component) == full_scale:
                continue
            selected = self.analyser and self.analyser.select_range(component, full_scale)
            if not selected and component in multi_range:
                scale = concentration_text(full_scale)
                instructions.append(f"Select the {scale} range of the {component} channel.")
            self._selected_ranges[component] = full_scale
        return instructions

    def prepare(self, gas: Gas) -> list[str]:
        """Set up the source of a gas before `switch`. Returns the instructions for the operator."""
        instructions = []
        if gas.dew_point is not None:
            if self._generator:
                self._generator.set_dew_point(gas.dew_point)
            else:
                instructions.append(
                    f"Set the humidity generator to a dew point of {gas.dew_point:g} °C."
                )
        if self._is_divided(gas):
            instructions += self._prepare_divider(gas)
        valve, source = self._route(gas)
        if valve and self._is_shared(valve) and self._source_at_valve.get(valve) != source:
            instructions.append(f'Connect {source} to the valve "{valve}".')
            self._source_at_valve[valve] = source
        return instructions

    def _prepare_divider(self, gas: Gas) -> list[str]:
        instructions = []
        simulated = self._divider.simulated if self._divider else self.simulated
        if self._cylinder_at_divider != gas.cylinder and not simulated:
            instructions.append(f"Connect {gas.source} to the divider.")
        self._cylinder_at_divider = gas.cylinder
        if not self._divider:
            instructions.append(f"Set the divider to {format_number(100 * gas.share)} %.")
        return instructions

    def manual_switch(self, gas: Gas, *, at_probe: bool) -> str | None:
        """The instruction for switching to a gas, or None if the controlled valves can do it."""
        if gas.made:
            return gas.made
        valve, source = self._route(gas)
        if valve and (self.file.valves.at_probe or not at_probe):
            return None
        return f"Let {source} flow {'into the probe' if at_probe else 'to the analyser'}."

    def switch(self, gas: Gas, *, at_probe: bool) -> None:
        """Set the divider and the valves. For a manual switch, the valves select sample gas."""
        self.context.shared["gas"] = gas
        if self._divider:
            if self._is_divided(gas):
                self._divider.set_share(gas.share)
            else:
                self._divider.make_safe()
        if self._valves:
            use_own_valve = gas.made or not self.manual_switch(gas, at_probe=at_probe)
            valve = self._route(gas).valve if use_own_valve else None
            self._valves.select(valve or "sample")

    def select_sample_gas(self) -> None:
        """Shut off the calibration gases, for example for an emission test between two checks."""
        if self._divider:
            self._divider.make_safe()
        if self._valves:
            self._valves.select("sample")

    def forget_connections(self) -> None:
        """Assume nothing about ranges and connections, so that each instruction is given again."""
        self._source_at_valve.clear()
        self._selected_ranges.clear()
        if len(self.file.cylinder) > 1:
            self._cylinder_at_divider = None

    def delivered(self, gas: Gas) -> Delivered:
        """Read the references. If humid gas has no `humidity`, the operator must read it."""
        if gas.dew_point is not None:
            reference = self._humidity_reference
            return Delivered(humidity=reference.humidity() if reference else None)
        if self._divider and self._is_divided(gas):
            return Delivered(self._divider.share())
        return Delivered(gas.share)

    def generator_is_ready(self, gas: Gas) -> bool:
        """False only while a controlled generator has not reached the dew point of this gas."""
        if self._generator is None or gas.dew_point is None:
            return True
        return abs(self._generator.humidity().celsius - gas.dew_point) <= _DEW_POINT_TOLERANCE

    def _is_divided(self, gas: Gas) -> bool:
        if not (self.file.divider and gas.cylinder):
            return False
        # A cylinder at the divider that has no valve can only flow through it, even undiluted.
        has_valve = self.file.cylinder_named(gas.cylinder).valve is not None
        return gas.share != 1 or (gas.cylinder == self._cylinder_at_divider and not has_valve)

    def _route(self, gas: Gas) -> _Route:
        valve, source = self._declared_route(gas)
        if self.file.valves.driver == "simulated":  # simulated valves can select every source
            return _Route(valve or source, source)
        return _Route(None if self.file.valves.manual else valve, source)

    def _declared_route(self, gas: Gas) -> _Route:
        file = self.file
        if file.divider and self._is_divided(gas):
            return _Route(file.divider.valve, "the divider's outlet")
        if gas.cylinder:
            return _Route(file.cylinder_named(gas.cylinder).valve, gas.source)
        if gas.dew_point is not None:
            return _Route(file.generator.valve if file.generator else None, gas.source)
        return _Route(None if gas.made else "zero", gas.source)

    def _is_shared(self, valve: str) -> bool:
        valves_in_use = ["zero", *self.file.assigned_valves().values()]
        return valves_in_use.count(valve) > 1


def _failing_roles(devices: dict[str, Device], action: Callable[[Device], None]) -> list[str]:
    """Apply a shutdown action to every device, last first, even if some fail or Ctrl-C comes."""
    failed = []
    for role, device in reversed(devices.items()):
        try:
            action(device)
        except (Exception, KeyboardInterrupt):
            failed.append(role)
    return failed
