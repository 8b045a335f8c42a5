"""Calculations on one operating point, with which a test cell's own software can be checked."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field, StrictBool

from calib.emissions import corrections, flows
from calib.emissions.bags import absolute_humidity, light_duty_nox_factor
from calib.emissions.masses import tabled_density
from calib.errors import InputError
from calib.humidity import vapour_pressure_over_water
from devices.config.fields import Level, Percentage, PositiveLevel, Pressure, Temperature, key
from procedures.evaluation.exhaust.raw import check_humidity
from procedures.evaluation.outcome import Outcome
from procedures.evidence.evidence import Evidence, sheet_only
from procedures.procedure import Method, Procedure
from procedures.rules.limit_set import LimitSet
from procedures.sheets.exhaust.fields import AnyFuel, Humidity, MassFlow, Ratio, UpTo100Percent
from procedures.sheets.exhaust.fuel import FUEL_HELP
from procedures.sheets.exhaust.modal import HUMIDITY_HELP, Equation, Tracer
from procedures.sheets.sheet import CalculationSheet


class PointSheet(CalculationSheet):
    """The values of one operating point. Each equation needs some of them."""

    fuel: AnyFuel = key(FUEL_HELP, '"diesel-B7"')
    humidity: Humidity | None = key(HUMIDITY_HELP, '"8 g/kg"', None)
    air_flow: MassFlow | None = key("The mass flow of the wet intake air.", '"0.15 kg/s"', None)
    fuel_flow: MassFlow | None = key("The mass flow of the fuel.", '"5 g/s"', None)
    co2: PositiveLevel | None = key("The dry concentration of CO2.", '"7 %"', None)
    co: Level = key("The dry concentration of CO.", '"40 ppm"', 0.0)


def _required(sheet: CalculationSheet, purpose: str, *names: str) -> list[float]:
    """The values of optional keys that are needed for a purpose."""
    for name in names:
        if getattr(sheet, name) is None:
            raise InputError(
                f"This value is needed for {purpose}.",
                f"Give {name}.",
                code="calculation.value-missing",
                key=name,
            )
    return [getattr(sheet, name) for name in names]


class WetSheet(PointSheet):
    """An operating point, with the equation for its dry-to-wet factor."""

    equation: Equation = key(
        'The equation of UN R49 Annex 4, 8.1.1: "13", "14", "15" or "15a".', '"15"'
    )
    h2o: Level | None = key("The measured water in the exhaust, for equation 15a.", '"14 %"', None)
    cooler_water: Annotated[Percentage, Field(lt=20)] | None = key(
        "The water that remains in the sample after the cooler, for equation 14.", '"0.8 %"', None
    )
    water_injection: StrictBool = key("Whether the engine has water injection.", "true", False)


def evaluate_dry_to_wet(sheet: WetSheet, evidence: Evidence, limits: LimitSet) -> Outcome:
    """The factor k_w,r = c_wet / c_dry of raw exhaust (UN R49 Annex 4, 8.1.1).

    Equations 13 and 14: `dry_to_wet_from_flows`, from the flows in kg/s and the humidity in g/kg.
    Equation 15: `dry_to_wet_from_carbon`, from dry CO2 and CO in %; not for a fuel without carbon.
    Equation 15a: (1 - H2O / 100) 1.008, with H2O in %; the only one allowed with water injection.
    """
    outcome, label = Outcome(), f"Dry-to-wet factor, equation {sheet.equation}"
    outcome.add_figure("dry_to_wet", label, _dry_to_wet_factor(sheet), "1")
    return outcome


def _dry_to_wet_factor(sheet: WetSheet) -> float:
    purpose = f"equation {sheet.equation}"
    if sheet.equation == "15a":
        [water] = _required(sheet, purpose, "h2o")
        return corrections.dry_to_wet_from_water(water / 1e4)
    if sheet.water_injection:
        raise InputError(
            "UN R49 Annex 4, 8.1.1 does not allow equations 13 to 17 with water injection.",
            "Measure H2O, and use equation 15a.",
            code="dry-to-wet.water-injection",
            key="equation",
        )
    if sheet.equation == "15":
        corrections.require_carbon_for_equation_15(sheet.fuel)
        co2, humidity = _required(sheet, purpose, "co2", "humidity")
        return corrections.dry_to_wet_from_carbon(co2 / 1e4, sheet.co / 1e4, humidity, sheet.fuel)
    air, fuel, humidity = _required(sheet, purpose, "air_flow", "fuel_flow", "humidity")
    cooler_fraction = None
    if sheet.equation == "14":
        cooler_fraction = _required(sheet, purpose, "cooler_water")[0] / 100
    ratio = corrections.fuel_to_dry_air_ratio(fuel, air, humidity)
    return corrections.dry_to_wet_from_flows(ratio, humidity, sheet.fuel, cooler_fraction)


class FlowSheet(PointSheet):
    """An operating point, with the values for any of the flow methods."""

    thc: Level = key("The wet concentration of THC.", '"30 ppmC"', 0.0)
    excess_air: Ratio | None = key("The measured excess air ratio.", "2.1", None, alias="lambda")
    tracer: Tracer | None = key(
        "The flow and background of the tracer gas.", '{ flow = "500 cm3/min" }', None
    )
    tracer_mixed: PositiveLevel | None = key(
        "The concentration of the tracer gas in the exhaust.", '"70 ppm"', None
    )


def evaluate_exhaust_flow(sheet: FlowSheet, evidence: Evidence, limits: LimitSet) -> Outcome:
    """The wet exhaust flow q in kg/s, by each method of UN R49 Annex 4, 8.4.1 (recalled).

    28: q = q_maw + q_mf.  29: q = q_vt rho_e / (60 (c_mix - c_b)), from cm³/min, kg/m³ and ppm.
    30: q = q_maw (1 + 1 / (A/F_st lambda)), with lambda as measured or else by equation 32.
    33: q = q_mf `exhaust_for_each_fuel`, only above 0.1 % of CO2.
    A method is left out if the sheet lacks its values.
    """
    used = "those of Annex 4, 8.4.1 (recalled) that the keys given allow"
    outcome = Outcome(conditions={"Equations": used})
    ratio, excess_air = flows.stoichiometric_ratio(sheet.fuel), sheet.excess_air
    outcome.add_figure("air_fuel_ratio", "Stoichiometric air/fuel ratio (31)", ratio, "1")
    if sheet.co2:
        calculated = flows.lambda_from_exhaust(sheet.co2 / 1e4, sheet.co, sheet.thc, sheet.fuel)
        outcome.add_figure("lambda", "Lambda (32)", calculated, "1")
        excess_air = excess_air or calculated
    for name, label, flow in _flows(sheet, excess_air, ratio):
        outcome.add_figure(name, label, flow, "kg/s")
    return outcome


def _flows(
    sheet: FlowSheet, excess_air: float | None, air_fuel_ratio: float
) -> Iterator[tuple[str, str, float]]:
    air, fuel_flow, co2 = sheet.air_flow, sheet.fuel_flow, sheet.co2
    if air and fuel_flow:
        flow = flows.flow_from_air_and_fuel(air, fuel_flow)
        yield "by_air_and_fuel", "From air and fuel (28)", flow
    if sheet.tracer:
        yield "by_tracer", "From the tracer (29)", _flow_from_tracer(sheet, sheet.tracer)
    if air and excess_air:
        flow = flows.flow_from_air_and_lambda(air, excess_air, air_fuel_ratio)
        yield "by_air_and_lambda", "From air and lambda (30)", flow
    if fuel_flow and co2 and co2 > 1000 and sheet.humidity is not None:
        ratio = flows.exhaust_for_each_fuel(
            co2 / 1e4, sheet.co, sheet.thc, sheet.humidity, sheet.fuel
        )
        yield "by_carbon_balance", "By carbon balance (33)", ratio * fuel_flow


def _flow_from_tracer(sheet: FlowSheet, tracer: Tracer) -> float:
    [mixed] = _required(sheet, "the tracer method", "tracer_mixed")
    if mixed <= tracer.background:
        raise InputError(
            "The tracer's concentration in the exhaust is not above its background.",
            "Check both concentrations.",
            code="flow.tracer-not-above-background",
            key="tracer_mixed",
        )
    cm3_per_min = 60_000 * tracer.flow
    return flows.flow_from_tracer(cm3_per_min, tabled_density(sheet.fuel), mixed, tracer.background)


class HumiditySheet(CalculationSheet):
    """The intake air, by its absolute or by its relative humidity."""

    humidity: Humidity | None = key(
        f"{HUMIDITY_HELP} Without it, give the temperature, relative humidity and pressure.",
        '"8 g/kg"',
        None,
    )
    temperature: Annotated[Temperature, Field(ge=-40, le=60)] | None = key(
        "The temperature of the intake air.", '"23 C"', None
    )
    relative_humidity: UpTo100Percent | None = key(
        "The relative humidity of the intake air.", '"50 %"', None
    )
    pressure: Annotated[Pressure, Field(ge=40)] | None = key(
        "The absolute pressure of the intake air.", '"100 kPa"', None
    )


def evaluate_nox_humidity(sheet: HumiditySheet, evidence: Evidence, limits: LimitSet) -> Outcome:
    """The NOx humidity factors (UN R49 Annex 4, 8.2, and UN R83 Annex 4a, 6.6.5; recalled).

    With the humidity H in g/kg, as given or by `absolute_humidity`:
      compression ignition: 15.698 H / 1000 + 0.832;
      positive ignition: 0.6272 + 0.04403 H - 0.000862 H² (from a related regulation);
      light duty: 1 / (1 - 0.0329 (H - 10.71)).
    They are defined for 0 to 25 g/kg.
    """
    humidity = sheet.humidity
    if humidity is None:
        celsius, relative, pressure = _required(
            sheet, "a sheet without humidity", "temperature", "relative_humidity", "pressure"
        )
        humidity = absolute_humidity(relative, float(vapour_pressure_over_water(celsius)), pressure)
    outcome = Outcome()
    add = outcome.add_figure
    add("humidity", "Humidity", humidity, "g/kg")
    compression = corrections.compression_nox_factor(humidity)
    add("compression", "R49, compression ignition", compression, "1")
    add("positive", "R49, positive ignition", corrections.positive_nox_factor(humidity), "1")
    add("light_duty", "R83", light_duty_nox_factor(humidity), "1")
    outcome.findings += check_humidity(humidity)
    return outcome


CALCULATIONS = (
    Procedure(
        name="dry-to-wet",
        title="Dry to wet",
        summary="The dry-to-wet factor of raw exhaust, by equation 13, 14, 15 or 15a of UN R49.",
        sheet=WetSheet,
        gather=sheet_only,
        methods={"standard": Method(evaluate_dry_to_wet)},
    ),
    Procedure(
        name="exhaust-flow",
        title="Exhaust flow",
        summary="Lambda, and the exhaust flow by each method of UN R49 Annex 4, 8.4.1.",
        sheet=FlowSheet,
        gather=sheet_only,
        methods={"standard": Method(evaluate_exhaust_flow)},
    ),
    Procedure(
        name="nox-humidity",
        title="NOx humidity factors",
        summary="The NOx humidity correction factors of UN R49 and UN R83.",
        sheet=HumiditySheet,
        gather=sheet_only,
        methods={"standard": Method(evaluate_nox_humidity)},
        usual_keys=("humidity",),
    ),
)
