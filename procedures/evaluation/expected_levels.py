"""Whether the H2O and CO2 that a sheet expects in a test are plausible for its fuels."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from calib.emissions.fuels import FUELS
from calib.messages import Finding, invalid, remark
from calib.units import concentration_text
from calib.wording import listed
from procedures.rules.limit import Limit

_BELOW_AIR = 100  # ppm


def mixture_text(species: Mapping[str, float], separator: str = " + ") -> str:
    """Like "CO2 12 % + H2O 14 %", from concentrations in ppm."""
    return separator.join(f"{gas} {concentration_text(ppm, 4)}" for gas, ppm in species.items())


def is_hydrogen_only(fuels: Iterable[str]) -> bool:
    """Only the exhaust of hydrogen has no CO2 and no hydrocarbons."""
    return set(fuels) == {"hydrogen"}


def check_expected(
    expected: Mapping[str, float], fuels: Sequence[str], exempt: Sequence[str], plausible: Limit
) -> Iterator[Finding]:
    """Compare H2O and CO2, unless they are `exempt`, with each fuel's stoichiometric exhaust."""
    known = [name for name in fuels if name in FUELS]
    for gas in ("H2O", "CO2"):
        if gas not in exempt and not (gas == "CO2" and is_hydrogen_only(fuels)):
            yield from _check_gas(gas, expected.get(gas), known, plausible)
    unknown = [name for name in fuels if name not in FUELS]
    if unknown:
        yield remark(
            f"The expected levels were not compared with the exhaust of {listed(unknown)}, whose "
            "composition Spanzero does not know.",
            "Check them against the fuel's analysis.",
            code="expected.unknown-fuel",
            key="fuels",
        )


def _check_gas(
    gas: str, ppm: float | None, fuels: Sequence[str], plausible: Limit
) -> Iterator[Finding]:
    if ppm is None:
        yield remark(
            f"The expected levels leave out {gas}, which the exhaust contains.",
            f"Add {gas} to expected, and test its effect.",
            code="expected.gas-left-out",
            key="expected",
        )
        return
    if 0 < ppm <= _BELOW_AIR:  # per cent typed as ppm would make any test gas strong enough
        yield invalid(
            f"{gas} is expected at {concentration_text(ppm)}, which is less than air contains.",
            "Check its unit.",
            code="expected.below-air",
            key="expected",
        )
        return
    for name in fuels:
        in_exhaust = FUELS[name].stoichiometric_exhaust()[gas]
        if in_exhaust and not plausible.accepts(100 * ppm / in_exhaust):
            yield remark(
                f"{gas} is expected at only {concentration_text(ppm)}, but the exhaust of {name} "
                f"can contain {concentration_text(in_exhaust, 3)}.",
                "Check that no test exceeds the expected level.",
                code="expected.below-exhaust",
                key="expected",
            )
