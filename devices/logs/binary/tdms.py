"""NI TDMS files."""

import re
from collections import Counter
from io import BytesIO
from typing import Any

import numpy as np

from calib.arrays import Array
from calib.errors import InputError
from calib.units import DURATION
from devices.logs.binary.extras import extra, parsing
from devices.logs.grid import Grid, Series, number_grid
from devices.logs.options import LogOptions

_NO_DATE = np.datetime64("1905-01-01")
_SECOND = np.timedelta64(1, "s")


def read(content: bytes, name: str, options: LogOptions) -> Grid:
    nptdms = extra("nptdms", "tdms", name)
    with parsing(name, "a TDMS file"):
        groups = [
            [c for c in group.channels() if len(c)]
            for group in nptdms.TdmsFile.read(BytesIO(content)).groups()
        ]
        moments = [_start(channel) for group in groups for channel in group]
        origin = min((moment for moment in moments if moment is not None), default=None)
        repeated = Counter(channel.name for group in groups for channel in group)
        series = []
        for group in groups:
            clock = next(
                (found for c in group if (found := _clock(c, origin, options)) is not None), None
            )
            for channel in group:
                if channel.dtype.kind not in "iuf" or _clock(channel, origin, options) is not None:
                    continue
                time = (
                    clock
                    if clock is not None and len(clock) == len(channel)
                    else _waveform(channel, origin)
                )
                label = (
                    f"{channel.name} ({channel.group_name})"
                    if repeated[channel.name] > 1
                    else channel.name
                )
                if time is not None:
                    series.append(
                        Series(label, _unit(channel), time, channel[:].astype(np.float64))
                    )
        start = None if origin is None else origin.astype("datetime64[us]").item()
    if not series:
        raise InputError(
            f"{name}: no channel of this TDMS file has times. If one counts them, name it with "
            'time_column = "..." and give time_unit = "s".'
        )
    return number_grid("NI TDMS file (times in UTC)", name, series, start, zone=0)


def _unit(channel: Any) -> str:
    return str(
        next(
            (
                channel.properties[key]
                for key in ("unit_string", "Unit", "NI_UnitDescription")
                if key in channel.properties
            ),
            "",
        )
    )


def _start(channel: Any) -> Any:
    moment = channel[0] if channel.dtype.kind == "M" else channel.properties.get("wf_start_time")
    return moment if isinstance(moment, np.datetime64) and moment > _NO_DATE else None


def _clock(channel: Any, origin: Any, options: LogOptions) -> Array | None:
    """The seconds of a channel that holds its group's times."""
    if channel.dtype.kind == "M" and origin is not None:
        return np.asarray((channel[:] - origin) / _SECOND, np.float64)
    unit = DURATION.unit(_unit(channel)) or options.time_unit
    named = channel.name == options.time_column or re.fullmatch(
        r"(?i)(relative|elapsed)?[ _]?time", channel.name
    )
    return DURATION.to_base(channel[:].astype(np.float64), unit) if named and unit else None


def _waveform(channel: Any, origin: Any) -> Array | None:
    if not (step := channel.properties.get("wf_increment")):
        return None
    begins = 0.0 if (moment := _start(channel)) is None else (moment - origin) / _SECOND
    first = float(begins + channel.properties.get("wf_start_offset", 0.0))
    return first + float(step) * np.arange(len(channel), dtype=np.float64)
