"""An on-board fuel and distance monitor against a PEMS test.

UN R49 Annex 8 records the values (10.1.7 to 10.1.10a); Regulation (EU) 2025/2161 limits them.
"""

import math

import numpy as np

from calib.arrays import Array
from calib.decimals import format_against, format_number
from calib.emissions.consumption import PEMS_FACTORS, pems_reference_fuel
from calib.emissions.flows import fuel_from_exhaust_and_lambda
from calib.emissions.masses import durations
from calib.emissions.units import MASS, MASS_FLOW, VOLUME, VOLUME_FLOW
from calib.regression import fit_line
from calib.traces.trace import Trace
from procedures.evaluation.display import series
from procedures.exhaust.columns import Columns
from procedures.exhaust.modal import Modal
from procedures.exhaust.obfcm import Device, ObfcmSheet
from procedures.exhaust.raw import RawTest, note_derived, rows_between
from procedures.judgement import Judgement
from procedures.procedure import Procedure
from procedures.result import Plot


def judge(sheet: ObfcmSheet, run: Judgement) -> None:
    columns = Columns(sheet.log, sheet.columns, run)
    time = rows_between(columns.log, sheet.start, sheet.end, "the test", run)
    modal = Modal(sheet, columns, run, time, sheet.humidity, sheet.delay)
    run.conditions["Log"] = ", ".join(sheet.files())
    reference_rate, calculated = _reference(sheet, modal, run)
    reference = float(reference_rate @ durations(time))
    if not reference > 0:
        run.unmet.append("The PEMS log shows no fuel burnt. Check its flow and its gases.")
    device = Device(sheet, modal, calculated, run)

    counter = device.columns.need("fuel_counter", "the OBFCM's lifetime fuel")
    first, last, step = (value * device.grams(counter) for value in device.counter(counter))
    rate = device.on(device.rate_signal) * device.grams(device.rate_signal)
    accumulated = float(rate @ durations(time))
    start, end, km_step = device.counter(
        device.columns.need("distance_counter", "the OBFCM's lifetime distance")
    )
    driven = sheet.odometer.end - sheet.odometer.start
    run.figure("reference_fuel", "Reference fuel", reference, "g")
    run.figure("obfcm_fuel", "OBFCM fuel", last - first, "g")
    run.figure("accumulated_engine_fuel", "Accumulated engine fuel rate", accumulated, "g")
    run.figure("reference_distance", "Odometer distance", driven, "km")
    run.figure("obfcm_distance", "OBFCM distance", end - start, "km")
    if sheet.fuel_density:
        run.figure("reference_fuel_litres", "Reference fuel", reference / sheet.fuel_density, "l")
        run.figure("obfcm_fuel_litres", "OBFCM fuel", (last - first) / sheet.fuel_density, "l")

    sign = 1 if run.limits.reading("obfcm_sign") == "reference-first" else -1
    for name, ours, theirs in (
        ("fuel", reference, last - first),
        ("distance", driven, end - start),
    ):
        accuracy = (ours - theirs) / ours if ours > 0 else math.nan
        run.figure(f"{name}_accuracy", f"{name.title()} accuracy", accuracy, "1")
        run.criterion(
            f"{name}_accuracy",
            f"{name.title()} accuracy",
            sign * accuracy,
            run.limits[f"obfcm-vs-pems.{name}"],
        )
    if math.isfinite(km_step) and not run.limits["obfcm-vs-pems.counter_step"].accepts(
        100 * km_step / driven
    ):
        run.findings.append(
            f"The distance counter moves in steps of {format_number(km_step)} km, which is coarse for "
            "this trip."
        )
    step = max(step, device.largest_jump(counter, np.cumsum(rate * durations(time))))
    _check_counter(last - first, step, reference, accumulated, run)
    _check_consistency(rate, calculated, run)
    _record(sheet, device, run)
    traces = {
        "Reference": np.cumsum(reference_rate * durations(time)),
        "Engine fuel rate": np.cumsum(rate * durations(time)),
    }
    traces["Lifetime counter"] = (
        np.interp(time + device.offset, counter.trace.time, counter.trace.values)
        * device.grams(counter)
        - first
    )
    thinned = {name: Trace(time, grams / 1000).thinned(200) for name, grams in traces.items()}
    lines = tuple(series(name, "line", trace.time, trace.values) for name, trace in thinned.items())
    run.plots.append(Plot(title="Fuel used", x_label="Time (s)", y_label="Fuel (kg)", series=lines))


