"""An analyser, its gas valves and its divider, over AK."""

import math
import re
from contextlib import suppress
from itertools import pairwise
from typing import Annotated, Literal

from pydantic import Field, StrictBool

from calib.errors import InputError
from calib.gases import component_name
from calib.units import CONCENTRATION, concentration_text
from calib.wording import listed
from devices.config.fields import ConcentrationUnit, by_name, key
from devices.config.model import Model
from devices.drivers.ak_protocol import AkClient, Dialect, Refusal
from devices.live.driver import Analyser, Context, Device, DeviceError, Divider, Sample, Valves
from devices.live.freshness import Freshness
from devices.live.link import Garbled, number_in

SIMULATOR = "SPANZERO-SIMULATOR"

_VALVES = {"zero": "SNGA", "span": "SEGA", "sample": "SMGA"}


class AkChannel(Model):
    number: Annotated[int, Field(ge=0, le=999)] = key("", "1")
    unit: ConcentrationUnit = key("", '"ppm"')
    position: Annotated[int, Field(ge=1)] | None = None
    """Which value of the reply it is, where a channel gives several."""


class AkSettings(Dialect):
    channels: Annotated[dict[str, AkChannel], by_name(component_name)] = key(
        "", '{ NO = { number = 1, unit = "ppm" } }', min_length=1
    )
    time_stamp: StrictBool = False
    """AKON ends with one, as on CAI and Servomex analysers."""
    harmless_faults: tuple[str, ...] = ()
    set_ranges: StrictBool = True
    auto_range_after: StrictBool = False
    repeats_are_fresh: StrictBool = False


class _AkDevice(Device):
    """Without an address of its own, it speaks over the analyser's link."""

    def __init__(self, settings: Dialect, context: Context) -> None:
        super().__init__(settings, context)
        if settings.host or settings.serial or "ak" not in context.shared:
            first = context.shared.setdefault(f"ak {settings.place}", AkClient(settings))
            context.shared.setdefault("ak", first)
        else:
            first = context.shared["ak"]
        self.client: AkClient = first.beside(settings)
        self._in_control = False

    def open(self) -> str:
        state = " ".join(self.client.send("ASTZ").data)
        name = ""
        with suppress(Refusal):
            name = " ".join(self.client.send("AKEN").data)
        self.simulated = SIMULATOR in name
        return f"{self.client.link.name}: {name or 'no name given'}, in the state {state}"

    def take_control(self) -> None:
        self._in_control = True  # even if only the reply is lost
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
            if refusal.token != "OF":  # which says that it is in manual mode already
                raise

    def close(self) -> None:
        self.client.link.close()


class AkAnalyser(_AkDevice, Analyser):
    settings_model = AkSettings
    settings: AkSettings

    def __init__(self, settings: AkSettings, context: Context) -> None:
        super().__init__(settings, context)
        places = [(channel.number, channel.position or 1) for channel in settings.channels.values()]
        if len(set(places)) < len(places):
            raise InputError("two gases have the same number and position. Check channels.")
        self._freshness = Freshness(settings.repeats_are_fresh)
        self._status: list[int] = []
        self._fault = ""
        self._ranged: set[int] = set()

    def open(self) -> str:
        answer = super().open()
        with suppress(Refusal):
            self._check_channels(self.client.send("AKFG").data)
        return answer

    def components(self) -> list[str]:
        return list(self.settings.channels)

    def read(self) -> list[Sample]:
        channels = self.settings.channels
        first, *others = sorted({c.number for c in channels.values()})
        replies = {first: self.client.send("AKON", first)}
        delays = self.client.link.delays
        replies |= {n: self.client.send("AKON", n) for n in others}
        values = {gas: self._value(gas, replies[c.number].data) for gas, c in channels.items()}
        status = [reply.status for reply in replies.values()]
        if status != self._status:
            faults = self.client.send("ASTF").data or ["unknown"] if any(status) else []
            serious = [fault for fault in faults if fault not in self.settings.harmless_faults]
            self._status, self._fault = status, f"fault {' '.join(serious)}" * bool(serious)
        if self.client.link.delays != delays:  # the first values have grown old meanwhile
            return []
        # A time stamp is no proof: that clock runs on while a value stands still.
        fresh = self._freshness.is_new(values)
        invalid = all(map(math.isnan, values.values()))
        return [Sample(values, self._fault)] if fresh or invalid or self._fault else []

    def select_range(self, component: str, full_scale: float) -> bool:
        channel = self.settings.channels[component]
        if not self.settings.set_ranges:
            return False
        try:
            data = self.client.send("AMBE", channel.number).data
            ends = {
                name: CONCENTRATION.to_base(number_in(end), channel.unit)
                for name, end in pairwise(data)
                if re.fullmatch(r"M\d\d?", name)
            }
        except (Refusal, Garbled):
            return False
        if not ends:
            return False
        name = next(
            (n for n, end in ends.items() if math.isclose(end, full_scale, rel_tol=1e-4)), None
        )
        if name is None:
            raise DeviceError(
                f"{self.client.link.name} has no {component} range of "
                f"{concentration_text(full_scale)}, only "
                f"{listed(map(concentration_text, ends.values()))}. "
                "Check the unit in the bench file, and the analyser's ID."
            )
        with suppress(Refusal):  # not every device has an automatic range
            self.client.send("SARA", channel.number)
        self._ranged.add(channel.number)
        self.client.send("SEMB", channel.number, name)
        return True

    def make_safe(self) -> None:
        for number in sorted(self._ranged) if self.settings.auto_range_after else ():
            self.client.send("SARE", number)

    def _value(self, gas: str, data: list[str]) -> float:
        channel = self.settings.channels[gas]
        values = data[:-1] if self.settings.time_stamp else data
        if len(values) < (channel.position or 1) or (channel.position is None and len(values) > 1):
            raise DeviceError(
                f"{self.client.link.name} gives {len(data)} values for AKON K{channel.number}. "
                f"Say which is {gas} with position, and set time_stamp if the last is a time."
            )
        try:
            value = number_in(values[(channel.position or 1) - 1])
        except Garbled:  # #, #9999, NaN and Inf among them
            return math.nan
        return CONCENTRATION.to_base(value, channel.unit)

    def _check_channels(self, data: list[str]) -> None:
        named = dict(zip(data[1::2], data[::2], strict=False))
        for gas, channel in self.settings.channels.items():
            try:
                theirs = component_name(named.get(f"K{channel.number}", gas))
            except InputError:
                continue
            if channel.position is None and theirs != gas and {gas, theirs} != {"NO", "NOx"}:
                raise DeviceError(
                    f"{self.client.link.name} says that K{channel.number} is {theirs}, not {gas}. "
                    "Correct channels in the bench file."
                )


