"""The simulated analyser as an AK device."""

import math
import re

from devices.drivers.ak import SIMULATOR
from devices.simulation.model import Plant

SPAN_SHARE = 0.9  # of full scale, in its span gas
_STEPS = range(1, 12)  # of its divider: 0, 10, ... 100 %
_GASES = {"SNGA": 0.0, "SEGA": 1.0, "SMGA": 0.0, "SSPL": 0.0, "STBY": 0.0, "SRES": 0.0, "SPAU": 0.0}
_CONTROLS = {*_GASES, "SREM", "SMAN", "SEMB", "SARE", "SARA", "SLCH", "SLST"}
_CALIBRATIONS = {"SATK", "SLIN", "SNKA", "SEKA", "EKAK"}


class AkDevice:
    """K1, K2 and so on are its channels, in ppm. One gas flows through all of them."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.mode, self.activity = "SMAN", "STBY"
        self._names = list(plant.model.channels)

    def answer(self, request: str, time: float) -> str:
        """The reply to a request, both without their frame."""
        code, *words = request.split() or [""]
        field = re.fullmatch(r"K([0-9]{1,3})", words[0]) if words else None
        channel, parameters = (int(field[1]), words[1:]) if field else (0, words)
        status = int(self.plant.has("alarm", time))
        data = (
            self._read(code, channel, time)
            if code[:1] == "A"
            else self._control(code, parameters, time, channel)
        )
        return f"???? {status}" if data is None else " ".join([code, str(status), *data])

    def _read(self, code: str, channel: int, time: float) -> list[str] | None:
        names = self._names[channel - 1 : channel] if channel else self._names
        scales = [self.plant.model.channels[name].full_scale for name in names]
        if code == "AKON":
            values = self.plant.read(time)
            data = ["#" if math.isnan(values[name]) else f"{values[name]:.6g}" for name in names]
        else:
            answers = {
                "ASTZ": [self.mode, self.activity],
                "ASTF": ["1"] * self.plant.has("alarm", time),
                "AKEN": [SIMULATOR],
                "AKFG": [word for n, name in enumerate(self._names, 1) for word in (name, f"K{n}")],
                "AEMB": ["M1"] * len(names),
                "AMBE": [word for scale in scales for word in ("M1", f"{scale:g}")],
                "AKAK": [word for scale in scales for word in ("M1", f"{SPAN_SHARE * scale:g}")],
                "ALST": [word for step in _STEPS for word in (str(step), str(10 * (step - 1)))],
            }
            if code not in answers:
                return None
            data = answers[code]
        return data if names else [f"K{channel}", "NA"]

    def _control(
        self, code: str, parameters: list[str], time: float, channel: int
    ) -> list[str] | None:
        if code not in _CONTROLS | _CALIBRATIONS:
            return None
        if self.mode == "SMAN" and code not in ("SREM", "SMAN"):
            return [f"K{channel}", "OF"]
        if channel > len(self._names) or code in _CALIBRATIONS:
            return [f"K{channel}", "NA"]
        if self.plant.has("busy", time) and code not in ("SRES", "STBY"):
            return ["BS"]
        if code in ("SEMB", "SLST") and len(parameters) != 1:
            return ["SE"]
        if code in ("SEMB", "SEGA") and parameters not in ([], ["M1"]):
            return ["DF"]
        if code == "SLST":
            if self.activity != "SLCH" or parameters[0] not in map(str, _STEPS):
                return ["DF"]
            self._flow((int(parameters[0]) - 1) / 10, time)
        elif code in ("SREM", "SMAN"):
            self.mode = code
        elif code in _GASES or code == "SLCH":
            self.activity = "STBY" if code == "SRES" else code
            self._flow(_GASES.get(code, 0.0), time)
        return []

    def _flow(self, share: float, time: float) -> None:
        channels = self.plant.model.channels
        self.plant.flow(
            {name: share * SPAN_SHARE * c.full_scale for name, c in channels.items()}, time
        )
