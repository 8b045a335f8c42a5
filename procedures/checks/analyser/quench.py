"""Quench of a CLD by CO2 and water: UN R49 Annex 4, 9.3.9.2, and 40 CFR 1065.370 and .675."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import StrictBool, model_validator

from calib.efficiencies import co2_quench, water_quench
from calib.errors import InputError
from calib.gases import gas_name
from calib.units import concentration_text
from devices.config.fields import ANY_CASE, Level, Line, Mixture, PositiveLevel, by_name, key
from devices.live.bench_file import Cylinder
from procedures.evidence.readings import Taken
from procedures.evidence.windows import check_gas
from procedures.judgement import Judgement
from procedures.planning.plan import Question
from procedures.planning.planner import Planner, Target
from procedures.planning.supply import MissingEquipment
from procedures.procedure import Procedure
from procedures.rules.limit import Limit
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.fields import ONE_OR_MORE, Dryer, FuelName
from procedures.steps.interferents import check_expected, mixture_text
from procedures.steps.named import NamedStep, example_of, one_each, reading_of, require, take_named
from procedures.subject import Subject

_QUENCHER = {"co2": "CO2", "wet": "H2O"}
_BEHIND_A_DRYER = 10_000  # ppm of water: a dew point of 7 °C, and more than R49 lets through


class QuenchStep(NamedStep):
    gas: Annotated[Literal["dry", "co2", "wet", "span"], ANY_CASE] = key(
        '"dry" is NO alone, "co2" is NO blended with CO2, and "wet" is the dry gas humidified. '
        '"span" is the NO of the blend, undiluted, if that is another gas.',
        '"dry"',
    )
    contains: Mixture = key(
        "The blend's CO2, or the wet gas's H2O unless dew_point gives it.", '{ CO2 = "7 %" }', {}
    )

    @model_validator(mode="after")
    def _holds_its_quencher(self) -> Self:
        wanted = [_QUENCHER[self.gas]] if self.gas in _QUENCHER else []
        if [*self.contains, *["H2O"] * (self.water is not None)] != wanted:
            holds = (
                f'{wanted[0]} alone. Give contains = {{ {wanted[0]} = "3 %" }}' if wanted else ""
            )
            raise InputError(f'a "{self.gas}" step holds {holds or "only NO. Remove the rest"}.')
        return self

    @property
    def quencher(self) -> float:
        """In ppm."""
        return next(iter(self.contains.values()), self.water or 0.0)

    @property
    def level(self) -> float | None:
        return self.reference

    @property
    def gas_name(self) -> str:
        other = _QUENCHER.get(self.gas)
        return f"with {mixture_text({other: self.quencher})}" if other else self.gas

    def amounts(self, component: str) -> dict[str, float]:
        other = _QUENCHER.get(self.gas)
        return {other: self.quencher} if other else super().amounts(component)

    def holding(self, amounts: dict[str, float], component: str) -> Self:
        if self.gas in _QUENCHER:
            return self.model_copy(update={"contains": amounts, "pressure": None})
        return super().holding(amounts, component)


class QuenchSheet(ChannelSheet):
    expected: Annotated[dict[Line, Level], by_name(gas_name)] = key(
        "The highest CO2 and H2O that reach the detector in a test. Water is never estimated from "
        "CO2, as that holds only for diesel.",
        '{ CO2 = "12 %", H2O = "11 %" }',
    )
    fuels: Annotated[tuple[FuelName, ...], ONE_OR_MORE] = key(
        "The fuels whose exhaust these levels stand for.", '["diesel-B7"]', ()
    )
    co2_span: PositiveLevel | None = key("The CO2 cylinder behind the blend.", '"14 %"', None)
    no_span: PositiveLevel | None = key(
        "The NO cylinder behind the blend, if that is not the dry gas.", '"1800 ppm"', None
    )
    dryer: Dryer = key('Ahead of the analyser: "none", "cooler" or "membrane".', '"cooler"', "none")
    compensation_active: StrictBool | None = key(
        "Any compensation used in a test was active.", "true", None
    )
    step: tuple[QuenchStep, ...] = key("NO alone, with CO2, and with water.", "", min_length=1)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if set(self.expected) != {"CO2", "H2O"}:
            raise InputError('expected holds CO2 and H2O, and no other. For none, write "0 %".')
        if self.co2_span is None and any(step.gas == "co2" for step in self.step):
            raise InputError('co2_span is not given. Write it like co2_span = "14 %".')
        return self

    def subject(self) -> Subject:
        stated = {"fuels": tuple(dict.fromkeys(self.fuels)), "dryer": self.dryer}
        return super().subject().model_copy(update=stated)


def judge(sheet: QuenchSheet, run: Judgement) -> None:
    limit, scaled = run.limits["quench.combined"], run.limits.method("quench") == "scaled"
    needed = _needed(sheet.expected["CO2"], sheet.fuels, sheet.dryer, scaled=scaled)
    # R49 compares readings, so it needs one of the blend's own NO gas.
    dry_gas = next((step.reference for step in sheet.step if step.gas == "dry"), None)
    needed += ["span"] * (not scaled and sheet.no_span not in (None, dry_gas))
    found = one_each(take_named(sheet, sheet.step, run), needed, run)
    for point in (found[gas] for gas in ("dry", "span") if gas in found):
        check_gas(point.number, "span", point.reading, point.step.level, sheet, run)
    parts = {gas: math.nan for gas in needed if gas in _QUENCHER}
    if "co2" in found:
        parts["co2"] = _by_co2(sheet, found, run, scaled=scaled)
    if "wet" in found:
        parts["wet"] = _by_water(sheet, found, run, scaled=scaled)
    sign = -1 if scaled else 1
    for gas, loss in parts.items():
        name = _QUENCHER[gas]
        run.figure(f"{name.lower()}_quench", f"{name} quench", sign * loss, "%")
    combined = sign * sum(parts.values())
    run.judged_figure("combined", "Combined quench", combined, limit, either_sign=True)
    if limit.accepts(abs(combined)) and not limit.accepts(sum(map(abs, parts.values()))):
        run.findings.append("The sum is within its limit only because its two terms cancel.")
    if sheet.compensation_active is False:
        run.unmet.append("compensation_active is false. Switch it on, and repeat the run.")
    run.conditions["Sign"] = f"a loss of signal is {'negative' if scaled else 'positive'}"
    run.conditions["Expected in a test"] = mixture_text(sheet.expected).replace(" + ", ", ")
    run.conditions["Dryer"] = sheet.dryer
    dried = ["H2O"] * (sheet.dryer != "none")
    check_expected(sheet.expected, sheet.fuels, dried, run.limits["quench.exhaust"], run)


def _needed(co2: float, fuels: Sequence[str], dryer: str, *, scaled: bool) -> list[str]:
    """Only hydrogen's exhaust is free of CO2. R49 excuses a dry measurement from water, unless
    nothing would be left to measure."""
    with_co2 = bool(co2) or set(fuels) != {"hydrogen"}
    with_water = scaled or dryer == "none" or not with_co2
    return ["dry", *["co2"] * with_co2, *["wet"] * with_water]


def _by_co2(
    sheet: QuenchSheet, found: dict[str, Taken[QuenchStep]], run: Judgement, *, scaled: bool
) -> float:
    assert sheet.co2_span
    used, expected = found["co2"].step.quencher, sheet.expected["CO2"]
    run.conditions["CO2 cylinder"] = concentration_text(sheet.co2_span)
    share = used / sheet.co2_span
    undiluted = reading_of(found, "span" if "span" in found else "dry")
    if sheet.no_span and "span" in found:
        point = found["span"]
        check_gas(point.number, "span", point.reading, sheet.no_span, sheet, run)
    elif sheet.no_span and scaled:
        undiluted = sheet.no_span
        run.unknown("combined", "The NO cylinder")
    require(run.limits["quench.blend"], 100 * share, "The blend's CO2 is", "Blend about 1:1.", run)
    if expected:
        strength = 100 * sheet.co2_span / expected
        require(run.limits["quench.co2"], strength, "co2_span is", "Use a stronger gas.", run)
    elif set(sheet.fuels) != {"hydrogen"}:
        run.unmet.append("No CO2 is expected, but hydrogen is not the only fuel. Give its level.")
    return co2_quench(found["co2"].reading, undiluted, share) * (expected / used if scaled else 1)


def _by_water(
    sheet: QuenchSheet, found: dict[str, Taken[QuenchStep]], run: Judgement, *, scaled: bool
) -> float:
    used, expected = found["wet"].step.quencher, sheet.expected["H2O"]
    if not expected:
        run.unmet.append("No water is expected, which no exhaust bears out. Give its level.")
        return math.nan
    require(run.limits["quench.water"], 100 * used / expected, "The water is", "Add more.", run)
    if scaled and sheet.dryer != "none":  # 1065.370(e)(5) takes it as measured
        expected = used
    return water_quench(found["wet"].reading, reading_of(found, "dry"), used / 1e6, expected / 1e6)


def guide(planner: Planner, target: Target) -> None:
    fuel, expected = planner.expected(target)
    limits, dryer = planner.limits(target), target.subject.dryer or "none"
    levels = {gas: expected.get(gas, 0.0) for gas in _QUENCHER.values()}
    needed = _needed(levels["CO2"], [fuel], dryer, scaled=limits.method("quench") == "scaled")
    for gas, name in _QUENCHER.items():
        if gas in needed and not levels[name]:
            raise MissingEquipment(f"[expected.{fuel}] in the bench file gives no {name}")
    if dryer != "none":
        levels["H2O"] = min(levels["H2O"], _BEHIND_A_DRYER)
    keys = {
        "fuels": [fuel],
        "dryer": dryer,
        "expected": {gas: concentration_text(ppm, 12) for gas, ppm in levels.items()},
    }
    span = planner.span_by_hand(target)
    level = span.contains[target.component]
    words = f"In NO mode, with all compensation on, feed {span.name} to the sample inlet."
    steps = [planner.by_hand(target, "dry", words, level, 0.01 * level, source=span)]

    def quenched(gas: str, words: str, what: str, ppm: float, reads: float) -> None:
        path = f"contains.{_QUENCHER[gas]}"
        asked = Question(key=path, words=what, unit="%", near=ppm / 1e4, most=99)
        steps.append(planner.by_hand(target, gas, words, reads, 0.005 * level, asked))

    if "co2" in needed:
        co2 = _co2_cylinder(planner, levels["CO2"], limits["quench.co2"])
        keys["co2_span"] = concentration_text(co2.contains["CO2"], 12)
        keys |= {"cylinder": co2.reference} if co2.reference else {}
        words = f'Blend {span.name} about 1:1 with the cylinder "{co2.name}".'
        quenched("co2", words, "The blend's CO2", co2.contains["CO2"] / 2, level / 2)
    if "wet" in needed:
        water = levels["H2O"]
        words = (
            f"Humidify {span.name}, undiluted, to about {concentration_text(water, 2)} of water."
        )
        words += " Let it in behind the dryer." * (dryer != "none")
        quenched("wet", words, "The water in the wet gas", water, level * (1 - water / 1e6))
    planner.sheet(target, steps, keys)


def _co2_cylinder(planner: Planner, expected: float, strong: Limit) -> Cylinder:
    sources = [
        cylinder
        for cylinder in planner.bench.cylinder
        if set(cylinder.contains) == {"CO2"}
        and strong.accepts(100 * cylinder.contains["CO2"] / expected)
    ]
    if not sources:
        least = concentration_text(strong.number * expected / 100, 3)
        raise MissingEquipment(f"it needs a cylinder of CO2 alone, with {least} or more")
    return min(sources, key=lambda cylinder: cylinder.contains["CO2"])


PROCEDURE = Procedure(
    name="quench",
    title="CLD quench",
    summary="The NO signal that CO2 and water take from a CLD is measured, and the two are added.",
    sheet=QuenchSheet,
    judge=judge,
    guide=guide,
    usual_keys=("log", "fuels", "co2_span"),
    example="\n".join(
        [
            example_of(["dry"]),
            example_of(["co2"], "contains").replace('""', '{ CO2 = "" }', 1),
            example_of(["wet"], "dew_point", "pressure"),
        ]
    ),
)
