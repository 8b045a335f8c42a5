"""Choosing the gases for each range from the cylinders, the divider and the generator."""

from collections.abc import Sequence
from dataclasses import dataclass

from calib.errors import SpanzeroError
from calib.humidity import dew_point_of, water_from_dew_point
from calib.units import concentration_text
from devices.live.bench_file import BenchFile, Cylinder
from devices.live.gas import Gas

Range = tuple[str, float]
"""A component and a full scale in ppm."""

# Fractions of full scale. The ideal span gas is high enough for linearity, and still reads under
# full scale. A range without a gas in the first band gets one from the next band.
_IDEAL_SPAN = 0.9
_SPAN_BANDS = ((0.8, 0.97), (0.62, 1.0), (0.11, 1.0))

# Below this dilution ratio for the span gas, no divider can produce the lowest level.
_LOWEST_SPAN_DILUTION = 0.02
_WATER_MARGIN = 1.04  # over the expected level, because a generator's output varies


class MissingEquipment(SpanzeroError):
    """The bench cannot perform a check. The planner leaves the check out, and continues.

    The cause says what is missing. The plan adds the check and its range.
    """

    default_code = "equipment.missing"


@dataclass(frozen=True)
class Supply:
    """The gases that a bench can produce. Concentrations are in ppm."""

    bench: BenchFile

    def spans(self, ranges: Sequence[Range]) -> dict[Range, Gas]:
        """A span gas for each range that can have one.

        Few different gases are chosen, so that a mixture checks several channels at once.
        """
        candidates = [gas for wanted in ranges for gas in self._span_candidates(*wanted)]
        chosen: dict[Range, Gas] = {}
        for band in _SPAN_BANDS:
            while candidates:
                remaining = [wanted for wanted in ranges if wanted not in chosen]
                gas, served = _most_useful(candidates, remaining, band)
                if not served:
                    break
                chosen |= dict.fromkeys(served, gas)
        return chosen

    def levels_below(self, span: Gas, component: str) -> list[Gas]:
        """The levels between a span gas and zero, from the highest down.

        They come from the generator or the divider, in tenths of the span gas or at the divider's
        fixed steps. Without a divider, they are the weaker cylinders of the component.
        """
        if span.dew_point is not None:
            gases = [self.humid(span.contains["H2O"] * tenth / 10) for tenth in range(9, 0, -1)]
            return list({gas.dew_point: gas for gas in gases if gas != span}.values())
        if span.cylinder and self.bench.divider:
            cylinder = self.bench.cylinder_named(span.cylinder)
            fractions = self._fixed_steps() or [span.share * tenth / 10 for tenth in range(1, 10)]
            lower = [fraction for fraction in fractions if 0 < fraction < span.share]
            return [blend(cylinder, fraction) for fraction in sorted(lower, reverse=True)]
        weaker = [
            blend(cylinder)
            for cylinder in self.bench.plain_cylinders
            if 0 < cylinder.contains.get(component, 0) < span.contains[component]
        ]
        return sorted(weaker, key=lambda gas: gas.contains[component], reverse=True)

    def humid(self, water: float) -> Gas:
        """The generator's gas that is nearest to this water content, with a set point in 0.1 K."""
        generator = self.bench.generator
        if generator is None:
            raise MissingEquipment(
                "The bench has no humidity generator.",
                "Add a generator to the bench file.",
                code="equipment.no-generator",
                key="generator",
            )
        lowest, highest = generator.dew_points
        dew_point = round(min(highest, max(lowest, dew_point_of(water, generator.pressure))), 1)
        produced = water_from_dew_point(dew_point, generator.pressure)
        return Gas(dew_point=dew_point, contains={"H2O": produced})

    def interferents(self, expected: dict[str, float], component: str) -> list[Gas]:
        """Gases that together contain each expected species once, at its level or above.

        `component` is the channel under test. Gases without it are preferred, then those with
        the fewest components, then the weakest. Raises MissingEquipment.
        """
        chosen: list[Gas] = []
        for species, level in expected.items():
            covered = {name for gas in chosen for name in gas.contains} - {component}
            if species == component or species in covered:
                continue
            suitable = [
                gas
                for gas in self._gases_with(species, level)
                if covered.isdisjoint(gas.contains) and _is_strong_enough(gas, expected, component)
            ]
            if not suitable:
                raise MissingEquipment(
                    f"The bench has no suitable gas with {concentration_text(level)} of {species} "
                    "or more.",
                    "Add such a gas to the bench file.",
                    code="equipment.no-interferent",
                    key="generator" if species == "H2O" else "cylinder",
                )
            chosen.append(_best_interferent(suitable, species, component))
        return chosen

    def _gases_with(self, species: str, level: float) -> list[Gas]:
        cylinders = self.bench.plain_cylinders
        gases = [blend(cylinder) for cylinder in cylinders if species in cylinder.contains]
        if species == "H2O" and self.bench.generator:
            gases.append(self.humid(_WATER_MARGIN * level))
        return gases

    def _fixed_steps(self) -> list[float]:
        return [step / 100 for step in self.bench.divider.steps] if self.bench.divider else []

    def _span_candidates(self, component: str, full_scale: float) -> list[Gas]:
        ideal = _IDEAL_SPAN * full_scale
        candidates = [self.humid(ideal)] if component == "H2O" and self.bench.generator else []
        for cylinder in self.bench.plain_cylinders:
            if component not in cylinder.contains:
                continue
            candidates.append(blend(cylinder))
            dilution = ideal / cylinder.contains[component]
            if self.bench.divider and _LOWEST_SPAN_DILUTION < dilution < 1:
                fractions = self._fixed_steps() or [round(dilution, 3)]
                candidates += [blend(cylinder, fraction) for fraction in fractions]
        return candidates


