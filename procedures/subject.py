"""The subject of a check: its gases, measuring principle and range."""

import re
from typing import Literal

from pydantic import BaseModel, ConfigDict

from calib.errors import InputError
from calib.units import concentration_text
from calib.wording import suggestion

TECHNOLOGIES = {
    "FTIR": "",
    "QCL-IR": "qcl laserinfrared",
    "NDIR": "",
    "NDUV": "",
    "CLD": "hcld cla",
    "FID": "hfid nmcfid",
    "GC": "gcfid gcecd",
    "LDS": "tdl tdls tdlas",
    "CRDS": "",
    "OA-ICOS": "icos",
    "PAS": "photoacoustic",
    "other": "",
}
"""The measuring principles, each with its other spellings."""


def technology_name(typed: str) -> str:
    """The standard name of a measuring principle, from any usual spelling."""

    def squeezed(name: str) -> str:
        return re.sub(r"[\W_]", "", name).lower()

    for name, others in TECHNOLOGIES.items():
        if squeezed(typed) in (squeezed(name), *others.split()):
            return name
    raise InputError(
        f'"{typed}" is not a known measuring principle.',
        suggestion(typed, TECHNOLOGIES),
        code="value.unknown-technology",
    )


class Subject(BaseModel):
    """What was checked. Limits and intervals are selected by these facts."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    components: tuple[str, ...] = ()
    """The measured gases, or the quantity of a sensor."""
    technology: str | None = None
    """The measuring principle, such as "FTIR"."""
    full_scale: float | None = None
    """The top of the range in ppm. None if the check applies to all ranges."""
    portable: bool = False
    """True for a PEMS analyser."""
    fuels: tuple[str, ...] = ()
    """The fuels that the check covers."""
    dryer: str | None = None
    """The sample dryer, if the check depends on it."""
    adjustment: Literal["as-found", "as-left"] | None = None
    """Whether the check was made before or after an adjustment."""

    @property
    def channel(self) -> str:
        """Like "NO, 0–1000 ppm"."""
        gases = ", ".join(self.components)
        return f"{gases}, 0–{concentration_text(self.full_scale)}" if self.full_scale else gases

    @property
    def where(self) -> str:
        """The channel and the fuels, as text."""
        return ", ".join(filter(None, [self.channel, *self.fuels]))
