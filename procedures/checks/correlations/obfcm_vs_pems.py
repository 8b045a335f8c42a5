"""An on-board fuel consumption monitor (OBFCM) against a PEMS test.

UN R49 Annex 8 records the values (10.1.7 to 10.1.10a); Regulation (EU) 2025/2161 limits them.
"""

import math
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from calib.arrays import Array
from calib.decimals import format_against, format_number
from calib.emissions.consumption import metered_fuel, obfcm_accuracy, rounded_accuracy
from calib.emissions.masses import cumulative, integrated
from calib.messages import Finding, invalid, remark
from calib.regression import Line, fit_line
from calib.traces.trace import Trace
from procedures.checks.correlations.obfcm_mass import MASS_REQUIREMENTS, add_vehicle_mass
from procedures.display import series
from procedures.evaluation.exhaust.drift import DRIFT_REQUIREMENTS, check_drift_effects
from procedures.evaluation.exhaust.raw import check_fuel_values
from procedures.evaluation.outcome import Comparison, Outcome
from procedures.evidence.exhaust.modal import MODAL_REQUIREMENTS
from procedures.evidence.exhaust.obfcm import Trip, read_trip
from procedures.procedure import Method, Procedure
from procedures.result import Plot
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.exhaust.obfcm import ObfcmSheet

_REQUIRES = (
    MODAL_REQUIREMENTS
    | DRIFT_REQUIREMENTS
    | MASS_REQUIREMENTS
    | Requirements(
        limits={
            "obfcm-vs-pems.fuel": "1",
            "obfcm-vs-pems.distance": "1",
            "obfcm-vs-pems.r2": "1",
            "obfcm-vs-pems.slope": "1",
            "obfcm-vs-pems.lowest_rate": "% max",
            "obfcm-vs-pems.counter_step": "%",
            "obfcm-vs-pems.counter_to_rate": "%",
        },
        interpretations={"obfcm_sign": ("reference-first", "device-first")},
    )
)
_ENFORCED_FROM = date(2029, 5, 29)  # for newly registered vehicles, by Table 1


class _Totals(NamedTuple):
    """Over the test: the fuel in g, and the distance in km."""

    reference_fuel: float
    counted_fuel: float
    integrated_fuel: float
    reference_distance: float
    counted_distance: float


class _Item(NamedTuple):
    """A value that UN R49 Annex 8 requires in the report. It is NaN if it was not recorded."""

    clause: str
    name: str
    label: str
    value: float
    unit: str
    digits: int = 6


def evaluate(sheet: ObfcmSheet, trip: Trip, limits: LimitSet) -> Outcome:
    """Compare the OBFCM's counters with the PEMS test (Regulation (EU) 2025/2161, Annex I).

    Criteria: the accuracy (reference - OBFCM) / reference of the fuel in g and of the distance in
    km, as a fraction with three decimals. The interpretation obfcm_sign can reverse its sign.
    With actual_mass, also the `mass_deviation` of the on-board vehicle mass, in kg (4.5). Without
    vehicle_group, it must pass in every group or fail in every group.
    The reference fuel is k (h HC + 0.429 CO + 0.273 CO2) by 5.2.2, or q_mew / (1 + A/F lambda) for
    hydrogen and dual fuel, or that of a fuel meter. The reference distance is the odometer's.
    Invalid if a drift correction changes a mass by over 6 % (UN R49 Annex 8, Appendix 1).
    Invalid if the calculated fuel rate, regressed on the engine fuel rate from 15 % of its maximum,
    has r² under 0.9 (UN R49 Annex 8, A.1.3.2.1). Also invalid, by non-regulatory guards, if no fuel
    is burnt, if a log has a gap, or if a counter runs backwards or has too large a step.
    """
    totals = _totals(sheet, trip)
    outcome = Outcome()
    _show_totals(outcome, sheet, trip, totals)
    if sheet.dual_fuel:
        outcome.findings += check_fuel_values(sheet)

    _add_accuracies(outcome, sheet, totals, limits)
    outcome.findings += check_drift_effects(trip.drift_effects.items(), limits, is_pems=True)

    fuel_step = _fuel_step(trip)
    outcome.findings += _check_distance_step(trip, totals, limits)
    outcome.findings += _check_fuel_step(fuel_step, totals, limits)
    outcome.findings += _check_counter_against_rate(fuel_step, totals, limits)
    if totals.integrated_fuel > 0:
        difference = 100 * (totals.counted_fuel / totals.integrated_fuel - 1)
        outcome.add_figure("counter_to_rate", "Counter minus integrated rate", difference, "%")

    engine_rate, calculated_rate = _rates_for_regression(trip, limits)
    line = fit_line(engine_rate, calculated_rate)
    outcome.findings += _check_consistency(line, limits)
    _show_regression(outcome, engine_rate, calculated_rate, line)

    _show_items(outcome, [*_sheet_items(sheet), *_obfcm_items(trip)])
    add_vehicle_mass(outcome, sheet, trip, limits)
    outcome.findings += _check_surveillance(sheet)
    outcome.plots.append(_fuel_plot(trip))
    return outcome


