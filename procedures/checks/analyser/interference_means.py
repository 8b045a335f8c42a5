"""The clauses whose interference limit is a percentage of a mean concentration."""

from dataclasses import replace

from calib.decimals import format_number
from calib.interference import scaling_factor
from calib.messages import remark
from procedures.checks.analyser.interference_evidence import InterferenceSheet
from procedures.checks.analyser.interference_report import Effect
from procedures.evaluation.outcome import Outcome
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet


def with_floor(outcome: Outcome, of_mean: Limit | None, limits: LimitSet) -> Limit | None:
    """The larger of two limits in ppm. The legal floor does not widen a laboratory's own limit."""
    floor = limits.find("interference.floor")
    if of_mean is None or floor is None or floor.number <= of_mean.number:
        return of_mean
    if floor.provenance == "laboratory":
        return floor
    if of_mean.provenance == "laboratory":
        return of_mean
    outcome.findings.append(
        remark(
            f"The limit is the floor of {format_number(floor.number)} ppm, which was read in a "
            "related regulation for portable analysers. The percentage of the mean alone gives "
            f"{format_number(of_mean.number)} ppm.",
            "If the interference is above that, ask the authority whether the floor applies.",
            code="interference.floor-applied",
        )
    )
    return floor


def at_the_standard(
    outcome: Outcome, sheet: InterferenceSheet, effects: list[Effect], limits: LimitSet
) -> list[Effect]:
    """Scale as 40 CFR 1065.372(d)(7) does, and say which means at the standard are missing."""
    of_mean, scaled_by = limits.find("interference.of_mean"), limits.find("interference.scaled_by")
    if of_mean and sheet.expected_mean and not sheet.standard_mean:
        outcome.findings.append(
            remark(
                f"The limit of {of_mean.source} refers to the flow-weighted mean that is expected "
                "at the emission standard. expected_mean is taken as that mean.",
                "Give standard_mean.",
                code="interference.mean-not-at-standard",
                key="standard_mean",
            )
        )
    if scaled_by is None:
        return effects
    if sheet.standard_hc:
        return [_scaled_to(sheet.standard_hc, effect) for effect in effects]
    if any("THC" in effect.species for effect in effects):
        outcome.findings.append(
            remark(
                f"{scaled_by.source} scales the interference to the mean HC at the emission "
                "standard. The highest expected THC is used in its place.",
                "Give standard_hc.",
                code="interference.hc-not-at-standard",
                key="standard_hc",
            )
        )
    return effects


def _scaled_to(hydrocarbons: float, effect: Effect) -> Effect:
    if "THC" not in effect.species:
        return effect
    factor = scaling_factor(hydrocarbons, effect.species["THC"])
    return replace(effect, factor=factor, ppm=effect.ppm / effect.factor * factor)
