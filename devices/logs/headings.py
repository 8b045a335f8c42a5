"""Reading the gas and the unit from a column's heading."""

import re

from calib.gases import GAS_NAMES
from calib.units import CONCENTRATION, DURATION, PRESSURE, TEMPERATURE, plain

_KINDS = (CONCENTRATION, DURATION, PRESSURE, TEMPERATURE)
_BRACKETED = re.compile(r"[\[({]([^\[\](){}]*)[\])}]")
_QUALIFIER = re.compile(r"(?i)[\s,_]*\b(wet|dry|raw|c1|nass|feucht|trocken)\b[\s,]*")
_GAS = re.compile(
    rf"(?<![a-z0-9])({'|'.join(sorted(GAS_NAMES, key=len, reverse=True))})"
    r"(?:conc(?:entration)?|pp[mb]v?)?(?![a-z0-9])"
)
# A column that names a gas with one of these words is not the analyser's reading of it.
_NOT_A_READING = re.compile(
    r"(?<![a-z])(ref|reference|set|setpoint|sp|soll|sollwert|nominal|target|expected|cylinder|"
    r"sd|se|std|stdev|err|error|residual|absorption|absorbance|range|autorange|status|flag|"
    r"limit|alarm|dew|dewpoint|temp|temperature|flow|mass)(?![a-z])"
)
_ROW_NUMBER = re.compile(r"\bNo\b|\bno\.|\w[ _]no$")
# "% FS", "ppm x10" and "g/s" are units, but not of an amount fraction.
_OTHER_UNIT_IN_BRACKETS = re.compile(r"(?i)%|pp[mb]|/[a-z]")
_OTHER_UNIT = re.compile(r"(?i)%\s*(fs|rh|of|lel)\b|\b[mukn]?g/(m3|s|h|km|kg)\b")
_LIKE_A_UNIT = re.compile(r"/|^pp|^[A-Za-z]{1,3}$")

UNIT_CONFLICT = " or "
"""Joins two units of concentration if a heading and the row of units contradict each other."""


def standard_unit(spelling: str) -> str | None:
    """The standard spelling of a unit that Spanzero can convert."""
    return next((unit for kind in _KINDS if (unit := kind.unit(spelling))), None)


def unit_in(heading: str, unit_cell: str = "") -> str | None:
    """The unit below a heading, or else in it. An unknown unit is returned as it is written."""
    written = plain(unit_cell).strip("[]() ")
    if not written:
        return _unit_in_heading(plain(heading))
    below, in_heading = standard_unit(written) or written, unit_in(heading)
    if in_heading != below and CONCENTRATION.unit(below) and CONCENTRATION.unit(in_heading or ""):
        return f"{in_heading}{UNIT_CONFLICT}{below}"  # the user must choose
    return below


def gas_in(heading: str, unit: str | None) -> str | None:
    """The gas whose concentration a column contains, if its heading names exactly one."""
    text = plain(heading)
    if unit is None and _ROW_NUMBER.search(text):
        return None
    if unit is not None and unit.lower() != "ppt" and not CONCENTRATION.unit(unit):
        return None
    gases = named_gases(text)
    return gases.pop() if len(gases) == 1 and not _NOT_A_READING.search(text.lower()) else None


def named_gases(heading: str) -> set[str]:
    """The standard spellings of all gases that a heading names."""
    return {GAS_NAMES[name] for name in _GAS.findall(plain(heading).lower().replace("_", " "))}


def _unit_in_heading(text: str) -> str | None:
    bracketed = [part.strip() for part in _BRACKETED.findall(text)]
    return (
        _unit_in_brackets(bracketed)
        or _unit_among_words(text)
        or _unit_as_suffix(text)
        or _unknown_unit_at_end(text, bracketed)
    )


def _unit_in_brackets(bracketed: list[str]) -> str | None:
    """Like "NO [ppm]" or "NO [ppm wet]"."""
    for part in reversed(bracketed):
        if unit := standard_unit(part) or standard_unit(_QUALIFIER.sub("", part)):
            return unit
        if _OTHER_UNIT_IN_BRACKETS.search(part) and not named_gases(part):
            return part
    return None


def _unit_among_words(text: str) -> str | None:
    """Like "NOx_ppm", "CO2 vol%" or "CO/ppm"."""
    if other := _OTHER_UNIT.search(text):
        return other[0]
    words = re.split(r"[\s_,:]+|(?<=\d)(?=%)", _BRACKETED.sub(" ", text).strip())
    candidates = [
        *(word.lstrip("/") for word in words[1:]),
        text.rpartition("/")[2],
        *re.findall(r"(?i)pp[mb]v?\b|%", text),
    ]
    return next(filter(None, map(CONCENTRATION.unit, candidates)), None)


def _unit_as_suffix(text: str) -> str | None:
    """A single letter is a unit in "time_s", but not in "Line C" or "CO2_d"."""
    last = re.split(r"[\s_/]+", text)[-1]
    if last != text and (len(last) > 1 or last in ("s", "h")):
        return standard_unit(last)
    return None


def _unknown_unit_at_end(text: str, bracketed: list[str]) -> str | None:
    """Like "Torque [Nm]"."""
    if not bracketed or text[-1] not in "])":
        return None
    last = bracketed[-1]
    return last if _LIKE_A_UNIT.search(last) and last.lower() not in ("wet", "dry", "raw") else None
