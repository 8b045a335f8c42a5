import math
from contextlib import contextmanager

import pytest

from devices.live.driver import Sample
from tests.devices.wires import (
    PATIENT,
    ak_peer,
    both_wires,
    device_error,
    driven,
    ending,
    new_context,
    served,
    unframed,
)
from tests.messages import refused

NO = {"NO": {"number": 1, "unit": "ppm"}}
TWO = NO | {"CO2": {"number": 2, "unit": "%"}}
ETX = ending(b"\x03")
STEPS = {"ALST K1": "ALST 0 1 0 2 0.25 3 0.5 4 49.85 5 100"}


@contextmanager
def talking(role, replies, **keys):
    keys = ({"channels": NO} if role == "analyser" else {}) | keys
    with ak_peer(replies) as peer, driven(role, "ak", peer.address | PATIENT | keys) as device:
        yield device, lambda: unframed(peer.heard)


@both_wires
def test_a_reading_byte_for_byte(wire):
    reply = bytes.fromhex("02 20 41 4B 4F 4E 20 30 20 31 32 2E 35 03")
    keys = PATIENT | {"channels": {"NO": {"number": 0, "unit": "ppm"}}}
    with (
        served(wire, lambda _: reply, ETX) as peer,
        driven("analyser", "ak", peer.address | keys) as analyser,
    ):
        assert analyser.read() == [Sample({"NO": 12.5})]
    assert peer.heard == [bytes.fromhex("02 20 41 4B 4F 4E 20 4B 30 03")]


@pytest.mark.parametrize(
    ("keys", "sent", "reply"),
    [
        ({"start": ">", "end": "<"}, b"> AKON K0<", b"> AKON 0 12.5<"),
        ({"second_byte": "_"}, b"\x02_AKON K0\x03", b"\x02_AKON 0 12.5\x03"),
        ({"channel_field": False}, b"\x02 AKON\x03", b"\x02 AKON 0 12.5\x03"),
        ({}, b"\x02 AKON K0\x03", b"\x02\xffAKON 0 12.5\x03"),
        ({}, b"\x02 AKON K0\x03", b"\x02 AKON 0 12.5 \x03\r"),
        ({}, b"\x02 AKON K0\x03", b"\x02 AKON 0\r\n1.25E+01\x03"),
        ({}, b"\x02 AKON K0\x03", b"\x02 AKON 0 99\x02 AKON 0 12.5\x03"),
        ({"time_stamp": True}, b"\x02 AKON K0\x03", b"\x02 AKON 0 12.5 3481639460\x03"),
    ],
)
def test_dialects(keys, sent, reply):
    keys = keys | PATIENT | {"channels": {"NO": {"number": 0, "unit": "ppm"}}}
    with (
        served("tcp", lambda _: reply, ending(sent[-1:])) as peer,
        driven("analyser", "ak", peer.address | keys) as analyser,
    ):
        assert analyser.read() == [Sample({"NO": 12.5})]
    assert peer.heard == [sent]


def test_opening_only_reads_and_says_what_answered():
    replies = {"AKEN K0": "AKEN 0 CLD-CASE", "AKFG K0": "AKFG 0 NOx K1 CO2 K2"}
    with talking("analyser", replies, channels=TWO) as (analyser, heard):
        identification = analyser.open()
        assert "CLD-CASE" in identification and "SMAN STBY" in identification
        assert heard() == ["ASTZ K0", "AKEN K0", "AKFG K0"]
        assert not analyser.simulated


def test_a_device_without_a_name_or_a_channel_list_opens():
    with talking("analyser", {}) as (analyser, _):
        assert "SMAN STBY" in analyser.open()


def test_a_channel_of_another_gas_is_refused():
    with (
        talking("analyser", {"AKFG K0": "AKFG 0 CO K1 NOx K2"}) as (analyser, _),
        device_error("ak.wrong-component", mentions=["K1", "CO", "NO"]),
    ):
        analyser.open()


def test_each_channel_is_read_in_its_own_unit():
    replies = {"AKON K1": "AKON 0 -3", "AKON K2": "AKON 0 7.5"}
    with talking("analyser", replies, channels=TWO) as (analyser, _):
        assert analyser.read() == [Sample({"NO": -3, "CO2": 75_000})]


