"""The uncertain inputs behind a run's points, and the references that back them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from calib.decimals import shown, shown_beside
from calib.errors import InputError
from calib.humidity import water_from_dew_point, water_from_frost_point
from calib.uncertainty import uncertainty_of_mean
from calib.units import concentration_text
from procedures.metrology.references import Reference, reference_named

if TYPE_CHECKING:
    from procedures.judgement import Judgement
    from procedures.steps.readings import Taken
    from procedures.steps.sheet import ChannelSheet

READING = "reading"


@dataclass
class Input:
    """One source of error. A cylinder behind a divider is one, and moves all its points at once."""

    name: str
    shifts: dict[tuple[int, str], float] = field(default_factory=dict)
    """What one standard uncertainty does, in ppm: by step, to a gas's amount or to the READING."""
    freedom: float = math.inf
    known: bool = True


def resolution_of(point: "Taken[Any]", sheet: "ChannelSheet") -> float | None:
    """As the sheet gives it, or the smallest change that the log shows near the window."""
    if sheet.resolution or point.recording is None:
        return sheet.resolution
    changes = np.diff(np.sort(point.recording.trace.window(point.start, point.end).values[:5000]))
    return float(changes[changes > 0].min()) if (changes > 0).any() else None


class Backing:
    """Finds each step's references, checks them against the regulation, and lists the inputs."""

    def __init__(self, sheet: "ChannelSheet", run: "Judgement") -> None:
        self._sheet, self._run = sheet, run
        self._known = {reference.id.casefold(): reference for reference in sheet.source}
        self._inputs: dict[object, Input] = {}

    def trace(self, taken: Sequence["Taken[Any]"]) -> dict[int, tuple[str, ...]]:
        """Gives the references of each step."""
        backed = {}
        for point in taken:
            self._used: list[Reference] = []
            self._reading(point)
            for gas, ppm in point.step.amounts(self._sheet.component).items():
                self._amount(point, gas, ppm)
            backed[point.number] = tuple(dict.fromkeys(reference.id for reference in self._used))
            self._run.references |= {reference.id: reference for reference in self._used}
        self._run.inputs += self._inputs.values()
        return backed

    def _add(
        self,
        name: str,
        apart: object,
        place: tuple[int, str],
        shift: float | None,
        freedom: float = math.inf,
    ) -> None:
        known = shift is not None and math.isfinite(shift)
        found = self._inputs.setdefault((name, apart), Input(name, freedom=freedom, known=known))
        # An unknown one gets a size that only shows whether a figure depends on it.
        found.shifts[place] = (
            shift
            if shift is not None and known
            else 1e-3 * self._sheet.full_scale * (2 + math.sin(place[0]))
        )

    def _reading(self, point: "Taken[Any]") -> None:
        place, window = (point.number, READING), point.window
        stated = point.step.reading_uncertainty or self._sheet.reading_uncertainty
        if stated or window is None:
            self._add("Typed reading" if window is None else "Reading", point.number, place, stated)
        elif len(window):
            self._add(
                "Scatter of the mean", point.number, place, *uncertainty_of_mean(window.values)
            )
        if (step := resolution_of(point, self._sheet)) or (window and not stated):
            self._add("Resolution", point.number, place, step and step / math.sqrt(12))

    def _named(self, point: "Taken[Any]", role: str, *, inherited: bool = True) -> Reference | None:
        name = getattr(point.step, role, None) or (
            getattr(self._sheet, role) if inherited else None
        )
        if not name:
            return None
        try:
            self._used.append(reference_named(name, self._known, role))
        except InputError as error:
            raise InputError(f"step {point.number}: {error}") from None
        return self._used[-1]

    def _amount(self, point: "Taken[Any]", gas: str, ppm: float) -> None:
        place, step, own = (point.number, gas), point.step, gas == self._sheet.component
        if step.reference_uncertainty and own:
            self._add("Reference, as typed", point.number, place, step.reference_uncertainty)
        elif ppm == 0:
            self._zero(point, gas)
        elif gas == "H2O" and (
            step.water is not None or not (step.cylinder or self._sheet.cylinder)
        ):
            self._water(point, ppm)
        elif cylinder := self._named(point, "cylinder", inherited=own and step.level is not None):
            self._cylinder(point, cylinder, gas, ppm)
        else:
            self._add("Reference gas", None, place, None)

    def _zero(self, point: "Taken[Any]", gas: str) -> None:
        cylinder = self._named(point, "zero_gas")
        if cylinder and (content := cylinder.contains.get(gas)) and content.uncertainty:
            # What it holds is not corrected for, and so adds to the doubt.
            u = math.hypot(
                content.uncertainty.at(content.value) / cylinder.coverage_factor, content.value
            )
            self._add(f"Zero gas {cylinder.id}", None, (point.number, gas), u)
        else:
            purity = self._run.limits["gas.zero_purity"].number
            self._add(
                "Zero gas, taken to be of legal purity",
                None,
                (point.number, gas),
                purity / math.sqrt(3),
            )

    def _cylinder(self, point: "Taken[Any]", cylinder: Reference, gas: str, ppm: float) -> None:
        place, content = (point.number, gas), cylinder.contains.get(gas)
        if content is None or not content.value:
            raise InputError(
                f'step {point.number}: the cylinder "{cylinder.id}" holds no {gas}. Name another.'
            )
        share = ppm / content.value
        stated_u = content.uncertainty
        expanded = 100 * stated_u.at(content.value) / content.value if stated_u else None
        self._limit(cylinder, expanded, "gas", f"its {gas}")
        self._add(
            f"Cylinder {cylinder.id}",
            gas,
            place,
            expanded and ppm * expanded / 100 / cylinder.coverage_factor,
        )
        if abs(share - 1) < 1e-6:
            return
        divider = self._named(point, "divider")
        stated = point.step.share
        if (
            share > 1
            or (stated is None and divider is None)
            or (stated is not None and abs(100 * share - stated) > 1e-3)
        ):
            raise InputError(
                f"step {point.number}: {concentration_text(ppm)} is not what the cylinder "
                f'"{cylinder.id}" '
                f"gives, which holds {concentration_text(content.value)}. Check the value, share "
                "and divider."
            )
        expanded = (
            100 * divider.uncertainty.at(ppm) / ppm if divider and divider.uncertainty else None
        )
        if divider:
            self._limit(divider, expanded, "divider", "its blend")
        u = ppm * expanded / 100 / divider.coverage_factor if divider and expanded else None
        self._add(f"Divider {divider.id}" if divider else "Divider", round(share, 4), place, u)

    def _water(self, point: "Taken[Any]", ppm: float) -> None:
        place, step = (point.number, "H2O"), point.step
        generator, hygrometer = self._named(point, "generator"), self._named(point, "hygrometer")
        if (witness := hygrometer or generator) is None:
            self._add("Humidity reference", None, place, None)
            return
        parts: dict[str, float | None] = {
            f"Humidity by {witness.id}": witness.uncertainty.at(ppm)
            if witness.uncertainty
            else None
        }
        if witness.dew_point_uncertainty and step.pressure:
            convert, celsius = (
                (water_from_dew_point, step.dew_point)
                if step.frost_point is None
                else (water_from_frost_point, step.frost_point)
            )
            colder = celsius - 0.01 if celsius > -39 else celsius + 0.01
            per_kelvin = abs(ppm - convert(colder, step.pressure)) / 0.01
            parts = {
                f"Dew point by {witness.id}": per_kelvin * witness.dew_point_uncertainty,
                f"Pressure by {witness.id}": witness.pressure_uncertainty
                and ppm * witness.pressure_uncertainty / step.pressure,
            }
        for name, expanded in parts.items():
            self._add(name, None, place, expanded and expanded / witness.coverage_factor)
        known = [expanded for expanded in parts.values() if expanded]
        self._limit(
            witness, 100 * math.hypot(*known) / ppm if known else None, "water", "its water"
        )

    def _limit(self, reference: Reference, percent: float | None, name: str, what: str) -> None:
        limit, run = self._run.limits[f"reference.{name}"], self._run
        if percent is None:
            run.findings.append(
                f"{reference.id} states no uncertainty for {what}, so {limit.source} could not be "
                "checked."
            )
        elif not limit.holds(percent):
            run.unmet.append(
                f"The {reference.kind} {reference.id} is uncertain by "
                f"{shown_beside(percent, limit.number, digits=2)} % in {what}; {limit.source} "
                f"allows {shown(limit.number)} %. Use a better reference."
            )
