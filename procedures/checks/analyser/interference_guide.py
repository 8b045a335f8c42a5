"""The stages of a guided interference check."""

from calib.units import concentration_text
from devices.live.gas import ZERO, Gas
from procedures.planning.plan import DraftStep
from procedures.planning.planner import Planner, RunPart, Target
from procedures.planning.supply import MissingEquipment


def guide(planner: Planner, target: Target) -> None:
    """Span gas, zero gas, then gases with each expected species once."""
    limits, (fuel, expected) = planner.limits(target), planner.expected_levels(target)
    named = limits.find("interference.species")
    if named:
        expected = {gas: ppm for gas, ppm in expected.items() if gas in named.one_of}
    gases = planner.supply.interferents(expected, target.component)
    if not gases:
        raise MissingEquipment(
            f"The bench file expects no interfering gas in the exhaust of {fuel}.",
            f"Add the interfering gases under [expected.{fuel}].",
            code="equipment.no-interferent-expected",
        )
    # Each further evaluation method gets its own turn, after all the other checks.
    targets = [other for other in planner.targets if other.check == target.check]
    turn = list(dict.fromkeys(other.method for other in targets)).index(target.method)
    part = (RunPart.OTHER_METHODS, turn) if turn else (RunPart.INTERFERENTS, 0)
    has_ftir = any(other.subject.technology == "FTIR" for other in targets)
    confirmed = planner.confirm(
        _preparation(target.method, has_ftir=has_ftir),
        (*part, -1) if turn else (RunPart.OPENING, 1),
    )

    limit, steps, rank = _expected_limit(planner, target), [], planner.rank(target)
    # The zero gas comes directly before the interferents, so that no drift lies between them.
    zero = planner.record(target, ZERO, (*part, rank, 1), limit / (2 * len(gases)))
    steps.append(DraftStep(stage=zero, keys={"gas": "zero"}))
    has_target = any(target.component in gas.contains for gas in gases)
    is_required = has_target or limits.find("interference.share") is not None
    span = _span_gas(planner, target, is_required=is_required)
    if span:
        tolerance = limit if has_target else 0.02 * span.contains[target.component]
        if turn:
            stage = planner.record(target, span, (*part, rank, 0, span.name), tolerance)
        else:
            stage = planner.record_span(target, tolerance)
        steps.append(DraftStep(stage=stage, keys={"gas": "span"}))
    for gas in gases:
        place = (*part, rank, 1, gas.dew_point is not None, gas.name)
        stage = planner.record(target, gas, place, limit / len(gases))
        steps.append(DraftStep(stage=stage, keys={"gas": "interferent"}, gives="contains"))
    keys = {
        "fuels": [fuel],
        "expected": {gas: concentration_text(ppm, 12) for gas, ppm in expected.items()},
        "compensation_active": True,
        "new_background": has_ftir,
        "evaluation_method": target.method,
    }
    given = {name: value for name, value in keys.items() if value}
    planner.add_sheet(target, steps, given, confirmed_in=confirmed)


def _span_gas(planner: Planner, target: Target, *, is_required: bool) -> Gas | None:
    """Even if the limit needs none, it shows that the channel responds."""
    try:
        return planner.span_gas(target)
    except MissingEquipment:
        if is_required:
            raise
        return None


def _preparation(method: str | None, *, has_ftir: bool) -> str:
    sentences = [f'Select the evaluation method "{method}".'] if method else []
    if has_ftir:
        sentences.append("Take a new background spectrum.")
    return " ".join([*sentences, "Leave all compensation on, as in an emission test."])


def _expected_limit(planner: Planner, target: Target) -> float:
    """The limit in ppm that the evaluation will apply. It says how well a reading must settle."""
    limits = planner.limits(target)
    of_mean = limits.find("interference.of_mean")
    if of_mean:
        mean = "standard_mean" if "standard_mean" in planner.stated(target) else "expected_mean"
        ppm = of_mean.number * (planner.stated_level(target, mean) / 100)
    else:
        ppm = (limits.find("interference.combined") or limits["interference.co2_alone"]).number
    of_span = limits.find("interference.share")
    if of_span:
        return max(ppm, of_span.number * planner.span_gas(target).contains[target.component] / 100)
    return ppm
