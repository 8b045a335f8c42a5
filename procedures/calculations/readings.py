"""Calculations on single readings: water from a dew point, drift correction, and NMHC."""

from calib.emissions import corrections
from calib.emissions.bags import nmhc_by_difference
from calib.errors import InputError
from calib.humidity import hardy_dew_point
from devices.config.fields import Pressure, Reading, Temperature, key
from procedures.evaluation.outcome import Outcome
from procedures.evidence.evidence import Evidence, sheet_only
from procedures.procedure import Method, Procedure
from procedures.rules.limit_set import LimitSet
from procedures.sheets.exhaust.fields import Ratio, UpTo100Percent
from procedures.sheets.exhaust.modal import Cutter, Drift, refuse_cutter_with
from procedures.sheets.fields import Technology
from procedures.sheets.sheet import CalculationSheet
from procedures.sheets.water import WATER_METHODS, WATER_REQUIREMENTS, water_in


class WaterSheet(CalculationSheet):
    """A humid gas, by its dew point, its frost point or its relative humidity."""

    pressure: Pressure = key("The absolute pressure of the gas.", '"99.98 kPa"')
    dew_point: Temperature | None = key(
        "The dew point. Or give the frost point, or the temperature and relative humidity.",
        '"9.5 C"',
        None,
    )
    frost_point: Temperature | None = key("The frost point, over ice.", '"-12 C"', None)
    temperature: Temperature | None = key(
        "The temperature of the gas, to which the relative humidity refers.", '"20 C"', None
    )
    relative_humidity: UpTo100Percent | None = key(
        "The relative humidity of the gas.", '"50 %"', None
    )


def evaluate_water(sheet: WaterSheet, evidence: Evidence, limits: LimitSet) -> Outcome:
    """The amount fraction of water, in ppm: x = 10⁶ RH p_sat / p, with both pressures in kPa.

    The rule set chooses p_sat: Goff's formula (40 CFR 1065.645), or IAPWS with Greenspan's
    enhancement factor. RH is a fraction, and is 1 at a dew or frost point. With Goff's formula, a
    relative humidity also gives the dew point in °C, by Hardy's formula.
    The sheet must state the humidity in exactly one way.
    """
    temperatures = [sheet.dew_point, sheet.frost_point, sheet.temperature]
    is_paired = (sheet.temperature is None) == (sheet.relative_humidity is None)
    if temperatures.count(None) != 2 or not is_paired:
        raise InputError(
            "The humidity must be stated in exactly one way.",
            "Give one of dew_point, frost_point, and temperature with relative_humidity.",
            code="water.not-one-input",
            key="dew_point",
        )
    method = limits.method("water")
    saturated_at = sheet.temperature if sheet.dew_point is None else sheet.dew_point
    saturated = water_in(saturated_at, sheet.frost_point, sheet.pressure, method)
    fraction = 1.0 if sheet.relative_humidity is None else sheet.relative_humidity / 100
    ppm = fraction * (saturated or 0.0)
    outcome = Outcome(conditions={"Vapour pressure": WATER_METHODS[method]})
    outcome.add_figure("water", "Water", ppm, "ppm")
    if method == "goff" and sheet.relative_humidity:
        dew_point = hardy_dew_point(ppm * sheet.pressure / 1e6)
        outcome.add_figure("dew_point", "Dew point", dew_point, "°C")
    return outcome


class DriftSheet(CalculationSheet, Drift):
    """One reading, with the zero and span checks before and after it."""

    reading: Reading = key("The reading that is to be corrected.", '"435.5 ppm"')


def evaluate_drift_correction(sheet: DriftSheet, evidence: Evidence, limits: LimitSet) -> Outcome:
    """Correct a reading c for drift (UN R49 Annex 4, 8.6.1, recalled, and 40 CFR 1065.672).

    c_cor = c_ref,z + (c_ref,s - c_ref,z) (2 c - (z_pre + z_post))
            / ((s_pre + s_post) - (z_pre + z_post)), all in ppm.
    The span gas and its readings s must be above the zero gas and its readings z.
    """
    references = (sheet.zero_gas, sheet.span_gas)
    corrected = corrections.drift_corrected(sheet.reading, references, sheet.zero, sheet.span)
    outcome = Outcome()
    outcome.add_figure("corrected", "Corrected for drift (recalled formula)", corrected, "ppm")
    return outcome


class MethaneSheet(CalculationSheet):
    """A reading of the total hydrocarbons, and one of the methane."""

    thc: Reading = key("The FID's reading with the sample bypassing the cutter.", '"150.3 ppmC"')
    ch4: Reading = key(
        "The FID's reading through the cutter, or the reading of the CH4 analyser.", '"20.5 ppmC"'
    )
    technology: Technology = key("The measuring principle of the methane reading.", '"FID"')
    methane_response: Ratio = key("The FID's response factor for methane.", "1.05", 1.0)
    cutter: Cutter | None = key(
        "The non-methane cutter, if an FID measures the methane.",
        '{ methane_efficiency = "2 %", ethane_efficiency = "98 %", calibration = "propane" }',
        None,
    )


def evaluate_nmhc(sheet: MethaneSheet, evidence: Evidence, limits: LimitSet) -> Outcome:
    """NMHC and CH4, in ppmC (UN R49 Annex 4, 8.6.2, recalled).

    With a cutter of the efficiencies E_M and E_E: NMHC = (THC (1 - E_M) - c) / (E_E - E_M) and
    CH4 = (c - THC (1 - E_E)) / (r_h (E_E - E_M)), where c is the reading through the cutter.
    Without one: NMHC = THC - r_h CH4. An FID needs a cutter, and FTIR or QCL-IR must not have one.
    """
    cutter = sheet.cutter
    if cutter:
        refuse_cutter_with(sheet.technology)
        nmhc, methane = corrections.cutter_nmhc_and_ch4(
            sheet.thc,
            sheet.ch4,
            cutter.methane_efficiency / 100,
            cutter.ethane_efficiency / 100,
            sheet.methane_response,
            calibrated_on_methane=cutter.calibration == "methane",
        )
    elif sheet.technology == "FID":
        raise InputError(
            "An FID measures CH4 only through a cutter.",
            "Give cutter with its efficiencies.",
            code="nmhc.cutter-missing",
            key="cutter",
        )
    else:
        nmhc, methane = nmhc_by_difference(sheet.thc, sheet.ch4, sheet.methane_response), sheet.ch4
    outcome = Outcome()
    outcome.add_figure("NMHC", "NMHC", nmhc, "ppm")
    outcome.add_figure("CH4", "CH4", methane, "ppm")
    return outcome


CALCULATIONS = (
    Procedure(
        name="water",
        title="Water",
        summary="The amount fraction of water, from a dew point, frost point or relative humidity.",
        sheet=WaterSheet,
        gather=sheet_only,
        methods={"standard": Method(evaluate_water, WATER_REQUIREMENTS)},
        usual_keys=("dew_point",),
    ),
    Procedure(
        name="drift-correction",
        title="Drift correction",
        summary="One reading, corrected for drift by UN R49 Annex 4, 8.6.1 or 40 CFR 1065.672.",
        sheet=DriftSheet,
        gather=sheet_only,
        methods={"standard": Method(evaluate_drift_correction)},
    ),
    Procedure(
        name="nmhc",
        title="NMHC and CH4",
        summary="NMHC and CH4, from THC and a cutter or a CH4 analyser.",
        sheet=MethaneSheet,
        gather=sheet_only,
        methods={"standard": Method(evaluate_nmhc)},
    ),
)