def blend(cylinder: Cylinder, share: float = 1.0) -> Gas:
    """A cylinder's gas at this dilution ratio. The default is undiluted."""
    share = round(share, 6)
    return Gas(
        cylinder=cylinder.name,
        share=share,
        contains={gas: ppm * share for gas, ppm in cylinder.contains.items()},
    )


def percent_of_range(contains: dict[str, float], wanted: Range) -> float:
    """A gas's level in % of full scale, rounded so that a level exactly on a limit meets it."""
    component, full_scale = wanted
    return round(100 * contains.get(component, 0) / full_scale, 7)


def undiluted(cylinders: Sequence[Cylinder], wanted: Range, least: float, most: float) -> list[Gas]:
    """The cylinders with `least` to `most` % of full scale, the strongest first."""
    gases = [blend(cylinder) for cylinder in cylinders]
    gases.sort(key=lambda gas: percent_of_range(gas.contains, wanted), reverse=True)
    return [gas for gas in gases if least <= percent_of_range(gas.contains, wanted) <= most]


def levels_text(wanted: Range, least: float, most: float) -> str:
    """Like "800 ppm to 970 ppm of NO", for `least` and `most` in % of full scale."""
    component, full_scale = wanted
    low, high = (concentration_text(percent * full_scale / 100, 3) for percent in (least, most))
    return f"{low} to {high} of {component}"


def no_span_gas(wanted: Range, least: float, most: float) -> MissingEquipment:
    """The error for a range without a span gas, with the levels that would be suitable."""
    component, levels = wanted[0], levels_text(wanted, least, most)
    if component == "H2O":
        return MissingEquipment(
            f"The bench has no humidity generator that gives {levels}.",
            "Add such a generator to the bench file, or check its range of dew points.",
            code="equipment.no-humid-span-gas",
            key="generator",
        )
    remedy = "Add such a cylinder to the bench file."
    if component == "NOx":
        remedy += " For a NOx channel, list the cylinder's NO as NOx."
    return MissingEquipment(
        f"The bench has no cylinder with {levels}.",
        remedy,
        code="equipment.no-span-gas",
        key="cylinder",
    )


def _most_useful(
    candidates: list[Gas], ranges: list[Range], band: tuple[float, float]
) -> tuple[Gas, list[Range]]:
    """The gas that serves the most channels, and their ranges. The least diluted wins a tie."""
    options = [(gas, _served(gas, ranges, band)) for gas in candidates]
    return max(options, key=lambda option: (len(option[1]), option[0].share))


def _served(gas: Gas, ranges: list[Range], band: tuple[float, float]) -> list[Range]:
    """The ranges in whose band the gas lies, at most one for each channel."""
    low, high = band
    by_component = {
        component: full_scale
        for component, full_scale in ranges
        if low <= round(gas.contains.get(component, 0) / full_scale, 9) <= high
    }
    return list(by_component.items())


def _is_strong_enough(gas: Gas, expected: dict[str, float], component: str) -> bool:
    others = {name: ppm for name, ppm in gas.contains.items() if name != component}
    return all(ppm >= expected.get(name, 0) for name, ppm in others.items())


def _best_interferent(gases: list[Gas], species: str, component: str) -> Gas:
    return min(
        gases, key=lambda gas: (component in gas.contains, len(gas.contains), gas.contains[species])
    )
