"""Combining the interference of several gases."""

from collections.abc import Sequence, Set
from functools import cache


def worst_combination(
    gases: Sequence[Set[str]], effects: Sequence[float], needed: Set[str]
) -> tuple[int, ...] | None:
    """The gases whose signed sum lies furthest from zero, with no species counted twice.

    Each `needed` species is counted exactly once; another is counted where it makes the sum
    worse. None if the mixtures overlap so that this cannot be done.
    """
    species = sorted(set(needed).union(*gases))

    @cache
    def furthest(done: frozenset[str], sign: int) -> tuple[float, tuple[int, ...]] | None:
        name = next((name for name in species if name not in done), None)
        if name is None:
            return 0.0, ()
        options = [
            (rest[0] + sign * effects[index], (index, *rest[1]))
            for index, gas in enumerate(gases)
            if name in gas and done.isdisjoint(gas) and (rest := furthest(done.union(gas), sign))
        ]
        if name not in needed and (rest := furthest(done | {name}, sign)):
            options.append(rest)
        return max(options, key=lambda option: option[0], default=None)

    found = [option for sign in (1, -1) if (option := furthest(frozenset(), sign))]
    return tuple(sorted(max(found, key=lambda option: option[0])[1])) if found else None
