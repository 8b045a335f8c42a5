"""The uncertain inputs behind a run's points, and the references that back them."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from calib.arrays import Array
from calib.decimals import format_against, format_number
from calib.errors import InputError
from calib.humidity import water_from_dew_point, water_from_frost_point
from calib.uncertainty import uncertainty_of_mean
from calib.units import concentration_text
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.sheets.references import ROLES, Reference, reference_named

if TYPE_CHECKING:
    from procedures.evidence.readings import Taken
    from procedures.judgement import Judgement
    from procedures.sheets.channel import ChannelSheet, Step

READING = "reading"

Shifts = dict[tuple[int, str], float]
"""In ppm, by step: of a gas's amount, or of the READING."""


@dataclass
class Input:
    """One source of error. A cylinder behind a divider is one, and moves all its points at once."""

    name: str
    shifts: Shifts = field(default_factory=dict)
    """What one standard uncertainty does."""
    freedom: float = math.inf
    known: bool = True
    """If not, its shifts only serve to show whether a figure depends on it."""


@dataclass(frozen=True)
class _Amount:
    """What one step says that it holds of one gas."""

    number: int
    step: "Step"
    gas: str
    ppm: float


def smallest_difference(values: Array) -> float | None:
    """No digit of these values is coarser than this. None if they are all the same."""
    differences = np.diff(np.sort(values))  # np.unique would take longer to load than to run
    differences = differences[differences > 0]
    return float(differences.min()) if len(differences) else None


def resolution_of(point: "Taken[Any]", sheet: "ChannelSheet") -> float | None:
    """As the sheet gives it, or as the point's window shows it."""
    window = point.window
    if sheet.resolution or window is None:
        return sheet.resolution
    return smallest_difference(window.values[:5000])


