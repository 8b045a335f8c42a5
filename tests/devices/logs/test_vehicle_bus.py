import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices.logs.binary.vehicle_bus import decode_frames
from devices.logs.log import Log

RATE, FUEL = "Engine fuel rate [l/h]", "Total fuel consumed (lifetime) [l]"
DISTANCE = "Total distance travelled (lifetime) [km]"
# Lifetime counters of 100,000 steps of distance and 10,000 of fuel, each in several frames.
LONG_OBD = ["7E8#1013491701000000", "7E8#2101000186A00000", "7E8#2200020000271000"]
LONG_J1939 = [
    "1CECFF00#20100003FFFCFA00",
    "1CEBFF00#01FFFFFFFFA08601",
    "1CEBFF00#020010270000FFFF",
    "1CEBFF00#03FFFFFFFFFFFFFF",
]


def decoded(*frames):
    parts = (frame.split("#") for frame in frames)
    series, _ = decode_frames(
        [(n, int(key, 16), bytes.fromhex(data)) for n, (key, data) in enumerate(parts)], "bus.log"
    )
    return {one.name: one.values[-1] for one in series}


@pytest.mark.parametrize(
    ("frames", "expected"),
    [
        (["18FEF200#37000000870100FF"], {RATE: 2.75}),
        (["18FCE100#D40A0000FFFFFFFF", "18FEF200#37000000870100FF"], {RATE: 2.772}),
        (["18FEE000#FFFFFFFF47B00100"], {DISTANCE: 13832.875}),
        (["18FEC100#E803000001000000"], {DISTANCE: 5}),
        (["18FE7000#0100A00FFFFFFFFF"], {"Vehicle total mass [kg]": 40_000}),
        (["18FEF200#FFFF0000", "18FEF200#00FE0000", "18FEF200#00FB0000"], {}),
        (
            ["18FEF200#14000000", "18FEF221#28000000"],
            {"Engine fuel rate from 00 [l/h]": 1, "Engine fuel rate from 21 [l/h]": 2},
        ),
        (["7E8#04415E0100000000"], {RATE: 12.8}),
        (["18DAF110#0641A60001E240"], {"Odometer [km]": 12_345.6}),
        (["7E8#06419D0064FFFF00"], {"Engine fuel rate [g/s]": 2}),
        (["7DF#02015E0000000000", "7E8#037F011200000000"], {}),
        (LONG_OBD, {DISTANCE: 10_000, FUEL: 100}),
        (LONG_J1939, {DISTANCE: 500, FUEL: 500}),
        (LONG_OBD[::2], {}),
        (LONG_J1939[:2] + LONG_J1939[3:], {}),
    ],
)
def test_frames(frames, expected):
    assert decoded(*frames) == pytest.approx(expected)


@pytest.mark.parametrize("suffix", [".log", ".asc", ".blf", ".trc"])
def test_logs_that_python_can_writes(tmp_path, suffix):
    can = pytest.importorskip("can")
    path = tmp_path / f"bus{suffix}"
    with can.Logger(path) as logger:
        for n in range(3):
            data = [20 * n, 0, 0, 0, 0, 0, 0, 0]
            logger(can.Message(1.7e9 + n / 2, 0x18FEF200, data=data, channel=1))
    log = Log(path.read_bytes(), path.name)
    assert log.time == pytest.approx([0, 0.5, 1], abs=0.001)
    assert log.values(log.channel_named(RATE)).tolist() == [0, 1, 2]


def test_candump_as_it_shows_on_screen():
    pytest.importorskip("can")
    log = Log(b" (000.000000)  can1  18FEF200   [8]  37 00 00 00 87 01 00 FF\n", "bus.txt")
    assert log.values(log.channel_named(RATE)).tolist() == [2.75]


KNOWN = [frame.split("#") for frame in [*LONG_OBD, *LONG_J1939, "18FEF200#37000000870100FF"]]


@settings(max_examples=100)
@given(st.lists(st.tuples(st.sampled_from(KNOWN), st.integers(0, 8), st.binary(max_size=8))))
def test_damaged_frames_give_finite_values_or_none(frames):
    series, _ = decode_frames(
        [
            (n, int(key, 16), bytes.fromhex(data)[:kept] + tail)
            for n, ((key, data), kept, tail) in enumerate(frames)
        ],
        "bus.log",
    )
    assert all(len(one.time) == len(one.values) > 0 for one in series)
    assert all(np.isfinite(one.values).all() and one.values.min() >= 0 for one in series)
