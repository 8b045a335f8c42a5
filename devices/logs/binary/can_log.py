"""CAN logs: candump, Vector ASC and BLF, and PCAN traces."""

import re
from datetime import datetime, timedelta
from io import BytesIO, StringIO

from calib.errors import InputError
from devices.logs.binary.extras import extra, parsing
from devices.logs.binary.vehicle_bus import decoded_frames, nothing_decoded
from devices.logs.grid import Grid, number_grid
from devices.logs.options import LogOptions

_ON_SCREEN = re.compile(r"(?m)^ *(\(\d+\.\d+\)) +(\S+) +(\w+) +\[\d+\] *((?:\w\w ?)*).*$")


def read(content: bytes, name: str, options: LogOptions) -> Grid:
    can = extra("can", "can", name)
    with parsing(name, "a CAN log"):
        if content.startswith(b"LOGG"):
            reader = can.BLFReader(BytesIO(content))
        else:
            text = content.decode("latin-1").replace("\r", "")
            kind = {"d": can.ASCReader, ";": can.TRCReader}.get(text[0], can.CanutilsLogReader)
            text = _ON_SCREEN.sub(lambda m: f"{m[1]} {m[2]} {m[3]}#{m[4].replace(' ', '')}", text)
            reader = kind(StringIO(text))
        frames = [
            (m.timestamp, m.arbitration_id, bytes(m.data)) for m in reader if not m.is_error_frame
        ]
        first = frames[0][0] if frames else 0.0
        start = datetime(1970, 1, 1) + timedelta(seconds=first) if first > 6e8 else None
    series, findings = decoded_frames(
        ((time - first, key, data) for time, key, data in frames), name
    )
    if not series:
        raise InputError(nothing_decoded(name, len(frames)))
    return number_grid("CAN log (times in UTC)", name, series, start, findings, zone=0)
