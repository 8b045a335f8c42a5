"""A sample dryer's outlet water and its NO2 penetration: UN R49 Annex 4, 9.3.9.4."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import AfterValidator

from calib.efficiencies import humidity_ratio, recovery
from calib.errors import InputError
from calib.humidity import water_from_dew_point
from calib.messages import Finding, invalid
from calib.units import concentration_text
from devices.config.fields import ANY_CASE, PositiveLevel, Pressure, Temperature, key
from procedures.evaluation.named_steps import (
    NAMED_STEP_REQUIREMENTS,
    by_gas,
    check_complete,
    reading_of,
    table_of_readings,
)
from procedures.evaluation.outcome import Outcome, UncertaintyComponent
from procedures.evaluation.validity import (
    check_zero_or_span,
    require,
)
from procedures.evidence.readings import (
    Readings,
    read_steps,
)
from procedures.planning.plan import Question
from procedures.planning.planner import Planner, Target
from procedures.planning.supply import MissingEquipment
from procedures.procedure import Method, Procedure
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.steps import NamedStep, example_steps
from procedures.subject import Subject

_REQUIRES = NAMED_STEP_REQUIREMENTS | Requirements(
    limits={"dryer.no2_passage": "%", "dryer.load": "% of expected", "dryer.plausible": "%"},
    optional_limits={"dryer.humidity": "g/kg"},
)
_STEPS = ("bypass", "dryer")
_HIGHEST_PRESSURE = 400  # kPa


def _of_a_sample_line(kpa: float) -> float:
    """Hectopascals typed as kilopascals would hide nine tenths of the water."""
    if kpa > _HIGHEST_PRESSURE:
        raise InputError(
            f"The pressure in a sample line cannot be above {_HIGHEST_PRESSURE} kPa.",
            "Check the unit.",
            code="dryer.implausible-pressure",
        )
    return kpa


class DryerStep(NamedStep):
    gas: Annotated[Literal["bypass", "dryer"], ANY_CASE] = key(
        'The path of the NO2 gas: "bypass", or through the wet "dryer".', '"bypass"'
    )


class DryerSheet(ChannelSheet):
    dryer: Annotated[Literal["cooler", "membrane"], ANY_CASE] = key(
        'The type of dryer: "cooler" or "membrane".', '"cooler"'
    )
    expected_water: PositiveLevel = key("The highest H2O expected in a test.", '"12 %"')
    inlet_water: PositiveLevel = key(
        "The H2O in the gas with which the dryer was loaded.", '"13 %"'
    )
    outlet_dew_point: Temperature = key(
        "The dew point at the dryer's outlet, under that load.", '"3 C"'
    )
    outlet_pressure: Annotated[Pressure, AfterValidator(_of_a_sample_line)] = key(
        "The absolute pressure at which that dew point was measured.", '"101 kPa"'
    )
    step: tuple[DryerStep, ...] = key("The two readings of NO2, in NOx mode.", "", min_length=1)

    def subject(self) -> Subject:
        return super().subject().model_copy(update={"dryer": self.dryer})


def evaluate(sheet: DryerSheet, readings: Readings[DryerStep], limits: LimitSet) -> Outcome:
    """The water that a dryer leaves, and the NO2 that it lets through (R49 Annex 4, 9.3.9.4).

    Criteria: for a CLD, the `humidity_ratio` at the outlet, in g per kg of dry air; and the NO2
    reading through the wet dryer / the reading in bypass, in %.
    Invalid if a step is missing, or if the dryer was loaded with less water than is expected.
    """
    least_penetration, points = limits["dryer.no2_passage"], by_gas(readings.points)
    outcome = Outcome(tables=[table_of_readings(sheet, readings)], conditions=_conditions(sheet))
    outcome.findings += check_complete(points, _STEPS)

    outlet_water = water_from_dew_point(sheet.outlet_dew_point, sheet.outlet_pressure) / 1e6
    humidity, label = humidity_ratio(outlet_water), "Water at the dryer's outlet"
    most_water = limits.find("dryer.humidity")
    if most_water:
        unknown = [UncertaintyComponent("The outlet's dew point", None)]
        outcome.add_criterion("humidity", label, humidity, most_water, uncertainty=unknown)
    else:
        outcome.add_figure("humidity", label, humidity, "g/kg")
    outcome.findings += _check_load(sheet, 1e6 * outlet_water, limits)

    if "bypass" in points:
        outcome.findings += check_zero_or_span(points["bypass"], sheet, limits)
    penetration = recovery(reading_of(points, "dryer"), reading_of(points, "bypass"))
    outcome.add_criterion("no2_passage", "NO2 penetration", penetration, least_penetration)
    outcome.findings += require(
        limits["dryer.plausible"],
        penetration,
        "The calculated penetration is",
        "Check the steps.",
        code="dryer.implausible",
    )
    return outcome


def _check_load(sheet: DryerSheet, outlet_ppm: float, limits: LimitSet) -> Iterator[Finding]:
    yield from require(
        limits["dryer.load"],
        100 * sheet.inlet_water / sheet.expected_water,
        "The water at the dryer's inlet is",
        "Load the dryer with more water.",
        code="dryer.load-too-low",
        key="inlet_water",
    )
    if sheet.inlet_water <= outlet_ppm:
        yield invalid(
            "The gas was no wetter at the dryer's inlet than at its outlet, so the dryer was not "
            "tested.",
            "Check inlet_water and its unit.",
            code="dryer.not-loaded",
            key="inlet_water",
        )


def _conditions(sheet: DryerSheet) -> dict[str, str]:
    return {
        "Dryer": sheet.dryer,
        "Outlet": f"dew point {sheet.outlet_dew_point:g} °C at {sheet.outlet_pressure:g} kPa",
        "Load": f"{concentration_text(sheet.inlet_water)} of water, for "
        f"{concentration_text(sheet.expected_water)} expected",
    }


def guide(planner: Planner, target: Target) -> None:
    """NO2 in bypass, then the load with water, then NO2 through the wet dryer."""
    no2 = planner.reserved_gases(target, "NO2", 11)[0]
    level = no2.contains[target.component]
    water = max((gases.get("H2O", 0) for gases in planner.bench.expected.values()), default=0)
    if not water:
        raise MissingEquipment(
            "The bench file gives no expected H2O for any fuel.",
            "Add it under [expected.FUEL].",
            code="equipment.expected-level-missing",
        )
    words = f"In NOx mode, connect {no2.source} to the analyser, bypassing the dryer."
    steps = [planner.record_manual_step(target, "bypass", words, level, 0.02 * level, source=no2)]
    loaded = planner.ask(
        target,
        f"Load the dryer with {concentration_text(water)} of water or more, until it is steady.",
        Question(
            key="inlet_water", words="The water at the inlet", unit="%", near=water / 1e4, most=99
        ),
        Question(
            key="outlet_dew_point",
            words="The dew point at the outlet",
            unit="°C",
            near=2,
            least=-40,
            most=60,
        ),
        Question(
            key="outlet_pressure",
            words="The absolute pressure at the outlet",
            unit="kPa",
            near=101,
            least=10,
            most=_HIGHEST_PRESSURE,
        ),
    )
    words = f"Immediately connect {no2.source} through the wet dryer."
    steps.append(planner.record_manual_step(target, "dryer", words, 0.99 * level, 0.02 * level))
    keys = {"dryer": target.subject.dryer, "expected_water": concentration_text(water, 12)}
    planner.add_sheet(target, steps, keys, answered_in=loaded)


PROCEDURE = Procedure(
    name="dryer",
    title="Sample dryer",
    summary="A dryer upstream of a NOx analyser must remove the water and let the NO2 through.",
    sheet=DryerSheet,
    gather=read_steps,
    methods={"standard": Method(evaluate, _REQUIRES)},
    guide=guide,
    usual_keys=("log",),
    example=example_steps(_STEPS),
)
