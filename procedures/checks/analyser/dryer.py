"""A sample dryer's outlet water and its passage of NO2: UN R49 Annex 4, 9.3.9.4."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from calib.errors import InputError
from calib.humidity import water_from_dew_point
from calib.units import concentration_text
from devices.config.fields import ANY_CASE, PositiveLevel, Pressure, Temperature, key
from procedures.evidence.windows import check_gas
from procedures.judgement import Judgement
from procedures.planning.plan import Question
from procedures.planning.planner import Planner, Target
from procedures.planning.supply import MissingEquipment
from procedures.procedure import Procedure
from procedures.sheets.channel import ChannelSheet
from procedures.steps.named import NamedStep, example_of, one_each, reading_of, require, take_named
from procedures.subject import Subject

_STEPS = ("bypass", "dryer")
_WATER_TO_AIR = 18.01528 / 28.96559  # of their molar masses
_HIGHEST_PRESSURE = 400  # kPa


def _of_a_sample_line(kpa: float) -> float:
    """Hectopascals typed as kilopascals would hide nine tenths of the water."""
    if kpa > _HIGHEST_PRESSURE:
        raise InputError(f"a sample line is not above {_HIGHEST_PRESSURE} kPa. Check the unit.")
    return kpa


class DryerStep(NamedStep):
    gas: Annotated[Literal["bypass", "dryer"], ANY_CASE] = key(
        'NO2 gas past the dryer, "bypass", and through the wetted "dryer".', '"bypass"'
    )


class DryerSheet(ChannelSheet):
    dryer: Annotated[Literal["cooler", "membrane"], ANY_CASE] = key(
        '"cooler" or "membrane".', '"cooler"'
    )
    expected_water: PositiveLevel = key("The highest H2O expected in a test.", '"12 %"')
    inlet_water: PositiveLevel = key("In the gas with which the dryer was loaded.", '"13 %"')
    outlet_dew_point: Temperature = key("Behind the dryer, under that load.", '"3 C"')
    outlet_pressure: Annotated[Pressure, AfterValidator(_of_a_sample_line)] = key(
        "Absolute, where that dew point was read.", '"101 kPa"'
    )
    step: tuple[DryerStep, ...] = key("The two readings of NO2, in NOx mode.", "", min_length=1)

    def subject(self) -> Subject:
        return super().subject().model_copy(update={"dryer": self.dryer})


def judge(sheet: DryerSheet, run: Judgement) -> None:
    passage = run.limits["dryer.no2_passage"]
    found = one_each(take_named(sheet, sheet.step, run), _STEPS, run)
    water = water_from_dew_point(sheet.outlet_dew_point, sheet.outlet_pressure) / 1e6
    humidity = 1000 * _WATER_TO_AIR * water / (1 - water)
    if limit := run.limits.find("dryer.humidity"):
        run.criterion("humidity", "Water behind the dryer", humidity, limit)
        run.unknown("humidity", "The outlet's dew point")
    run.figure("humidity", "Water behind the dryer", humidity, "g/kg")
    load = 100 * sheet.inlet_water / sheet.expected_water
    require(run.limits["dryer.load"], load, "The dryer was loaded with", "Add water.", run)
    if sheet.inlet_water <= 1e6 * water:
        run.unmet.append(
            "The gas was no wetter ahead of the dryer than behind it, so the dryer was not tried. "
            "Check inlet_water and its unit."
        )
    if bypass := found.get("bypass"):
        check_gas(bypass.number, "span", bypass.reading, bypass.step.level, sheet, run)
    share = 100 * reading_of(found, "dryer") / reading_of(found, "bypass")
    run.judged_figure("no2_passage", "NO2 that passes", share, passage)
    require(
        run.limits["dryer.plausible"], share, "The passage comes out as", "Check the steps.", run
    )
    run.conditions["Dryer"] = sheet.dryer
    run.conditions["Outlet"] = (
        f"dew point {sheet.outlet_dew_point:g} °C at {sheet.outlet_pressure:g} kPa"
    )
    run.conditions["Load"] = (
        f"{concentration_text(sheet.inlet_water)} of water, for "
        f"{concentration_text(sheet.expected_water)} expected"
    )


def guide(planner: Planner, target: Target) -> None:
    source = planner.reserved(target, "NO2", 11)[0]
    level = source.contains[target.component]
    water = max((gases.get("H2O", 0) for gases in planner.bench.expected.values()), default=0)
    if not water:
        raise MissingEquipment(
            "it needs the H2O of a test in the bench file, under [expected.FUEL]"
        )
    words = f"In NOx mode, feed {source.source} to the analyser, past the dryer."
    steps = [planner.by_hand(target, "bypass", words, level, 0.02 * level, source=source)]
    loaded = planner.ask(
        target,
        f"Load the dryer with {concentration_text(water)} of water or more, until it is steady.",
        Question(
            key="inlet_water", words="The water at its inlet", unit="%", near=water / 1e4, most=99
        ),
        Question(
            key="outlet_dew_point",
            words="The outlet's dew point",
            unit="°C",
            near=2,
            least=-40,
            most=60,
        ),
        Question(
            key="outlet_pressure",
            words="Its absolute pressure",
            unit="kPa",
            near=101,
            least=10,
            most=_HIGHEST_PRESSURE,
        ),
    )
    words = f"At once, feed {source.source} through the wet dryer."
    steps.append(planner.by_hand(target, "dryer", words, 0.99 * level, 0.02 * level))
    keys = {"dryer": target.subject.dryer, "expected_water": concentration_text(water, 12)}
    planner.sheet(target, steps, keys, answered_in=loaded)


PROCEDURE = Procedure(
    name="dryer",
    title="Sample dryer",
    summary="A dryer ahead of a NOx analyser must take out the water and let the NO2 pass.",
    sheet=DryerSheet,
    judge=judge,
    guide=guide,
    usual_keys=("log",),
    example=example_of(_STEPS),
)
