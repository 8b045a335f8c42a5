"""The reference value of a point, from what the divider and the hygrometer reported."""

import math
from statistics import fmean
from typing import Any

from calib.errors import InputError
from devices.live.bench import Delivered
from devices.live.bench_file import BenchFile
from devices.live.driver import Humidity
from devices.live.gas import Gas
from procedures.planning.plan import Watch


def concentrations(gas: Gas, report: Delivered, bench: BenchFile) -> dict[str, float]:
    """The delivered concentrations in ppm. NaN if the report gives no valid value."""
    if report.humidity and bench.generator:
        try:
            return {"H2O": report.humidity.water(bench.generator.pressure)}
        except InputError:  # the mirror has not reached a plausible dew point yet
            return {"H2O": math.nan}
    return {name: ppm * report.fraction / gas.share for name, ppm in gas.contains.items()}


def is_steady(
    gas: Gas, reports: list[Delivered], channels: dict[str, Watch], bench: BenchFile
) -> bool:
    """The mean becomes the reference value, so the level may vary by the point's tolerance."""
    delivered = [concentrations(gas, report, bench) for report in reports]
    for component, watch in channels.items():
        levels = [one.get(component, 0.0) for one in delivered]
        if not all(map(math.isfinite, levels)) or max(levels) - min(levels) > watch.tolerance:
            return False
    return all(math.isfinite(report.fraction) for report in reports)


def reference_fields(gas: Gas, reports: list[Delivered], bench: BenchFile) -> dict[str, Any]:
    """The fields of an Attempt that give the reference value, as the mean of the reports."""
    if gas.dew_point is None or bench.generator is None:
        fraction = fmean(report.fraction for report in reports)
        return {"delivered": concentrations(gas, Delivered(fraction), bench), "share": fraction}
    pressure = bench.generator.pressure
    mean = _mean_humidity([report.humidity for report in reports if report.humidity], pressure)
    point = "frost_point" if mean.over_ice else "dew_point"
    return {
        "delivered": concentrations(gas, Delivered(humidity=mean), bench),
        "humidity": {point: mean.celsius, "pressure": mean.pressure or pressure},
    }


def _mean_humidity(readings: list[Humidity], default_pressure: float) -> Humidity:
    """If the mirror changed between water and ice, only the readings in its last state are used."""
    over_ice = readings[-1].over_ice
    used = [reading for reading in readings if reading.over_ice == over_ice]
    celsius = fmean(reading.celsius for reading in used)
    pressure = fmean(reading.pressure or default_pressure for reading in used)
    return Humidity(round(celsius, 4), round(pressure, 4), over_ice)
