"""NI TDMS files."""

import re
from collections import Counter
from collections.abc import Iterator
from io import BytesIO
from typing import Any

import numpy as np

from calib.arrays import Array
from calib.errors import InputError
from calib.units import DURATION
from devices.logs.binary.extras import import_extra, parsing
from devices.logs.grid import Grid, Series, number_grid
from devices.logs.options import LogOptions

_EARLIEST_DATE = np.datetime64("1905-01-01")  # LabVIEW writes a date in 1904 if it has none
_SECOND = np.timedelta64(1, "s")
_TIME_CHANNEL = re.compile(r"(?i)(relative|elapsed)?[ _]?time")
_UNIT_PROPERTIES = ("unit_string", "Unit", "NI_UnitDescription")


def read(content: bytes, name: str, options: LogOptions) -> Grid:
    """The numeric channels that have times, from a time channel or from waveform properties."""
    nptdms = import_extra("nptdms", "tdms", name)
    with parsing(name, "a TDMS file"):
        groups = [
            [channel for channel in group.channels() if len(channel)]
            for group in nptdms.TdmsFile.read(BytesIO(content)).groups()
        ]
        channels = [channel for group in groups for channel in group]
        origin = min((start for start in map(_start, channels) if start is not None), default=None)
        name_counts = Counter(channel.name for channel in channels)
        signals = []
        for group in groups:
            for channel, time in _timed_channels(group, origin, options):
                label = channel.name
                if name_counts[channel.name] > 1:
                    label += f" ({channel.group_name})"
                signals.append(Series(label, _unit(channel), time, channel[:].astype(np.float64)))
        start = None if origin is None else origin.astype("datetime64[us]").item()
    if not signals:
        raise InputError(
            "No channel of this TDMS file has times.",
            "If a channel contains the times, set time_column to its name, and set time_unit.",
            code="log.no-time-column",
            file=name,
            key="time_column",
        )
    return number_grid("NI TDMS file (times in UTC)", name, signals, start, zone=0)


def _timed_channels(
    group: list[Any], origin: Any, options: LogOptions
) -> Iterator[tuple[Any, Array]]:
    """Each numeric channel that is not itself a time channel, with its times in s."""
    clocks = (_as_times(channel, origin, options) for channel in group)
    group_times = next((clock for clock in clocks if clock is not None), None)
    for channel in group:
        if channel.dtype.kind not in "iuf" or _as_times(channel, origin, options) is not None:
            continue
        if group_times is not None and len(group_times) == len(channel):
            yield channel, group_times
        elif channel.properties.get("wf_increment"):
            yield channel, _waveform_times(channel, origin)


def _unit(channel: Any) -> str:
    properties = channel.properties
    return next((str(properties[key]) for key in _UNIT_PROPERTIES if key in properties), "")


def _has_time_stamps(channel: Any) -> bool:
    return bool(channel.dtype.kind == "M")


def _start(channel: Any) -> Any:
    """The date and time of a channel's first sample, or None."""
    start = channel[0] if _has_time_stamps(channel) else channel.properties.get("wf_start_time")
    return start if isinstance(start, np.datetime64) and start > _EARLIEST_DATE else None


def _as_times(channel: Any, origin: Any, options: LogOptions) -> Array | None:
    """The values of a time channel in s, or None for any other channel."""
    if _has_time_stamps(channel) and origin is not None:
        return np.asarray((channel[:] - origin) / _SECOND, np.float64)
    unit = DURATION.unit(_unit(channel)) or options.time_unit
    is_time = channel.name == options.time_column or _TIME_CHANNEL.fullmatch(channel.name)
    return DURATION.to_base(channel[:].astype(np.float64), unit) if is_time and unit else None


def _waveform_times(channel: Any, origin: Any) -> Array:
    start = _start(channel)
    after_origin = 0.0 if start is None else (start - origin) / _SECOND
    first = float(after_origin + channel.properties.get("wf_start_offset", 0.0))
    step = float(channel.properties["wf_increment"])
    return first + step * np.arange(len(channel), dtype=np.float64)
