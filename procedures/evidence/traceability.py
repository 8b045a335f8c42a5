"""The references behind each point, and the sources of error that they and the readings add."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from calib.errors import InputError, located
from calib.humidity import water_from_dew_point, water_from_frost_point
from calib.messages import Finding, remark
from calib.uncertainty import uncertainty_of_mean
from calib.units import concentration_text
from procedures.evidence import certificates
from procedures.evidence.evidence import READING, ErrorSource
from procedures.evidence.points import MeasuredPoint
from procedures.rules.limit_set import LimitSet
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.cylinders import gas_not_in_cylinder
from procedures.sheets.references import ROLES, Reference, reference_named
from procedures.sheets.steps import Step


@dataclass(frozen=True)
class Traceability:
    references: tuple[Reference, ...]
    by_step: dict[int, tuple[str, ...]]
    """The IDs of each step's references."""
    error_sources: tuple[ErrorSource, ...]
    findings: tuple[Finding, ...]


def traceability_of(
    sheet: ChannelSheet, points: Sequence[MeasuredPoint[Step]], limits: LimitSet
) -> Traceability:
    """Find the references of each point, check them against the regulation, and list the errors.

    Whatever the sheet names must be valid, even if no point takes a value from it.
    """
    return _Tracer(sheet, limits).trace(points)


@dataclass(frozen=True)
class _Amount:
    """The stated concentration of one gas in one step."""

    number: int
    step: Step
    gas: str
    ppm: float


