"""The on-board vehicle mass against a weighbridge: Regulation (EU) 2025/2161, Annex I, 4.5."""

import math
from collections.abc import Iterator

import numpy as np

from calib.arrays import Array
from calib.decimals import format_against, format_number
from calib.emissions.consumption import mass_deviation, mass_window_starts
from calib.messages import Finding, invalid, remark
from calib.traces.trace import Trace
from procedures.evaluation.outcome import Comparison, Outcome
from procedures.evidence.exhaust.obfcm import Trip
from procedures.rules.limit_set import LimitSet
from procedures.rules.requirements import Requirements
from procedures.sheets.exhaust.obfcm import ObfcmSheet

MASS_REQUIREMENTS = Requirements(
    limits={
        "obfcm-vs-pems.mass": "%",
        "obfcm-vs-pems.mass_floor": "kg",
        "obfcm-vs-pems.mass_high_floor": "kg",
        "obfcm-vs-pems.mass_sd_factor": "SD",
    }
)
# The columns of Table 8.
_SET_1, _SET_2, _SET_3 = ("4", "5", "9", "10"), ("1", "1s", "2", "3"), ("11", "12", "16")
_GROUPS = (*_SET_1, *_SET_2, *_SET_3, "coach")


def add_vehicle_mass(outcome: Outcome, sheet: ObfcmSheet, trip: Trip, limits: LimitSet) -> None:
    """Add the criterion of the mass, after those of the fuel and the distance."""
    masses = trip.vehicle_mass
    if not (masses and sheet.actual_mass):
        return
    actual = sheet.actual_mass / 1000
    in_windows = _window_means(masses, trip) / 1000 - actual
    deviations = in_windows if len(in_windows) else np.array([masses.mean / 1000 - actual])
    worst = max(filter(math.isfinite, deviations.tolist()), key=abs, default=math.nan)
    outcome.add_figure("vehicle_mass_error", "Worst error of the vehicle mass", worst, "kg")
    if sheet.vehicle_group == "other":
        return
    if np.isnan(deviations).any():
        cause = "The vehicle mass has no value in one of its windows of 10 min."
        remedy = "Record the vehicle mass during the whole test."
        outcome.findings.append(invalid(cause, remedy, code="obfcm.mass-incomplete"))
        return

    groups = [sheet.vehicle_group] if sheet.vehicle_group else _GROUPS
    by_margin = sorted(
        (_comparison(deviations, actual, group, sheet, limits) for group in groups),
        key=lambda one: one.limit.number - one.value,
    )
    strictest, widest = by_margin[0], by_margin[-1]
    shown = strictest if widest.passes else widest
    outcome.findings += _check_deviation(shown)
    if not len(in_windows):
        outcome.findings.append(
            remark(
                "The test ends within 25 min of the vehicle's first movement, so the vehicle mass "
                "has no whole window and is not a criterion.",
                "Drive for longer.",
                code="obfcm.mass-no-window",
            )
        )
    elif strictest.passes == widest.passes:
        outcome.add_criterion(shown.name, shown.label, shown.value, shown.limit)
    elif outcome.all_criteria_pass:  # a fail of the fuel or the distance needs no group
        outcome.findings.append(
            invalid(
                "The vehicle mass passes in some vehicle groups, and fails in others.",
                "Give vehicle_group.",
                code="obfcm.group-decides",
                key="vehicle_group",
            )
        )


def _window_means(masses: Trace, trip: Trip) -> Array:
    """In g. NaN for a window without values."""
    start, end = trip.time[[0, -1]] + trip.offset
    distance = trip.distance.trace.window(start, end + 1e-3)
    rises = np.flatnonzero(np.diff(distance.values) > 0)
    first_movement = distance.time[rises[0]] if len(rises) else start
    last_period = float(np.diff(trip.time[-2:]).sum())
    starts = mass_window_starts(first_movement, end + last_period)
    windows = (masses.window(at, at + 600) for at in starts)
    return np.array([window.mean if len(window) else math.nan for window in windows])


def _comparison(
    deviations: Array, actual_kg: float, group: str, sheet: ObfcmSheet, limits: LimitSet
) -> Comparison:
    """By one cell of Table 8. A fuel that the table does not list gets the row of its like."""
    on_gas = bool(sheet.dual_fuel) or sheet.fuel.gaseous
    has_high_floor = group in _SET_3 or (on_gas and group not in _SET_2)
    floor = limits[f"obfcm-vs-pems.{'mass_high_floor' if has_high_floor else 'mass_floor'}"]
    relative, sd_factor = limits["obfcm-vs-pems.mass"], 0.0
    if group in _SET_1 and not on_gas:
        sd_factor = limits["obfcm-vs-pems.mass_sd_factor"].number
    kg = relative.number * actual_kg / 100
    limit = relative.up_to(kg, "kg") if kg > floor.number else floor
    deviation = mass_deviation(deviations, sd_factor)
    return Comparison("vehicle_mass_deviation", "Deviation of the vehicle mass", deviation, limit)


def _check_deviation(comparison: Comparison) -> Iterator[Finding]:
    limit = comparison.limit
    if not comparison.passes:
        yield remark(
            f"The OBFCM's vehicle mass deviates by {format_against(comparison.value, limit.number)}"
            f" kg; {limit.source} allows {format_number(limit.number)} kg.",
            "Check actual_mass and vehicle_group.",
            code="obfcm.vehicle-mass-differs",
            key="actual_mass",
        )
