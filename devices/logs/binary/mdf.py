"""ASAM MDF files, with signals or with raw CAN frames."""

from collections import Counter
from dataclasses import replace
from io import BytesIO

import numpy as np

from calib.errors import InputError
from devices.logs.binary.extras import extra, parsing
from devices.logs.binary.vehicle_bus import Frame, decoded_frames, nothing_decoded
from devices.logs.grid import Grid, Series, number_grid
from devices.logs.options import LogOptions

_TIME = 1


def read(content: bytes, name: str, options: LogOptions) -> Grid:
    asammdf = extra("asammdf", "mdf", name)
    found: list[tuple[int, Series]] = []
    frames: list[Frame] = []
    with parsing(name, "an MDF file"), asammdf.MDF(BytesIO(content)) as file:
        start, offset = (
            file.header.start_time.replace(tzinfo=None),
            file.header.start_time.utcoffset(),
        )
        for number, group in enumerate(file.groups):
            names = [channel.name for channel in group.channels]
            if not group.channel_group.cycles_nr or any(
                n.startswith(("CAN_Err", "CAN_Rem", "LIN_")) for n in names
            ):
                continue
            if "CAN_DataFrame.ID" in names:
                ids, data, sizes = (
                    file.get(f"CAN_DataFrame.{part}", number)
                    for part in ("ID", "DataBytes", "DataLength")
                )
                frames += [
                    (float(time), int(identifier) & 0x1FFFFFFF, bytes(payload)[: int(size)])
                    for time, identifier, payload, size in zip(
                        ids.timestamps, ids.samples, data.samples, sizes.samples, strict=True
                    )
                ]
                continue
            master = file.masters_db.get(number)
            if master is None or getattr(group.channels[master], "sync_type", _TIME) != _TIME:
                continue  # against an angle, a distance or a count
            for index in sorted(set(range(len(names))) - {master}):
                signal = file.get(group=number, index=index)  # it leaves out samples marked invalid
                if signal.samples.ndim == 1 and signal.samples.dtype.kind in "iuf":
                    times, values = (
                        np.asarray(part, np.float64) for part in (signal.timestamps, signal.samples)
                    )
                    found.append((number, Series(signal.name, signal.unit, times, values)))
    repeated = Counter(one.name for _, one in found)
    series = [
        replace(one, name=f"{one.name} (group {n})") if repeated[one.name] > 1 else one
        for n, one in found
    ]
    decoded, findings = decoded_frames(sorted(frames, key=lambda frame: frame[0]), name)
    if frames and not series + decoded:
        raise InputError(nothing_decoded(name, len(frames)))
    zone = None if offset is None else offset.total_seconds()
    return number_grid("ASAM MDF file", name, series + decoded, start, findings, zone)