class _Tracer:
    def __init__(self, sheet: ChannelSheet, limits: LimitSet) -> None:
        self._sheet = sheet
        self._limits = limits
        self._known = {reference.id.casefold(): reference for reference in sheet.source}
        self._spanned_with = (sheet.spanned_with or "").casefold()
        self._used: dict[int, dict[str, Reference]] = {}
        self._sources: dict[tuple[str, Hashable], ErrorSource] = {}
        self._findings: list[Finding] = []

    def trace(self, points: Sequence[MeasuredPoint[Step]]) -> Traceability:
        references: dict[str, Reference] = {}
        for point in points:
            self._used[point.number] = {}
            self._trace_point(point)
            references |= self._used[point.number]
        for role in ROLES:
            if getattr(self._sheet, role):
                reference = reference_named(getattr(self._sheet, role), self._known, role)
                references[reference.id] = reference
                self._check_certificate(reference, role)
        if self._spanned_with and self._spanned_with not in map(str.casefold, references):
            self._findings.append(
                remark(
                    f"The analyser was spanned with {self._sheet.spanned_with}, but no step uses "
                    "that cylinder, so no error cancels.",
                    "Check spanned_with and cylinder.",
                    code="reference.span-cylinder-unused",
                    key="spanned_with",
                )
            )
        return Traceability(
            references=tuple(references.values()),
            by_step={number: tuple(used) for number, used in self._used.items()},
            error_sources=tuple(self._sources.values()),
            findings=tuple(self._findings),
        )

    def _trace_point(self, point: MeasuredPoint[Step]) -> None:
        number, step = point.number, point.step
        self._trace_reading(point)
        amounts = step.amounts(self._sheet.component)
        for gas, ppm in amounts.items():
            self._trace_amount(_Amount(number, step, gas, ppm))
        # A step that states no concentration still used the sheet's equipment.
        if amounts:
            from_sheet: Sequence[str] = ()
        elif getattr(step, "gas", None) == "zero":
            from_sheet = ("zero_gas",)
        else:
            from_sheet = ("cylinder", "divider", "generator", "hygrometer")
        for role in ROLES:
            reference = self._use(number, step, role, from_sheet=role in from_sheet)
            if reference:
                self._check_certificate(reference, role)

    def _trace_reading(self, point: MeasuredPoint[Step]) -> None:
        number, window, stated = point.number, point.window, point.step.reading_uncertainty
        if window is None:
            self._add_to_reading("Typed reading", number, stated or self._sheet.reading_uncertainty)
        else:
            self._add_to_reading("Scatter of the mean", number, *uncertainty_of_mean(window.values))
            if stated:
                self._add_to_reading("Reading, as stated", number, stated)
        digit = point.resolution(self._sheet.resolution)
        if digit:
            self._add_to_reading("Resolution", number, digit / math.sqrt(12))
        elif window is not None and not stated:
            self._add_to_reading("Resolution", number, None)

    def _trace_amount(self, amount: _Amount) -> None:
        is_measured_gas = amount.gas == self._sheet.component
        typed = amount.step.reference_uncertainty if is_measured_gas else None
        if typed:
            self._trace_typed_uncertainty(amount, typed)
        if amount.ppm == 0:
            if is_measured_gas and (self._sheet.zero_gas or not typed):
                self._trace_zero_gas(amount, 1.0)
            return
        cylinder = self._cylinder_of(amount)
        if cylinder:
            self._trace_cylinder(amount, cylinder)
            return
        is_water = amount.gas == "H2O"
        humidity_reference = self._humidity_reference_of(amount) if is_water else None
        if humidity_reference:
            self._trace_water(amount, humidity_reference)
        elif not typed:
            self._add_to_amount("Humidity reference" if is_water else "Reference gas", amount, None)

    def _trace_typed_uncertainty(self, amount: _Amount, u: float) -> None:
        self._add_to_amount("Reference, as typed", amount, u, group=amount.number)
        if self._sheet.needs_legal_references:
            self._findings += certificates.check_typed_uncertainty(
                amount.number, amount.gas, amount.ppm, u, self._limits
            )

    def _trace_zero_gas(self, amount: _Amount, fraction: float) -> None:
        """The impurity of the zero gas is not corrected for, so it adds to the uncertainty."""
        cylinder = self._use(amount.number, amount.step, "zero_gas")
        content = cylinder.contains.get(amount.gas) if cylinder else None
        if cylinder and content and content.expanded_ppm is not None:
            u = math.hypot(content.expanded_ppm / cylinder.coverage_factor, content.value)
            if u:
                self._add_to_amount(f"Zero gas {cylinder.id}", amount, fraction * u)
                return
        purity = self._limits["gas.zero_purity"].number
        u = max(purity / math.sqrt(3), content.value if content else 0.0)
        self._add_to_amount("Zero gas, taken to be of legal purity", amount, fraction * u)

    def _trace_cylinder(self, amount: _Amount, cylinder: Reference) -> None:
        gas, content = amount.gas, cylinder.contains.get(amount.gas)
        if content is None or not content.value:
            with located(step=amount.number):
                raise gas_not_in_cylinder(cylinder.id, gas)
        fraction = amount.ppm / content.value
        is_diluted = abs(fraction - 1) > 1e-6
        divider = self._use(amount.number, amount.step, "divider") if is_diluted else None
        if amount.step.share is None:
            is_possible = not is_diluted or (fraction < 1 and divider is not None)
        else:
            is_possible = math.isclose(100 * fraction, amount.step.share, rel_tol=1e-4)
        if not is_possible:
            raise InputError(
                f"{concentration_text(amount.ppm)} does not agree with the cylinder "
                f'"{cylinder.id}", which contains {concentration_text(content.value)}.',
                "Check the value, share and divider.",
                code="reference.value-not-from-cylinder",
                step=amount.number,
            )
        is_measured_gas = gas == self._sheet.component
        limits = self._limits if is_measured_gas else self._limits.for_component(gas)
        self._findings += certificates.check_cylinder(cylinder, gas, limits)
        expanded = content.expanded_ppm
        u = None if expanded is None else fraction * expanded / cylinder.coverage_factor
        if not (is_measured_gas and cylinder.id.casefold() == self._spanned_with):
            self._add_to_amount(f"Cylinder {cylinder.id}", amount, u, group=gas)
        if is_diluted:
            self._trace_divider(amount, divider, round(fraction, 4))
            if is_measured_gas:
                self._trace_zero_gas(amount, 1 - fraction)

    def _trace_divider(self, amount: _Amount, divider: Reference | None, setting: float) -> None:
        """Part of its error is common to all settings, and the rest is each setting's own."""
        if divider is None:
            self._add_to_amount("Divider", amount, None)
            return
        expanded = divider.uncertainty.at(amount.ppm) if divider.uncertainty else None
        limit = self._limits["reference.divider"]
        self._findings += certificates.check_uncertainty(
            divider, "blend", expanded, amount.ppm, limit
        )
        for group, part in (("common", divider.correlation), (setting, 1 - divider.correlation)):
            u = None if expanded is None else math.sqrt(part) * expanded / divider.coverage_factor
            self._add_to_amount(f"Divider {divider.id}", amount, u, group=group)

    def _trace_water(self, amount: _Amount, reference: Reference) -> None:
        step, limit = amount.step, self._limits["reference.water"]
        parts = _expanded_uncertainties_of_water(reference, step, amount.ppm)
        for name, expanded in parts.items():
            u = None if expanded is None else expanded / reference.coverage_factor
            self._add_to_amount(f"{name} by {reference.id}", amount, u)
        known = [expanded for expanded in parts.values() if expanded is not None]
        to_check: dict[str, float | None] = {"water": math.hypot(*known)} if known else {}
        to_check |= {name.lower(): None for name, expanded in parts.items() if expanded is None}
        for quantity, expanded in to_check.items():
            self._findings += certificates.check_uncertainty(
                reference, quantity, expanded, amount.ppm, limit
            )
        # A hygrometer or a dew point describes the gas after any dilution. A generator does not.
        if reference.kind == "generator" and step.water is None:
            is_measured_gas = amount.gas == self._sheet.component
            divider = self._use(amount.number, step, "divider", from_sheet=is_measured_gas)
            if divider:
                self._trace_divider(amount, divider, amount.ppm)

    def _cylinder_of(self, amount: _Amount) -> Reference | None:
        step = amount.step
        names_humidity_reference = not step.cylinder and (step.generator or step.hygrometer)
        if amount.gas == "H2O" and (step.water is not None or names_humidity_reference):
            return None
        is_reference = amount.gas == self._sheet.component and step.level is not None
        from_sheet = is_reference or step.share is not None
        return self._use(amount.number, step, "cylinder", from_sheet=from_sheet)

    def _humidity_reference_of(self, amount: _Amount) -> Reference | None:
        generator = self._use(amount.number, amount.step, "generator")
        return self._use(amount.number, amount.step, "hygrometer") or generator

    def _use(
        self, number: int, step: Step, role: str, *, from_sheet: bool = True
    ) -> Reference | None:
        """The reference that the step names for a role or, with `from_sheet`, else the sheet's."""
        own = getattr(step, role, None)
        name = own or (getattr(self._sheet, role) if from_sheet else None)
        if not name:
            return None
        with located(step=number if own else None):
            reference = reference_named(name, self._known, role)
        self._used[number][reference.id] = reference
        return reference

    def _check_certificate(self, reference: Reference, role: str) -> None:
        component = self._sheet.component
        self._findings += certificates.check_certificate(reference, role, component, self._limits)

    def _add_to_reading(
        self, name: str, number: int, u: float | None, dof: float = math.inf
    ) -> None:
        if u is None or not math.isfinite(u):
            trial = _trial_fraction(number) * self._sheet.full_scale
            source = ErrorSource(name, {(number, READING): trial}, is_known=False)
        else:
            source = ErrorSource(name, {(number, READING): u}, dof)
        self._sources[name, number] = source

    def _add_to_amount(
        self, name: str, amount: _Amount, u: float | None, group: Hashable = None
    ) -> None:
        """Amounts with the same `name` and `group` have one common error."""
        source = self._sources.get((name, group), ErrorSource(name, {}, is_known=u is not None))
        change = _trial_fraction(amount.number) * amount.ppm if u is None else u
        perturbation = {**source.perturbation, (amount.number, amount.gas): change}
        self._sources[name, group] = replace(source, perturbation=perturbation)


