"""Calculations on one operating point, for checking a test cell's own software by hand."""

from typing import Annotated

from pydantic import Field, StrictBool

from calib.emissions import corrections, flows
from calib.emissions.bags import absolute_humidity, light_duty_nox_factor, nmhc_by_difference
from calib.emissions.masses import tabled_density
from calib.errors import InputError
from calib.humidity import hardy_dew_point, vapour_pressure_over_water
from devices.config.fields import (
    Level,
    Percentage,
    PositiveLevel,
    Pressure,
    Reading,
    Temperature,
    key,
)
from procedures.calculation import CalculationSheet
from procedures.exhaust.fields import INFRARED, AnyFuel, Humidity, MassFlow, Ratio
from procedures.exhaust.sheet import Cutter, Drift, Equation, Tracer
from procedures.judgement import Judgement
from procedures.procedure import Procedure
from procedures.sheets.channel import WATER_METHODS, water_in
from procedures.sheets.fields import Technology


class PointSheet(CalculationSheet):
    fuel: AnyFuel = key("A name, or mole fractions.", '"diesel-B7"')
    humidity: Humidity | None = key("Of the intake air.", '"8 g/kg"', None)
    air_flow: MassFlow | None = key("Wet.", '"0.15 kg/s"', None)
    fuel_flow: MassFlow | None = key("By mass.", '"5 g/s"', None)
    co2: PositiveLevel | None = key("Dry.", '"7 %"', None)
    co: Level = key("Dry.", '"40 ppm"', 0.0)


class WetSheet(PointSheet):
    equation: Equation = key('"13", "14", "15" or "15a".', '"15"')
    h2o: Level | None = key("Measured, for 15a.", '"14 %"', None)
    cooler_water: Annotated[Percentage, Field(lt=20)] | None = key(
        "Left after the cooler, for 14.", '"0.8 %"', None
    )
    water_injection: StrictBool = key("The engine has it.", "true", False)


def _given(sheet: CalculationSheet, use: str, *names: str) -> list[float]:
    if lacking := next((name for name in names if getattr(sheet, name) is None), None):
        raise InputError(f"{lacking} is not given, and {use} needs it. Add it.")
    return [getattr(sheet, name) for name in names]


def dry_to_wet(sheet: WetSheet, run: Judgement) -> None:
    use = f"equation {sheet.equation}"
    if sheet.equation == "15a":
        factor = corrections.dry_to_wet_from_water(_given(sheet, use, "h2o")[0] / 1e4)
    elif sheet.water_injection:
        raise InputError(
            "UN R49 Annex 4, 8.1.1 bars equations 13 to 17 with water injection. Measure H2O, and "
            "use 15a."
        )
    elif sheet.equation == "15":
        co2, humidity = _given(sheet, use, "co2", "humidity") if sheet.fuel.carbon else (0.0, 0.0)
        factor = corrections.dry_to_wet_from_carbon(co2 / 1e4, sheet.co / 1e4, humidity, sheet.fuel)
    else:
        air, fuel, humidity = _given(sheet, use, "air_flow", "fuel_flow", "humidity")
        cooler = _given(sheet, use, "cooler_water")[0] / 100 if sheet.equation == "14" else None
        factor = corrections.dry_to_wet_from_flows(
            fuel * (1 + humidity / 1000) / air, humidity, sheet.fuel, cooler
        )
    run.figure("dry_to_wet", f"Dry-to-wet factor, {use}", factor, "1")


class FlowSheet(PointSheet):
    thc: Level = key("Wet.", '"30 ppmC"', 0.0)
    excess_air: Ratio | None = key("Measured.", "2.1", None, alias="lambda")
    tracer: Tracer | None = key("Its flow and background.", '{ flow = "500 cm3/min" }', None)
    tracer_mixed: PositiveLevel | None = key("Its concentration in the exhaust.", '"70 ppm"', None)


