"""The evidence of a PEMS trip: the reference fuel, and the OBFCM's values on the same clock."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from calib.arrays import Array
from calib.decimals import format_number
from calib.emissions.alignment import find_delay
from calib.emissions.corrections import drift_effect
from calib.emissions.masses import integrated
from calib.emissions.units import DISTANCE, MASS, MASS_FLOW, VOLUME, VOLUME_FLOW
from calib.errors import InputError
from calib.messages import Finding, invalid
from calib.traces.trace import Trace
from calib.units import Kind
from devices.logs.log import Log
from procedures.evidence.evidence import Evidence
from procedures.evidence.exhaust.columns import Columns, Signal
from procedures.evidence.exhaust.fuel_rates import FuelRates, read_fuel_rates
from procedures.evidence.exhaust.modal import ModalReader
from procedures.evidence.exhaust.periods import period_of, read_log
from procedures.evidence.files import SheetFiles
from procedures.rules.limit_set import LimitSet
from procedures.sheets.exhaust.obfcm import ObfcmSheet

# The columns that UN R49 Annex 8, 10.1.10a records, by the unit in which each is read.
_RECORDED_COUNTERS: dict[str, tuple[str, Kind | None]] = {
    VOLUME.base: ("fuel_counter", VOLUME),
    MASS.base: ("fuel_counter", MASS),
    DISTANCE.base: ("distance_counter", None),
}
_RECORDED_RATES = (
    ("fuel_flow", VOLUME_FLOW),
    ("fuel_flow", MASS_FLOW),
    ("vehicle_fuel_rate", MASS_FLOW),
)


@dataclass(frozen=True)
class Counter:
    """A lifetime counter during the test, in the base unit of its column."""

    trace: Trace
    """On the clock of its own log."""
    start: float
    end: float
    smallest_step: float
    """Infinite if the counter never moves."""
    findings: tuple[Finding, ...]


@dataclass(frozen=True, kw_only=True)
class Trip(Evidence):
    """Each array has one value for each of `time`."""

    time: Array
    """In s, on the clock of the PEMS log."""
    offset: float
    """Add this to `time` for the clock of the OBFCM's log, in s."""
    reference_rate: Array
    """The reference fuel, in g/s."""
    calculated_rate: Array
    """The fuel calculated for the consistency check, in g/s."""
    engine_rate: Array
    """The OBFCM's engine fuel rate, in g/s."""
    fuel: Counter
    grams_per_count: float
    """The grams of fuel in one unit of `fuel`."""
    distance: Counter
    """In km."""
    recorded_counters: Mapping[str, Counter]
    """Each counter in the log, by its unit: "l", "g" or "km"."""
    recorded_rates: Mapping[tuple[str, str], Array]
    """Each fuel rate in the log, by its quantity and its unit: "l/s" or "kg/s"."""
    vehicle_mass: Trace | None
    """During the test, in g."""
    drift_effects: Mapping[str, float]
    """By gas: how much the drift correction changes its mass, in %."""


