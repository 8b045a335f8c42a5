import time

import pytest

from devices.live.driver import Humidity
from tests.devices.wires import (
    HASTY,
    PATIENT,
    TIMEOUT,
    ak_peer,
    both_wires,
    device_error,
    driven,
    ending,
    framed,
    needs_pty,
    served,
    unframed,
)

CHANNELS = {"NO": {"number": 1, "unit": "ppm"}, "CO": {"number": 2, "unit": "ppm"}}
ETX = ending(b"\x03")
FAULTS = {
    "silence": lambda reply: b"",
    "half-frame": lambda reply: reply[:-3],
    "no-start": lambda reply: reply[1:],
    "garbage": lambda reply: bytes(byte ^ 0x5A for byte in reply[:-1]) + reply[-1:],
    "bad-digit": lambda reply: reply[:-3] + b"\xf3" + reply[-2:],
    "other-code": lambda reply: reply.replace(b"AKON", b"ATEM"),
    "late": lambda reply: time.sleep(1.5 * TIMEOUT) or reply,
    "drop": lambda reply: None,
}


class Counting:
    """Channel n reads 1000 n, plus the number of its reading, so a reply identifies its request."""

    def __init__(self, faults, pace=0.0):
        self.faults, self.pace, self.counts = faults, pace, {1: 0, 2: 0}

    def __call__(self, request):
        code, field = unframed([request])[0].split()
        reply = framed("ASTZ 0 SREM SMGA")
        if code == "AKON":
            self.counts[channel := int(field[1:])] += 1
            reply = framed(f"AKON 0 {1000 * channel + self.counts[channel]}")
        time.sleep(self.pace)
        return FAULTS[self.faults.pop(0)](reply) if self.faults else reply

    @property
    def latest(self):
        return {"NO": 1000 + self.counts[1], "CO": 2000 + self.counts[2]}


def next_values(analyser):
    return next(samples[0].values for _ in range(10) if (samples := analyser.read()))


@both_wires
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_gives_a_retry_and_the_newest_values(wire, fault):
    device, pulled = Counting([fault]), (wire, fault) == ("pty", "drop")  # like a USB adapter
    keys = HASTY | {"channels": CHANNELS} | ({"tries": 2} if pulled else {})
    with (
        served(wire, device, ETX) as peer,
        driven("analyser", "ak", peer.address | keys) as analyser,
    ):
        if pulled:
            with device_error("device.no-answer"):
                analyser.read()
        else:
            assert next_values(analyser) == device.latest
            assert next_values(analyser) == device.latest


@both_wires
@pytest.mark.parametrize("late", [2, 3])
def test_several_late_replies_do_not_shift_the_channels(wire, late):
    device = Counting(["late"] * late, pace=TIMEOUT / 10)
    keys = HASTY | {"channels": CHANNELS, "tries": 12}
    with (
        served(wire, device, ETX) as peer,
        driven("analyser", "ak", peer.address | keys) as analyser,
    ):
        assert next_values(analyser) == device.latest
        assert next_values(analyser) == device.latest


@both_wires
def test_a_value_that_waited_for_another_channel_s_retry_is_dropped(wire):
    device = Counting([])

    def answer(request):
        reply = device(request)
        return b"" if reply == framed("AKON 0 2001") else reply

    with (
        served(wire, answer, ETX) as peer,
        driven("analyser", "ak", peer.address | HASTY | {"channels": CHANNELS}) as analyser,
    ):
        assert analyser.read() == []
        assert next_values(analyser) == device.latest


@both_wires
@pytest.mark.parametrize("fault", ["silence", "half-frame", "garbage", "drop"])
def test_a_lasting_fault_stops_and_names_the_device(wire, fault):
    keys = {"channels": CHANNELS, "timeout": "0.05 s"}
    with (
        served(wire, Counting([fault] * 20), ETX) as peer,
        driven("analyser", "ak", peer.address | keys) as analyser,
        device_error("device.no-answer") as stop,
    ):
        analyser.read()
    assert str(peer.address.get("port") or peer.address["serial"]) in stop.value.place.file


def test_a_reply_without_an_end_is_cut_off():
    with (
        served("tcp", lambda _: b"1" * 20_000, ETX) as peer,
        driven("valves", "ak", peer.address | PATIENT) as valves,
        device_error("device.no-answer", mentions="16384"),
    ):
        valves.open()


@needs_pty
def test_a_command_is_not_used_to_resynchronise_the_line():
    with (
        ak_peer({"SNGA K0": ["noise", "SNGA 0"]}, "pty") as peer,
        driven("valves", "ak", peer.address | PATIENT) as valves,
    ):
        valves.select("zero")
    assert unframed(peer.heard) == ["SNGA K0", "ASTZ K0", "SNGA K0"]


@both_wires
def test_a_late_dew_point_is_not_taken_for_the_frost_point(wire):
    delays = [1.5 * TIMEOUT]

    def answer(request):
        time.sleep(delays.pop() if delays else TIMEOUT / 10)
        return {b"DP?\r": b"-10.015\r\n", b"FP?\r": b"-8.9\r\n"}[request]

    keys = HASTY | {"reads_pressure": False, "force_frost": True}
    with (
        served(wire, answer, ending(b"\r")) as peer,
        driven("hygrometer", "mbw", peer.address | keys) as mbw,
    ):
        assert mbw.humidity() == Humidity(-8.9, None, over_ice=True)


def test_a_serial_port_that_is_not_there_is_named(tmp_path):
    keys = {"serial": str(tmp_path / "ttyNone"), "tries": 1}
    with (
        driven("valves", "ak", keys) as valves,
        device_error("device.no-answer", mentions="ttyNone"),
    ):
        valves.open()


@needs_pty
def test_a_serial_port_is_not_shared_with_another_run():
    with (
        ak_peer({}, "pty") as peer,
        driven("valves", "ak", peer.address | PATIENT) as first,
        driven("valves", "ak", peer.address | {"tries": 1}) as second,
    ):
        first.open()
        with device_error("device.no-answer", mentions="lock"):  # pyserial's own reason
            second.open()
