"""An analyser, its gas valves and its divider, over the AK protocol."""

import math
import re
from contextlib import suppress
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field, StrictBool

from calib.errors import InputError
from calib.gases import component_name
from calib.units import CONCENTRATION, concentration_text
from calib.wording import counted, listed
from devices.config.fields import ConcentrationUnit, by_name, key
from devices.config.model import Model
from devices.drivers.ak_protocol import AkClient, Dialect, Refusal
from devices.live.driver import Analyser, Context, Device, DeviceError, Divider, Sample, Valves
from devices.live.freshness import Freshness, repeats_are_fresh_key
from devices.live.link import Garbled, number_in

SIMULATOR = "SPANZERO-SIMULATOR"
"""The name by which Spanzero's own simulator identifies itself."""

_VALVE_COMMANDS = {"zero": "SNGA", "span": "SEGA", "sample": "SMGA"}
_STEP_TOLERANCE = 0.005  # between a requested dilution ratio and the divider's nearest step

ChannelNumber = Annotated[int, Field(ge=0, le=999)]


class AkChannel(Model):
    """Where one component is found in the replies to AKON."""

    number: ChannelNumber = key("The AK channel number, such as 1 for K1.", "1")
    unit: ConcentrationUnit = key("The unit in which the analyser sends the value.", '"ppm"')
    position: Annotated[int, Field(ge=1)] | None = key(
        "The value's position in the reply, from 1, if the channel sends several values.", "2", None
    )


class AkSettings(Dialect):
    """The keys of an AK analyser in the bench file."""

    channels: Annotated[dict[str, AkChannel], by_name(component_name)] = key(
        "The AK channel of each component.", '{ NO = { number = 1, unit = "ppm" } }', min_length=1
    )
    time_stamp: StrictBool = key(
        "The reply to AKON ends with a time stamp, as on CAI and Servomex analysers.", "true", False
    )
    harmless_faults: tuple[str, ...] = key(
        "The fault numbers that do not make a sample invalid.", '["11"]', ()
    )
    set_ranges: StrictBool = key("Spanzero selects the measuring ranges.", "false", True)
    auto_range_after: StrictBool = key(
        "Automatic range selection is switched on after a run.", "true", False
    )
    repeats_are_fresh: StrictBool = repeats_are_fresh_key()


class _AkDevice(Device):
    """A device without its own address uses the link of the bench's first AK device."""

    def __init__(self, settings: Dialect, context: Context) -> None:
        super().__init__(settings, context)
        if settings.host or settings.serial or "ak" not in context.shared:
            owner = context.shared.setdefault(f"ak {settings.location}", AkClient(settings))
            context.shared.setdefault("ak", owner)
        else:
            owner = context.shared["ak"]
        self.client: AkClient = owner.on_same_link(settings)
        self._name = self.client.link.name
        self._in_control = False

    def open(self) -> str:
        state = " ".join(self.client.send("ASTZ").data)
        identity = ""
        with suppress(Refusal):
            identity = " ".join(self.client.send("AKEN").data)
        self.simulated = SIMULATOR in identity
        return f"{self._name}: {identity or 'no name given'}, in the state {state}"

    def take_control(self) -> None:
        self._in_control = True  # we may have control even if the reply is lost
        try:
            self.client.send("SREM")
        except Refusal:
            self._in_control = False
            raise

    def release(self) -> None:
        if not self._in_control:
            return
        try:
            self.client.send("SMAN")
        except Refusal as refusal:
            if refusal.code != "ak.manual-mode":
                raise

    def close(self) -> None:
        self.client.link.close()


