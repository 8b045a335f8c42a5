"""The interference (cross-sensitivity) of other gases on an analyser's reading."""

import math
from collections.abc import Iterable, Sequence, Set
from functools import cache

__all__ = ["combined_interference", "expected_reading", "scaling_factor"]


def expected_reading(target: float, span_reading: float, span_reference: float) -> float:
    """span reading × target / span reference. It is derived; no clause gives this formula.

    It is what a test gas with `target` of the measured gas would read with no interference. The
    span reading is that of UN R49 Annex 4, 9.3.9.5.1.2. All are in ppm.
    """
    return span_reading * target / span_reference


def scaling_factor(expected: float, used: float) -> float:
    """expected / used; UN R49 Annex 4, A.9.2.1.3.1 and A.9.2.2.3.1, and 40 CFR 1065.355(d)(9).

    It scales the effect of an interfering gas from the concentration that was used to the highest
    that is expected in a test. Both are in the same unit. UN R49 Annex 4, 9.3.9.5.1.4 and
    9.3.9.6.1.4 allow the scaling, but give no formula.
    """
    return expected / used


def combined_interference(effects: Iterable[float], zero_offset: float = 0.0) -> float:
    """The sum of the scaled effects with their signs, in ppm.

    UN R49 Annex 4, A.9.2.1.3.1 and A.9.2.2.3.1, and 40 CFR 1065.355(d)(9) prescribe the sum, and do
    not mention signs. 9.3.9.5.1.5 and 9.3.9.6.1.5 limit the combined interference, but do not
    define it. A `zero_offset` that was subtracted from each effect counts once, as it would in one
    reading of all gases together.
    """
    return math.fsum([*effects, zero_offset])


def worst_combination(
    gases: Sequence[Set[str]], effects: Sequence[float], needed: Set[str], offset: float = 0.0
) -> tuple[int, ...] | None:
    """The indexes of the gases whose sum with `offset` is furthest from zero, no species twice.

    Each `needed` species is counted exactly once. Another is counted only if it makes the sum
    worse. None if the mixtures overlap so that this cannot be done.
    """
    species = sorted(set(needed).union(*gases))

    @cache
    def furthest(done: frozenset[str], sign: int) -> tuple[float, tuple[int, ...]] | None:
        """The best sum in one direction, and its gases, over the species that are not done."""
        name = next((name for name in species if name not in done), None)
        if name is None:
            return 0.0, ()
        options = []
        for index, gas in enumerate(gases):
            rest = furthest(done.union(gas), sign) if name in gas and done.isdisjoint(gas) else None
            if rest:
                options.append((rest[0] + sign * effects[index], (index, *rest[1])))
        without = None if name in needed else furthest(done | {name}, sign)
        if without:
            options.append(without)
        return max(options, key=lambda option: option[0], default=None)

    best = {sign: furthest(frozenset(), sign) for sign in (1, -1)}
    found = [(one[0] + sign * offset, one[1]) for sign, one in best.items() if one]
    return tuple(sorted(max(found, key=lambda option: option[0])[1])) if found else None