def _reference(sheet: ObfcmSheet, modal: Modal, run: Judgement) -> tuple[Array, Array]:
    """In g/s: the reference fuel, and the calculated flow of A.1.3.2.1."""
    fuel = modal.fuel
    if sheet.dual_fuel or not fuel.carbon:
        modal.columns.need(
            "lambda", "as no plain carbon balance serves hydrogen or two fuels (Annex 8, A.1.3.2.1)"
        )
        rate = 1000 * fuel_from_exhaust_and_lambda(
            modal.flow, modal.excess_air, modal.air_fuel_ratio
        )
        run.conditions["Reference fuel"] = (
            f"from exhaust flow and measured lambda, with A/F {format_number(modal.air_fuel_ratio)}"
        )
        if sheet.dual_fuel:
            note_derived(sheet, run)
            run.findings.append(
                "The reference is both fuels together, so the OBFCM must count both."
            )
        return rate, rate
    for gas in ("THC", "CO"):
        if not modal.has(gas):
            run.findings.append(f"The log has no {gas}; its carbon is taken as zero.")
    gases = {
        gas: modal.wet(gas) if gas == "CO2" or modal.has(gas) else 0 * modal.time
        for gas in ("THC", "CO", "CO2")
    }
    test = RawTest(fuel, modal.time, modal.flow, gases)
    listed_there = fuel.name in PEMS_FACTORS
    run.conditions["Reference fuel"] = "by the carbon balance of Regulation (EU) 2025/2161"
    if not listed_there:
        run.findings.append(
            f"Regulation (EU) 2025/2161 does not list {fuel.name}; its factors are derived."
        )
    reference = pems_reference_fuel(test.rate("THC"), test.rate("CO"), test.rate("CO2"), fuel)
    # With water injection no dry values exist for equation 33.
    return (
        reference,
        reference if sheet.water_injection else 1000 * modal.flow / modal.exhaust_for_each_fuel,
    )


def _check_counter(
    counted: float, step: float, reference: float, accumulated: float, run: Judgement
) -> None:
    coarsest, apart = (
        run.limits["obfcm-vs-pems.counter_step"],
        run.limits["obfcm-vs-pems.counter_to_rate"],
    )
    if reference > 0 and not coarsest.accepts(100 * step / reference):
        how = f"moves by {format_number(step)} g at once" if math.isfinite(step) else "never moves"
        run.unmet.append(
            f"The fuel counter {how}, and {coarsest.source} allows steps of "
            f"{format_number(coarsest.number)} % of the fuel used. Drive further, or log a finer counter."
        )
    if accumulated > 0:
        run.figure(
            "counter_to_rate",
            "Counter less integrated rate",
            100 * (counted / accumulated - 1),
            "%",
        )
        if not apart.accepts(
            100 * (abs(counted - accumulated) - min(step, accumulated)) / accumulated
        ):
            run.findings.append(
                f"The counter moved {format_number(counted)} g, but the engine fuel rate adds up to "
                f"{format_number(accumulated)} g. Fuel for the after-treatment can explain a little of "
                "that."
            )


