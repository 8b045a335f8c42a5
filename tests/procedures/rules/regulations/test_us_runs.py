"""Guided runs by 40 CFR 1065, on the simulated bench."""

import io

import pytest

import spanzero
from spanzero.cli.main import run
from tests.laboratory import pages_of, type_table

TOPS = {"CO2": "20 %", "H2O": "25 %"}


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 500))


def carried_out(what, channels):
    channel = [
        {"component": gas, "technology": technology, "ranges": [TOPS.get(gas, "500 ppm")]}
        for gas, technology in channels.items()
    ]
    analyser = [{"id": "A1", "serial": "1", "simulated": True}]
    spanzero.add_type(type_table(channel=channel, analyser=analyser))
    assert (
        run(["run", what, "--analyser", "A1", "--simulate", "--yes", "--rules", "40cfr1065"]) == 0
    )
    return spanzero.history("A1")


def test_what_is_due_passes_and_its_report_never_names_r49(tmp_path):
    done = carried_out("due", {"CO": "NDIR", "NH3": "FTIR"})
    assert {(one.procedure, one.verdict) for one in done} == {
        (check, "pass") for check in ("leak", "linearity", "response", "interference")
    }
    assert {status.state for status in spanzero.status("A1")} == {"missing"}
    assert all(status.usable for status in spanzero.status("A1", rules="40cfr1065"))
    spanzero.report(tmp_path / "report.pdf", [one.number for one in done])
    text = " ".join(pages_of(tmp_path / "report.pdf"))
    assert "40 CFR 1065.308" in text
    assert [words for words in ("R49", "Annex", "GRPE", "Regulation No") if words in text] == []


@pytest.mark.parametrize("check", ["accuracy", "repeatability", "noise", "drift"])
def test_the_optional_checks(check):
    [done] = carried_out(check, {"CO": "NDIR"})
    assert (done.regulation, done.verdict) == ("40cfr1065", "pass")


def test_interference_of_each_technology():
    done = carried_out("interference", {"CO2": "NDIR", "NO2": "NDUV", "H2O": "FTIR", "N2O": "FTIR"})
    assert [one.verdict for one in done] == ["pass"] * 4
