"""CAN logs: candump, Vector ASC and BLF, and PCAN traces."""

import re
from datetime import timedelta
from io import BytesIO, StringIO
from typing import Any

from devices.logs.binary.can_messages import Frame
from devices.logs.binary.extras import import_extra, parsing
from devices.logs.binary.vehicle_bus import decode_frames, no_known_signals
from devices.logs.grid import Grid, number_grid
from devices.logs.options import LogOptions
from devices.logs.stamps import UNIX_EPOCH, UNIX_RANGE

# A frame as candump prints it on the screen. python-can reads only the format of candump's files.
_SCREEN_LINE = re.compile(
    r"(?m)^ *(?P<time>\(\d+\.\d+\)) +(?P<bus>\S+) +(?P<id>\w+) +\[\d+\] *(?P<data>(?:\w\w ?)*).*$"
)


def read(content: bytes, name: str, options: LogOptions) -> Grid:
    """The J1939 and OBD signals in a CAN log."""
    can = import_extra("can", "can", name)
    with parsing(name, "a CAN log"):
        messages = (message for message in _reader(can, content) if not message.is_error_frame)
        frames: list[Frame] = [(m.timestamp, m.arbitration_id, bytes(m.data)) for m in messages]
        first = frames[0][0] if frames else 0.0
        start = UNIX_EPOCH + timedelta(seconds=first) if first > UNIX_RANGE[0] else None
    from_start = ((time - first, identifier, data) for time, identifier, data in frames)
    signals, findings = decode_frames(from_start, name)
    if not signals:
        raise no_known_signals(name, len(frames))
    return number_grid("CAN log (times in UTC)", name, signals, start, findings, zone=0)


def _reader(can: Any, content: bytes) -> Any:
    if content.startswith(b"LOGG"):
        return can.BLFReader(BytesIO(content))
    text = content.decode("latin-1").replace("\r", "")
    stream = StringIO(_SCREEN_LINE.sub(_as_in_a_file, text))
    if text.startswith("date"):
        return can.ASCReader(stream)
    if text.startswith(";"):
        return can.TRCReader(stream)
    return can.CanutilsLogReader(stream)


def _as_in_a_file(line: re.Match[str]) -> str:
    return f"{line['time']} {line['bus']} {line['id']}#{line['data'].replace(' ', '')}"
