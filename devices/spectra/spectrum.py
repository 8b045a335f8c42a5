"""Reading a spectrum in any supported format."""

import codecs
import re
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from calib.arrays import Array
from calib.errors import InputError
from devices.logs.binary.extras import parsing
from devices.spectra.spc import is_spc, read_spc

_OPUS_SIGNATURE = b"\x0a\x0a\xfe\xfe"
_LARGEST = 100_000_000  # bytes
_FEWEST_POINTS = 16


@dataclass(frozen=True)
class Spectrum:
    """Absorbance against wavenumber. A file's transmittance is converted to absorbance."""

    format: str
    wavenumbers: Array
    """Rising, in cm⁻¹."""
    absorbance: Array
    stated_resolution: float | None
    """The resolution in cm⁻¹ that the file states, if any."""


class _Stored(NamedTuple):
    """A spectrum as its file stores it."""

    format: str
    wavenumbers: Array
    values: Array
    is_transmittance: bool
    resolution: float | None = None


def is_spectrum(content: bytes) -> bool:
    """Whether a file begins like a JCAMP-DX, SPC or OPUS file."""
    return content.startswith(_OPUS_SIGNATURE) or _is_jcamp(content) or is_spc(content)


def read_spectrum(content: bytes, name: str) -> Spectrum:
    """The first spectrum in a file. `name` is the file's name, for errors."""
    stored = _read_stored(content, name)
    known = np.isfinite(stored.wavenumbers) & np.isfinite(stored.values)
    x, first = np.unique(stored.wavenumbers[known], return_index=True)
    y = stored.values[known][first]
    if len(x) < _FEWEST_POINTS or x[-1] > 1e5 or x[0] < 0 or np.abs(y).max() > 1e12:
        raise InputError(
            "The spectrum has too few points, or has impossible values.",
            "Export the spectrum again.",
            code="spectrum.implausible",
            file=name,
        )
    absorbance = _absorbance(y) if stored.is_transmittance else y
    return Spectrum(stored.format, x, absorbance, stored.resolution)


def _absorbance(transmittance: Array) -> Array:
    is_percent = np.median(transmittance) > 2
    fraction = transmittance / 100 if is_percent else transmittance
    return -np.log10(np.maximum(fraction, 1e-6))


def _read_stored(content: bytes, file: str) -> _Stored:
    if not is_spectrum(content):
        raise InputError(
            "The file is not a JCAMP-DX, SPC or OPUS spectrum.",
            "Export the spectrum in one of these formats.",
            code="spectrum.unknown-format",
            file=file,
        )
    if len(content) > _LARGEST:
        raise InputError(
            f"The file is larger than {_LARGEST // 10**6} MB, which is the limit for a spectrum.",
            "Export a single spectrum.",
            code="spectrum.too-large",
            file=file,
        )
    if content.startswith(_OPUS_SIGNATURE):
        return _read_opus(content, file)
    if _is_jcamp(content):
        return _read_jcamp(content, file)
    return _Stored("Galactic SPC", *read_spc(content, file))


def _is_jcamp(content: bytes) -> bool:
    return bool(re.match(rb"(?i)(\xef\xbb\xbf)?\s*##\s*(TITLE|JCAMP)", content[:100]))


def _read_jcamp(content: bytes, file: str) -> _Stored:
    import jcamp  # imported here because it is slow to load

    text = content.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    with parsing(file, "JCAMP-DX") as printed:
        top = jcamp.read(BytesIO(text))
        block = next((child for child in top.get("children", ()) if len(child["y"])), top)
        x, y = (np.asarray(block[axis], np.float64) for axis in "xy")
        # The library only prints a message when a line's check value is wrong.
        if len(y) != block.get("npoints", len(y)) or "Y-Check" in printed.getvalue():
            raise ValueError("the points do not match the header")
        if "X++" in block.get("xydata", "").upper():  # DELTAX and the x of each line can be wrong
            x = np.linspace(float(block["firstx"]), float(block["lastx"]), len(y))
        if len(x) != len(y):
            raise ValueError("the numbers of x and y values differ")
        wavenumbers = _as_wavenumbers(x, str(block.get("xunits", "")).lower(), file)
    is_transmittance = "trans" in str(block.get("yunits", "")).lower()
    return _Stored("JCAMP-DX", wavenumbers, y, is_transmittance, _jcamp_resolution(block))


def _as_wavenumbers(x: Array, unit: str, file: str) -> Array:
    if unit.startswith("micro"):
        return 1e4 / x
    if unit.startswith("nano"):
        return 1e7 / x
    if "cm" not in unit:
        raise InputError(
            f'The x axis of the spectrum is in "{unit}", not in wavenumbers.'
            if unit
            else "The x axis of the spectrum has no unit.",
            "Export the spectrum against wavenumber, in cm-1.",
            code="spectrum.not-wavenumber",
            file=file,
        )
    return x


def _jcamp_resolution(block: dict[str, Any]) -> float | None:
    stated = block.get("resolution")
    return float(stated) if isinstance(stated, int | float) and 0 < stated < 1e4 else None


def _read_opus(content: bytes, file: str) -> _Stored:
    import brukeropus  # imported here because it is slow to load

    with parsing(file, "an OPUS file"), TemporaryDirectory() as folder:
        path = Path(folder) / "spectrum.0"
        path.write_bytes(content)  # the library reads only files
        opus = brukeropus.read_opus(str(path))
        key = next((key for key in ("a", "t") if key in opus.data_keys), None)
        if key is None:
            raise InputError(
                "The file contains no absorbance or transmittance spectrum.",
                "Calculate one in OPUS, and save the file.",
                code="spectrum.no-absorbance",
                file=file,
            )
        block = getattr(opus, key)
        resolution = float(opus.params.res) if "res" in opus.params.keys() else None  # noqa: SIM118
        x, y = np.asarray(block.wn, np.float64), np.asarray(block.y, np.float64)
        return _Stored("Bruker OPUS", x, y, is_transmittance=key == "t", resolution=resolution)
