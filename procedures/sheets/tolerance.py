"""A tolerance as a data sheet states it: "1 % of reading or 0.3 % FS"."""

import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainValidator

from calib.decimals import format_number
from calib.errors import InputError
from calib.units import CONCENTRATION, split_quantity

_EXAMPLE = "0.5 % FS"
_SHARES = {
    "of_full_scale": r"%\s*(of\s+)?(fs|full[ -]scale|range)",
    "of_reading": r"%\s*(of\s+)?(the\s+)?(reading|rdg|measured value)",
}


@dataclass(frozen=True)
class Tolerance:
    """The largest of its terms applies."""

    of_reading: float = 0.0
    of_full_scale: float = 0.0
    ppm: float = 0.0
    strict: bool = False
    """Stated with <."""

    @classmethod
    def parse(cls, typed: object) -> "Tolerance":
        terms: dict[str, float] = {}
        for term in re.split(r"\s+or\s+", str(typed).strip()):
            term = re.sub(r"^(≤|<=?)?\s*(±|\+/-)?\s*", "", term)
            number, unit = split_quantity(term, _EXAMPLE)
            if unit == "%":
                raise InputError(
                    f'"{term}" does not say of what. Write "{number} % FS" or '
                    f'"{number} % of reading", or give it in ppm.'
                )
            share = next((k for k, form in _SHARES.items() if re.fullmatch(form, unit, re.I)), None)
            value = float(number) if share else CONCENTRATION.parse(term)
            if value <= 0 or (share or "ppm") in terms:
                raise InputError(f'"{typed}" needs each term once and above zero. Check it.')
            terms[share or "ppm"] = value
        return cls(**terms, strict=bool(re.match(r"\s*<(?!=)", str(typed))))

    def at(self, reading: float, full_scale: float) -> float:
        """The tolerance in ppm."""
        shares = max(self.of_reading * abs(reading), self.of_full_scale * full_scale)
        return max(shares / 100, self.ppm)

    def __str__(self) -> str:
        terms = {"% of reading": self.of_reading, "% FS": self.of_full_scale, "ppm": self.ppm}
        words = " or ".join(
            f"{format_number(value, 8)} {unit}" for unit, value in terms.items() if value
        )
        return "< " * self.strict + words


def _fixed(typed: object) -> Tolerance:
    allowance = Tolerance.parse(typed)
    if allowance.of_reading:
        raise InputError(f'this figure does not depend on the reading. Write it like "{_EXAMPLE}".')
    return allowance


AnyTolerance = Annotated[Tolerance, PlainValidator(Tolerance.parse)]
FixedTolerance = Annotated[Tolerance, PlainValidator(_fixed)]