class AkAnalyser(_AkDevice, Analyser):
    """Reads concentrations with AKON and faults with ASTF, and selects ranges with SEMB."""

    settings_model = AkSettings
    settings: AkSettings

    def __init__(self, settings: AkSettings, context: Context) -> None:
        super().__init__(settings, context)
        slots = [(channel.number, channel.position or 1) for channel in settings.channels.values()]
        if len(set(slots)) < len(slots):
            raise InputError(
                "Two components have the same channel number and position.",
                "Give each component its own number or position.",
                code="ak.duplicate-channel",
                key="channels",
            )
        self._freshness = Freshness(settings.repeats_are_fresh)
        self._status: list[int] = []
        self._fault = ""
        self._fixed_range_channels: set[int] = set()

    def open(self) -> str:
        identification = super().open()
        with suppress(Refusal):
            self._check_channels(self.client.send("AKFG").data)
        return identification

    def components(self) -> list[str]:
        return list(self.settings.channels)

    def read(self) -> list[Sample]:
        channels = self.settings.channels
        first, *others = sorted({channel.number for channel in channels.values()})
        replies = {first: self.client.send("AKON", first)}
        delays = self.client.link.delays
        replies |= {number: self.client.send("AKON", number) for number in others}
        values = {
            component: self._value(component, replies[channel.number].data)
            for component, channel in channels.items()
        }
        self._update_fault([reply.status for reply in replies.values()])
        if self.client.link.delays != delays:  # the first values are too old after a retry
            return []
        # The time stamp is not used: the device's clock also runs while a value is frozen.
        is_new = self._freshness.is_new(values)
        invalid = all(map(math.isnan, values.values()))
        return [Sample(values, self._fault)] if is_new or invalid or self._fault else []

    def select_range(self, component: str, full_scale: float) -> bool:
        channel = self.settings.channels[component]
        ranges = self._ranges(channel) if self.settings.set_ranges else {}
        if not ranges:
            return False
        matching = [
            name for name, scale in ranges.items() if math.isclose(scale, full_scale, rel_tol=1e-4)
        ]
        if not matching:
            raise DeviceError(
                f"The analyser has no {component} range of {concentration_text(full_scale)}, "
                f"only {listed(map(concentration_text, ranges.values()))}.",
                "Check the unit in the bench file, and that you chose the correct analyser.",
                code="ak.range-missing",
                file=self._name,
            )
        with suppress(Refusal):  # not every device has automatic range selection to switch off
            self.client.send("SARA", channel.number)
        self._fixed_range_channels.add(channel.number)
        self.client.send("SEMB", channel.number, matching[0])
        return True

    def make_safe(self) -> None:
        if self.settings.auto_range_after:
            for number in sorted(self._fixed_range_channels):
                self.client.send("SARE", number)

    def _update_fault(self, status: list[int]) -> None:
        if status == self._status:
            return
        faults = []
        if any(status):
            faults = self.client.send("ASTF").data or ["unknown"]
        serious = [fault for fault in faults if fault not in self.settings.harmless_faults]
        self._status = status
        self._fault = f"fault {' '.join(serious)}" if serious else ""

    def _ranges(self, channel: AkChannel) -> dict[str, float]:
        """The full scales in ppm, by names like "M1". Empty if the device does not list them."""
        try:
            data = self.client.send("AMBE", channel.number).data
            return {
                name: CONCENTRATION.to_base(number_in(full_scale), channel.unit)
                for name, full_scale in pairwise(data)
                if re.fullmatch(r"M\d\d?", name)
            }
        except (Refusal, Garbled):
            return {}

    def _value(self, component: str, data: list[str]) -> float:
        channel = self.settings.channels[component]
        values = data[:-1] if self.settings.time_stamp else data
        position = channel.position or 1
        if len(values) < position or (channel.position is None and len(values) > 1):
            raise DeviceError(
                f"The reply to AKON K{channel.number} has {counted(len(data), 'value')}, which "
                f"does not match the settings for {component}.",
                f"Give the position of {component} in the bench file. If the last value is a "
                "time, give time_stamp = true.",
                code="ak.value-count",
                file=self._name,
            )
        try:
            value = number_in(values[position - 1])
        except Garbled:  # marked as invalid, like #, #9999, NaN or Inf
            return math.nan
        return CONCENTRATION.to_base(value, channel.unit)

    def _check_channels(self, configuration: list[str]) -> None:
        """Compare the bench file with the reply to AKFG, like "NO K1 CO2 K2"."""
        names = dict(zip(configuration[1::2], configuration[::2], strict=False))
        for component, channel in self.settings.channels.items():
            try:
                reported = component_name(names.get(f"K{channel.number}", component))
            except InputError:  # a manufacturer's own name cannot be compared
                continue
            agrees = reported == component or {component, reported} == {"NO", "NOx"}
            if channel.position is None and not agrees:
                raise DeviceError(
                    f"The analyser reports that K{channel.number} is {reported}, not {component}.",
                    "Correct channels in the bench file.",
                    code="ak.wrong-component",
                    file=self._name,
                )


