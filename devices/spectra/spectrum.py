"""Reading a spectrum, whatever its format."""

import re
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from calib.arrays import Array
from calib.errors import InputError
from devices.logs.binary.extras import parsing
from devices.spectra.spc import is_spc, read_spc

_OPUS = b"\x0a\x0a\xfe\xfe"
_LARGEST = 100_000_000


@dataclass(frozen=True)
class Spectrum:
    format: str
    wavenumbers: Array
    """Rising, in cm⁻¹."""
    absorbance: Array
    stated_resolution: float | None


def is_spectrum(content: bytes) -> bool:
    return content.startswith(_OPUS) or _is_jcamp(content) or is_spc(content)


def read_spectrum(content: bytes, name: str) -> Spectrum:
    if not is_spectrum(content) or len(content) > _LARGEST:
        raise InputError(
            f"{name} is no JCAMP-DX, SPC or OPUS spectrum of under 100 MB. Export it as one."
        )
    if content.startswith(_OPUS):
        kind, (x, y, transmits, stated) = "Bruker OPUS", _opus(content, name)
    elif _is_jcamp(content):
        kind, (x, y, transmits, stated) = "JCAMP-DX", _jcamp(content, name)
    else:
        kind, (x, y, transmits), stated = "Galactic SPC", read_spc(content, name), None
    known = np.isfinite(x) & np.isfinite(y)
    x, first = np.unique(x[known], return_index=True)
    y = y[known][first]
    if len(x) < 16 or x[-1] > 1e5 or x[0] < 0 or np.abs(y).max() > 1e12:
        raise InputError(
            f"{name} holds too few points, or values that no spectrum has. Export it again."
        )
    if transmits:
        y = -np.log10(np.maximum(y / (100 if np.median(y) > 2 else 1), 1e-6))
    return Spectrum(kind, x, y, stated)


def _is_jcamp(content: bytes) -> bool:
    return bool(re.match(rb"(?i)(\xef\xbb\xbf)?\s*##\s*(TITLE|JCAMP)", content[:100]))


def _jcamp(content: bytes, name: str) -> tuple[Array, Array, bool, float | None]:
    import jcamp

    with parsing(name, "JCAMP-DX") as printed:
        read = jcamp.read(
            BytesIO(
                content.removeprefix(b"\xef\xbb\xbf").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            )
        )
        read = next((child for child in read.get("children", ()) if len(child["y"])), read)
        x, y = (np.asarray(read[axis], np.float64) for axis in "xy")
        if len(y) != read.get("npoints", len(y)) or "Y-Check" in printed.getvalue():
            raise ValueError("its points are not those that its header counts")
        if (
            "xydata" in read and "X++" in read["xydata"].upper()
        ):  # DELTAX and the x of each line can be wrong
            x = np.linspace(float(read["firstx"]), float(read["lastx"]), len(y))
        if len(x) != len(y):
            raise ValueError("x and y differ in number")
        unit, stated = str(read.get("xunits", "")).lower(), read.get("resolution")
        if unit.startswith(("micro", "nano")):
            x = (1e4 if unit.startswith("micro") else 1e7) / x
        elif "cm" not in unit:
            raise InputError(f'{name} has "{unit}" on its x axis. Export it against wavenumber.')
    transmits = "trans" in str(read.get("yunits", "")).lower()
    return (
        x,
        y,
        transmits,
        float(stated) if isinstance(stated, int | float) and 0 < stated < 1e4 else None,
    )


def _opus(content: bytes, name: str) -> tuple[Array, Array, bool, float | None]:
    import brukeropus

    with parsing(name, "an OPUS file"), TemporaryDirectory() as folder:
        (path := Path(folder) / "spectrum.0").write_bytes(content)  # the library reads only files
        file = brukeropus.read_opus(str(path))
        key = next((key for key in ("a", "t") if key in file.data_keys), None)
        if key is None:
            raise InputError(
                f"{name} holds no absorbance or transmittance. Compute one in OPUS, and save it."
            )
        block = getattr(file, key)
        stated = float(file.params.res) if "res" in file.params.keys() else None  # noqa: SIM118
        return np.asarray(block.wn, np.float64), np.asarray(block.y, np.float64), key == "t", stated
