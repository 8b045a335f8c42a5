"""Writing the sheets and logs of a test cell."""

import numpy as np
import tomli_w

import spanzero

BASIS = {"wet": "wet", "dry": {"CO2": "dry", "CO": "dry", "NOx": "dry", "THC": "wet"}}
# The NOx factors at the model's 8 g/kg, from the printed R49 example and from R83's formula.
HEAVY_DUTY, LIGHT_DUTY = 0.9576, 1 / (1 + 0.0329 * 2.71)


def write_log(folder, columns, name="test.csv"):
    """A NaN is an empty cell, and a column of None is left out."""
    given = {"Time [s]": None} | columns
    given = {heading: values for heading, values in given.items() if values is not None}
    rows = np.column_stack(np.broadcast_arrays(*given.values())).tolist()
    lines = [",".join("" if x != x else f"{x:.10g}" for x in row) for row in rows]
    (folder / name).write_text("\n".join([",".join(given), *lines, ""]), encoding="utf-8")
    return name


def write(folder, table):
    path = folder / "emission.toml"
    given = {key: value for key, value in table.items() if value is not None}
    path.write_text(tomli_w.dumps(given), encoding="utf-8")
    return path


def calculated(folder, calculation, **keys):
    return spanzero.calc(write(folder, {"calculation": calculation, **keys}))


def checked(folder, procedure, **keys):
    return spanzero.check(write(folder, {"procedure": procedure, **keys})).result


def raw(folder, logged, calculation="raw", **keys):
    usual = {"fuel": "diesel-B7", "basis": "wet", "humidity": "8 g/kg", "ignition": "compression"}
    return calculated(folder, calculation, log=write_log(folder, logged), **(usual | keys))


def phase(engine, start, end, km=2):
    volume, sample, background = engine.bags(start, end)
    return {
        "from": start,
        "to": end,
        "distance": f"{km} km",
        "volume": f"{volume} m3",
        "sample": {gas: f"{ppm} ppm" for gas, ppm in sample.items()},
        "background": {gas: f"{ppm} ppm" for gas, ppm in background.items()},
    }


def late(values, samples):
    return np.append(np.full(samples, values[0]), values[:-samples])


def blanked(values, start, end):
    return np.where(
        (np.arange(len(values)) >= start) & (np.arange(len(values)) < end), np.nan, values
    )