class ValveSettings(Dialect):
    """The keys of AK valves in the bench file."""

    channel: ChannelNumber = key("The AK channel number of the valves, or 0 for all.", "0", 0)
    afterwards: Literal["purge", "stand-by"] = key(
        "The state in which the device is left after a run.", '"purge"', "stand-by"
    )


class AkValves(_AkDevice, Valves):
    """The valves are "zero", "sample", "span", and "span M2" for the span gas of one range."""

    settings_model = ValveSettings
    settings: ValveSettings

    def select(self, valve: str) -> None:
        name, *parameters = valve.split()
        if name != "divider":  # selecting a step of the divider has already opened its path
            self.client.send(_VALVE_COMMANDS[name], self.settings.channel, *parameters)

    def make_safe(self) -> None:
        if not self._in_control:  # STBY would abort the device's own calibration
            return
        self.client.send("STBY", self.settings.channel)  # even a busy device accepts STBY
        if self.settings.afterwards == "purge":
            self.client.send("SSPL", self.settings.channel)


class DividerSettings(Dialect):
    """The keys of an AK divider in the bench file."""

    channel: ChannelNumber = key("The AK channel number of the divider.", "1", 1)
    slch_only_checks: StrictBool = key(
        "You have confirmed in the manual that SLCH stores no new calibration on this device.",
        "true",
        False,
    )


class AkDivider(_AkDevice, Divider):
    """A divider with fixed steps. SLCH starts it, ALST lists the steps and SLST selects one."""

    settings_model = DividerSettings
    settings: DividerSettings

    def __init__(self, settings: DividerSettings, context: Context) -> None:
        super().__init__(settings, context)
        if not settings.slch_only_checks:
            raise InputError(
                "An AK divider is started with SLCH, which might store a new calibration.",
                "Confirm in the device's manual that it does not. Then give "
                "slch_only_checks = true.",
                code="ak.slch-not-confirmed",
                key="slch_only_checks",
            )
        self._steps: dict[str, float] | None = None
        self._fraction, self._started = 0.0, False

    def set_share(self, share: float) -> None:
        if not self._started:
            self._started = True
            self.client.send("SLCH", self.settings.channel)
        if self._steps is None:
            self._steps = self._read_steps()
        deviations = {step: abs(fraction - share) for step, fraction in self._steps.items()}
        nearest = min(deviations, key=deviations.__getitem__, default=None)
        if nearest is None or deviations[nearest] >= _STEP_TOLERANCE:
            available = listed(f"{100 * fraction:g}" for fraction in self._steps.values())
            raise DeviceError(
                f"The divider has no step of {100 * share:g} %, only {available} %.",
                "Correct steps in the bench file.",
                code="ak.divider-step-missing",
                file=self._name,
            )
        self.client.send("SLST", self.settings.channel, nearest)
        self._fraction = self._steps[nearest]

    def share(self) -> float:
        return self._fraction

    def make_safe(self) -> None:
        if self._started:
            self.client.send("STBY", self.settings.channel)
            self._started = False

    def _read_steps(self) -> dict[str, float]:
        """The dilution ratio of each step, by the step's number."""
        data = self.client.send("ALST", self.settings.channel).data
        try:
            pairs = zip(data[::2], data[1::2], strict=True)
            return {step: number_in(percent) / 100 for step, percent in pairs}
        except (Garbled, ValueError):
            raise DeviceError(
                "The reply to ALST is not a list of divider steps.",
                "Check the divider's channel in the bench file, and its steps on the device.",
                code="ak.no-step-list",
                file=self._name,
            ) from None