def read_trip(sheet: ObfcmSheet, files: SheetFiles, limits: LimitSet) -> Trip:
    """The PEMS log, and the OBFCM's own log if it has one."""
    log = read_log(files, sheet.log)
    period = period_of(log, sheet.start, sheet.end, limits)
    time, columns = period.time, Columns(log, sheet.columns, limits)
    reader = ModalReader(sheet, columns, limits, time, sheet.humidity, sheet.delay)
    fuel_rates = read_fuel_rates(reader)

    obfcm = columns
    if sheet.obfcm_log:
        obfcm = Columns(read_log(files, sheet.obfcm_log), sheet.columns, limits)
    rate = obfcm.require("fuel_flow", "the consistency check of UN R49 Annex 8, A.1.3.2.1")
    offset = _offset(sheet, time, fuel_rates.calculated, rate, limits)
    start, end = time[[0, -1]] + offset
    if sheet.has_fuel_meter:
        fuel_rates = _with_fuel_meter(fuel_rates, sheet, columns, time, rate)

    fuel_signal = obfcm.require("fuel_counter", "the OBFCM's lifetime fuel")
    fuel = _counter(fuel_signal, start, end, limits)
    grams_per_count = _grams_per_unit(sheet, fuel_signal)
    engine_rate = obfcm.values_at(rate, time, offset) * _grams_per_unit(sheet, rate)
    distance_signal = obfcm.require("distance_counter", "the OBFCM's lifetime distance")
    distance = _counter(distance_signal, start, end, limits)
    counters = dict(_recorded_counters(obfcm, start, end, limits))
    rates = dict(_recorded_rates(obfcm, time, offset))
    mass = obfcm.find("vehicle_mass")

    findings = [*period.findings, *reader.findings, *fuel_rates.findings]
    if sheet.obfcm_log:
        findings += [*_check_covered(obfcm, start, end, limits), *obfcm.findings]
    for counter in (fuel, distance, *counters.values()):
        findings += counter.findings
    return Trip(
        time=time,
        offset=offset,
        reference_rate=fuel_rates.reference,
        calculated_rate=fuel_rates.calculated,
        engine_rate=engine_rate,
        fuel=fuel,
        grams_per_count=grams_per_count,
        distance=distance,
        recorded_counters=counters,
        recorded_rates=rates,
        vehicle_mass=mass.trace.window(start, end + 1e-3) if mass else None,
        drift_effects=dict(_drift_effects(sheet, log, time, limits)),
        files=tuple(map(files.log, dict.fromkeys(sheet.files()))),
        findings=tuple(findings),
        conditions={
            "Log": ", ".join(sheet.files()),
            **reader.conditions,
            "Reference fuel": fuel_rates.method,
            **obfcm.conditions,
        },
    )


def _with_fuel_meter(
    rates: FuelRates, sheet: ObfcmSheet, columns: Columns, time: Array, engine_rate: Signal
) -> FuelRates:
    """The meter replaces the exhaust as the reference; Regulation (EU) 2025/2161, 5.1.3(2)."""
    meter = columns.require("fuel_meter", "the reference fuel")
    if not sheet.obfcm_log and meter.heading == engine_rate.heading:
        raise InputError(
            f'The column "{meter.heading}" is both the fuel meter and the engine fuel rate.',
            "Give two different columns in columns.fuel_meter and columns.fuel_flow.",
            code="obfcm.meter-is-engine-rate",
            key="columns.fuel_meter",
        )
    method = f'by the fuel meter, column "{meter.heading}"'
    findings = tuple(one for one in rates.findings if one.code == "obfcm.both-fuels")
    return FuelRates(1000 * columns.values_at(meter, time), rates.calculated, method, findings)


def _drift_effects(
    sheet: ObfcmSheet, log: Log, time: Array, limits: LimitSet
) -> Iterator[tuple[str, float]]:
    """With readers of its own, so that a gap in a gas that is otherwise unused is no finding."""
    if not sheet.drift:
        return
    columns = Columns(log, sheet.columns, limits)
    corrected, uncorrected = (
        ModalReader(one, columns, limits, time, sheet.humidity, sheet.delay)
        for one in (sheet, sheet.model_copy(update={"drift": {}}))
    )
    for gas in filter(corrected.has, sheet.drift):
        after, before = (
            integrated(time, reader.wet(gas) * reader.mass_flow)
            for reader in (corrected, uncorrected)
        )
        if before:
            yield gas, drift_effect(after, before)


def _offset(
    sheet: ObfcmSheet, time: Array, calculated: Array, rate: Signal, limits: LimitSet
) -> float:
    if not sheet.obfcm_log:
        return 0.0
    if sheet.obfcm_offset is not None:
        return sheet.obfcm_offset
    anywhere = (-math.inf, math.inf)
    offset, r = find_delay(time, calculated, rate.trace.time, rate.trace.values, anywhere)
    if not limits["exhaust.correlation"].accepts(r):
        raise InputError(
            f"The fuel rate in {sheet.obfcm_log} does not match the PEMS log at any time offset.",
            'Check that both logs are of the same trip, or give obfcm_offset, like "12 s".',
            code="obfcm.offset-not-found",
            key="obfcm_offset",
        )
    return offset


