"""The stages of a guided quench check, for which the operator connects each gas manually."""

from collections.abc import Sequence

from calib.units import concentration_text
from devices.live.bench_file import Cylinder
from procedures.checks.analyser.quench_sheet import QUENCHING_GASES, steps_for_cfr, steps_for_r49
from procedures.planning.plan import Question
from procedures.planning.planner import Planner, Target
from procedures.planning.supply import MissingEquipment
from procedures.rules.limit import Limit

_WATER_BEHIND_A_DRYER = 10_000  # ppm: a dew point of 7 °C, and more than R49 allows


def guide_r49(planner: Planner, target: Target) -> None:
    fuel, expected = planner.expected_levels(target)
    dryer = target.subject.dryer or "none"
    _guide(planner, target, steps_for_r49(expected.get("CO2", 0.0), [fuel], dryer))


def guide_cfr(planner: Planner, target: Target) -> None:
    fuel, expected = planner.expected_levels(target)
    _guide(planner, target, steps_for_cfr(expected.get("CO2", 0.0), [fuel]))


def _guide(planner: Planner, target: Target, required: Sequence[str]) -> None:
    (fuel, expected), dryer = planner.expected_levels(target), target.subject.dryer or "none"
    levels = {gas: expected.get(gas, 0.0) for gas in QUENCHING_GASES.values()}
    for step, gas in QUENCHING_GASES.items():
        if step in required and not levels[gas]:
            raise MissingEquipment(
                f"The bench file gives no expected {gas} for {fuel}.",
                f"Add it under [expected.{fuel}].",
                code="equipment.expected-level-missing",
            )
    if dryer != "none":
        levels["H2O"] = min(levels["H2O"], _WATER_BEHIND_A_DRYER)
    keys = {
        "fuels": [fuel],
        "dryer": dryer,
        "expected": {gas: concentration_text(ppm, 12) for gas, ppm in levels.items()},
    }
    span = planner.manual_span_gas(target)
    level = span.contains[target.component]
    words = f"In NO mode, with all compensation on, connect {span.name} to the sample inlet."
    steps = [planner.record_manual_step(target, "dry", words, level, 0.01 * level, source=span)]

    def add_step(step: str, words: str, asked: str, ppm: float, reads: float) -> None:
        path = f"contains.{QUENCHING_GASES[step]}"
        question = Question(key=path, words=asked, unit="%", near=ppm / 1e4, most=99)
        steps.append(
            planner.record_manual_step(target, step, words, reads, 0.005 * level, question)
        )

    if "co2" in required:
        co2 = _co2_cylinder(planner, levels["CO2"], planner.limits(target)["quench.co2"])
        keys["co2_span"] = concentration_text(co2.contains["CO2"], 12)
        if co2.reference:
            keys["cylinder"] = co2.reference
        words = f'Blend {span.name} about 1:1 with the cylinder "{co2.name}".'
        add_step("co2", words, "The CO2 in the blend", co2.contains["CO2"] / 2, level / 2)
    if "wet" in required:
        water = levels["H2O"]
        words = f"Humidify {span.name}, undiluted, to "
        if dryer == "none":
            words += f"about {concentration_text(water, 2)} of water."
        else:
            words += (
                f"{concentration_text(water)} of water or slightly more. Connect it downstream of "
                "the dryer."
            )
        add_step("wet", words, "The water in the wet gas", water, level * (1 - water / 1e6))
    planner.add_sheet(target, steps, keys)


def _co2_cylinder(planner: Planner, expected: float, strong_enough: Limit) -> Cylinder:
    """The weakest that will do."""
    cylinders = [
        cylinder
        for cylinder in planner.bench.cylinder
        if set(cylinder.contains) == {"CO2"}
        and strong_enough.accepts(100 * cylinder.contains["CO2"] / expected)
    ]
    if not cylinders:
        least = concentration_text(strong_enough.number * expected / 100, 3)
        raise MissingEquipment(
            f"The bench has no cylinder of CO2 alone with {least} or more.",
            "Add one to the bench file.",
            code="equipment.no-co2-cylinder",
        )
    return min(cylinders, key=lambda cylinder: cylinder.contains["CO2"])
