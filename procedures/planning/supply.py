"""Which of a bench's gases can serve which range."""

from collections.abc import Sequence
from dataclasses import dataclass

from calib.errors import SpanzeroError
from calib.humidity import dew_point_of, water_from_dew_point
from calib.units import concentration_text
from devices.live.bench_file import BenchFile, Cylinder
from devices.live.gas import Gas

Range = tuple[str, float]

# A span gas reaches the top that linearity needs, and leaves its reading room under full scale.
_SPAN, _LOWEST_SPAN, _HIGHEST_SPAN = 0.9, 0.8, 0.97


class MissingEquipment(SpanzeroError):
    """The bench cannot do a check. The message says what it would need."""


@dataclass(frozen=True)
class Supply:
    bench: BenchFile

    def spans(self, ranges: Sequence[Range]) -> dict[Range, Gas]:
        """As few gases as serve all the ranges, so that a mixture checks its channels at once."""
        offers = [gas for wanted in ranges for gas in self._offers(*wanted)]
        chosen: dict[Range, Gas] = {}
        for low, high in ((_LOWEST_SPAN, _HIGHEST_SPAN), (0.62, 1.0), (0.11, 1.0)):
            while True:
                served = [
                    {
                        component: (component, full_scale)
                        for component, full_scale in ranges
                        if (component, full_scale) not in chosen
                        and low <= round(gas.contains.get(component, 0) / full_scale, 9) <= high
                    }
                    for gas in offers
                ]
                best = max(
                    range(len(offers)), key=lambda i: (len(served[i]), offers[i].share), default=0
                )
                if not offers or not served[best]:
                    break
                chosen |= dict.fromkeys(served[best].values(), offers[best])
        return chosen

    def ladder(self, span: Gas, component: str) -> list[Gas]:
        """The levels below a span gas that the bench can make, from the highest down."""
        if span.dew_point is not None:
            humid = (self.humid(span.contains["H2O"] * tenth / 10) for tenth in range(9, 0, -1))
            return list({gas.dew_point: gas for gas in humid if gas != span}.values())
        if span.cylinder and self.bench.divider:
            cylinder = self.bench.cylinder_named(span.cylinder)
            shares = self._steps() or [span.share * tenth / 10 for tenth in range(1, 10)]
            lower = sorted((share for share in shares if 0 < share < span.share), reverse=True)
            return [blend(cylinder, share) for share in lower]
        weaker = [
            c
            for c in self.bench.plain_cylinders
            if 0 < c.contains.get(component, 0) < span.contains[component]
        ]
        return [blend(c) for c in sorted(weaker, key=lambda c: -c.contains[component])]

    def humid(self, water: float) -> Gas:
        """The nearest that the generator can make."""
        if (generator := self.bench.generator) is None:
            raise MissingEquipment("it needs a humidity generator")
        lowest, highest = generator.dew_points
        dew_point = round(min(highest, max(lowest, dew_point_of(water, generator.pressure))), 1)
        made = water_from_dew_point(dew_point, generator.pressure)
        return Gas(dew_point=dew_point, contains={"H2O": made})

    def interferents(self, expected: dict[str, float], component: str) -> list[Gas]:
        """Gases that hold each expected species once, strong enough; pure ones by preference."""
        chosen: list[Gas] = []
        for species, level in expected.items():
            held = {name for gas in chosen for name in gas.contains} - {component}
            if species == component or species in held:
                continue
            offers = [blend(cylinder) for cylinder in self.bench.plain_cylinders]
            # A little over the level, for the generator's own wandering.
            offers += (
                [self.humid(1.04 * level)] if species == "H2O" and self.bench.generator else []
            )
            fit = [
                gas
                for gas in offers
                if species in gas.contains
                and held.isdisjoint(gas.contains)
                and all(
                    ppm >= expected.get(name, 0)
                    for name, ppm in gas.contains.items()
                    if name != component
                )
            ]
            if not fit:
                raise MissingEquipment(
                    f"it needs a gas with {concentration_text(level)} of {species} or more"
                )
            chosen.append(
                min(
                    fit,
                    key=lambda g: (component in g.contains, len(g.contains), g.contains[species]),
                )
            )
        return chosen

    def _steps(self) -> list[float]:
        return [step / 100 for step in self.bench.divider.steps] if self.bench.divider else []

    def _offers(self, component: str, full_scale: float) -> list[Gas]:
        offers = (
            [self.humid(_SPAN * full_scale)] if component == "H2O" and self.bench.generator else []
        )
        for cylinder in self.bench.plain_cylinders:
            if level := cylinder.contains.get(component):
                offers.append(blend(cylinder))
                # Past 1 in 50, the ladder's lowest step is beyond any divider.
                if self.bench.divider and 0.02 < (share := _SPAN * full_scale / level) < 1:
                    offers += [blend(cylinder, step) for step in self._steps() or [round(share, 3)]]
        return offers


def blend(cylinder: Cylinder, share: float = 1.0) -> Gas:
    share = round(share, 6)
    return Gas(
        cylinder=cylinder.name,
        share=share,
        contains={gas: ppm * share for gas, ppm in cylinder.contains.items()},
    )
