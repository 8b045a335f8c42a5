"""Filling in the values of the steps that name a cylinder in place of a concentration."""

from collections.abc import Mapping
from typing import Any

from calib.errors import InputError, located
from calib.gases import component_name
from calib.units import PERCENTAGE
from procedures.sheets.references import STEP_KEYS, Reference, ids_in, reference_named

_OWN_VALUE_KEYS = {"reference", "contains", "dew_point", "frost_point"}


def with_certified_values(table: dict[str, Any]) -> dict[str, Any]:
    """A sheet's keys, before validation. Whatever is malformed is left for the model to report."""
    sources = table.get("source", [])
    if not ids_in(table) or not isinstance(sources, list) or "component" not in table:
        return table
    known = _references(sources)
    with located(key="component"):
        component = component_name(str(table["component"]))
    filled = dict(table)
    for name in STEP_KEYS:
        if isinstance(table.get(name), list):
            filled[name] = [
                _with_value(step, number, table.get("cylinder"), component, known)
                if isinstance(step, dict)
                else step
                for number, step in enumerate(table[name], 1)
            ]
    return filled


def gas_not_in_cylinder(cylinder: str, gas: str) -> InputError:
    """The error for a step that takes a gas from a cylinder that is not certified for it."""
    return InputError(
        f'The cylinder "{cylinder}" contains no {gas}.',
        "Name another cylinder.",
        code="reference.gas-not-in-cylinder",
        key="cylinder",
    )


def _references(sources: list[Any]) -> dict[str, Reference]:
    known: dict[str, Reference] = {}
    for number, entry in enumerate(sources, 1):
        if not isinstance(entry, dict):
            continue
        reference = Reference.from_table(entry, "", under=f"source.{number}")
        if known.setdefault(reference.id.casefold(), reference) != reference:
            raise InputError(
                f'Two sources have the ID "{reference.id}".',
                "Remove one, or give it another ID.",
                code="reference.duplicate-source",
                key=f"source.{number}.id",
            )
    return known


def _with_value(
    step: dict[str, Any],
    number: int,
    sheets_cylinder: object,
    component: str,
    known: Mapping[str, Reference],
) -> dict[str, Any]:
    gas = str(step.get("gas")).strip().lower()
    if gas == "zero" or _OWN_VALUE_KEYS & step.keys():
        return step
    name = step.get("cylinder")
    if not name and ("share" in step or gas == "span"):
        name = sheets_cylinder
    if not name:
        return step
    with located(step=number, key="share"):
        fraction = PERCENTAGE.parse(step.get("share", "100 %")) / 100
    with located(step=number if step.get("cylinder") else None):
        contents = reference_named(name, known, "cylinder").contains
        if gas != "interferent" and component not in contents:
            raise gas_not_in_cylinder(str(name), component)
    blend = {species: f"{c.value * fraction:.12g} ppm" for species, c in contents.items()}
    if gas != "interferent":
        return step | {"reference": blend[component]}
    target = {"target": blend.pop(component)} if component in blend else {}
    # A certificate may list a gas as absent, and that is not an interferent.
    present = {species: text for species, text in blend.items() if contents[species].value}
    return target | step | {"contains": present}
