"""The simulated analyser as an AK device."""

import math
import re

from devices.drivers.ak import SIMULATOR
from devices.simulation.model import Plant

SPAN_FRACTION = 0.9
"""The concentration of the span gas, as a fraction of full scale."""

_DIVIDER_STEPS = {str(tenth + 1): tenth / 10 for tenth in range(11)}
# The fraction of span gas that flows after each command.
_GAS_COMMANDS = {"SEGA": 1.0} | dict.fromkeys(
    ["SNGA", "SMGA", "SSPL", "STBY", "SRES", "SPAU", "SLCH"], 0.0
)
_MODE_COMMANDS = {"SREM", "SMAN"}
_CONTROLS = {*_GAS_COMMANDS, *_MODE_COMMANDS, "SEMB", "SARE", "SARA", "SLST"}
_CALIBRATIONS = {"SATK", "SLIN", "SNKA", "SEKA", "EKAK"}


class AkDevice:
    """The channels are K1, K2 and so on, and read in ppm. One gas flows through all of them."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.mode, self.activity = "SMAN", "STBY"
        self._components = list(plant.model.channels)

    def answer(self, request: str, time: float) -> str:
        """The reply to a request, both without their frame."""
        command, *words = request.split() or [""]
        field = re.fullmatch(r"K([0-9]{1,3})", words[0]) if words else None
        channel, parameters = (int(field[1]), words[1:]) if field else (0, words)
        status = int(self.plant.has("alarm", time))
        data = None
        if command.startswith("A"):
            data = self._read(command, channel, time)
        elif command in _CONTROLS | _CALIBRATIONS:
            data = self._control(command, channel, parameters, time)
        return f"???? {status}" if data is None else " ".join([command, str(status), *data])

    def _read(self, command: str, channel: int, time: float) -> list[str] | None:
        """None for an unknown command."""
        components = self._components[channel - 1 : channel] if channel else self._components
        data: list[str] | None
        if command == "AKON":
            values = self.plant.read(time)
            data = [_value_text(values[component]) for component in components]
        else:
            data = self._properties(components, time).get(command)
        if data is not None and not components:
            return [f"K{channel}", "NA"]
        return data

    def _properties(self, components: list[str], time: float) -> dict[str, list[str]]:
        scales = [self.plant.model.channels[component].full_scale for component in components]
        channels = enumerate(self._components, 1)
        return {
            "ASTZ": [self.mode, self.activity],
            "ASTF": ["1"] if self.plant.has("alarm", time) else [],
            "AKEN": [SIMULATOR],
            "AKFG": [f"{component} K{number}" for number, component in channels],
            "AEMB": ["M1" for _ in components],
            "AMBE": [f"M1 {scale:g}" for scale in scales],
            "AKAK": [f"M1 {SPAN_FRACTION * scale:g}" for scale in scales],
            "ALST": [f"{step} {100 * fraction:g}" for step, fraction in _DIVIDER_STEPS.items()],
        }

    def _control(self, command: str, channel: int, parameters: list[str], time: float) -> list[str]:
        refusal = self._refusal(command, channel, time) or self._bad_parameters(command, parameters)
        if refusal:
            return refusal
        if command == "SLST":
            self._flow(_DIVIDER_STEPS[parameters[0]], time)
        elif command in _MODE_COMMANDS:
            self.mode = command
        elif command in _GAS_COMMANDS:
            self.activity = "STBY" if command == "SRES" else command
            self._flow(_GAS_COMMANDS[command], time)
        return []

    def _refusal(self, command: str, channel: int, time: float) -> list[str]:
        if self.mode == "SMAN" and command not in _MODE_COMMANDS:
            return [f"K{channel}", "OF"]
        if channel > len(self._components) or command in _CALIBRATIONS:
            return [f"K{channel}", "NA"]
        if self.plant.has("busy", time) and command not in ("SRES", "STBY"):
            return ["BS"]
        return []

    def _bad_parameters(self, command: str, parameters: list[str]) -> list[str]:
        if command in ("SEMB", "SLST") and len(parameters) != 1:
            return ["SE"]
        if command in ("SEMB", "SEGA") and parameters not in ([], ["M1"]):
            return ["DF"]
        if command == "SLST" and (self.activity != "SLCH" or parameters[0] not in _DIVIDER_STEPS):
            return ["DF"]
        return []

    def _flow(self, fraction: float, time: float) -> None:
        gas = {
            component: fraction * SPAN_FRACTION * channel.full_scale
            for component, channel in self.plant.model.channels.items()
        }
        self.plant.flow(gas, time)


def _value_text(value: float) -> str:
    return "#" if math.isnan(value) else f"{value:.6g}"
