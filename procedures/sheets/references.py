"""Gas cylinders, dividers, humidity generators and hygrometers, with their certificates."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from calib.decimals import format_number
from calib.errors import InputError
from calib.gases import gas_name
from calib.units import CONCENTRATION, Kind, concentration_text, split_quantity
from calib.wording import suggestion
from devices.config.fields import ANY_CASE, Level, Line, Pressure, Text, by_name, key, positive
from devices.config.model import Model
from procedures.sheets.fields import Day

ROLES = ("cylinder", "zero_gas", "divider", "generator", "hygrometer")
"""The keys by which a sheet or a step names a reference."""
STEP_KEYS = ("step", "references")
"""The keys under which a sheet lists steps."""

_KELVIN = Kind("temperature difference", "0.2 K", {"K": 1}, {"K": "°C C degC"})
_RELATIVE = re.compile(r"(?i)%\s*(rel(ative|\.)?|of (the )?(value|reading))")


@dataclass(frozen=True)
class ExpandedUncertainty:
    """As a certificate gives it: in per cent of the value, or in ppm."""

    percent: float = 0.0
    ppm: float = 0.0

    @classmethod
    def parse(cls, typed: object) -> "ExpandedUncertainty":
        number, unit = split_quantity(typed, "0.8 % of value")
        if unit == "%":
            raise InputError(
                f'"{typed}" could be relative or absolute.',
                f'Write "{number} % of value", or give the uncertainty in ppm.',
                code="value.ambiguous-percent",
            )
        if number <= 0:
            raise InputError(
                "An uncertainty must be above zero.",
                "Give the certificate's value, or leave it out.",
                code="reference.zero-uncertainty",
            )
        if _RELATIVE.fullmatch(unit):
            return cls(percent=float(number))
        return cls(ppm=CONCENTRATION.parse(typed))

    def __str__(self) -> str:
        if self.percent:
            return f"{format_number(self.percent)} % of value"
        return concentration_text(self.ppm)

    def at(self, ppm: float) -> float:
        """The uncertainty of this value, in ppm."""
        return self.ppm + self.percent * ppm / 100


Uncertainty = Annotated[ExpandedUncertainty, PlainValidator(ExpandedUncertainty.parse)]
Date = Annotated[Day, AfterValidator(lambda day: day.date() if isinstance(day, datetime) else day)]
Kelvin = Annotated[float, BeforeValidator(_KELVIN.parse), AfterValidator(positive)]


class Content(Model):
    """One gas in a cylinder."""

    value: Level = key("The certified concentration.", '"900 ppm"')
    uncertainty: Uncertainty | None = key(
        "The expanded uncertainty, in ppm or in % of value.", '"0.8 % of value"', None
    )

    @property
    def expanded_ppm(self) -> float | None:
        return self.uncertainty.at(self.value) if self.uncertainty else None


class Reference(Model):
    """A certified gas or instrument, to which a reference value is traceable."""

    id: Line = key("Your name for the reference. Sheets use it to refer to it.", '"NO-17"')
    kind: Annotated[Literal["cylinder", "divider", "generator", "hygrometer"], ANY_CASE] = key(
        'The type of reference: "cylinder", "divider", "generator" or "hygrometer".', '"cylinder"'
    )
    certificate: Line = key("The number of the certificate.", '"C-2026-114"')
    issuer: Line = key("Who issued the certificate.", '"the calibrating laboratory"')
    certified: Date | None = key("The date of the certificate.", "2026-06-30", None)
    expires: Date = key("The last day on which the reference may be used.", "2027-06-30")
    coverage_factor: Annotated[float, Field(ge=1, le=4)] = key(
        "The coverage factor k of the certificate, if it is not 2.", "2", 2.0
    )
    contains: Annotated[dict[str, Content], by_name(gas_name)] = key(
        "For a cylinder: each certified gas.",
        '{ NO = { value = "900 ppm", uncertainty = "0.8 % of value" } }',
        {},
    )
    uncertainty: Uncertainty | None = key(
        "The expanded uncertainty of a divider's blend, or of a humidity reference's water "
        "content.",
        '"0.5 % of value"',
        None,
    )
    correlation: Annotated[float, Field(ge=0, le=1)] = key(
        "For a divider: the correlation between the errors of its settings, from 0 (independent) "
        "to 1 (one common error).",
        "0.5",
        0.5,
    )
    dew_point_uncertainty: Kelvin | None = key(
        "For a humidity reference, in place of uncertainty: the expanded uncertainty of the dew "
        "point.",
        '"0.2 K"',
        None,
    )
    pressure_uncertainty: Pressure | None = key(
        "The expanded uncertainty of the pressure at which the dew point is measured.",
        '"0.1 kPa"',
        None,
    )
    withdrawn: Text | None = key(
        "Why the reference must not be used. The register fills this in.", '"..."', None
    )

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.kind == "cylinder" and not self.contains:
            raise InputError(
                "The cylinder has no certified gas.",
                "Give each gas under contains, with its value and uncertainty.",
                code="reference.empty-cylinder",
                key="contains",
            )
        if self.kind != "cylinder" and self.contains:
            raise InputError(
                "Only a cylinder contains gases.",
                "Remove contains, or correct kind.",
                code="reference.not-a-cylinder",
                key="contains",
            )
        if self.kind == "cylinder" and self.uncertainty:
            raise InputError(
                "A cylinder has an uncertainty for each gas, not one for all.",
                "Give the uncertainty with each gas under contains.",
                code="reference.misplaced-uncertainty",
                key="uncertainty",
            )
        if self.uncertainty and self.dew_point_uncertainty:
            raise InputError(
                "The uncertainty is given in two ways.",
                "Give either uncertainty, or the uncertainties of the dew point and the pressure.",
                code="reference.two-uncertainties",
                key="uncertainty",
            )
        if self.certified and self.certified > self.expires:
            raise InputError(
                "The reference expires before it was certified.",
                "Check both dates.",
                code="reference.expires-before-certified",
                key="expires",
            )
        return self

    @property
    def states(self) -> str:
        """The values and their U as text, for comparison with the certificate."""

        def u_text(expanded: ExpandedUncertainty | None) -> str:
            return f"U = {expanded}" if expanded else "no U"

        parts = [
            f"{gas} {concentration_text(content.value)}, {u_text(content.uncertainty)}"
            for gas, content in self.contains.items()
        ]
        if self.dew_point_uncertainty:
            parts.append(f"U = {format_number(self.dew_point_uncertainty)} K")
            if self.pressure_uncertainty:
                parts[-1] += f" and {format_number(self.pressure_uncertainty)} kPa"
        text = "; ".join(parts) or u_text(self.uncertainty)
        return f"{text} (k = {format_number(self.coverage_factor)})" if "U =" in text else text

    def lapsed(self, day: date) -> str | None:
        """Why it may not be used on that day, like "expired on 2027-06-30". None if it may."""
        if self.withdrawn:
            return f"was withdrawn: {self.withdrawn}"
        if self.certified and day < self.certified:
            return f"was not certified until {self.certified}"
        return f"expired on {self.expires}" if day > self.expires else None


def reference_named(name: object, known: Mapping[str, Reference], role: str) -> Reference:
    """`known` has the references by their IDs in lower case. `role` is one of ROLES."""
    found = known.get(" ".join(str(name).casefold().split()))
    words = role.replace("_", " ")
    if found is None:
        ids = [reference.id for reference in known.values()]
        enter = (
            "Enter it with `spanzero reference add` and name the analyser, or describe it in a "
            "[[source]] table."
        )
        raise InputError(
            f'The {words} "{name}" is not known.',
            f"{suggestion(str(name), ids)} {enter}" if ids else enter,
            code="reference.not-in-sheet",
            key=role,
        )
    if found.kind != ("cylinder" if role == "zero_gas" else role):
        raise InputError(
            f'"{found.id}" is a {found.kind}, not a {words}.',
            f"Name a {words}.",
            code="reference.wrong-kind",
            key=role,
        )
    return found


def ids_in(table: Mapping[str, Any]) -> list[str]:
    """The IDs of the references that a sheet's keys name."""
    parts = (table, *_steps(table))
    named = (str(part[role]) for part in parts for role in ROLES if part.get(role))
    return list(dict.fromkeys(" ".join(name.split()) for name in named))


def _steps(table: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    for name in STEP_KEYS:
        if isinstance(table.get(name), list):
            yield from (entry for entry in table[name] if isinstance(entry, dict))
