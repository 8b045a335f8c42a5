"""ASAM MDF files, with signals or with raw CAN frames."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np

from devices.logs.binary.can_messages import Frame
from devices.logs.binary.extras import import_extra, parsing
from devices.logs.binary.vehicle_bus import decode_frames, no_known_signals
from devices.logs.grid import Grid, Series, number_grid
from devices.logs.options import LogOptions

_SYNC_TYPE_TIME = 1
_IGNORED_BUS_EVENTS = ("CAN_Err", "CAN_Rem", "LIN_")
_IDENTIFIER_BITS = 0x1FFFFFFF  # a higher bit marks an extended identifier


def read(content: bytes, name: str, options: LogOptions) -> Grid:
    """The signals against time, and the J1939 and OBD signals in any CAN frames."""
    asammdf = import_extra("asammdf", "mdf", name)
    found: list[tuple[int, Series]] = []
    frames: list[Frame] = []
    with parsing(name, "an MDF file"), asammdf.MDF(BytesIO(content)) as mdf:
        start = mdf.header.start_time.replace(tzinfo=None)
        offset = mdf.header.start_time.utcoffset()
        for number, group in enumerate(mdf.groups):
            names = [channel.name for channel in group.channels]
            is_ignored = any(channel.startswith(_IGNORED_BUS_EVENTS) for channel in names)
            if is_ignored or not group.channel_group.cycles_nr:
                continue
            if "CAN_DataFrame.ID" in names:
                frames += _frames(mdf, number)
            else:
                found += [(number, signal) for signal in _signals(mdf, number)]
    bus_signals, findings = decode_frames(sorted(frames, key=lambda frame: frame[0]), name)
    signals = _with_unique_names(found) + bus_signals
    if frames and not signals:
        raise no_known_signals(name, len(frames))
    zone = None if offset is None else offset.total_seconds()
    return number_grid("ASAM MDF file", name, signals, start, findings, zone)


def _frames(mdf: Any, group: int) -> Iterator[Frame]:
    ids, data, sizes = (
        mdf.get(f"CAN_DataFrame.{part}", group) for part in ("ID", "DataBytes", "DataLength")
    )
    columns = ids.timestamps, ids.samples, data.samples, sizes.samples
    for time, identifier, payload, size in zip(*columns, strict=True):
        yield float(time), int(identifier) & _IDENTIFIER_BITS, bytes(payload)[: int(size)]


def _signals(mdf: Any, group: int) -> Iterator[Series]:
    """The numeric signals of a group. A group against an angle, distance or count has none."""
    channels, master = mdf.groups[group].channels, mdf.masters_db.get(group)
    if master is None or getattr(channels[master], "sync_type", _SYNC_TYPE_TIME) != _SYNC_TYPE_TIME:
        return
    for index in range(len(channels)):
        if index == master:
            continue
        signal = mdf.get(group=group, index=index)  # this leaves out the samples marked invalid
        if signal.samples.ndim == 1 and signal.samples.dtype.kind in "iuf":
            time = np.asarray(signal.timestamps, np.float64)
            yield Series(signal.name, signal.unit, time, np.asarray(signal.samples, np.float64))


def _with_unique_names(found: list[tuple[int, Series]]) -> list[Series]:
    counts = Counter(signal.name for _, signal in found)
    return [
        replace(signal, name=f"{signal.name} (group {group})")
        if counts[signal.name] > 1
        else signal
        for group, signal in found
    ]