def exhaust_flow(sheet: FlowSheet, run: Judgement) -> None:
    fuel, air, excess_air = sheet.fuel, sheet.air_flow, sheet.excess_air
    run.figure(
        "air_fuel_ratio",
        "Stoichiometric air/fuel ratio (31)",
        ratio := flows.stoichiometric_ratio(fuel),
        "1",
    )
    if sheet.co2:
        run.figure(
            "lambda",
            "Lambda (32)",
            own := flows.lambda_from_exhaust(sheet.co2 / 1e4, sheet.co, sheet.thc, fuel),
            "1",
        )
        excess_air = excess_air or own
    if air and sheet.fuel_flow:
        run.figure(
            "by_air_and_fuel",
            "From air and fuel (28)",
            flows.flow_from_air_and_fuel(air, sheet.fuel_flow),
            "kg/s",
        )
    if sheet.tracer:
        [mixed] = _given(sheet, "the tracer method", "tracer_mixed")
        if mixed <= sheet.tracer.background:
            raise InputError("tracer_mixed is not above the tracer's background. Check both.")
        flow = flows.flow_from_tracer(
            60_000 * sheet.tracer.flow, tabled_density(fuel), mixed, sheet.tracer.background
        )
        run.figure("by_tracer", "From the tracer (29)", flow, "kg/s")
    if air and excess_air:
        run.figure(
            "by_air_and_lambda",
            "From air and lambda (30)",
            flows.flow_from_air_and_lambda(air, excess_air, ratio),
            "kg/s",
        )
    if sheet.fuel_flow and sheet.co2 and sheet.co2 > 1000 and sheet.humidity is not None:
        each = flows.exhaust_for_each_fuel(
            sheet.co2 / 1e4, sheet.co, sheet.thc, sheet.humidity, fuel
        )
        run.figure("by_carbon_balance", "By carbon balance (33)", each * sheet.fuel_flow, "kg/s")
    run.conditions["Equations"] = "those of Annex 4, 8.4.1 (recalled) that the keys given allow"


class HumiditySheet(CalculationSheet):
    humidity: Humidity | None = key("Of the intake air; or give the next three.", '"8 g/kg"', None)
    temperature: Annotated[Temperature, Field(ge=-40, le=60)] | None = key(
        "Of the air.", '"23 C"', None
    )
    relative_humidity: Annotated[Percentage, Field(le=100)] | None = key(
        "Of the air.", '"50 %"', None
    )
    pressure: Annotated[Pressure, Field(ge=40)] | None = key("Absolute.", '"100 kPa"', None)


def nox_humidity(sheet: HumiditySheet, run: Judgement) -> None:
    humidity = sheet.humidity
    if humidity is None:
        celsius, relative, pressure = _given(
            sheet, "a sheet without humidity", "temperature", "relative_humidity", "pressure"
        )
        humidity = absolute_humidity(relative, float(vapour_pressure_over_water(celsius)), pressure)
    run.figure("humidity", "Humidity", humidity, "g/kg")
    run.figure(
        "compression",
        "R49, compression ignition",
        corrections.compression_nox_factor(humidity),
        "1",
    )
    run.figure("positive", "R49, positive ignition", corrections.positive_nox_factor(humidity), "1")
    run.figure("light_duty", "R83", light_duty_nox_factor(humidity), "1")
    if humidity > 25:
        run.findings.append("The factors are meant for 0 to 25 g/kg.")


class WaterSheet(CalculationSheet):
    pressure: Pressure = key("Absolute.", '"99.98 kPa"')
    dew_point: Temperature | None = key("Or the frost point, or the two after it.", '"9.5 C"', None)
    frost_point: Temperature | None = key("Over ice.", '"-12 C"', None)
    temperature: Temperature | None = key("Of the gas.", '"20 C"', None)
    relative_humidity: Annotated[Percentage, Field(le=100)] | None = key("Of it.", '"50 %"', None)