def _trial_fraction(step: int) -> float:
    """Small, and different for each step, so that it cancels in no figure."""
    return 1e-3 * (2 + math.sin(step))


def _expanded_uncertainties_of_water(
    reference: Reference, step: Step, ppm: float
) -> dict[str, float | None]:
    """In ppm, by the quantity that the certificate covers. None if it gives no uncertainty."""
    if not (reference.dew_point_uncertainty and step.pressure):
        return {"Humidity": reference.uncertainty.at(ppm) if reference.uncertainty else None}
    of_pressure = reference.pressure_uncertainty
    return {
        "Dew point": _water_per_kelvin(step) * reference.dew_point_uncertainty,
        "Pressure": ppm * of_pressure / step.pressure if of_pressure else None,
    }


def _water_per_kelvin(step: Step) -> float:
    """The sensitivity of the water in ppm to the step's dew or frost point."""
    over_ice = step.frost_point is not None
    convert = water_from_frost_point if over_ice else water_from_dew_point
    celsius = step.frost_point if over_ice else step.dew_point
    assert celsius is not None and step.pressure
    nearby = celsius - 0.01 if celsius > -39 else celsius + 0.01  # inside both formulas' ranges
    return abs(convert(celsius, step.pressure) - convert(nearby, step.pressure)) / 0.01
