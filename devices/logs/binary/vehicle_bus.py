"""Fuel, distance and mass in J1939 and OBD frames, under the names that UN R49 Annex 8 uses."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from calib.messages import Finding, remark
from calib.wording import counted
from devices.logs.grid import Series

Frame = tuple[float, int, bytes]
"""Its time in seconds, its identifier and its data."""


class Field(NamedTuple):
    name: str
    unit: str
    first: int
    size: int
    scale: float


_FUEL, _DISTANCE, _RATE = (
    "Total fuel consumed (lifetime)",
    "Total distance travelled (lifetime)",
    "Engine fuel rate",
)
# By parameter group. Of two fields with one name and unit, the finer comes first and is taken.
_J1939 = {
    0xFC4B: (
        Field(_RATE, "g/s", 0, 2, 0.02),
        Field("Vehicle fuel rate", "g/s", 2, 2, 0.02),
        Field("ECU exhaust rate", "kg/h", 4, 2, 0.2),
    ),
    0xFCE1: (Field(_RATE, "l/h", 0, 4, 0.001),),
    0xFEF2: (Field(_RATE, "l/h", 0, 2, 0.05),),
    0xFD09: (Field(_FUEL, "l", 4, 4, 0.001),),
    0xFAFC: (Field(_DISTANCE, "km", 4, 4, 0.005), Field(_FUEL, "l", 8, 4, 0.05)),
    0xFEE9: (Field(_FUEL, "l", 4, 4, 0.5),),
    0xFEAF: (Field(_FUEL, "kg", 4, 4, 0.5),),
    0xFEC1: (Field(_DISTANCE, "km", 0, 4, 0.005),),
    0xFEE0: (Field(_DISTANCE, "km", 4, 4, 0.125),),
    0xFE70: (Field("Vehicle total mass", "kg", 2, 2, 10),),
    0xFEF1: (Field("Vehicle speed", "km/h", 1, 2, 1 / 256),),
    0xF004: (Field("Engine speed", "rpm", 3, 2, 0.125),),
}
# By the first two bytes of a reply.
_OBD = {
    b"\x41\x9d": (Field(_RATE, "g/s", 2, 2, 0.02), Field("Vehicle fuel rate", "g/s", 4, 2, 0.02)),
    b"\x41\x5e": (Field(_RATE, "l/h", 2, 2, 0.05),),
    b"\x41\x9e": (Field("ECU exhaust rate", "kg/h", 2, 2, 0.2),),
    b"\x41\xa6": (Field("Odometer", "km", 2, 4, 0.1),),
    b"\x49\x17": (Field(_DISTANCE, "km", 7, 4, 0.1), Field(_FUEL, "l", 15, 4, 0.01)),
}
_ORDER = [field for fields in (*_J1939.values(), *_OBD.values()) for field in fields]


def decoded_frames(frames: Iterable[Frame], file: str) -> tuple[list[Series], list[Finding]]:
    """The signals, and findings. One that several units send is kept apart by sender."""
    samples: dict[tuple[Field, int], list[tuple[float, float]]] = {}
    unavailable = 0
    for time, sender, fields, data, j1939 in _messages(frames):
        for field in fields:
            if len(raw := data[field.first : field.first + field.size]) < field.size:
                continue
            if raw[-1] > 0xFA if j1939 else raw == b"\xff" * field.size:
                unavailable += 1
            else:
                value = int.from_bytes(raw, "little" if j1939 else "big") * field.scale
                samples.setdefault((field, sender), []).append((time, value))
    finest: dict[tuple[str, str], dict[int, list[tuple[float, float]]]] = {}
    for (field, sender), found in sorted(
        samples.items(), key=lambda item: _ORDER.index(item[0][0])
    ):
        finest.setdefault((field.name, field.unit), {}).setdefault(sender, found)
    series = [
        Series(
            f"{name}{f' from {sender:02X}' * (len(senders) > 1)} [{unit}]",
            unit,
            *np.array(sorted(found)).T,
        )
        for (name, unit), senders in finest.items()
        for sender, found in senders.items()
    ]
    if not unavailable:
        return series, []
    finding = remark(
        'Ignored because the control unit sent the code for "not available": '
        f"{counted(unavailable, 'value')}.",
        "Check that the signals that you need have enough values.",
        code="can.values-not-available",
        file=file,
    )
    return series, [finding]


def nothing_decoded(name: str, frames: int) -> str:
    return (
        f"{name} is a CAN log of {counted(frames, 'frame')}, with no J1939 or OBD value "
        "of fuel, distance or mass. Log the vehicle's own bus, and request those values."
    )


def _messages(
    frames: Iterable[Frame],
) -> Iterator[tuple[float, int, tuple[Field, ...], bytes, bool]]:
    """Whole messages: long ones come in pieces, and one with a piece missing is dropped."""
    partial: dict[int, tuple[int, int, int, bytes]] = {}
    for time, identifier, data in frames:
        if len(data) < 3:
            continue
        group, sender = identifier >> 8 & 0x3FFFF, identifier & 0xFF
        group &= 0x3FF00 if group >> 8 & 0xFF < 240 else 0x3FFFF
        if 0x7E8 <= identifier <= 0x7EF or identifier >> 8 == 0x18DAF1:
            kind, low = divmod(data[0], 16)
            size, _, due, whole = partial.pop(identifier, (0, 0, -1, b""))
            if kind == 0:
                size, whole = low, data[1:]
            elif kind == 1:
                size, due, whole = low << 8 | data[1], 0, data[2:]
            elif kind == 2 and low == due:
                whole += data[1:]
            else:
                continue
            if len(whole) < size:
                partial[identifier] = size, 0, (due + 1) % 16, whole
            else:
                yield time, sender, _OBD.get(whole[:2], ()), whole[:size], False
        elif identifier > 0x7FF and group == 0xEC00 and data[0] in (16, 32):
            partial[identifier & 0xFFFF] = (
                int.from_bytes(data[1:3], "little"),
                int.from_bytes(data[5:8], "little"),
                1,
                b"",
            )
        elif identifier > 0x7FF and group == 0xEB00:
            size, carried, due, whole = partial.pop(identifier & 0xFFFF, (0, 0, -1, b""))
            if data[0] == due and len(whole := whole + data[1:]) < size:
                partial[identifier & 0xFFFF] = size, carried, due + 1, whole
            elif data[0] == due:
                yield time, sender, _J1939.get(carried, ()), whole[:size], True
        elif identifier > 0x7FF:
            yield time, sender, _J1939.get(group, ()), data, True