class Backing:
    """Finds each step's references, checks them against the regulation, and lists the inputs."""

    def __init__(self, sheet: "ChannelSheet", run: "Judgement") -> None:
        self._sheet = sheet
        self._run = run
        self._known = {reference.id.casefold(): reference for reference in sheet.source}
        self._inputs: dict[tuple[str, Hashable], Input] = {}
        self._used: dict[int, dict[str, Reference]] = {}

    def of_sheet(self) -> tuple[str, ...]:
        """Whatever the sheet names must be valid, even if no figure takes a value from it."""
        ids = []
        for role in ROLES:
            if name := getattr(self._sheet, role):
                reference = reference_named(name, self._known, role)
                self._run.references[reference.id] = reference
                self._check(reference, role)
                ids.append(reference.id)
        return tuple(ids)

    def trace(self, taken: Sequence["Taken[Any]"]) -> dict[int, tuple[str, ...]]:
        """Gives the references of each step."""
        for point in taken:
            number, step = point.number, point.step
            self._used[number] = {}
            self._reading(point)
            amounts = step.amounts(self._sheet.component)
            for gas, ppm in amounts.items():
                self._amount(_Amount(number, step, gas, ppm))
            if amounts:
                flowing: Sequence[str] = ()
            elif getattr(step, "gas", None) == "zero":
                flowing = ("zero_gas",)
            else:
                flowing = ("cylinder", "divider", "generator", "hygrometer")
            for role in ROLES:
                if reference := self._named(number, step, role, inherited=role in flowing):
                    self._check(reference, role)
            self._run.references |= self._used[number]
        self.of_sheet()
        self._run.inputs += self._inputs.values()
        return {number: tuple(used) for number, used in self._used.items()}

    def _named(
        self, number: int, step: "Step", role: str, *, inherited: bool = True
    ) -> Reference | None:
        name = getattr(step, role, None)
        if not name and inherited:
            name = getattr(self._sheet, role)
        if not name:
            return None
        try:
            reference = reference_named(name, self._known, role)
        except InputError as error:
            raise InputError(f"step {number}: {error}") from None
        self._used[number][reference.id] = reference
        return reference

    def _add_reading(
        self, name: str, number: int, u: float | None, freedom: float = math.inf
    ) -> None:
        if u is None or not math.isfinite(u):
            trial = _uneven(number) * self._sheet.full_scale
            self._inputs[name, number] = Input(name, {(number, READING): trial}, known=False)
        else:
            self._inputs[name, number] = Input(name, {(number, READING): u}, freedom)

    def _add(self, name: str, amount: _Amount, u: float | None, apart: Hashable = None) -> None:
        """Amounts with the same `name` and `apart` share one error."""
        found = self._inputs.setdefault((name, apart), Input(name, known=u is not None))
        trial = _uneven(amount.number) * amount.ppm
        found.shifts[amount.number, amount.gas] = trial if u is None else u

    def _reading(self, point: "Taken[Any]") -> None:
        number, window = point.number, point.window
        stated = point.step.reading_uncertainty
        if window is None:
            self._add_reading("Typed reading", number, stated or self._sheet.reading_uncertainty)
        else:
            self._add_reading("Scatter of the mean", number, *uncertainty_of_mean(window.values))
            if stated:
                self._add_reading("Reading, as stated", number, stated)
        if digit := resolution_of(point, self._sheet):
            self._add_reading("Resolution", number, digit / math.sqrt(12))
        elif window is not None and not stated:
            self._add_reading("Resolution", number, None)

    def _amount(self, amount: _Amount) -> None:
        step, sheet = amount.step, self._sheet
        own = amount.gas == sheet.component
        typed = step.reference_uncertainty if own else None
        if typed:
            self._typed(amount, typed)
        if amount.ppm == 0:
            if own and (sheet.zero_gas or not typed):
                self._zero_gas(amount, 1.0)
            return
        is_water = amount.gas == "H2O"
        humidified = is_water and (
            step.water is not None or (not step.cylinder and (step.generator or step.hygrometer))
        )
        inherits = (own and step.level is not None) or step.share is not None
        if not humidified and (
            cylinder := self._named(amount.number, step, "cylinder", inherited=inherits)
        ):
            self._cylinder(amount, cylinder)
        elif is_water and (witness := self._humidity_reference(amount)):
            self._water(amount, witness)
        elif not typed:
            self._add("Humidity reference" if is_water else "Reference gas", amount, None)

    def _typed(self, amount: _Amount, u: float) -> None:
        self._add("Reference, as typed", amount, u, apart=amount.number)
        limits = self._run.limits
        if not self._sheet.needs_legal_references or limits["gas.zero_purity"].accepts(amount.ppm):
            return
        # Nothing says how the gas was made, so it gets the widest limit that could apply.
        names = ("water",) if amount.gas == "H2O" else ("gas", "divider")
        widest = max((limits[f"reference.{name}"] for name in names), key=lambda one: one.number)
        self._hold_to(widest, 200 * u / amount.ppm, f"The reference of step {amount.number}")

    def _zero_gas(self, amount: _Amount, share: float) -> None:
        """What it holds is not corrected for, and so adds to the doubt."""
        cylinder = self._named(amount.number, amount.step, "zero_gas")
        content = cylinder.contains.get(amount.gas) if cylinder else None
        if cylinder and content and content.uncertainty:
            certified = content.uncertainty.at(content.value) / cylinder.coverage_factor
            if u := math.hypot(certified, content.value):
                self._add(f"Zero gas {cylinder.id}", amount, share * u)
                return
        purity = self._run.limits["gas.zero_purity"].number
        u = max(purity / math.sqrt(3), content.value if content else 0.0)
        self._add("Zero gas, taken to be of legal purity", amount, share * u)

    def _cylinder(self, amount: _Amount, cylinder: Reference) -> None:
        number, step, gas = amount.number, amount.step, amount.gas
        content = cylinder.contains.get(gas)
        if content is None or not content.value:
            raise InputError(
                f'step {number}: the cylinder "{cylinder.id}" holds no {gas}. Name another.'
            )
        share = amount.ppm / content.value
        blended = abs(share - 1) > 1e-6
        divider = self._named(number, step, "divider") if blended else None
        if step.share is None:
            possible = not blended or (share < 1 and divider is not None)
        else:
            possible = math.isclose(100 * share, step.share, rel_tol=1e-4)
        if not possible:
            raise InputError(
                f"step {number}: {concentration_text(amount.ppm)} is not what the cylinder "
                f'"{cylinder.id}" gives, which holds {concentration_text(content.value)}. '
                "Check the value, share and divider."
            )
        self._check_content(cylinder, gas)
        u = None
        if content.uncertainty:
            u = share * content.uncertainty.at(content.value) / cylinder.coverage_factor
        self._add(f"Cylinder {cylinder.id}", amount, u, apart=gas)
        if blended:
            self._divider(amount, divider, round(share, 4))
            if gas == self._sheet.component:
                self._zero_gas(amount, 1 - share)

    def _divider(self, amount: _Amount, divider: Reference | None, setting: float) -> None:
        """Each of its settings has an error of its own."""
        if divider is None:
            self._add("Divider", amount, None)
            return
        expanded = divider.uncertainty.at(amount.ppm) if divider.uncertainty else None
        limit = self._run.limits["reference.divider"]
        self._certified(divider, expanded, amount.ppm, limit, "its blend")
        u = None if expanded is None else expanded / divider.coverage_factor
        self._add(f"Divider {divider.id}", amount, u, apart=setting)

    def _humidity_reference(self, amount: _Amount) -> Reference | None:
        generator = self._named(amount.number, amount.step, "generator")
        return self._named(amount.number, amount.step, "hygrometer") or generator

    def _water(self, amount: _Amount, witness: Reference) -> None:
        step, ppm = amount.step, amount.ppm
        parts: dict[str, float | None]
        if witness.dew_point_uncertainty and step.pressure:
            of_pressure = witness.pressure_uncertainty
            parts = {
                "Dew point": _water_per_kelvin(step) * witness.dew_point_uncertainty,
                "Pressure": ppm * of_pressure / step.pressure if of_pressure else None,
            }
        else:
            parts = {"Humidity": witness.uncertainty.at(ppm) if witness.uncertainty else None}
        for name, expanded in parts.items():
            u = None if expanded is None else expanded / witness.coverage_factor
            self._add(f"{name} by {witness.id}", amount, u)
        limit = self._run.limits["reference.water"]
        if known := [expanded for expanded in parts.values() if expanded is not None]:
            self._certified(witness, math.hypot(*known), ppm, limit, "its water")
        for name in (name for name, expanded in parts.items() if expanded is None):
            self._certified(witness, None, ppm, limit, f"its {name.lower()}")
        # A hygrometer or a dew point tells of the gas as it arrives; a generator's value does not.
        if witness.kind == "generator" and step.water is None:
            own = amount.gas == self._sheet.component
            if divider := self._named(amount.number, step, "divider", inherited=own):
                self._divider(amount, divider, ppm)

    def _check(self, reference: Reference, role: str) -> None:
        """As far as its certificate alone shows, whatever the steps take from it."""
        component, limits = self._sheet.component, self._run.limits
        content = reference.contains.get(component)
        if role == "zero_gas":
            purity = limits["gas.zero_purity"]
            if content and not purity.accepts(content.value):
                self._run.unmet.append(
                    f"The zero gas {reference.id} holds {concentration_text(content.value)} of "
                    f"{component}; {purity.source} allows {purity.text()}. Use a purer gas."
                )
        elif content and not limits["gas.zero_purity"].accepts(content.value):
            self._check_content(reference, component)
        elif role == "divider" and reference.uncertainty and reference.uncertainty.share:
            limit = limits["reference.divider"]
            self._certified(reference, reference.uncertainty.share, 100, limit, "its blend")

    def _check_content(self, cylinder: Reference, gas: str) -> None:
        limits, content = self._run.limits, cylinder.contains[gas]
        if gas != self._sheet.component:  # an interferent is held to the limit of its own gas
            subject = limits.subject.model_copy(update={"components": (gas,)})
            limits = LimitSet(limits.rules, subject, limits.procedure)
        expanded = content.uncertainty.at(content.value) if content.uncertainty else None
        self._certified(cylinder, expanded, content.value, limits["reference.gas"], f"its {gas}")

    def _certified(
        self, reference: Reference, expanded: float | None, of: float, limit: Limit, what: str
    ) -> None:
        if expanded is None:
            self._run.findings.append(
                f"{reference.id} states no uncertainty for {what}, so {limit.source} could not be "
                "checked."
            )
            return
        # A certificate does not meet the limit by quoting a smaller coverage factor.
        percent = 100 * expanded / of * max(1.0, 2 / reference.coverage_factor)
        self._hold_to(limit, percent, f"The {reference.kind} {reference.id}", f" in {what}")

    def _hold_to(self, limit: Limit, percent: float, subject: str, detail: str = "") -> None:
        if not limit.accepts(percent):
            self._run.unmet.append(
                f"{subject} is uncertain by {format_against(percent, limit.number, digits=2)} %"
                f"{detail}; {limit.source} allows {format_number(limit.number)} %. Use a better reference."
            )


def _uneven(number: int) -> float:
    """A small share that differs from step to step, so that no figure cancels it."""
    return 1e-3 * (2 + math.sin(number))


def _water_per_kelvin(step: "Step") -> float:
    """In ppm, of a step that gives a dew or frost point."""
    over_ice = step.frost_point is not None
    convert = water_from_frost_point if over_ice else water_from_dew_point
    celsius = step.frost_point if over_ice else step.dew_point
    assert celsius is not None and step.pressure
    nearby = celsius - 0.01 if celsius > -39 else celsius + 0.01  # inside either formula's range
    return abs(convert(celsius, step.pressure) - convert(nearby, step.pressure)) / 0.01