def _add_accuracies(outcome: Outcome, sheet: ObfcmSheet, totals: _Totals, limits: LimitSet) -> None:
    sign = 1 if limits.interpretation("obfcm_sign") == "reference-first" else -1
    accuracies = {
        "fuel": obfcm_accuracy(totals.reference_fuel, totals.counted_fuel),
        "distance": obfcm_accuracy(totals.reference_distance, totals.counted_distance),
    }
    for quantity, accuracy in accuracies.items():
        name, label = f"{quantity}_accuracy", f"{quantity.title()} accuracy"
        outcome.add_figure(name, label, accuracy, "1")
        limit = limits[f"obfcm-vs-pems.{quantity}"]
        if quantity == "fuel" and sheet.dual_fuel and limit.provenance != "laboratory":
            limit = limit.as_laboratory_limit()
            outcome.findings.append(
                remark(
                    "The regulation has not yet set the fuel accuracy of a dual-fuel vehicle, so "
                    "the bounds of other vehicles are applied as the laboratory's own.",
                    "Do not report the verdict on the fuel as a legal one.",
                    code="obfcm.dual-fuel-bounds",
                )
            )
        outcome.criteria.append(Comparison(name, label, rounded_accuracy(sign * accuracy), limit))


def _totals(sheet: ObfcmSheet, trip: Trip) -> _Totals:
    total = metered_fuel if sheet.has_fuel_meter else integrated
    return _Totals(
        reference_fuel=total(trip.time, trip.reference_rate),
        counted_fuel=trip.fuel.end * trip.grams_per_count - trip.fuel.start * trip.grams_per_count,
        integrated_fuel=integrated(trip.time, trip.engine_rate),
        reference_distance=sheet.odometer.end - sheet.odometer.start,
        counted_distance=trip.distance.end - trip.distance.start,
    )


def _fuel_step(trip: Trip) -> float:
    """In g: the counter's resolution, or its largest jump beyond the engine fuel rate."""
    time, offset = trip.time, trip.offset
    counter = trip.fuel.trace.window(time[0] + offset, time[-1] + offset + 1e-3)
    burnt = np.diff(np.interp(counter.time - offset, time, cumulative(time, trip.engine_rate)))
    jumps = np.diff(counter.values) * trip.grams_per_count - burnt
    return max(trip.fuel.smallest_step * trip.grams_per_count, float(jumps.max(initial=0.0)))


def _check_distance_step(trip: Trip, totals: _Totals, limits: LimitSet) -> Iterator[Finding]:
    step, largest = trip.distance.smallest_step, limits["obfcm-vs-pems.counter_step"]
    if math.isfinite(step) and not largest.accepts(100 * step / totals.reference_distance):
        yield remark(
            f"The distance counter moves in steps of {format_number(step)} km, which is coarse for "
            "this trip.",
            "Drive further, or log a counter with a finer resolution.",
            code="obfcm.distance-counter-coarse",
        )


def _check_fuel_step(step: float, totals: _Totals, limits: LimitSet) -> Iterator[Finding]:
    largest = limits["obfcm-vs-pems.counter_step"]
    if not totals.reference_fuel > 0:
        yield invalid(
            "The PEMS log shows that no fuel was burnt.",
            "Check its exhaust flow and its gases.",
            code="obfcm.no-fuel",
        )
    elif not largest.accepts(100 * step / totals.reference_fuel):
        moves = (
            f"moves by {format_number(step)} g at once" if math.isfinite(step) else "never moves"
        )
        yield invalid(
            f"The fuel counter {moves}; {largest.source} allows steps of "
            f"{format_number(largest.number)} % of the fuel used.",
            "Drive further, or log a counter with a finer resolution.",
            code="obfcm.fuel-counter-coarse",
        )


