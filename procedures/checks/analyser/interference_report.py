"""What an interference result reports besides its criteria: settings, remarks, table and plot."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from calib.decimals import format_number
from calib.messages import Finding, remark
from calib.units import concentration_text
from calib.wording import listed
from procedures.checks.analyser.interference_evidence import InterferenceSheet, InterferenceStep
from procedures.display import either_side, series
from procedures.evaluation.expected_levels import check_expected, mixture_text
from procedures.evaluation.outcome import Outcome
from procedures.evidence.readings import Readings
from procedures.result import Interferent, Plot
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet

# The conditions that a declaration looks for.
COMPENSATION, BACKGROUND, METHOD = "Compensation active", "New background", "Evaluation method"
_ANSWERS = {True: "yes", False: "no", None: "not recorded"}


@dataclass(frozen=True)
class Effect:
    """The effect of one interferent step on the reading."""

    step: int
    species: dict[str, float]
    """The interfering gases, in ppm."""
    factor: float
    """From the concentration that was used to that expected in a test."""
    ppm: float
    """After scaling."""


def report(
    outcome: Outcome,
    sheet: InterferenceSheet,
    gases: Readings[InterferenceStep],
    effects: Sequence[Effect],
    summed: Sequence[Effect] | None,
    limit: Limit | None,
    limits: LimitSet,
) -> None:
    """`summed` are the effects in the combined interference, or None if there is no sum."""
    outcome.findings += _check_unexpected(sheet, effects)
    if limit and summed is not None:
        outcome.findings += _check_sum(effects, summed, outcome.figures["combined"].value, limit)
    outcome.findings += _check_scaling(sheet, effects)
    plausible = limits["interference.exhaust"]
    outcome.findings += check_expected(sheet.expected, sheet.fuels, [sheet.component], plausible)
    outcome.conditions |= _conditions(sheet)
    outcome.interferents += [
        Interferent(
            contains=effect.species,
            effect=effect.ppm,
            counted=effect in (summed or ()),
            stands_for={gas: ppm * effect.factor for gas, ppm in effect.species.items()},
        )
        for effect in effects
        if math.isfinite(effect.ppm)
    ]
    _show_table(outcome, gases, effects)
    if summed is not None:
        _show_plot(outcome, limit)


def check_declarable(sheet: InterferenceSheet) -> Iterator[Finding]:
    """The compliance declaration of an FTIR or QCL-IR analyser needs these facts."""
    if sheet.technology not in ("FTIR", "QCL-IR"):
        return
    recorded: dict[str, object] = {"compensation_active": sheet.compensation_active}
    if sheet.technology == "FTIR":
        recorded = {"evaluation_method": sheet.evaluation_method, **recorded}
        recorded["new_background"] = sheet.new_background
    recorded["fuels"] = sheet.fuels or None
    missing = [name for name, value in recorded.items() if value is None]
    if missing:
        yield remark(
            f"The sheet does not record {listed(missing)}, which a declaration needs.",
            "Add each if this result is to support a declaration.",
            code="interference.not-declarable",
            key=missing[0],
        )


def _conditions(sheet: InterferenceSheet) -> dict[str, str]:
    conditions = {COMPENSATION: _ANSWERS[sheet.compensation_active]}
    if sheet.technology == "FTIR":
        conditions[BACKGROUND] = _ANSWERS[sheet.new_background]
    if sheet.evaluation_method:
        conditions[METHOD] = sheet.evaluation_method
    if sheet.fuels:
        conditions["Fuels"] = ", ".join(sheet.fuels)
    conditions["Expected in a test"] = mixture_text(sheet.expected_interferents, ", ")
    return conditions


def _check_unexpected(sheet: InterferenceSheet, effects: Sequence[Effect]) -> Iterator[Finding]:
    tested = {gas for effect in effects for gas in effect.species}
    unexpected = sorted(tested - sheet.expected_interferents.keys())
    if unexpected:
        yield remark(
            f"Tested, but not listed in expected: {listed(unexpected)}. Such a gas is not scaled. "
            "If it has its own step, it is counted only if it makes the sum worse.",
            "Add it to expected if the exhaust contains it.",
            code="interference.unexpected-gas",
            key="expected",
        )


def _check_sum(
    effects: Sequence[Effect], summed: Sequence[Effect], combined: float, limit: Limit
) -> Iterator[Finding]:
    unsigned = math.fsum(abs(effect.ppm) for effect in summed)
    if limit.accepts(abs(combined)) and not limit.accepts(unsigned):
        yield remark(
            "The sum is within its limit only because effects cancel. Without their signs, they "
            f"add up to {format_number(unsigned)} ppm.",
            "Check whether these gases always occur together in a test.",
            code="interference.effects-cancel",
        )
    for effect in effects:
        if effect not in summed and not limit.accepts(abs(effect.ppm)):
            yield remark(
                f"This gas alone gives {format_number(effect.ppm)} ppm, which is over the limit, "
                "but it is not part of the worst sum.",
                "Check whether it can occur alone in a test.",
                code="interference.single-gas-over-limit",
                step=effect.step,
            )


def _check_scaling(sheet: InterferenceSheet, effects: Sequence[Effect]) -> Iterator[Finding]:
    expected_water = sheet.expected_interferents.get("H2O", 0.0)
    for effect in effects:
        water, factor = effect.species.get("H2O", 0.0), effect.factor
        if effect.species.keys() == {"H2O"} and factor < 1 / 3:
            yield remark(
                f"The gas contains {concentration_text(water, 3)} of water, so its effect is "
                f"divided by {format_number(1 / factor, 2)}.",
                "Check that concentration.",
                code="interference.strongly-scaled",
                step=effect.step,
            )
        if len(effect.species) > 1 and factor < 1 and 0 < factor * water < expected_water:
            yield remark(
                "The mixture is scaled as a whole, as the rules prescribe, so it represents only "
                f"{concentration_text(factor * water, 3)} of H2O.",
                "Test water alone to cover its expected level.",
                code="interference.mixture-scaled",
                step=effect.step,
            )


def _show_table(
    outcome: Outcome, gases: Readings[InterferenceStep], effects: Sequence[Effect]
) -> None:
    def text(ppm: float) -> str:
        return format_number(ppm) if math.isfinite(ppm) else ""

    by_step = {effect.step: effect.ppm for effect in effects}
    outcome.add_table(
        "Gases",
        ["Step", "Window", "Gas", "Reading (ppm)", "At the expected level (ppm)"],
        (
            [
                str(point.number),
                point.window_text,
                point.step.gas_name,
                text(point.reading),
                text(by_step.get(point.number, math.nan)),
            ]
            for point in gases.points
        ),
    )


def _show_plot(outcome: Outcome, limit: Limit | None) -> None:
    names = [" + ".join(gas.contains) for gas in outcome.interferents] + ["Combined"]
    bars = [gas.effect for gas in outcome.interferents] + [outcome.figures["combined"].value + 0.0]
    bounds = either_side("Limit", [-0.5, len(bars) - 0.5], [limit.number] * 2) if limit else ()
    outcome.plots.append(
        Plot(
            title="Interference by gas",
            x_label="",
            y_label="Interference (ppm)",
            series=(series("", "bars", range(len(bars)), bars), *bounds),
            categories=tuple(names),
        )
    )
