"""Interference: UN R49 Annex 4, 9.3.9 and A.9.2, and 40 CFR 1065.350 to .377."""

import math

from calib.decimals import digits_to_tell, format_number
from calib.errors import InputError
from calib.interference import worst_combination
from calib.units import concentration_text
from calib.wording import listed
from procedures.evaluation.display import either_side, series
from procedures.evidence.readings import Taken, take_readings
from procedures.evidence.windows import check_gas
from procedures.judgement import Judgement
from procedures.planning.plan import DraftStep
from procedures.planning.planner import Part, Place, Planner, Target
from procedures.planning.supply import MissingEquipment
from procedures.procedure import Procedure
from procedures.result import Interferent, Plot
from procedures.rules.limit import Limit
from procedures.rules.limit_set import LimitSet
from procedures.steps.interferents import (
    InterferenceSheet,
    InterferenceStep,
    check_arrival,
    check_expected,
    mixture_text,
    scaling,
    water_will_do,
)

# The conditions that a declaration looks for.
COMPENSATION, BACKGROUND, METHOD = "Compensation active", "New background", "Evaluation method"

Point = Taken[InterferenceStep]


def judge(sheet: InterferenceSheet, run: Judgement) -> None:
    _defined(run.limits)
    taken = take_readings(sheet, sheet.step, run)
    tried = [point for point in taken if point.step.gas == "interferent"]
    span = _span(sheet, [point for point in taken if point.step.gas == "span"], tried, run)
    limit = _limit(sheet, span, run)
    for point in tried if run.nudges is None else ():
        check_arrival(point, run)
    raw = [point.reading - _own_share(point, span) for point in tried]
    effects = [
        value * scaling(point.step.species, sheet, run.limits)
        for point, value in zip(tried, raw, strict=True)
    ]

    counted = _not_offset(_counted(sheet, tried, effects, run), tried, effects, run)
    combined = math.fsum(effects[i] for i in counted) if counted else math.nan
    if counted == ():  # no species is expected, and none moved the reading
        combined = 0.0
    run.figure("combined", "Combined interference", combined, "ppm")
    if limit:
        run.figure("limit", "Limit", limit.number, "ppm")
        run.criterion("combined", "Combined interference", combined, limit, either_sign=True)
        unsigned = math.fsum(abs(effects[i]) for i in counted or ())
        if limit.accepts(abs(combined)) and not limit.accepts(unsigned):
            run.findings.append(
                "The sum is within its limit only because terms cancel: without their signs they "
                f"add up to {format_number(unsigned)} ppm."
            )
        run.findings += [
            f"Step {point.number} alone gives {format_number(effects[i])} ppm, which is over the limit, "
            "but is not part of the worst sum."
            for i, point in enumerate(tried)
            if counted is not None and i not in counted and not limit.accepts(abs(effects[i]))
        ]
    _check_co2(sheet, tried, effects, run)
    _check_each_alone(sheet, tried, effects, run)
    _check_conditions(sheet, run)
    _check_species(sheet, run)
    _check_scaling(sheet, tried, run)
    plausible = run.limits["interference.exhaust"]
    check_expected(sheet.expected, sheet.fuels, [sheet.component], plausible, run)
    run.interferents += [
        Interferent(
            contains=point.step.species,
            effect=effects[i],
            counted=i in (counted or ()),
            stands_for={
                gas: ppm * scaling(point.step.species, sheet, run.limits)
                for gas, ppm in point.step.species.items()
            },
        )
        for i, point in enumerate(tried)
        if math.isfinite(effects[i])
    ]
    _show(taken, dict(zip((p.number for p in tried), effects, strict=True)), limit, run)


def _span(
    sheet: InterferenceSheet, spans: list[Point], tried: list[Point], run: Judgement
) -> Point | None:
    """The span step that reads lowest, which gives the strictest limit."""
    for point in spans:
        check_gas(point.number, "span", point.reading, point.step.level, sheet, run)
    span = min((p for p in spans if p.reading > 0), key=lambda p: p.reading, default=None)
    targeted = any(point.step.target for point in tried)
    if not spans and (targeted or run.limits.find("interference.share")):
        run.unmet.append(
            f"No step reads a span gas of {sheet.component}. Add one before the others."
        )
    elif span and targeted and not span.step.level:
        raise InputError(f"step {span.number}: a target needs this span's reference. Give it.")
    if span:
        run.figure("span_reading", "Span reading", span.reading, "ppm")
    return span


