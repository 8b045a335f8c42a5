"""Whether a reference is good enough, by its certificate and the regulation's limits."""

from collections.abc import Iterator

from calib.decimals import format_against, format_number
from calib.messages import Finding, invalid, remark
from calib.units import concentration_text
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.references import Reference

CERTIFICATE_REQUIREMENTS = Requirements(
    limits={
        "gas.zero_purity": "ppm",
        "reference.gas": "%",
        "reference.divider": "%",
        "reference.water": "%",
    }
)


def check_certificate(
    reference: Reference, role: str, component: str, limits: LimitSet
) -> Iterator[Finding]:
    """All that the certificate shows by itself, whichever values the steps take from it."""
    content = reference.contains.get(component)
    if role == "zero_gas":
        purity = limits["gas.zero_purity"]
        if content and not purity.accepts(content.value):
            yield invalid(
                f"The zero gas {reference.id} contains {concentration_text(content.value)} of "
                f"{component}; {purity.source} allows {purity.text()}.",
                "Use a purer gas.",
                code="reference.impure-zero-gas",
                key="zero_gas",
            )
    elif content and not limits["gas.zero_purity"].accepts(content.value):
        yield from check_cylinder(reference, component, limits)
    elif role == "divider" and reference.uncertainty and reference.uncertainty.percent:
        percent, limit = reference.uncertainty.percent, limits["reference.divider"]
        yield from check_uncertainty(reference, "blend", percent, 100, limit)


def check_cylinder(cylinder: Reference, gas: str, limits: LimitSet) -> Iterator[Finding]:
    """The uncertainty of one gas in a cylinder. `limits` are those of that gas."""
    content = cylinder.contains[gas]
    limit = limits["reference.gas"]
    return check_uncertainty(cylinder, gas, content.expanded_ppm, content.value, limit)


def check_uncertainty(
    reference: Reference, quantity: str, expanded: float | None, value: float, limit: Limit
) -> Iterator[Finding]:
    """`expanded` is the certificate's uncertainty of `value`, in the same unit."""
    if expanded is None:
        yield remark(
            f"{reference.id} states no uncertainty for its {quantity}, so {limit.source} could "
            "not be checked.",
            "Enter the uncertainty from the certificate.",
            code="reference.no-uncertainty",
        )
        return
    # A certificate cannot meet the limit by quoting a coverage factor below 2.
    percent = 100 * expanded / value * max(1.0, 2 / reference.coverage_factor)
    if not limit.accepts(percent):
        yield _too_uncertain(
            f"The {quantity} of the {reference.kind} {reference.id}", percent, limit
        )


def check_typed_uncertainty(
    step: int, gas: str, ppm: float, standard: float, limits: LimitSet
) -> Iterator[Finding]:
    """A standard uncertainty that the sheet gives in place of a certificate."""
    if limits["gas.zero_purity"].accepts(ppm):
        return
    # Nothing says how the gas was made, so the widest of the possible limits applies.
    names = ["reference.water"] if gas == "H2O" else ["reference.gas", "reference.divider"]
    widest = max((limits[name] for name in names), key=lambda limit: limit.number)
    percent = 200 * standard / ppm
    if not widest.accepts(percent):
        yield _too_uncertain("The reference", percent, widest, step)


def _too_uncertain(what: str, percent: float, limit: Limit, step: int | None = None) -> Finding:
    return invalid(
        f"{what} has an expanded uncertainty of {format_against(percent, limit.number, digits=2)} "
        f"%; {limit.source} allows {format_number(limit.number)} %.",
        "Use a more accurate reference.",
        code="reference.too-uncertain",
        step=step,
    )
