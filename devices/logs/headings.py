"""What a column's heading says: its gas and its unit."""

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
# A column that names a gas with one of these words does not hold the analyser's reading of it.
_NOT_A_READING = re.compile(
    r"(?<![a-z])(ref|reference|set|setpoint|sp|soll|sollwert|nominal|target|expected|cylinder|"
    r"sd|se|std|stdev|err|error|residual|absorption|absorbance|range|autorange|status|flag|"
    r"limit|alarm|dew|dewpoint|temp|temperature|flow|mass)(?![a-z])"
)


def standard_unit(spelling: str) -> str | None:
    """The standard spelling of a unit that we can convert."""
    return next((unit for kind in _KINDS if (unit := kind.unit(spelling))), None)


def unit_in(heading: str, unit_cell: str = "") -> str | None:
    """The unit under a heading or in it. One that we cannot convert comes back as written."""
    if written := plain(unit_cell).strip("[]() "):
        stated, headed = standard_unit(written) or written, unit_in(heading)
        if headed != stated and CONCENTRATION.unit(stated) and CONCENTRATION.unit(headed or ""):
            return f"{headed} or {stated}"  # which of the two is not ours to guess
        return stated
    text = plain(heading)
    bracketed = [part.strip() for part in _BRACKETED.findall(text)]
    for part in map(str, reversed(bracketed)):
        # "NO [ppm wet]" has its unit too.
        if unit := standard_unit(part) or standard_unit(_QUALIFIER.sub("", part)):
            return unit
        if re.search(r"%|pp[mb]|/[a-z]", part, re.IGNORECASE) and not named_gases(part):
            return part  # "% FS", "ppm x10" and "g/s" are units, but of something else
    if scaled := re.search(r"(?i)%\s*(fs|rh|of|lel)\b|\b[mukn]?g/(m3|s|h|km|kg)\b", text):
        return scaled[0]
    words = re.split(r"[\s_,:]+|(?<=\d)(?=%)", _BRACKETED.sub(" ", text).strip())
    words = [word.lstrip("/") for word in words]
    for word in [*words[1:], text.rpartition("/")[2], *re.findall(r"(?i)pp[mb]v?\b|%", text)]:
        if unit := CONCENTRATION.unit(word):
            return unit
    last = re.split(r"[\s_/]+", text)[-1]
    # A lone letter is a unit in "time_s", but not in "Line C" or "CO2_d".
    if last != text and (len(last) > 1 or last in "sh") and (unit := standard_unit(last)):
        return unit
    if bracketed and text[-1] in "])" and re.search(r"/|^pp|^[A-Za-z]{1,3}$", bracketed[-1]):
        return None if bracketed[-1].lower() in ("wet", "dry", "raw") else bracketed[-1]
    return None


def gas_in(heading: str, unit: str | None) -> str | None:
    """The one gas whose concentration the column holds, if its heading says so."""
    text = plain(heading)
    if unit is None and re.search(r"\bNo\b|\bno\.|\w[ _]no$", text):
        return None  # "No." counts rows
    if unit is not None and unit.lower() != "ppt" and not CONCENTRATION.unit(unit):
        return None
    gases = named_gases(text)
    return gases.pop() if len(gases) == 1 and not _NOT_A_READING.search(text.lower()) else None


def named_gases(heading: str) -> set[str]:
    return {GAS_NAMES[name] for name in _GAS.findall(plain(heading).lower().replace("_", " "))}