def _check_counter_against_rate(
    step: float, totals: _Totals, limits: LimitSet
) -> Iterator[Finding]:
    """One step of the counter is allowed in addition to the limit."""
    largest = limits["obfcm-vs-pems.counter_to_rate"]
    counted, summed = totals.counted_fuel, totals.integrated_fuel
    excess = abs(counted - summed) - min(step, summed)
    if summed > 0 and not largest.accepts(100 * excess / summed):
        yield remark(
            f"The fuel counter rose by {format_number(counted)} g, but the engine fuel rate adds "
            f"up to {format_number(summed)} g.",
            "Check both columns. Fuel for the after-treatment can explain a small difference.",
            code="obfcm.counter-differs-from-rate",
        )


def _rates_for_regression(trip: Trip, limits: LimitSet) -> tuple[Array, Array]:
    """The engine and the calculated fuel rate, without the samples at a low engine fuel rate."""
    rate = trip.engine_rate
    percents = 100 * rate / rate.max() if rate.max() > 0 else np.zeros(len(rate))
    used = np.fromiter(map(limits["obfcm-vs-pems.lowest_rate"].accepts, percents.tolist()), bool)
    return rate[used], trip.calculated_rate[used]


def _check_consistency(line: Line, limits: LimitSet) -> Iterator[Finding]:
    r2, slope = limits["obfcm-vs-pems.r2"], limits["obfcm-vs-pems.slope"]
    regression = "the calculated fuel rate against the engine fuel rate"
    remedy = "Check the delays and the flow meter."
    if not r2.accepts(line.r2):
        found = format_against(line.r2, r2.number) if math.isfinite(line.r2) else "not defined"
        cause = f"The r² of {regression} is {found}; {r2.source} requires {r2.text()}."
        yield invalid(cause, remedy, code="obfcm.rates-inconsistent")
    if math.isfinite(line.slope) and not slope.accepts(line.slope):
        found = format_against(line.slope, *slope.bounds)
        cause = f"The slope of {regression} is {found}; {slope.source} recommends {slope.text()}."
        yield remark(cause, remedy, code="obfcm.slope-not-recommended")


def _check_surveillance(sheet: ObfcmSheet) -> Iterator[Finding]:
    """Table 1 and 5.3: under surveillance, the accuracy is determined but not enforced."""
    registered, remedy = sheet.first_registration, "Report any exceedance to the authority."
    if not sheet.fuel.carbon:
        vehicle = "a hydrogen vehicle"
    elif registered is None or registered.toordinal() < _ENFORCED_FROM.toordinal():
        vehicle = "a vehicle that was first registered before 29 May 2029"
        if registered is None:
            remedy = "Give first_registration, to show whether this applies."
    else:
        return
    yield remark(
        f"For {vehicle}, the accuracy in a PEMS test is only under surveillance. An exceedance is "
        "reported, but leads to no verification test (Regulation (EU) 2025/2161, Annex I, 5.3).",
        remedy,
        code="obfcm.surveillance-only",
    )


def _sheet_items(sheet: ObfcmSheet) -> list[_Item]:
    odometer, kg = sheet.odometer, (sheet.actual_mass or math.nan) / 1000
    return [
        _Item("10.1.7.1", "odometer_start", "Odometer at the start", odometer.start, "km", 9),
        _Item("10.1.7.1a", "odometer_end", "Odometer at the end", odometer.end, "km", 9),
        _Item("10.1.7.8", "actual_mass", "Actual mass with payload", kg, "kg"),
    ]


