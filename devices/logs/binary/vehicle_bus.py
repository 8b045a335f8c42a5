"""Fuel, distance and mass in J1939 and OBD frames, under the names that UN R49 Annex 8 uses."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from calib.errors import InputError
from calib.messages import Finding, remark
from calib.wording import counted
from devices.logs.binary.can_messages import BusMessage, Frame, messages_in
from devices.logs.grid import Series


class Field(NamedTuple):
    """An unsigned integer in a message."""

    name: str
    unit: str
    offset: int
    """In bytes from the start of the message."""
    size: int
    """In bytes."""
    scale: float
    """The value of one bit, in `unit`."""


_Samples = list[tuple[float, float]]

_FUEL = "Total fuel consumed (lifetime)"
_DISTANCE = "Total distance travelled (lifetime)"
_RATE = "Engine fuel rate"

# By parameter group number. Of two fields with the same name and unit, the one with the finer
# resolution is listed first, and is preferred.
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
# By the first two bytes of a response: the service and the parameter.
_OBD = {
    b"\x41\x9d": (Field(_RATE, "g/s", 2, 2, 0.02), Field("Vehicle fuel rate", "g/s", 4, 2, 0.02)),
    b"\x41\x5e": (Field(_RATE, "l/h", 2, 2, 0.05),),
    b"\x41\x9e": (Field("ECU exhaust rate", "kg/h", 2, 2, 0.2),),
    b"\x41\xa6": (Field("Odometer", "km", 2, 4, 0.1),),
    b"\x49\x17": (Field(_DISTANCE, "km", 7, 4, 0.1), Field(_FUEL, "l", 15, 4, 0.01)),
}
_PREFERENCE = [field for fields in (*_J1939.values(), *_OBD.values()) for field in fields]

_J1939_HIGHEST_VALID_BYTE = 0xFA  # a higher top byte means "error" or "not available"


def decode_frames(frames: Iterable[Frame], file: str) -> tuple[list[Series], list[Finding]]:
    """The known signals in the frames, and findings. Each sender of a signal gives one series."""
    samples: dict[tuple[Field, int], _Samples] = {}
    unavailable = 0
    for message in messages_in(frames):
        for field in _fields_in(message):
            value = _value(field, message)
            if value is None:
                unavailable += 1
            else:
                samples.setdefault((field, message.sender), []).append((message.time, value))
    findings = []
    if unavailable:
        findings.append(
            remark(
                'Ignored because the control unit sent the code for "not available": '
                f"{counted(unavailable, 'value')}.",
                "Check that the signals that you need have enough values.",
                code="can.values-not-available",
                file=file,
            )
        )
    return _preferred_signals(samples), findings


def no_known_signals(file: str, frame_count: int) -> InputError:
    """The error for a CAN log in which `decode_frames` finds nothing."""
    return InputError(
        f"The CAN log has {counted(frame_count, 'frame')}, but no J1939 or OBD value of fuel, "
        "distance or mass.",
        "Log the vehicle's own bus, and request those values.",
        code="can.no-known-signals",
        file=file,
    )


def _fields_in(message: BusMessage) -> list[Field]:
    """The known fields for which the message is long enough."""
    if message.group is None:
        fields = _OBD.get(message.data[:2], ())
    else:
        fields = _J1939.get(message.group, ())
    return [field for field in fields if field.offset + field.size <= len(message.data)]


def _value(field: Field, message: BusMessage) -> float | None:
    """None if the sender marks the value as not available."""
    raw = message.data[field.offset : field.offset + field.size]
    if message.group is None:
        return None if raw == b"\xff" * field.size else int.from_bytes(raw, "big") * field.scale
    if raw[-1] > _J1939_HIGHEST_VALID_BYTE:
        return None
    return int.from_bytes(raw, "little") * field.scale


def _preferred_signals(samples: dict[tuple[Field, int], _Samples]) -> list[Series]:
    by_signal: dict[tuple[str, str], dict[int, _Samples]] = {}
    for field, sender in sorted(samples, key=lambda key: _PREFERENCE.index(key[0])):
        by_sender = by_signal.setdefault((field.name, field.unit), {})
        by_sender.setdefault(sender, samples[field, sender])
    signals = []
    for (name, unit), by_sender in by_signal.items():
        for sender, found in by_sender.items():
            label = f"{name} from {sender:02X}" if len(by_sender) > 1 else name
            time, values = np.array(sorted(found)).T
            signals.append(Series(f"{label} [{unit}]", unit, time, values))
    return signals