def water(sheet: WaterSheet, run: Judgement) -> None:
    dew_point = sheet.temperature if sheet.dew_point is None else sheet.dew_point
    if [sheet.dew_point, sheet.frost_point, sheet.temperature].count(None) != 2 or (
        sheet.temperature is None
    ) != (sheet.relative_humidity is None):
        raise InputError(
            "give one of dew_point, frost_point, and temperature with relative_humidity."
        )
    method = run.limits.method("water")
    saturated = water_in(dew_point, sheet.frost_point, sheet.pressure, method)
    share = 1.0 if sheet.relative_humidity is None else sheet.relative_humidity / 100
    ppm = share * (saturated or 0.0)
    run.figure("water", "Water", ppm, "ppm")
    if method == "goff" and sheet.relative_humidity:
        run.figure("dew_point", "Dew point", hardy_dew_point(ppm * sheet.pressure / 1e6), "°C")
    run.conditions["Vapour pressure"] = WATER_METHODS[method]


class DriftSheet(CalculationSheet, Drift):
    reading: Reading = key("The value to correct.", '"435.5 ppm"')


def drift_correction(sheet: DriftSheet, run: Judgement) -> None:
    corrected = corrections.drift_corrected(
        sheet.reading, (sheet.zero_gas, sheet.span_gas), sheet.zero, sheet.span
    )
    run.figure("corrected", "Corrected for drift (recalled formula)", corrected, "ppm")


class MethaneSheet(CalculationSheet):
    thc: Reading = key("The FID's reading past the cutter.", '"150.3 ppmC"')
    ch4: Reading = key("The reading through the cutter, or of the CH4 analyser.", '"20.5 ppmC"')
    technology: Technology = key("Of that second reading.", '"FID"')
    methane_response: Ratio = key("The FID's response factor for methane.", "1.05", 1.0)
    cutter: Cutter | None = key(
        "For an FID.",
        '{ methane_efficiency = "2 %", ethane_efficiency = "98 %", calibration = "propane" }',
        None,
    )


def nmhc(sheet: MethaneSheet, run: Judgement) -> None:
    if cutter := sheet.cutter:
        if sheet.technology in INFRARED:
            raise InputError(
                "UN R49 Annex 4, 8.6.2 excludes the cutter calculation for CH4 by "
                f"{sheet.technology}. Remove cutter."
            )
        rest, methane = corrections.cutter_nmhc_and_ch4(
            sheet.thc,
            sheet.ch4,
            cutter.methane_efficiency / 100,
            cutter.ethane_efficiency / 100,
            sheet.methane_response,
            calibrated_on_methane=cutter.calibration == "methane",
        )
    elif sheet.technology == "FID":
        raise InputError("an FID reads CH4 through a cutter. Give cutter with its efficiencies.")
    else:
        rest, methane = nmhc_by_difference(sheet.thc, sheet.ch4, sheet.methane_response), sheet.ch4
    run.figure("NMHC", "NMHC", rest, "ppm")
    run.figure("CH4", "CH4", methane, "ppm")


CALCULATIONS = (
    Procedure(
        "dry-to-wet",
        "Dry to wet",
        "The factor by equation 13, 14, 15 or 15a.",
        WetSheet,
        dry_to_wet,
    ),
    Procedure(
        "exhaust-flow",
        "Exhaust flow",
        "Lambda, and the flow by each method of 8.4.1.",
        FlowSheet,
        exhaust_flow,
    ),
    Procedure(
        "nox-humidity",
        "NOx humidity factors",
        "Those of R49 and of R83.",
        HumiditySheet,
        nox_humidity,
        usual_keys=("humidity",),
    ),
    Procedure(
        "water",
        "Water",
        "Its amount fraction, from a dew point, a frost point or a relative humidity.",
        WaterSheet,
        water,
        usual_keys=("dew_point",),
    ),
    Procedure(
        "drift-correction",
        "Drift correction",
        "One reading, corrected by 8.6.1 or 1065.672.",
        DriftSheet,
        drift_correction,
    ),
    Procedure(
        "nmhc", "NMHC and CH4", "From THC and a cutter or a CH4 analyser.", MethaneSheet, nmhc
    ),
)
