"""Gas cylinders, dividers, humidity generators and hygrometers, with their certificates."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from calib.decimals import format_number
from calib.errors import InputError
from calib.gases import component_name, gas_name
from calib.units import CONCENTRATION, PERCENTAGE, Kind, concentration_text, split_quantity
from calib.wording import suggestion
from devices.config.fields import ANY_CASE, Level, Line, Pressure, Text, by_name, key, positive
from devices.config.model import Model
from procedures.sheets.fields import Day

ROLES = ("cylinder", "zero_gas", "divider", "generator", "hygrometer")
_KELVIN = Kind("temperature difference", "0.2 K", {"K": 1}, {"K": "°C C degC"})


@dataclass(frozen=True)
class Expanded:
    """An expanded uncertainty: a share of the value in per cent, or an amount in ppm."""

    share: float = 0.0
    ppm: float = 0.0

    @classmethod
    def parse(cls, typed: object) -> "Expanded":
        number, unit = split_quantity(typed, "0.8 % of value")
        if unit == "%":
            raise InputError(
                f'"{typed}" does not say of what. Write "{number} % of value", or give it in ppm.'
            )
        if number <= 0:
            raise InputError(
                "no certificate is without uncertainty. Give it, or leave the key out."
            )
        relative = re.fullmatch(r"(?i)%\s*(rel(ative|\.)?|of (the )?(value|reading))", unit)
        return cls(share=float(number)) if relative else cls(ppm=CONCENTRATION.parse(typed))

    def __str__(self) -> str:
        return (
            f"{format_number(self.share)} % of value"
            if self.share
            else concentration_text(self.ppm)
        )

    def at(self, ppm: float) -> float:
        return self.ppm + self.share * ppm / 100


Uncertainty = Annotated[Expanded, PlainValidator(Expanded.parse)]
Date = Annotated[Day, AfterValidator(lambda day: day.date() if isinstance(day, datetime) else day)]


class Content(Model):
    value: Level = key("As certified.", '"900 ppm"')
    uncertainty: Uncertainty | None = key(
        "Expanded, in ppm or in % of value.", '"0.8 % of value"', None
    )


class Reference(Model):
    id: Line = key("Your name for it, by which checks cite it.", '"NO-17"')
    kind: Annotated[Literal["cylinder", "divider", "generator", "hygrometer"], ANY_CASE] = key(
        "", '"cylinder"'
    )
    certificate: Line = key("The certificate's number.", '"C-2026-114"')
    issuer: Line = key("Who issued the certificate.", '"the calibrating laboratory"')
    certified: Date | None = key("The certificate's date.", "2026-06-30", None)
    expires: Date = key("The last day on which it may be used.", "2027-06-30")
    coverage_factor: Annotated[float, Field(ge=1, le=4)] = key(
        "The certificate's k, if not 2.", "2", 2.0
    )
    contains: Annotated[dict[str, Content], by_name(gas_name)] = {}  # noqa: RUF012
    uncertainty: Uncertainty | None = key(
        "Of a divider's blend, or of the water that a humidity reference gives.",
        '"0.5 % of value"',
        None,
    )
    dew_point_uncertainty: (
        Annotated[float, BeforeValidator(_KELVIN.parse), AfterValidator(positive)] | None
    ) = key("Of a humidity reference, in place of uncertainty.", '"0.2 K"', None)
    pressure_uncertainty: Pressure | None = key(
        "It goes with that of the dew point.", '"0.1 kPa"', None
    )
    withdrawn: Text | None = None
    """Why it must not be used; the register fills it in."""

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if (self.kind == "cylinder") != bool(self.contains):
            raise InputError(
                'a cylinder, and nothing else, has contains.NO = { value = "900 ppm", uncertainty '
                '= "0.8 % of value" }.'
            )
        if self.kind == "cylinder" and self.uncertainty:
            raise InputError("a cylinder's uncertainty goes with each value in contains. Move it.")
        if self.uncertainty and self.dew_point_uncertainty:
            raise InputError("give either uncertainty, or that of the dew point and the pressure.")
        if self.certified and self.certified > self.expires:
            raise InputError("it expires before it was certified. Check both dates.")
        return self

    @property
    def states(self) -> str:
        """Its values and their U, to be held against the certificate."""

        def u(expanded: Expanded | None) -> str:
            return f"U = {expanded}" if expanded else "no U"

        parts = [
            f"{gas} {concentration_text(content.value)}, {u(content.uncertainty)}"
            for gas, content in self.contains.items()
        ]
        if kelvin := self.dew_point_uncertainty:
            kpa = self.pressure_uncertainty
            parts.append(
                f"U = {format_number(kelvin)} K" + (f" and {format_number(kpa)} kPa" if kpa else "")
            )
        text = "; ".join(parts) or u(self.uncertainty)
        return f"{text} (k = {format_number(self.coverage_factor)})" if "U =" in text else text

    def lapsed(self, day: date) -> str | None:
        """Why it may not be used on that day."""
        if self.withdrawn:
            return f"was withdrawn: {self.withdrawn}"
        if self.certified and day < self.certified:
            return f"was certified only on {self.certified}"
        return f"expired on {self.expires}" if day > self.expires else None


def reference_named(name: object, known: Mapping[str, Reference], role: str) -> Reference:
    found = known.get(" ".join(str(name).casefold().split()))
    if found is None:
        ids = [reference.id for reference in known.values()]
        near = f"{suggestion(str(name), ids)} " if ids else ""
        raise InputError(
            f'the {role} "{name}" is not known. {near}Enter it with `spanzero reference add` and '
            "name the analyser, or describe it in a [[source]] table."
        )
    if found.kind != ("cylinder" if role == "zero_gas" else role):
        raise InputError(f'"{found.id}" is a {found.kind}, not a {role}. Check the key.')
    return found


def _steps(table: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    for name in ("step", "references"):
        if isinstance(entries := table.get(name), list):
            yield from (entry for entry in entries if isinstance(entry, dict))


def ids_in(table: Mapping[str, Any]) -> list[str]:
    """The references that a sheet names."""
    parts = (table, *_steps(table))
    named = (str(part[role]) for part in parts for role in ROLES if part.get(role))
    return list(dict.fromkeys(" ".join(name.split()) for name in named))


def with_values(table: dict[str, Any]) -> dict[str, Any]:
    """A sheet's keys, with the value of each step that names its cylinder in place of one."""
    sources = table.get("source", [])
    if not ids_in(table) or not isinstance(sources, list) or "component" not in table:
        return table
    known: dict[str, Reference] = {}
    for number, entry in enumerate(sources, 1):
        if isinstance(entry, dict):
            reference = Reference.from_table(entry, f"source {number}")
            if known.setdefault(reference.id.casefold(), reference) != reference:
                raise InputError(f'two sources have the ID "{reference.id}". Keep one.')
    component = component_name(str(table["component"]))
    filled = dict(table)
    for name in ("step", "references"):
        if isinstance(table.get(name), list):
            filled[name] = [
                _with_value(step, table.get("cylinder"), component, known)
                if isinstance(step, dict)
                else step
                for step in table[name]
            ]
    return filled


def _with_value(
    step: dict[str, Any], sheets_cylinder: object, component: str, known: Mapping[str, Reference]
) -> dict[str, Any]:
    gas = str(step.get("gas")).strip().lower()
    if gas == "zero" or {"reference", "contains", "dew_point", "frost_point"} & step.keys():
        return step
    name = step.get("cylinder")
    if not name and ("share" in step or gas == "span"):
        name = sheets_cylinder
    if not name:
        return step
    share = PERCENTAGE.parse(step.get("share", "100 %")) / 100
    contents = reference_named(name, known, "cylinder").contains
    held = {species: f"{c.value * share:.12g} ppm" for species, c in contents.items()}
    if gas == "interferent":
        target = {"target": held.pop(component)} if component in held else {}
        # A certificate may list a gas as absent, and that is no interferent.
        present = {species: text for species, text in held.items() if contents[species].value}
        return target | step | {"contains": present}
    if component not in held:
        raise InputError(f'the cylinder "{name}" holds no {component}. Name another.')
    return step | {"reference": held[component]}