@pytest.mark.parametrize("marked", ["#", "#9999", "#-1.5", "NaN", "Inf", "-Inf"])
def test_a_marked_value_is_no_reading_and_keeps_its_place(marked):
    channels = {
        gas: {"number": 0, "unit": "ppm", "position": position}
        for position, gas in enumerate(["NO", "NO2"], 1)
    }
    with talking("analyser", {"AKON K0": f"AKON 0 {marked} 22.5"}, channels=channels) as (
        analyser,
        _,
    ):
        [sample] = analyser.read()
    assert math.isnan(sample.values["NO"])
    assert sample.values["NO2"] == 22.5


def test_one_of_several_values_is_not_guessed():
    with (
        talking("analyser", {"AKON K1": "AKON 0 4.07 3481639460"}) as (analyser, _),
        device_error("ak.value-count", mentions=["2 values", "time_stamp"]),
    ):
        analyser.read()


@pytest.mark.parametrize(("repeats_are_fresh", "counts"), [(False, [1, 0, 1]), (True, [1, 1, 1])])
def test_a_repeated_value_is_not_fresh_though_the_clock_runs(repeats_are_fresh, counts):
    replies = {"AKON K1": ["AKON 0 5 100", "AKON 0 5 102", "AKON 0 6 104"]}
    with talking("analyser", replies, time_stamp=True, repeats_are_fresh=repeats_are_fresh) as (
        analyser,
        _,
    ):
        assert [len(analyser.read()) for _ in counts] == counts


def test_the_faults_are_read_whenever_the_digit_changes():
    replies = {
        "AKON K1": ["AKON 0 1", "AKON 1 2", "AKON 2 3", "AKON 2 4", "AKON 0 5"],
        "ASTF K0": ["ASTF 1 11", "ASTF 2 11 13 20"],
    }
    with talking("analyser", replies, harmless_faults=["11"]) as (analyser, heard):
        faults = [analyser.read()[0].fault for _ in range(5)]
        assert faults == ["", "", "fault 13 20", "fault 13 20", ""]
        assert heard().count("ASTF K0") == 2


def test_a_new_fault_is_not_hidden_by_the_higher_digit_of_another_channel():
    replies = {
        "AKON K1": ["AKON 3 1", "AKON 3 2"],
        "AKON K2": ["AKON 0 1", "AKON 1 2"],
        "ASTF K0": ["ASTF 3 11", "ASTF 4 11 20"],
    }
    with talking("analyser", replies, channels=TWO, harmless_faults=["11"]) as (analyser, _):
        assert [analyser.read()[0].fault for _ in range(2)] == ["", "fault 20"]


@pytest.mark.parametrize(
    ("reply", "code"),
    [
        ("SNGA 0 K0 OF", "ak.manual-mode"),
        ("SNGA 0 BS", "ak.busy"),
        ("SNGA 0 SE", "ak.syntax-error"),
        ("SNGA 0 DF", "ak.data-error"),
        ("SNGA 0 3 NA", "ak.not-available"),
        ("SNGA 0 K0 OF K2 NA", "ak.manual-mode"),
        ("???? 0", "ak.unknown-command"),
    ],
)
def test_a_refusal_stops_with_its_cause(reply, code):
    with (
        talking("valves", {"SNGA K0": reply}) as (valves, _),
        device_error(code, mentions="SNGA"),
    ):
        valves.select("zero")


def test_a_request_garbled_on_its_way_is_sent_again():
    with talking("valves", {"STBY K0": ["???? 0", "STBY 0"]}) as (valves, heard):
        valves.take_control()
        valves.make_safe()
        assert heard() == ["SREM K0", "STBY K0", "STBY K0"]


@pytest.mark.parametrize("code", ["SATK", "SLIN", "SNKA", "SEKA", "EKAK", "A\x03\x02 SATK"])
def test_a_calibration_command_is_never_sent(code):
    with talking("analyser", {}) as (analyser, heard):
        with device_error("ak.forbidden-command"):
            analyser.client.send(code, 1)
        analyser.take_control()
        assert heard() == ["SREM K0"]