def _check_covered(obfcm: Columns, start: float, end: float, limits: LimitSet) -> Iterator[Finding]:
    missing = float(max(-start, end - obfcm.log.time[-1]))
    if not limits["window.gap"].accepts(missing):
        yield invalid(
            f"The log lacks {format_number(missing)} s of the test.",
            "Record the OBFCM values during the whole test.",
            code="obfcm.trip-not-covered",
            file=obfcm.log.name,
        )


def _grams_per_unit(sheet: ObfcmSheet, signal: Signal) -> float:
    """The grams in the base unit of a fuel signal: g or l, or kg/s or l/s."""
    if signal.kind is MASS:
        return 1.0
    if signal.kind is MASS_FLOW:
        return 1000.0
    if sheet.fuel_density is None:
        raise InputError(
            f'The column "{signal.heading}" is in litres, so the density of the fuel is needed.',
            'Give fuel_density from the fuel\'s certificate, like "0.835 kg/l".',
            code="fuel.density-missing",
            key="fuel_density",
        )
    if sheet.fuel_density < 400 and not sheet.effective_fuel.gaseous:
        raise InputError(
            "This density is too low for a liquid fuel.",
            'Check the unit, and give fuel_density like "0.835 kg/l".',
            code="fuel.implausible-density",
            key="fuel_density",
        )
    return sheet.fuel_density


def _counter(signal: Signal, start: float, end: float, limits: LimitSet) -> Counter:
    trace = signal.trace
    before = max(0, int(np.searchsorted(trace.time, start + 1e-6)) - 1)
    inside = slice(before, int(np.searchsorted(trace.time, end - 1e-6)) + 1)
    steps = np.diff(trace.values[inside])
    findings = list(_check_has_both_ends(signal, start, end, limits))
    if (steps < 0).any():
        falls_at = float(trace.time[inside][1:][steps < 0][0])
        findings.append(
            invalid(
                f'The counter "{signal.heading}" runs backwards at {format_number(falls_at, 7)} s.',
                "Find the cause, and repeat the test.",
                code="obfcm.counter-backwards",
            )
        )
    ends = np.interp([start, end], trace.time, trace.values) if len(trace) else [math.nan] * 2
    smallest_step = float(steps[steps > 0].min(initial=math.inf))
    return Counter(trace, float(ends[0]), float(ends[1]), smallest_step, tuple(findings))


def _check_has_both_ends(
    signal: Signal, start: float, end: float, limits: LimitSet
) -> Iterator[Finding]:
    trace = signal.trace
    # A counter may be logged as seldom as every 10 s.
    allowed = max(limits["window.gap"].number, min(trace.period, 10.0))
    if not len(trace) or max(np.abs(trace.time - at).min() for at in (start, end)) > allowed:
        yield invalid(
            f'The counter "{signal.heading}" has no value at the start or the end of the test.',
            "Record it during the whole test.",
            code="obfcm.counter-incomplete",
        )


def _recorded_counters(
    obfcm: Columns, start: float, end: float, limits: LimitSet
) -> Iterator[tuple[str, Counter]]:
    for unit, (quantity, kind) in _RECORDED_COUNTERS.items():
        signal = obfcm.find(quantity, kind)
        if signal:
            yield unit, _counter(signal, start, end, limits)


def _recorded_rates(
    obfcm: Columns, time: Array, offset: float
) -> Iterator[tuple[tuple[str, str], Array]]:
    for quantity, kind in _RECORDED_RATES:
        signal = obfcm.find(quantity, kind)
        if signal:
            yield (quantity, kind.base), obfcm.values_at(signal, time, offset)
