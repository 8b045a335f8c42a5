"""A sample of `benchmarks.signals`, whose simulator shares no code with the product."""

import pytest

import spanzero
from benchmarks.signals import simulate

# The log hides these faults well.
HARD = {
    "span gas cancelled by a slow lag": 32,
    "frozen on the edge": 70,
    "slow tail on an interferent": 86,
    "frozen with little noise": 263,
    "noise mostly above the rail": 488,
    "lines between updates of 10 s": 587,
    "interferent still rising": 705,
    "dead with noise": 795,
    "frozen for most of the log": 934,
    "dead band about zero": 1373,
    "creep that the window alone barely shows": 3206,
    "a lag between two of the time constants that are tried": 200_095,
}


def verdict(folder, trial, seed):
    return spanzero.check(simulate(trial, seed).write(folder)).result.verdict


@pytest.mark.parametrize("seed", [*range(20), *HARD.values()], ids=[*range(20), *HARD])
def test_a_faulty_analyser_does_not_pass(tmp_path, seed):
    assert verdict(tmp_path, "faulty", seed) in ("fail", "invalid")


@pytest.mark.parametrize("seed", [*range(0, 100, 5), 743, 838, 933])
def test_a_sound_analyser_passes(tmp_path, seed):
    assert verdict(tmp_path, "sound", seed) == "pass"