def _check_consistency(rate: Array, calculated: Array, run: Judgement) -> None:
    limits = run.limits
    shares = 100 * rate / rate.max() if rate.max() > 0 else np.zeros(len(rate))
    used = np.fromiter(map(limits["obfcm-vs-pems.lowest_rate"].accepts, shares.tolist()), bool)
    line = fit_line(rate[used], calculated[used])
    run.figure("slope", "Calculated on engine fuel rate: slope", line.slope, "1")
    run.figure("r2", "r²", line.r2, "1")
    r2, slope = limits["obfcm-vs-pems.r2"], limits["obfcm-vs-pems.slope"]
    if not r2.accepts(line.r2):
        found = (
            f"is {format_against(line.r2, r2.number)}"
            if math.isfinite(line.r2)
            else "cannot be found"
        )
        run.unmet.append(
            f"The r² of calculated on engine fuel rate {found}; {r2.source} needs {r2.text()}. "
            "Check the delays and the flow meter."
        )
    if math.isfinite(line.slope):
        if not slope.accepts(line.slope):
            run.findings.append(
                "The slope of calculated on engine fuel rate is "
                f"{format_against(line.slope, *slope.bounds)}; {slope.source} recommends "
                f"{slope.text()}."
            )
        every, ends = max(1, int(used.sum()) // 300), np.array([rate[used].min(), rate.max()])
        dots = series("", "points", rate[used][::every], calculated[used][::every])
        fitted = series("Regression", "line", ends, line.slope * ends + line.intercept)
        run.plots.append(
            Plot(
                title="Consistency",
                x_label="Engine fuel rate (g/s)",
                y_label="Calculated (g/s)",
                series=(dots, fitted),
            )
        )


def _record(sheet: ObfcmSheet, device: Device, run: Judgement) -> None:
    """The values that Annex 8 has reported."""
    find, seconds = device.columns.find, durations(device.time)
    values: list[tuple[str, str, str, float, str]] = [
        ("10.1.7.1", "odometer_start", "Odometer at the start", sheet.odometer.start, "km"),
        ("10.1.7.1a", "odometer_end", "Odometer at the end", sheet.odometer.end, "km"),
        (
            "10.1.7.8",
            "actual_mass",
            "Actual mass with payload",
            (sheet.actual_mass or math.nan) / 1000,
            "kg",
        ),
    ]
    counters = (
        ("fuel", find("fuel_counter", VOLUME), 1, "l"),
        ("fuel", find("fuel_counter", MASS), 1000, "kg"),
        ("distance", find("distance_counter"), 1, "km"),
    )
    for index, (what, signal, scale, unit) in enumerate(counters):
        ends = device.counter(signal)[:2] if signal else (math.nan, math.nan)
        for side, (when, value) in enumerate(zip(("start", "end"), ends, strict=True), 1):
            values.append(
                (
                    f"10.1.10a.{2 * index + side}",
                    f"lifetime_{what}_{unit}_{when}",
                    f"Lifetime {what} at the {when}",
                    value / scale,
                    unit,
                )
            )
    rates = (
        ("engine", "fuel_flow", VOLUME_FLOW, 1, "l"),
        ("engine", "fuel_flow", MASS_FLOW, 1000, "g"),
        ("vehicle", "vehicle_fuel_rate", MASS_FLOW, 1000, "g"),
    )
    for index, (whose, quantity, kind, scale, unit) in enumerate(rates, 7):
        total = (
            scale * float(device.on(signal) @ seconds)
            if (signal := find(quantity, kind))
            else math.nan
        )
        name = f"accumulated_{whose}_fuel" + "_litres" * (unit == "l")
        values.append((f"10.1.10a.{index}", name, f"Accumulated {whose} fuel rate", total, unit))
    weighed = find("vehicle_mass")
    masses = (
        weighed.trace.window(device.time[0] + device.offset, device.time[-1] + device.offset + 1e-3)
        if weighed
        else None
    )
    values.append(
        (
            "10.1.10a.10",
            "vehicle_mass",
            "Average vehicle total mass",
            masses.mean / 1000 if masses else math.nan,
            "kg",
        )
    )
    for _, name, label, value, unit in values:
        run.figure(name, label, value, unit)
        run.tabled.add(name)
    run.table(
        "The values of Annex 8",
        ["Item", "Quantity", "Value"],
        (
            [
                item,
                label,
                f"{format_number(value, 9 if 'start' in name or 'end' in name else 6)} {unit}"
                if math.isfinite(value)
                else "not recorded",
            ]
            for item, name, label, value, unit in values
        ),
    )
    if masses and sheet.actual_mass:
        _check_mass(masses, sheet.actual_mass, run)


def _check_mass(masses: Trace, actual: float, run: Judgement) -> None:
    """In windows of 10 min from the 15th on, or over the whole of a shorter test."""
    share, floor = run.limits["obfcm-vs-pems.mass"], run.limits["obfcm-vs-pems.mass_floor"]
    starts = np.arange(masses.time[0] + 900, masses.time[-1] - 598, 600)
    means = [window.mean for start in starts if (window := masses.window(start, start + 600))] or [
        masses.mean
    ]
    error = max((mean - actual for mean in means), key=abs) / 1000
    run.figure("vehicle_mass_error", "Worst error of the vehicle mass", error, "kg")
    if not (share.accepts(1e5 * abs(error) / actual) or floor.accepts(abs(error))):
        run.findings.append(
            f"The OBFCM's vehicle mass is off by {format_number(error)} kg; {share.source} allows "
            f"{format_number(share.number)} % or {format_number(floor.number)} kg, and 2500 kg in some vehicle "
            "groups."
        )


PROCEDURE = Procedure(
    name="obfcm-vs-pems",
    title="OBFCM against PEMS",
    summary="The fuel and distance that the vehicle counts are compared with a PEMS test's.",
    sheet=ObfcmSheet,
    judge=judge,
    usual_keys=("humidity",),
)
