"""The rows that an instrument's status columns mark as bad."""

import re

import numpy as np
from numpy.typing import NDArray

from devices.logs.grid import Grid
from devices.logs.headings import named_gases

_STATUS_HEADING = re.compile(
    r"(?i)status|state|flag|quality|valid|error|alarm|fault|measurement active"
)
_BAD_STATUS = re.compile(
    r"(?<!no )\b(err|error|fault|fail|failed|failure|invalid|alarm|warn|warning|bad|nok|not ok|"
    r"not valid|over ?range|under ?range|overflow)\b(?! (off|none|free))"
)


def flagged_rows(grid: Grid) -> dict[str | None, NDArray[np.bool_]]:
    """By the gas in the status column's heading; under None, for all."""
    flags: dict[str | None, NDArray[np.bool_]] = {}
    for index, heading in enumerate(grid.headings):
        # A column of measurements, such as a phase error, is no status.
        if _STATUS_HEADING.search(heading) and len(set(grid.sample(index))) <= 30:
            texts, which = grid.cells(index).distinct()
            bad = np.array([_is_bad(heading, text) for text in texts])
            for gas in (named_gases(heading) or [None]) if bad.any() else ():
                flags[gas] = flags.get(gas, False) | bad[which]
    return flags


def _is_bad(heading: str, cell: str) -> bool:
    words, cell = re.findall(r"[a-z0-9]+", heading.lower()), cell.lower()
    cell = re.sub(r"^(\d+)[.,]0*$", r"\1", cell)  # some loggers write every column with decimals
    if words == ["gas", "measurement", "active"]:  # the RDE file: above 1 is an error
        return cell.isdecimal() and cell.lstrip("0") not in ("", "1")
    words = [
        word
        for word in words
        if not named_gases(word) and word not in ("data", "analyser", "analyzer")
    ]
    if words in (["valid"], ["validity"]):
        return cell in ("0", "false", "no") or bool(_BAD_STATUS.search(cell))
    if re.fullmatch(r"(error|alarm|fault|invalid) ?(status|flag|code)?", " ".join(words)) and (
        cell in ("true", "yes") or (cell.isdecimal() and cell.strip("0"))
    ):
        return True
    return bool(_BAD_STATUS.search(re.sub(r"[^a-z]+", " ", cell)))
