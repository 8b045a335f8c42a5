"""Quantities as people type them, converted to one base unit for each kind."""

import re
import unicodedata
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

from calib.arrays import Floats
from calib.decimals import format_number
from calib.errors import InputError
from calib.wording import listed

_QUANTITY = re.compile(
    r"([-+]?(?:\d[\d.,]*(?: \d{3}[\d.,]*)*|[.,]\d+)(?:[eE][-+]?\d{1,3})?)\s*(.*)"
)
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


def plain(text: str) -> str:
    """Text without typographic forms: CO₂ as CO2, cm⁻¹ as cm-1, µ as u."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°"))
    return text.replace("−", "-").replace("μ", "u").strip()


def _key(unit: str) -> str:
    return re.sub(r"[\s_^·*.()\[\]-]", "", plain(unit)).lower()


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of quantity and the units it may be given in."""

    name: str
    example: str
    factors: dict[str, str | float]
    """The size of each unit, in the base unit. The base unit comes first."""
    spellings: dict[str, str] = field(default_factory=dict)
    """Other ways to write a unit, separated by spaces."""
    offsets: dict[str, str] = field(default_factory=dict)
    """What is added to a value in each unit before it is scaled."""

    @property
    def base(self) -> str:
        """The unit in which Spanzero calculates."""
        return next(iter(self.factors))

    @cached_property
    def _units(self) -> dict[str, str]:
        return {
            _key(spelling): unit
            for unit in self.factors
            for spelling in (unit, *self.spellings.get(unit, "").split())
        }

    def unit(self, spelling: str) -> str | None:
        """The standard spelling of a unit, or None if it is not of this kind."""
        return self._units.get(_key(spelling))

    def known_unit(self, spelling: str) -> str:
        """The standard spelling of a unit. Raises InputError if it is not of this kind."""
        if unit := self.unit(spelling):
            return unit
        raise InputError(
            f'"{spelling}" is not a unit of {self.name}.',
            f"Use {listed(self.factors, 'or')}.",
            code="unit.unknown",
        )

    def to_base(self, value: Floats, unit: str) -> Floats:
        """Convert to the base unit: (value + offset) * factor. `unit` is a standard spelling."""
        return (value + float(self.offsets.get(unit, 0))) * float(self.factors[unit])

    def parse(self, text: object) -> float:
        """A typed quantity in the base unit, scaled in decimal so that 3.03 % is 30300 ppm."""
        number, spelling = split_quantity(text, self.example)
        unit = self.known_unit(spelling)
        return float((number + Decimal(self.offsets.get(unit, 0))) * Decimal(self.factors[unit]))


def last_digit(text: object, kind: Kind) -> float:
    """The value of a typed quantity's last digit, in the base unit: 0.1 kPa for "700 mbar"."""
    number, spelling = split_quantity(text, kind.example)
    digit = Decimal(1).scaleb(int(number.as_tuple().exponent))
    return float(digit * Decimal(kind.factors[kind.known_unit(spelling)]))


def split_quantity(text: object, example: str) -> tuple[Decimal, str]:
    """The number and the unit of a typed quantity. Errors show `example` as the correct form."""
    write_it_like = f'Write it like "{example}".'
    found = _QUANTITY.fullmatch(plain(str(text)).removeprefix("±").lstrip())
    if not found:
        raise InputError(
            f'"{text}" is not a number with a unit.', write_it_like, code="quantity.not-a-number"
        )
    digits, unit = found[1].replace(" ", ""), found[2]
    if not unit:
        raise InputError(
            f"{text} has no unit.",
            f'Write the number and its unit together, like "{example}".',
            code="quantity.no-unit",
        )
    if _THOUSANDS_OR_DECIMALS.fullmatch(digits):
        raise InputError(
            f'The comma in "{text}" could be a thousands separator or a decimal separator.',
            f"Write {digits.replace(',', '')} or {digits.replace(',', '.')}.",
            code="quantity.ambiguous-comma",
        )
    try:
        number = Decimal(digits.replace(",", "."))
    except ArithmeticError:
        raise InputError(
            f'"{text}" has more than one separator.',
            write_it_like,
            code="quantity.several-separators",
        ) from None
    if abs(number) > Decimal("1e15"):
        raise InputError(f'"{text}" is too large.', write_it_like, code="quantity.too-large")
    return number, unit


CONCENTRATION = Kind(
    "concentration",
    "500 ppm",
    {"ppm": 1, "%": 10_000, "mmol/mol": 1000, "ppb": "0.001", "mol/mol": 1_000_000},
    {
        "ppm": "ppmv ppmC ppmC1 vppm ppmvol volppm umol/mol umolmol-1",
        "%": "vol% %vol %v %v/v mol% percent pct cmol/mol",
        "mmol/mol": "mmolmol-1 ‰ ppth",
        "ppb": "ppbv nmol/mol nmolmol-1",
        "mol/mol": "molmol-1",
    },
)
DURATION = Kind(
    "time",
    "30 min",
    {"s": 1, "ms": "0.001", "min": 60, "h": 3600, "d": 86_400},
    {
        "s": "sec secs second seconds sek",
        "ms": "msec milliseconds",
        "min": "mins minute minutes",
        "h": "hr hrs hour hours",
        "d": "day days",
    },
)
PRESSURE = Kind(
    "pressure",
    "101.3 kPa",
    {
        "kPa": 1,
        "Pa": "0.001",
        "hPa": "0.1",
        "mbar": "0.1",
        "bar": 100,
        "atm": "101.325",
        "torr": 101.325 / 760,
        "psia": "6.894757293168",
        "inHg": "3.386389",
    },
    {"torr": "mmHg", "bar": "bara"},
)
TEMPERATURE = Kind(
    "temperature",
    "20 °C",
    {"°C": 1, "K": 1, "°F": 5 / 9},
    {"°C": "C degC oC celsius", "°F": "F degF"},
    {"K": "-273.15", "°F": "-32"},
)
RATE = Kind("rate", "5 Hz", {"Hz": 1})
WAVENUMBER = Kind("wavenumber", "0.5 cm-1", {"cm-1": 1}, {"cm-1": "1/cm /cm percm"})
PERCENTAGE = Kind("proportion", "2 %", {"%": 1}, {"%": "percent %RH"})


def range_unit(full_scale_ppm: float) -> str:
    """The usual unit for a measuring range: % from 10,000 ppm, and ppm below that."""
    return "%" if full_scale_ppm >= 10_000 else "ppm"


def concentration_text(ppm: float, digits: int = 6) -> str:
    """A concentration with its usual unit, like "500 ppm" or "12.5 %"."""
    unit = range_unit(abs(ppm))
    return f"{format_number(ppm / CONCENTRATION.to_base(1.0, unit), digits)} {unit}"


def duration_text(seconds: float) -> str:
    """A duration with a convenient unit, like "90 s", "30 min" or "8 h"."""
    if seconds >= 7200:
        unit = "h"
    elif seconds >= 120:
        unit = "min"
    else:
        unit = "s"
    return f"{format_number(seconds / DURATION.to_base(1.0, unit))} {unit}"