@pytest.mark.parametrize("ends", ["M1 100 M2 1000", "K1 M1 100\r\nM2 1.0E3"])
def test_a_range_is_chosen_by_its_end(ends):
    with talking("analyser", {"AMBE K1": f"AMBE 0 {ends}"}, auto_range_after=True) as (
        analyser,
        heard,
    ):
        assert analyser.select_range("NO", 1000)
        analyser.make_safe()
        assert heard() == ["AMBE K1", "SARA K1", "SEMB K1 M2", "SARE K1"]


def test_a_range_that_the_device_lacks_stops():
    with (
        talking("analyser", {"AMBE K1": "AMBE 0 M1 100 M2 1000"}) as (analyser, _),
        device_error("ak.range-missing", mentions=["NO", "500 ppm"]),
    ):
        analyser.select_range("NO", 500)


@pytest.mark.parametrize("reply", ["AMBE 0 K1 NA", "AMBE 0", "AMBE 0 M1 #"])
def test_unknown_ranges_are_left_to_the_operator(reply):
    with talking("analyser", {"AMBE K1": reply}) as (analyser, heard):
        assert not analyser.select_range("NO", 500)
        assert heard() == ["AMBE K1"]


@pytest.mark.parametrize(("afterwards", "more"), [("stand-by", []), ("purge", ["SSPL K0"])])
def test_valves(afterwards, more):
    with talking("valves", {}, afterwards=afterwards) as (valves, heard):
        valves.take_control()
        for valve in ("zero", "span", "span M2", "sample"):
            valves.select(valve)
        valves.make_safe()
        valves.release()
        gases = ["SNGA K0", "SEGA K0", "SEGA K0 M2", "SMGA K0"]
        assert heard() == ["SREM K0", *gases, "STBY K0", *more, "SMAN K0"]


def test_a_device_that_refuses_control_is_left_to_its_own_procedure():
    with talking("valves", {"SREM K0": "SREM 0 BS"}) as (valves, heard):
        with device_error("ak.busy"):
            valves.take_control()
        valves.make_safe()
        valves.release()
        assert heard() == ["SREM K0"]


@pytest.mark.parametrize("own_address", [False, True])
def test_two_devices_on_one_bus_keep_their_own_bus_address(own_address):
    context = new_context()
    with served("tcp", lambda frame: frame[:6] + b" 0\x03", ETX) as peer:
        keys = peer.address | PATIENT | {"channels": NO, "second_byte": "1"}
        theirs = (peer.address if own_address else {}) | {"second_byte": "2"}
        with (
            driven("analyser", "ak", keys, context) as analyser,
            driven("valves", "ak", theirs, context) as valves,
        ):
            analyser.take_control()
            valves.select("zero")
    assert peer.heard == [b"\x021SREM K0\x03", b"\x022SNGA K0\x03"]


def test_a_divider_takes_the_nearest_step_by_number_and_gives_its_true_dilution_ratio():
    with talking("divider", STEPS, slch_only_checks=True) as (divider, heard):
        divider.set_share(0.5)
        assert divider.share() == pytest.approx(0.4985)
        divider.set_share(0.005)
        divider.make_safe()
        assert heard() == ["SLCH K1", "ALST K1", "SLST K1 4", "SLST K1 3", "STBY K1"]


@pytest.mark.parametrize(
    ("replies", "code", "fact"),
    [
        (STEPS, "ak.divider-step-missing", "30 %"),
        ({"ALST K1": "ALST 0 1 #"}, "ak.no-step-list", "ALST"),
    ],
)
def test_a_divider_without_the_step_stops_and_is_shut(replies, code, fact):
    with talking("divider", replies, slch_only_checks=True) as (divider, heard):
        with device_error(code, mentions=fact):
            divider.set_share(0.3)
        divider.make_safe()
        assert heard() == ["SLCH K1", "ALST K1", "STBY K1"]


def test_a_divider_needs_a_confirmation_that_slch_stores_nothing():
    with refused("ak.slch-not-confirmed", key="slch_only_checks"), talking("divider", {}):
        pass
