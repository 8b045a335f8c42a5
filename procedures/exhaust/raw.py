"""A raw exhaust test on an engine bed or on the road: its mass rates and its work."""

from dataclasses import dataclass

import numpy as np
from pydantic import StrictBool

from calib.arrays import Array
from calib.decimals import format_against, format_number
from calib.emissions import corrections
from calib.emissions.fuels import Fuel
from calib.emissions.masses import durations, engine_power, mass_rate, table_row, u_values
from calib.errors import InputError
from calib.traces.trace import Trace
from devices.config.fields import FileName, key
from devices.logs.log import Log
from procedures.exhaust.columns import Columns
from procedures.exhaust.fields import Ignition, Work
from procedures.exhaust.modal import Modal
from procedures.exhaust.sheet import OneTestSheet
from procedures.judgement import Judgement
from procedures.sheets.fields import Moment

POLLUTANTS = ("CO2", "CO", "THC", "NOx", "CH4", "NMHC", "NH3", "N2O", "HCHO")
_FLOW_COLUMNS = {
    "measured": ("exhaust_flow",),
    "air-and-fuel": ("air_flow", "fuel_flow"),
    "tracer": ("tracer",),
    "air-and-lambda": ("air_flow", "lambda"),
    "carbon-balance": ("fuel_flow",),
}


class RawSheet(OneTestSheet):
    log: FileName = key("The test's log, relative to this sheet.", '"test.csv"')
    start: Moment | None = key(
        "Where the test begins, if not with the log.", "10", None, alias="from"
    )
    end: Moment | None = key("Where it ends, not included.", "1810", None, alias="to")
    ignition: Ignition | None = key('"compression" or "positive", for NOx.', '"compression"', None)
    humidity_correction: StrictBool = key(
        "false for PEMS data, which then needs no humidity, ignition or 2 Hz.", "false", True
    )
    work: Work | None = key(
        "The cycle's work, if the log has no speed and torque.", '"40 kWh"', None
    )

    def files(self) -> list[str]:
        return [self.log]


@dataclass(frozen=True)
class RawTest:
    fuel: Fuel
    time: Array
    flow: Array
    gases: dict[str, Array]
    """Wet, in ppm."""
    nox_factor: float = 1.0
    gas_fuel: Fuel | None = None
    """Of a dual-fuel engine that takes diesel's values, but the gas's for hydrocarbons."""

    def rate(self, pollutant: str, ppm: Array | None = None) -> Array:
        """In g/s, of the measured concentration or of another."""
        factor = self.nox_factor if pollutant == "NOx" else 1.0
        values = self.gases[pollutant] if ppm is None else ppm
        fuel = self.gas_fuel if self.gas_fuel and pollutant in ("THC", "NMHC", "CH4") else self.fuel
        return factor * mass_rate(u_values(fuel)[pollutant], values, self.flow)

    def mass(self, pollutant: str, ppm: Array | None = None) -> float:
        return float(self.rate(pollutant, ppm) @ durations(self.time))


def seconds_in(log: Log, moment: Moment, place: str) -> float:
    try:
        return moment if isinstance(moment, float) else log.time_base.seconds_at(moment)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def rows_between(
    log: Log, start: Moment | None, end: Moment | None, place: str, run: Judgement
) -> Array:
    """The times of the rows from `start` up to `end`, which the log must cover."""
    rows = Trace(log.time, log.time)
    whole = float(log.time[-1]) + rows.period
    first = 0.0 if start is None else seconds_in(log, start, place)
    last = whole if end is None else seconds_in(log, end, place)
    time = rows.window(first, last).time
    if len(time) < 3:
        raise InputError(
            f"{place}: {log.name} has under three rows there; it runs to {format_number(whole, 7)} s. "
            "Check from and to."
        )
    if not run.limits["window.gap"].accepts(
        lacking := max(time[0] - first, last - time[-1] - rows.period)
    ):
        run.unmet.append(
            f"{place[0].upper()}{place[1:]}: {log.name} lacks {format_number(float(lacking))} s at one "
            "end. Check from and to."
        )
    return time