def _obfcm_items(trip: Trip) -> Iterator[_Item]:
    clauses = (f"10.1.10a.{number}" for number in range(1, 11))
    for quantity, read_in, divisor, unit in (
        ("fuel", "l", 1, "l"),
        ("fuel", "g", 1000, "kg"),
        ("distance", "km", 1, "km"),
    ):
        counter = trip.recorded_counters.get(read_in)
        ends = (counter.start, counter.end) if counter else (math.nan, math.nan)
        for when, value in zip(("start", "end"), ends, strict=True):
            name, label = f"lifetime_{quantity}_{unit}_{when}", f"Lifetime {quantity} at the {when}"
            yield _Item(next(clauses), name, label, value / divisor, unit, 9)
    for name, whose, column, factor, unit in (
        ("accumulated_engine_fuel_litres", "engine", ("fuel_flow", "l/s"), 1, "l"),
        ("accumulated_engine_fuel", "engine", ("fuel_flow", "kg/s"), 1000, "g"),
        ("accumulated_vehicle_fuel", "vehicle", ("vehicle_fuel_rate", "kg/s"), 1000, "g"),
    ):
        rate = trip.recorded_rates.get(column)
        total = math.nan if rate is None else factor * integrated(trip.time, rate)
        yield _Item(next(clauses), name, f"Accumulated {whose} fuel rate", total, unit)
    kg = trip.vehicle_mass.mean / 1000 if trip.vehicle_mass else math.nan
    yield _Item(next(clauses), "vehicle_mass", "Average vehicle total mass", kg, "kg")


def _show_totals(outcome: Outcome, sheet: ObfcmSheet, trip: Trip, totals: _Totals) -> None:
    add, density = outcome.add_figure, sheet.fuel_density
    if sheet.obfcm_log:
        add("obfcm_offset", "Start of the PEMS log in the OBFCM log", trip.offset, "s")
    add("reference_fuel", "Reference fuel", totals.reference_fuel, "g")
    add("obfcm_fuel", "OBFCM fuel", totals.counted_fuel, "g")
    label = "Accumulated engine fuel rate"
    add("accumulated_engine_fuel", label, totals.integrated_fuel, "g", in_table=True)
    add("reference_distance", "Odometer distance", totals.reference_distance, "km")
    add("obfcm_distance", "OBFCM distance", totals.counted_distance, "km")
    if density:
        add("reference_fuel_litres", "Reference fuel", totals.reference_fuel / density, "l")
        add("obfcm_fuel_litres", "OBFCM fuel", totals.counted_fuel / density, "l")


def _show_regression(outcome: Outcome, engine: Array, calculated: Array, line: Line) -> None:
    outcome.add_figure("slope", "Calculated against engine fuel rate: slope", line.slope, "1")
    outcome.add_figure("r2", "r²", line.r2, "1")
    if math.isfinite(line.slope):
        every, ends = max(1, len(engine) // 300), np.array([engine.min(), engine.max()])
        outcome.plots.append(
            Plot(
                title="Consistency",
                x_label="Engine fuel rate (g/s)",
                y_label="Calculated (g/s)",
                series=(
                    series("", "points", engine[::every], calculated[::every]),
                    series("Regression", "line", ends, line.slope * ends + line.intercept),
                ),
            )
        )


def _show_items(outcome: Outcome, items: list[_Item]) -> None:
    rows = []
    for item in items:
        is_recorded = math.isfinite(item.value)
        # An engine fuel rate that is logged in litres has its figure in g already.
        if is_recorded or item.name not in outcome.figures:
            outcome.add_figure(item.name, item.label, item.value, item.unit, in_table=True)
        text = "not recorded"
        if is_recorded:
            text = f"{format_number(item.value, item.digits)} {item.unit}"
        rows.append([item.clause, item.label, text])
    outcome.add_table("The values of Annex 8", ["Item", "Quantity", "Value"], rows)


def _fuel_plot(trip: Trip) -> Plot:
    time, counter, per_count = trip.time, trip.fuel.trace, trip.grams_per_count
    counts = np.interp(time + trip.offset, counter.time, counter.values)
    used = {
        "Reference": cumulative(time, trip.reference_rate),
        "Engine fuel rate": cumulative(time, trip.engine_rate),
        "Lifetime counter": counts * per_count - trip.fuel.start * per_count,
    }
    traces = {name: Trace(time, grams / 1000).thinned(200) for name, grams in used.items()}
    lines = tuple(series(name, "line", trace.time, trace.values) for name, trace in traces.items())
    return Plot(title="Fuel used", x_label="Time (s)", y_label="Fuel (kg)", series=lines)


PROCEDURE = Procedure(
    name="obfcm-vs-pems",
    title="OBFCM against PEMS",
    summary="The fuel and distance that the vehicle counts are compared with those of a PEMS test.",
    sheet=ObfcmSheet,
    gather=read_trip,
    methods={"standard": Method(evaluate, _REQUIRES)},
    usual_keys=("humidity",),
)