def _defined(limits: LimitSet) -> Limit:
    """Refuses a gas and technology for which the rules have no limit."""
    found = limits.find("interference.of_mean") or limits.find("interference.combined")
    return found or limits["interference.co2_alone"]


def _limit(sheet: InterferenceSheet, span: Point | None, run: Judgement) -> Limit | None:
    if of_mean := run.limits.find("interference.of_mean"):
        if not (mean := sheet.own(sheet.expected_mean)) or mean > sheet.full_scale:
            run.unmet.append(
                f"{of_mean.source} is a share of the mean {sheet.component} expected in a test. "
                "Give expected_mean, within the range."
            )
            return None
        run.conditions["Limit"] = f"{format_number(of_mean.number)} % of {concentration_text(mean)}"
        return of_mean.up_to(of_mean.number * mean / 100, "ppm")
    floor = run.limits.find("interference.combined")
    share = run.limits.find("interference.share")
    if share is None or floor is None:
        return floor
    of_span = run.limits.reading("interference_base") == "span-reading"
    base = "the span reading" if of_span else "full scale"
    run.conditions["Limit"] = (
        f"{format_number(share.number)} % of {base} or {format_number(floor.number)} ppm, whichever is larger"
    )
    if of_span and span is None:
        return None
    bound = share.number * (span.reading if of_span and span else sheet.full_scale) / 100
    return share.up_to(bound, "ppm") if bound > floor.number else floor


def _own_share(point: Point, span: Point | None) -> float:
    """What the measured component in an interferent gas should read."""
    if not point.step.target:
        return 0.0
    return span.reading * point.step.target / span.reference if span else math.nan


def _counted(
    sheet: InterferenceSheet, tried: list[Point], effects: list[float], run: Judgement
) -> tuple[int, ...] | None:
    """Which of the gases tried make up the combined interference."""
    enough, expected = run.limits["interference.level"], sheet.others_expected
    gases = [point.step.species for point in tried]

    def is_enough(gas: str, species: dict[str, float]) -> bool:
        if enough.accepts(100 * species[gas] / expected.get(gas, species[gas])):
            return True
        return gas == "H2O" and water_will_do(species, run.limits)

    if not tried:
        run.unmet.append("No interferent was tried. Add a step for each expected gas.")
    for gas, level in expected.items():
        highest = max((species[gas] for species in gases if gas in species), default=None)
        if highest is None:
            run.unmet.append(f"{gas} is expected in a test, but was not tried. Add a step for it.")
        elif not any(is_enough(gas, species) for species in gases if gas in species):
            digits = digits_to_tell(highest / level, [1]) + 1
            run.unmet.append(
                f"{gas} was tried at {concentration_text(highest, digits)}, below the "
                f"{concentration_text(level, digits)} expected ({enough.source}). Use a stronger "
                "gas."
            )
        elif not enough.accepts(100 * highest / level):
            run.findings.append(
                f"{gas} was tried at {concentration_text(highest, 3)}, below the level expected, "
                "as the rules allow. Alone, its effect is scaled up; in a mixture it is not."
            )
    if unexpected := sorted({gas for species in gases for gas in species} - set(expected)):
        run.findings.append(
            f"Tried but not listed in expected: {listed(unexpected)}. Such a gas is not scaled, "
            "and a step of its own is counted where it makes the sum worse."
        )
    if not tried or not all(map(math.isfinite, effects)):
        return None
    needed = {gas for species in gases for gas in species if gas in expected}
    strong = [
        i for i, species in enumerate(gases) if all(is_enough(gas, species) for gas in species)
    ]
    sound = worst_combination(
        [gases[i].keys() for i in strong], [effects[i] for i in strong], needed
    )
    if sound is None and not run.unmet:
        run.unmet.append(
            "No set of the gases tried holds each expected species once and at its level. "
            "Try them one by one, or all in one mixture."
        )
    return worst_combination([species.keys() for species in gases], effects, needed)