class ValveSettings(Dialect):
    channel: Annotated[int, Field(ge=0, le=999)] = 0
    afterwards: Literal["purge", "stand-by"] = "stand-by"


class AkValves(_AkDevice, Valves):
    """Its valves are "zero", "sample", "span", and "span M2" for a range's own span gas."""

    settings_model = ValveSettings
    settings: ValveSettings

    def __init__(self, settings: ValveSettings, context: Context) -> None:
        super().__init__(settings, context)
        bench = context.shared.get("bench")
        for user in (*bench.cylinder, bench.divider, bench.generator) if bench else ():
            if (
                user
                and user.valve
                and not re.fullmatch(r"zero|sample|span( M\d\d?)?|divider", user.valve)
            ):
                raise InputError(
                    f'"{user.valve}" is no AK valve. Give "zero", "sample", "span", "span M2", '
                    'or "divider" for the analyser\'s own divider.'
                )

    def select(self, valve: str) -> None:
        name, *parameters = valve.split()
        if name != "divider":  # whose step has opened the way already
            self.client.send(_VALVES[name], self.settings.channel, *parameters)

    def make_safe(self) -> None:
        if not self._in_control:  # STBY would break off the device's own calibration
            return
        self.client.send("STBY", self.settings.channel)  # it acts even on a busy device
        if self.settings.afterwards == "purge":
            self.client.send("SSPL", self.settings.channel)


class DividerSettings(Dialect):
    channel: Annotated[int, Field(ge=0, le=999)] = 1
    slch_only_checks: StrictBool = False


class AkDivider(_AkDevice, Divider):
    settings_model = DividerSettings
    settings: DividerSettings

    def __init__(self, settings: DividerSettings, context: Context) -> None:
        super().__init__(settings, context)
        if not settings.slch_only_checks:
            raise InputError(
                "an AK divider is started with SLCH. Make sure in the manual that it stores no new "
                "calibration on this device, then give slch_only_checks = true."
            )
        self._steps: dict[str, float] | None = None
        self._share, self._started = 0.0, False

    def set_share(self, share: float) -> None:
        channel = self.settings.channel
        if not self._started:
            self._started = True
            self.client.send("SLCH", channel)
        if self._steps is None:
            data = self.client.send("ALST", channel).data
            try:
                self._steps = {
                    n: number_in(p) / 100 for n, p in zip(data[::2], data[1::2], strict=True)
                }
            except (Garbled, ValueError):
                raise DeviceError(
                    f"{self.client.link.name} gives no list of steps for ALST."
                ) from None
        misses = {n: abs(own - share) for n, own in self._steps.items()}
        step = min(misses, key=misses.__getitem__, default=None)
        if step is None or misses[step] >= 0.005:
            has = listed(f"{100 * own:g}" for own in self._steps.values())
            raise DeviceError(
                f"The divider has no step of {100 * share:g} %, only {has}. Correct steps in the "
                "bench file."
            )
        self.client.send("SLST", channel, step)
        self._share = self._steps[step]

    def share(self) -> float:
        return self._share

    def make_safe(self) -> None:
        if self._started:
            self.client.send("STBY", self.settings.channel)
            self._started = False
