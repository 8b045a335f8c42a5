"""How far a drift correction may change a result: UN R49 Annex 4, 8.6.1, and Annex 8."""

from collections.abc import Iterable, Iterator

from calib.decimals import format_against, format_number
from calib.emissions.corrections import drift_effect
from calib.messages import Finding, invalid, remark
from procedures.evaluation.exhaust.raw import RawTest
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements

DRIFT_REQUIREMENTS = Requirements(
    limits={"exhaust.drift_correction": "%", "exhaust.pems_drift_correction": "%"}
)


def drift_effects(corrected: RawTest, uncorrected: RawTest) -> Iterator[tuple[str, float]]:
    """Each gas whose mass the correction changes, with that change in %."""
    for gas in corrected.gases:
        before, after = uncorrected.mass(gas), corrected.mass(gas)
        if before and before != after:
            yield gas, drift_effect(after, before)


def check_drift_effects(
    effects: Iterable[tuple[str, float]], limits: LimitSet, *, is_pems: bool
) -> Iterator[Finding]:
    """Over its limit, a PEMS test shall be voided, and an engine test may be."""
    for gas, percent in effects:
        limit = limits["exhaust.pems_drift_correction" if is_pems else "exhaust.drift_correction"]
        if limit.accepts(abs(percent)):
            continue
        change = format_against(percent, limit.number, -limit.number, digits=3)
        cause = (
            f"The drift correction changes {gas} by {change} %. Above "
            f"{format_number(limit.number)} %,"
        )
        if is_pems:
            yield invalid(
                f"{cause} the test is void under {limit.source}.",
                "Find the cause of the drift, and repeat the test.",
                code="drift-correction.test-void",
                key="drift",
            )
        else:
            yield remark(
                f"{cause} {limit.source} may void the test.",
                "Check the analyser's drift, and whether the test must be repeated.",
                code="drift-correction.too-large",
                key="drift",
            )