def _not_offset(
    counted: tuple[int, ...] | None, tried: list[Point], effects: list[float], run: Judgement
) -> tuple[int, ...] | None:
    """Where a clause names its gases, others count only if they make the sum worse."""
    if not (counted and (named := run.limits.find("interference.species"))):
        return counted
    own = tuple(i for i in counted if tried[i].step.species.keys() & named.one_of)
    return max(counted, own, key=lambda chosen: abs(math.fsum(effects[i] for i in chosen)))


def _check_scaling(sheet: InterferenceSheet, tried: list[Point], run: Judgement) -> None:
    for point in tried:
        species, expected = point.step.species, sheet.others_expected.get("H2O", 0.0)
        factor = scaling(species, sheet, run.limits)
        if set(species) == {"H2O"} and factor < 1 / 3:
            run.findings.append(
                f"Step {point.number} holds {concentration_text(species['H2O'], 3)} of water, so "
                f"its effect is divided by {format_number(1 / factor, 2)}. Check that level."
            )
        if len(species) > 1 and factor < 1 and 0 < factor * species.get("H2O", 0.0) < expected:
            run.findings.append(
                f"Step {point.number} is scaled as a whole, as the rules say, so it stands for "
                f"only {concentration_text(factor * species['H2O'], 3)} of H2O."
            )


def _check_co2(
    sheet: InterferenceSheet, tried: list[Point], effects: list[float], run: Judgement
) -> None:
    if not (limit := run.limits.find("interference.co2_alone")):
        return
    if set(sheet.fuels) != {"hydrogen"} and all("CO2" not in p.step.species for p in tried):
        run.unmet.append(
            f"CO2 was not tried, which {limit.source} needs unless the only fuel is hydrogen. "
            "Add a step for it."
        )
    alone = [e for p, e in zip(tried, effects, strict=True) if set(p.step.species) == {"CO2"}]
    if alone:
        run.judged_figure("co2_alone", "CO2 alone", max(alone, key=abs), limit, either_sign=True)


def _check_each_alone(
    sheet: InterferenceSheet, tried: list[Point], effects: list[float], run: Judgement
) -> None:
    """Where no sum is limited, each gas is, and so none may hide in a mixture."""
    if not (limit := run.limits.find("interference.others_alone")):
        return
    enough, gases = run.limits["interference.level"], [point.step.species for point in tried]
    for gas, level in sheet.others_expected.items():
        alone = [species[gas] for species in gases if set(species) == {gas}]
        if not run.unmet and not any(enough.accepts(100 * ppm / level) for ppm in alone):
            run.unmet.append(
                f"{limit.source} limits each gas alone. Add a step with only {gas}, at the level "
                "expected."
            )
    if others := [e for gas, e in zip(gases, effects, strict=True) if set(gas) != {"CO2"}]:
        worst = max(others, key=abs)
        run.judged_figure("others_alone", "The worst other gas", worst, limit, either_sign=True)


def _check_conditions(sheet: InterferenceSheet, run: Judgement) -> None:
    stated = [("compensation_active", COMPENSATION, sheet.compensation_active, "Switch it on")]
    unstated = []
    if sheet.technology == "FTIR":
        stated.append(("new_background", BACKGROUND, sheet.new_background, "Take one"))
        unstated += ["evaluation_method"] * (sheet.evaluation_method is None)
    for name, condition, answer, remedy in stated:
        run.conditions[condition] = {True: "yes", False: "no", None: "not recorded"}[answer]
        unstated += [name] * (answer is None)
        if answer is False:
            run.unmet.append(
                f"{name} is false, so the analyser did not run as in an emission test. "
                f"{remedy}, and repeat the run."
            )
    if sheet.evaluation_method:
        run.conditions[METHOD] = sheet.evaluation_method
    if sheet.fuels:
        run.conditions["Fuels"] = ", ".join(sheet.fuels)
    run.conditions["Expected in a test"] = mixture_text(sheet.others_expected).replace(" + ", ", ")
    unstated += ["fuels"] * (not sheet.fuels)
    declared = run.limits.rules.regulation == "un-r49" and sheet.technology in ("FTIR", "QCL-IR")
    if unstated and declared:
        run.findings.append(
            f"The sheet does not record {listed(unstated)}, which a declaration needs."
        )