def open_modal(sheet: RawSheet, run: Judgement) -> Modal:
    columns = Columns(sheet.log, sheet.columns, run)
    time = rows_between(columns.log, sheet.start, sheet.end, "the test", run)
    run.conditions["Log"] = sheet.log
    return Modal(sheet, columns, run, time, sheet.humidity, sheet.delay)


def raw_test(sheet: RawSheet, modal: Modal, run: Judgement, also: tuple[str, ...] = ()) -> RawTest:
    gases = {gas: modal.wet(gas) for gas in (*POLLUTANTS, *also) if modal.has(gas)}
    if not gases.keys() & set(POLLUTANTS):
        raise InputError(
            f'{sheet.log} has no column of a pollutant. Name one with columns.NOx = "...".'
        )
    if modal.has("NO") and gases.keys().isdisjoint({"NO", "NOx"}):
        run.findings.append("The log has NO but neither NO2 nor NOx, so no NOx is given.")
    flow, factor = modal.flow, 1.0
    if sheet.humidity_correction:
        summed = ("NO", "NO2") if "NOx" in gases and not modal.columns.find("NOx") else ()
        _check_rate(modal, [*gases, *summed, *_FLOW_COLUMNS[sheet.flow_method]], run)
        factor = _nox_factor(sheet, run) if "NOx" in gases else 1.0
    note_derived(sheet, run)
    as_diesel = sheet.dual_fuel and modal.fuel is sheet.dual_fuel.diesel
    return RawTest(modal.fuel, modal.time, flow, gases, factor, sheet.fuel if as_diesel else None)


def note_derived(sheet: OneTestSheet, run: Judgement) -> None:
    if sheet.is_hydrogen_1a:
        run.findings.append(
            "The fixed values of Annex 15, A.6.2 for hydrogen Type 1A were not at hand; pure "
            "hydrogen's are used (derived). THC stands for CH4 and NMHC, and the legal CO2 comes "
            "from the diesel alone, by the calculation dual-fuel-co2."
        )
    elif table_row(sheet.burnt) is None:
        run.findings.append(f"Table 5 has no row for {sheet.burnt.name}; its u values are derived.")


def power_of(modal: Modal) -> Array | None:
    """In kW, from speed and torque, or as logged."""
    columns = modal.columns
    if columns.find("torque") and columns.find("engine_speed"):
        return engine_power(modal.signal("engine_speed", ""), modal.signal("torque", ""))
    return np.maximum(modal.signal("power", ""), 0) if columns.find("power") else None


def work_of(sheet: RawSheet, modal: Modal) -> float | None:
    """In kWh."""
    power = None if sheet.work else power_of(modal)
    return sheet.work if power is None else float(power @ durations(modal.time)) / 3600 or None


def _check_rate(modal: Modal, quantities: list[str], run: Judgement) -> None:
    needed = run.limits["exhaust.rate"]
    for signal in filter(None, map(modal.columns.find, quantities)):
        if (period := signal.trace.period) and not needed.accepts(1.02 / period):  # stamps jitter
            raise InputError(
                f'{modal.columns.log.name} has "{signal.heading}" at '
                f"{format_against(1 / period, needed.number)} "
                f"Hz, and UN R49 {needed.source} needs {format_number(needed.number)} Hz in a raw engine "
                "test. Log faster; for PEMS data, give humidity_correction = false."
            )


def _nox_factor(sheet: RawSheet, run: Judgement) -> float:
    ignition = "compression" if sheet.dual_fuel else sheet.ignition
    if sheet.humidity is None or ignition is None:
        raise InputError(
            'the NOx correction needs humidity = "8 g/kg" and ignition = "compression" or '
            '"positive". For PEMS data, give humidity_correction = false.'
        )
    if sheet.humidity > 25:
        run.findings.append("The NOx humidity factor is meant for 0 to 25 g/kg.")
    correct = (
        corrections.compression_nox_factor
        if ignition == "compression"
        else corrections.positive_nox_factor
    )
    run.figure("nox_humidity_factor", "NOx humidity factor", factor := correct(sheet.humidity), "1")
    return factor
