"""A tolerance as a data sheet states it, like "1 % of reading or 0.3 % FS"."""

import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainValidator

from calib.decimals import format_number
from calib.errors import InputError
from calib.performance import accuracy_tolerance
from calib.units import CONCENTRATION, split_quantity

_EXAMPLE = "0.5 % FS"
_RELATIVE_TERMS = {
    "of_full_scale": r"%\s*(of\s+)?(fs|full[ -]scale|range)",
    "of_reading": r"%\s*(of\s+)?(the\s+)?(reading|rdg|measured value)",
}


@dataclass(frozen=True)
class Tolerance:
    """The largest of its terms applies. The two relative terms are in per cent."""

    of_reading: float = 0.0
    of_full_scale: float = 0.0
    ppm: float = 0.0
    strict: bool = False
    """True if it is stated with <."""

    @classmethod
    def parse(cls, typed: object) -> "Tolerance":
        terms: dict[str, float] = {}
        for term in re.split(r"\s+or\s+", str(typed).strip()):
            term = re.sub(r"^(≤|<=?)?\s*(±|\+/-)?\s*", "", term)
            number, unit = split_quantity(term, _EXAMPLE)
            if unit == "%":
                raise InputError(
                    f'"{term}" does not say what the percentage refers to.',
                    f'Write "{number} % FS" or "{number} % of reading", or give it in ppm.',
                    code="value.ambiguous-percent",
                )
            name = _term_name(unit)
            value = CONCENTRATION.parse(term) if name == "ppm" else float(number)
            if value <= 0 or name in terms:
                raise InputError(
                    f'"{typed}" has a term that is repeated or not above zero.',
                    "Give each term once, and above zero.",
                    code="tolerance.wrong-term",
                )
            terms[name] = value
        return cls(**terms, strict=bool(re.match(r"\s*<(?!=)", str(typed))))

    def at(self, reading: float, full_scale: float) -> float:
        """The tolerance of a reading. All three are in ppm."""
        return accuracy_tolerance(
            reading, full_scale, self.of_reading, self.of_full_scale, self.ppm
        )

    def __str__(self) -> str:
        terms = {"% of reading": self.of_reading, "% FS": self.of_full_scale, "ppm": self.ppm}
        words = " or ".join(
            f"{format_number(value, 8)} {unit}" for unit, value in terms.items() if value
        )
        return f"< {words}" if self.strict else words


def _term_name(unit: str) -> str:
    for name, pattern in _RELATIVE_TERMS.items():
        if re.fullmatch(pattern, unit, re.IGNORECASE):
            return name
    return "ppm"


def _fixed(typed: object) -> Tolerance:
    tolerance = Tolerance.parse(typed)
    if tolerance.of_reading:
        raise InputError(
            "This value cannot be a percentage of the reading.",
            f'Write it like "{_EXAMPLE}".',
            code="tolerance.not-of-reading",
        )
    return tolerance


AnyTolerance = Annotated[Tolerance, PlainValidator(Tolerance.parse)]
FixedTolerance = Annotated[Tolerance, PlainValidator(_fixed)]
