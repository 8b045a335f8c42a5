"""The demo's emission tests: synthetic logs, and their sheets."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from calib.arrays import Array
from calib.emissions.alignment import advanced
from calib.emissions.masses import tabled_density
from calib.emissions.synthetic import synthetic_test
from devices.logs.table import SIMULATED_MARK
from spanzero.app.files import write

_AIR = {"CO2": 420.0, "CO": 0.4, "THC": 2.2, "NOx": 0.03}  # ppm
_DELAYS = {"CO2": 3, "CO": 3, "THC": 2, "NOx": 4}  # s
_CVS_FLOW = 100.0  # l/s
_SAMPLE_PERIOD = 0.5  # s


def write_sheets(folder: Path) -> list[Path]:
    """Write the logs and the sheets, and return the sheets' paths."""
    campaign = [_car_test(folder, number) for number in range(1, 6)]
    sheets: dict[str, dict[str, Any]] = {
        "bag-vs-modal": {
            "procedure": "bag-vs-modal",
            "fuel": "G20",
            "basis": "wet",
            "test": campaign,
        },
        "obfcm-vs-pems": _road_test(folder),
        "end-to-end": {"procedure": "end-to-end", "synthetic": "diesel"},
        "end-to-end-faulty": {
            "procedure": "end-to-end",
            "synthetic": "diesel",
            "analyser": "FTIR-2",
        },
    }
    for name, keys in sheets.items():
        table = {"procedure": keys["procedure"], "analyser": "FTIR-1", "date": date.today()} | keys
        write(folder / f"{name}.toml", tomli_w.dumps(table).encode())
    return [folder / f"{name}.toml" for name in sheets]


def _write_log(path: Path, columns: dict[str, Array]) -> str:
    rows = (
        ",".join(f"{value:.9g}" for value in row) for row in zip(*columns.values(), strict=True)
    )
    write(path, "\n".join([SIMULATED_MARK, ",".join(columns), *rows, ""]).encode())
    return path.name


def _car_test(folder: Path, number: int) -> dict[str, Any]:
    """A gas engine scaled to a car. The bags are exact; the modal analysers have gain errors."""
    engine, random = synthetic_test("CNG"), np.random.default_rng(number)
    time = engine.time
    flow = (55 + 4 * number) * engine.flow / tabled_density(engine.fuel)  # l/s
    exhaust = {gas: engine.gases["NO" if gas == "NOx" else gas] for gas in _AIR}
    columns = {"Time [s]": time, "Exhaust flow [l/s]": flow}
    for gas, ppm in exhaust.items():
        gain = 1 + random.normal(0, 0.003 if gas == "CO2" else 0.03)
        columns[f"{gas} [ppm]"] = gain * advanced(time, ppm, -_DELAYS[gas])
    logged = {name: values[:2400] for name, values in columns.items()}
    phases = []
    for name, start, end, km in (("urban", 0, 780, 4.05), ("extra-urban", 780, 1180, 6.96)):
        phase = {"name": name, "from": start, "to": end, "distance": f"{km} km"}
        rows = (time >= start) & (time < end)
        during = {gas: ppm[rows] for gas, ppm in exhaust.items()}
        phases.append(phase | _bags(flow[rows], during, end - start))
    return {
        "log": _write_log(folder / f"modal-{number}.csv", logged),
        "humidity": "8.3 g/kg",
        "delay": {gas: f"{seconds} s" for gas, seconds in _DELAYS.items()},
        "phase": phases,
    }


def _bags(flow: Array, exhaust: dict[str, Array], seconds: float) -> dict[str, Any]:
    """The diluted volume and the two bags of a phase, from its exhaust flow in l/s."""
    total, exhaust_litres = _CVS_FLOW * seconds, _SAMPLE_PERIOD * flow
    air_litres = total - exhaust_litres.sum()
    sample = {
        gas: (exhaust_litres @ ppm + air_litres * _AIR[gas]) / total for gas, ppm in exhaust.items()
    }
    return {
        "volume": f"{total / 1000:g} m3",
        "sample": {gas: f"{ppm:.6g} ppm" for gas, ppm in sample.items()},
        "background": {gas: f"{ppm:.6g} ppm" for gas, ppm in _AIR.items()},
    }


def _road_test(folder: Path) -> dict[str, Any]:
    """A truck whose OBFCM counts 3 % too little fuel. The OBFCM log has a 17 s clock offset."""
    engine = synthetic_test("diesel")
    gases = {f"{gas} [ppm]": engine.gases[gas] for gas in ("CO2", "CO", "THC")}
    pems = {"Time [s]": engine.time, "Exhaust flow [kg/s]": engine.flow, **gases}
    time = np.arange(0.0, 1840)
    rate = 0.97 * 1000 * np.interp(time - 17, engine.time, engine.fuel_flow)
    rate *= np.random.default_rng(0).normal(1, 0.02, len(time))
    obfcm = {
        "Time [s]": time,
        "Engine fuel rate [g/s]": rate,
        "Total fuel consumed (lifetime) [kg]": np.round(18_234.5 + np.cumsum(rate) / 1000, 2),
        "Total distance travelled (lifetime) [km]": np.round(61_250 + 0.0166 * time, 2),
        "Vehicle total mass [kg]": 31_000 + 400 * np.sin(time / 300),
    }
    return {
        "procedure": "obfcm-vs-pems",
        "fuel": "diesel-B7",
        "basis": "wet",
        "humidity": "7.5 g/kg",
        "log": _write_log(folder / "pems.csv", pems),
        "obfcm_log": _write_log(folder / "obfcm.csv", obfcm),
        "odometer": {"start": "61300.0 km", "end": "61330.1 km"},
        "actual_mass": "31500 kg",
    }