def _check_species(sheet: InterferenceSheet, run: Judgement) -> None:
    limits = run.limits
    if named := limits.find("interference.species") or limits.find("interference.among_species"):
        excused = {"CO2", "THC"} if set(sheet.fuels) == {"hydrogen"} else set()
        if absent := [gas for gas in named.one_of if gas not in {*sheet.others_expected, *excused}]:
            run.unmet.append(f"{named.source} needs {listed(absent)} too. Add it to expected.")


def _show(
    taken: list[Point], effects: dict[int, float], limit: Limit | None, run: Judgement
) -> None:
    def text(ppm: float) -> str:
        return format_number(ppm) if math.isfinite(ppm) else ""

    run.table(
        "Gases",
        ["Step", "Window", "Gas", "Reading (ppm)", "At the expected level (ppm)"],
        (
            [
                str(p.number),
                p.source,
                p.step.gas_name,
                text(p.reading),
                text(effects.get(p.number, math.nan)),
            ]
            for p in taken
        ),
    )
    if "combined" in run.figures:
        names = [" + ".join(gas.contains) for gas in run.interferents] + ["Combined"]
        bars = [gas.effect for gas in run.interferents] + [run.figures["combined"].value]
        bounds = either_side("Limit", [-0.5, len(bars) - 0.5], [limit.number] * 2) if limit else ()
        run.plots.append(
            Plot(
                title="Interference by gas",
                x_label="",
                y_label="Interference (ppm)",
                series=(series("", "bars", range(len(bars)), bars), *bounds),
                categories=tuple(names),
            )
        )


def guide(planner: Planner, target: Target) -> None:
    limits, (fuel, expected) = planner.limits(target), planner.expected(target)
    if named := limits.find("interference.species"):
        expected = {gas: ppm for gas, ppm in expected.items() if gas in named.one_of}
    gases = planner.supply.interferents(expected, target.component)
    if not gases:
        raise MissingEquipment(f"[expected.{fuel}] in the bench file names no other gas")
    methods = list(dict.fromkeys(t.method for t in planner.targets if t.check == target.check))
    turn = methods.index(target.method)
    ftir = any(t.subject.technology == "FTIR" for t in planner.targets if t.check == target.check)
    part = (Part.OTHER_METHODS, turn) if turn else (Part.INTERFERENTS, 0)
    words = f'Select the evaluation method "{target.method}". ' * bool(target.method)
    words += "Take a new background. " * ftir + "Leave all compensation on, as in an emission test."
    confirmed = planner.confirm(words, (*part, -1) if turn else (Part.OPENING, 1))

    limit, steps, rank = _defined(limits).number, [], planner.rank(target)
    if limits.find("interference.of_mean"):
        limit *= planner.needs_stated(target, "expected_mean") / 100
    share = limits.find("interference.share")
    if share or any(target.component in gas.contains for gas in gases):
        span = planner.span(target)
        level = span.contains[target.component]
        limit = max(limit, share.number * level / 100 if share else 0)
        tolerance = (
            0.02 * level if all(target.component not in g.contains for g in gases) else limit
        )
        place: Place = (*part, rank, 0, span.name)
        stage = (
            planner.record(target, span, place, tolerance)
            if turn
            else planner.on_span(target, tolerance)
        )
        steps.append(DraftStep(stage=stage, keys={"gas": "span"}))
    for gas in gases:
        place = (*part, rank, 1, gas.dew_point is not None, gas.name)
        stage = planner.record(target, gas, place, limit / len(gases))
        steps.append(DraftStep(stage=stage, keys={"gas": "interferent"}, gives="contains"))
    keys = {
        "fuels": [fuel],
        "expected": {gas: concentration_text(ppm, 12) for gas, ppm in expected.items()},
        "compensation_active": True,
        "new_background": ftir or None,
        "evaluation_method": target.method,
    }
    planner.sheet(target, steps, {k: v for k, v in keys.items() if v}, confirmed_in=confirmed)


PROCEDURE = Procedure(
    name="interference",
    title="Interference",
    summary="Other gases of the exhaust are flowed, and their effects on the reading are added up.",
    sheet=InterferenceSheet,
    judge=judge,
    guide=guide,
    usual_keys=("log", "fuels", "compensation_active", "new_background", "evaluation_method"),
    example='[[step]]\ngas = "span"\nreference = ""\nfrom = ""\nto = ""\n\n'
    '[[step]]\ngas = "interferent"\ncontains = { CO2 = "" }\nfrom = ""\nto = ""',
)
