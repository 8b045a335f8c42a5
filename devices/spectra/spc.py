"""Galactic SPC files. The published libraries reject the old layout, which MKS analysers write."""

import math
import struct
from typing import NamedTuple

import numpy as np

from calib.arrays import Array
from calib.errors import InputError

# The second byte of a file gives its layout.
_OLD_LAYOUT, _NEW_LAYOUT = 0x4D, 0x4B
_OLD_HEADER_BYTES = 256  # including the header of the first spectrum
_NEW_HEADER_BYTES = 512
_SPECTRUM_HEADER_BYTES = 32

# The flags in the first byte.
_16_BIT_VALUES = 0x01
_SEVERAL_SPECTRA = 0x04
_X_FOR_EACH_SPECTRUM = 0x40
_LISTED_X = 0x80

_FLOAT_EXPONENT = -128  # the values are floats, not scaled integers
_X_WAVENUMBER = 1
_Y_TRANSMITTANCE = 128


class _Header(NamedTuple):
    flags: int
    is_old: bool
    exponent: int
    points: float
    """The old layout stores this as a float."""
    first_x: float
    last_x: float
    x_type: int
    y_type: int

    @property
    def has_listed_x(self) -> bool:
        return not self.is_old and bool(self.flags & _LISTED_X)

    @property
    def value_bytes(self) -> int:
        return 2 if self.flags & _16_BIT_VALUES and self.exponent != _FLOAT_EXPONENT else 4

    @property
    def values_offset(self) -> int:
        if self.is_old:
            return _OLD_HEADER_BYTES
        x_bytes = 4 * int(self.points) if self.has_listed_x else 0
        return _NEW_HEADER_BYTES + x_bytes + _SPECTRUM_HEADER_BYTES


def is_spc(content: bytes) -> bool:
    """Whether a file has an SPC header."""
    # A text that begins with "OK" or "PM" has the same second byte, but no zero bytes.
    return (
        len(content) > _OLD_HEADER_BYTES
        and content[1] in (_OLD_LAYOUT, _NEW_LAYOUT)
        and content[:2] != b"PK"
        and content[:64].count(0) > 8
    )


def read_spc(content: bytes, file: str) -> tuple[Array, Array, bool]:
    """The wavenumbers and values of the first spectrum, and whether it is transmittance."""
    header = _read_header(content)
    if not _is_readable(header, len(content)):
        raise _damaged(file)
    if header.x_type != _X_WAVENUMBER:
        raise InputError(
            "The x axis of the spectrum is not wavenumber.",
            "Export the spectrum against wavenumber, in cm-1.",
            code="spectrum.not-wavenumber",
            file=file,
        )
    is_transmittance = header.y_type == _Y_TRANSMITTANCE
    return _wavenumbers(content, header), _values(content, header, file), is_transmittance


def _read_header(content: bytes) -> _Header:
    flags = content[0]
    if content[1] == _OLD_LAYOUT:
        return _Header(flags, True, *struct.unpack_from("<hfffBB", content, 2))
    return _Header(flags, False, *struct.unpack_from("<bIdd4xBB", content, 3))


def _is_readable(header: _Header, file_bytes: int) -> bool:
    if header.flags & _X_FOR_EACH_SPECTRUM:
        return False
    if not math.isfinite(header.points + header.first_x + header.last_x):
        return False
    if header.points < 2 or max(abs(header.first_x), abs(header.last_x)) >= 1e9:
        return False
    return header.values_offset + header.value_bytes * int(header.points) <= file_bytes


def _wavenumbers(content: bytes, header: _Header) -> Array:
    if header.has_listed_x:
        return _floats(content, int(header.points), _NEW_HEADER_BYTES)
    with np.errstate(all="ignore"):
        return np.linspace(header.first_x, header.last_x, int(header.points))


def _values(content: bytes, header: _Header, file: str) -> Array:
    points, offset, size = int(header.points), header.values_offset, header.value_bytes
    exponent = header.exponent
    if header.flags & _SEVERAL_SPECTRA and not header.is_old and exponent != _FLOAT_EXPONENT:
        # Each spectrum has its own exponent, in the second byte of its header.
        [exponent] = struct.unpack_from("<b", content, offset - _SPECTRUM_HEADER_BYTES + 1)
    if exponent == _FLOAT_EXPONENT and size == 4:
        return _floats(content, points, offset)
    if abs(exponent) > 127:
        raise _damaged(file)
    if header.is_old and size == 4:  # the high half of each number comes first
        halves = np.frombuffer(content, "<u2", 2 * points, offset).reshape(-1, 2)
        integers = halves[:, ::-1].copy().view("<i4").ravel()
    else:
        integers = np.frombuffer(content, f"<i{size}", points, offset)
    values: Array = integers * 2.0 ** (exponent - 8 * size)
    return values


def _floats(content: bytes, count: int, offset: int) -> Array:
    with np.errstate(all="ignore"):  # damaged data can contain signalling NaNs
        return np.frombuffer(content, "<f4", count, offset).astype(np.float64)


def _damaged(file: str) -> InputError:
    return InputError(
        "The SPC file is incomplete or damaged, or has a layout that Spanzero cannot read.",
        "Export the spectrum again, or as JCAMP-DX.",
        code="spectrum.spc-unreadable",
        file=file,
    )
