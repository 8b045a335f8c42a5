"""The hygrometer, the humidity generator and the mass-flow controllers."""

import math
from contextlib import contextmanager

import pytest

from devices.live.driver import Humidity
from tests.devices.wires import PATIENT, both_wires, device_error, driven, line_peer

ALICAT = {
    "span": {"id": "A", "unit": "sccm"},
    "diluent": {"id": "B", "unit": "slpm"},
    "total_slpm": 5,
}


@contextmanager
def talking(role, name, replies, wire="tcp", **keys):
    with (
        line_peer(replies, wire) as peer,
        driven(role, name, peer.address | PATIENT | keys) as device,
    ):
        yield device, peer.heard


def frame(unit, mass_flow, set_point, rest="N2"):
    return (
        f"{unit} +014.74 +024.46 +0000.2 {mass_flow:+07.3f} {set_point:06.3f}   {rest}\r".encode()
    )


@both_wires
def test_mbw_gives_the_dew_point_and_its_pressure_in_pascals(wire):
    replies = {b"DP?\r": b"45.015\r\n", b"P?\r": b"1.00400E+05\r\n"}
    with talking("hygrometer", "mbw", replies, wire) as (mbw, heard):
        assert "45.015 °C" in mbw.open()
        assert mbw.humidity() == Humidity(45.015, 100.4)
        assert heard == [b"DP?\r", b"DP?\r", b"P?\r"]


def test_mbw_does_not_guess_between_ice_and_water():
    with (
        talking("hygrometer", "mbw", {b"DP?\r": b"-10.015\r\n"}, reads_pressure=False) as (mbw, _),
        device_error("hygrometer.ice-or-water", mentions="-10.015"),
    ):
        mbw.humidity()


def test_mbw_with_forced_frost_gives_the_frost_point():
    replies = {b"DP?\r": b"-10.015\r\n", b"FP?\r": b"-8.9\r\n"}
    with talking("hygrometer", "mbw", replies, reads_pressure=False, force_frost=True) as (mbw, _):
        assert mbw.humidity() == Humidity(-8.9, None, over_ice=True)


@pytest.mark.parametrize("reply", [b"", b"nan", b"4_5", b"45,0", b"100400", b"1e999", b"\xb045"])
def test_mbw_takes_nothing_but_a_plausible_number(reply):
    with (
        talking("hygrometer", "mbw", {b"DP?\r": reply + b"\r\n"}) as (mbw, _),
        device_error("device.no-answer", mentions="MBW"),
    ):
        mbw.humidity()


@both_wires
def test_thunder_is_set_read_and_stopped(wire):
    commands = [b"DP=10.00\r", b"GEN\r", b"DP=-5.50\r", b"STO\r"]
    replies = dict.fromkeys(commands, b"\r\n") | {b"?DP\r": b" 9.98\r\n"}
    with talking("generator", "thunder", replies, wire) as (thunder, heard):
        thunder.set_dew_point(10)
        thunder.set_dew_point(-5.5)
        thunder.make_safe()
        assert thunder.humidity() == Humidity(9.98)
        assert heard == [*commands, b"?DP\r"]


def test_thunder_is_stopped_though_its_start_was_not_acknowledged():
    replies = {b"DP=10.00\r": b"\r\n", b"GEN\r": b"?\r\n", b"STO\r": b"\r\n"}
    with talking("generator", "thunder", replies) as (thunder, heard):
        with device_error("device.no-answer", mentions="GEN"):
            thunder.set_dew_point(10)
        thunder.make_safe()
        assert heard[-1] == b"STO\r"


@both_wires
def test_alicat_sets_both_flows_and_gives_the_ratio_measured(wire):
    commands = {
        b"AS12.5000\r": frame("A", 0, 12.5),
        b"BS4.9875\r": frame("B", 0, 4.9875),
        b"A\r": frame("A", 12, 12.5, "+0001234.5 N2"),
        b"B\r": frame("B", 4.988, 4.9875, "N2 LCK"),
        b"AS0.0000\r": frame("A", 12, 0),
        b"BS0.0000\r": frame("B", 4.988, 0),
    }
    with talking("divider", "alicat", commands, wire, **ALICAT) as (alicat, heard):
        alicat.set_share(0.0025)
        assert alicat.share() == pytest.approx(0.012 / 5)
        alicat.make_safe()
        assert heard == list(commands)


def test_alicat_applies_a_controller_s_factor():
    keys = ALICAT | {"span": {"id": "A", "unit": "slpm", "factor": 0.5}}
    replies = {b"A\r": frame("A", 2, 2), b"B\r": frame("B", 4, 4)}
    with talking("divider", "alicat", replies, **keys) as (alicat, _):
        assert alicat.share() == pytest.approx(1 / 5)


def test_alicat_without_gas_gives_no_dilution_ratio():
    replies = {b"A\r": frame("A", 0.1, 2500), b"B\r": frame("B", -0.1, 2.5)}
    with talking("divider", "alicat", replies, **ALICAT) as (alicat, _):
        assert math.isnan(alicat.share())


@pytest.mark.parametrize(
    ("reply", "code", "facts"),
    [
        *[
            (frame("A", 1, 1, f"N2 {flag}"), "alicat.over-range", flag)
            for flag in ("MOV", "VOV", "POV", "TOV")
        ],
        (frame("B", 1, 1), "device.no-answer", ["B +014.74", "controller A"]),
        (b"?\r", "device.no-answer", ["?", "controller A"]),
    ],
)
def test_alicat_does_not_use_a_doubtful_frame(reply, code, facts):
    with (
        talking("divider", "alicat", {b"A\r": reply}, **ALICAT) as (alicat, _),
        device_error(code, mentions=facts),
    ):
        alicat.share()


def test_alicat_shuts_the_diluent_though_the_span_will_not_shut():
    replies = {b"AS0.0000\r": frame("A", 900, 900), b"BS0.0000\r": frame("B", 0, 0)}
    with talking("divider", "alicat", replies, **ALICAT) as (alicat, heard):
        with device_error("alicat.set-point-refused", mentions=["900", " 0 sccm"]):
            alicat.make_safe()
        assert heard == list(replies)
