"""Galactic SPC. The published libraries refuse the old layout, which MKS analysers write."""

import math
import struct

import numpy as np

from calib.arrays import Array
from calib.errors import InputError

_OLD, _NEW = 0x4D, 0x4B
_SHORT, _OWN_X_EACH, _MULTIPLE, _LISTED_X = 0x01, 0x40, 0x04, 0x80
_WAVENUMBER, _TRANSMISSION = 1, 128


def is_spc(content: bytes) -> bool:
    # Text has no zeros, and "OK" or "PM" must not pass for the version byte.
    return (
        len(content) > 256
        and content[1] in (_OLD, _NEW)
        and content[:2] != b"PK"
        and content[:64].count(0) > 8
    )


def read_spc(content: bytes, name: str) -> tuple[Array, Array, bool]:
    """Wavenumbers, values, and whether those are transmittance; of the file's first spectrum."""
    flags, old = content[0], content[1] == _OLD
    if old:
        exponent, count, first, last, x_type, y_type = struct.unpack_from("<hfffBB", content, 2)
    else:
        exponent, count, first, last, _, x_type, y_type = struct.unpack_from("<bIddIBB", content, 3)
    listed = not old and flags & _LISTED_X
    size = 2 if flags & _SHORT and exponent != -128 else 4
    damaged = InputError(f"{name} is not a whole SPC spectrum. Export it again, or as JCAMP-DX.")
    if (
        not (
            math.isfinite(count + first + last) and count >= 2 and max(abs(first), abs(last)) < 1e9
        )
        or flags & _OWN_X_EACH
    ):
        raise damaged
    count = int(count)
    at = 256 if old else 512 + 4 * count * bool(listed) + 32
    if at + size * count > len(content):
        raise damaged
    if x_type != _WAVENUMBER:
        raise InputError(f"{name} is not against wavenumber. Export it in cm-1.")
    if flags & _MULTIPLE and not old and exponent != -128:
        [exponent] = struct.unpack_from("<b", content, at - 31)
    with np.errstate(all="ignore"):
        x = (
            np.frombuffer(content, "<f4", count, 512).astype(np.float64)
            if listed
            else np.linspace(first, last, count)
        )
        if exponent == -128 and size == 4:
            return (
                x,
                np.frombuffer(content, "<f4", count, at).astype(np.float64),
                y_type == _TRANSMISSION,
            )
    if abs(exponent) > 127:
        raise damaged
    if old and size == 4:  # the high half of each number comes first
        whole = (
            np.frombuffer(content, "<u2", 2 * count, at)
            .reshape(-1, 2)[:, ::-1]
            .copy()
            .view("<i4")
            .ravel()
        )
    else:
        whole = np.frombuffer(content, f"<i{size}", count, at)
    return x, whole * 2.0 ** (exponent - 8 * size), y_type == _TRANSMISSION
